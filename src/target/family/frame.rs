//! From a curve and a link to a family: the unit of t, the first nodes, and the limits of doubles.

use super::Family;
use super::shape::Curve;
use crate::error::{Error, Result};
use crate::math::{clamp, max, min};
use crate::target::chart::Link;
use crate::target::{Chart, Domain, Hint, NEGLIGIBLE_DROP};

/// How far inside the range, in t, the first nodes stay.
const MARGIN: f64 = 0.2;

const OUT_OF_RANGE: Error = Error::Unrepresentable(
    "the mode, the width or the steepness of the density is outside the range of doubles. \
     Rescale the variable",
);
const SPILLS: Error = Error::Unrepresentable(
    "more than about 1e-13 of the mass lies at or beyond the largest doubles. \
     Pass a bounded domain, or rescale the variable",
);

impl Family {
    /// The density whose logarithm, as a density of the link's y, is `curve` at y / `scale`.
    #[inline]
    pub(super) fn framed(
        curve: impl Curve,
        link: Link,
        scale: f64,
        domain: Domain,
    ) -> Result<Self> {
        let mut chart = Chart::new(link, 1.0, domain);
        let (left, right) = curve.reach();
        let left = clamp(left * scale, 0.0, -chart.range.0);
        let right = clamp(right * scale, 0.0, chart.range.1);
        let unit = 0.5 * left + 0.5 * right;
        let stride = unit / scale;
        if !(unit.is_normal() && scale.is_normal() && stride.is_finite() && serves(link, unit)) {
            return Err(OUT_OF_RANGE);
        }
        chart.unit = unit;
        chart.range = (chart.range.0 / unit, chart.range.1 / unit);

        // The two sides may differ by many orders of magnitude, so the start is not the mode.
        let right = right / unit;
        let first = max(right - 2.0, chart.range.0 + MARGIN);
        let last = min(right, chart.range.1 - MARGIN);
        let hint = Hint {
            top: top_of(&curve, stride, chart.range),
            start: Some(0.5 * (first + last)),
            step: 0.5 * (last - first),
        };
        let family = Self {
            shape: curve.into(),
            chart,
            hint,
            scale,
            stride,
        };
        if is_modest(link, unit) || !family.spills() {
            Ok(family)
        } else {
            Err(SPILLS)
        }
    }

    /// The family of `loc + scale * z`. `curve_at` is given the z nearest to 0 in the domain.
    #[inline]
    pub(super) fn located<C: Curve>(
        loc: f64,
        scale: f64,
        domain: Domain,
        curve_at: impl FnOnce(f64) -> C,
    ) -> Result<Self> {
        super::require_finite("loc", loc)?;
        super::require_positive("scale", scale)?;
        let domain = crate::target::intersect(domain, crate::target::REAL_LINE)?;
        let origin = clamp(loc, domain.0, domain.1);
        Self::framed(
            curve_at((origin - loc) / scale),
            Link::Linear { origin },
            scale,
            domain,
        )
    }

    /// Whether there is mass where x, or its distance from the centre, overflows.
    #[cold]
    fn spills(&self) -> bool {
        let (lower, upper) = self.chart.domain;
        let centre = self.chart.to_x(0.0);
        // The search measures the drop from its highest node, which may be 1 below the mode.
        let floor = -NEGLIGIBLE_DROP - 1.0;
        [-f64::MAX, f64::MAX].into_iter().any(|far| {
            let x = clamp(centre + 0.999 * far, -f64::MAX, f64::MAX);
            let u = self.chart.link.to_y(x) / self.scale;
            lower < x && x < upper && self.shape.at(u).0 > floor
        })
    }
}

/// The centre is the mode, but for rounding, or an anchor that was moved.
#[inline]
fn top_of(curve: &impl Curve, stride: f64, (lower, upper): Domain) -> Option<f64> {
    // A curve with a kink at its centre gives the slope on the side of this zero's sign.
    let (value, slope) = curve.at(0f64.copysign(lower + upper));
    let rises_inside = (slope > 0.0) & (upper > 0.0) | (slope < 0.0) & (lower < 0.0);
    let rise = if rises_inside {
        (stride * slope).abs()
    } else {
        0.0
    };
    // The mode is within a few units, and the tangent bounds the value there.
    (rise < 1e-6 && value.is_finite()).then_some(value + 64.0 * rise)
}

/// Whether the link can make every draw. Its exponential spans a factor of 1e614 either way, which
/// a wide density can exhaust from an anchor near an end of the doubles.
#[inline]
fn serves(link: Link, unit: f64) -> bool {
    match link {
        Link::Linear { origin } | Link::Logit { origin, .. } => origin.is_finite(),
        Link::Log { anchor, .. } | Link::Odds { anchor } | Link::Asinh { scale: anchor, .. } => {
            (1e-305..1e290).contains(&anchor) || (anchor.is_normal() && unit < 10.0)
        }
    }
}

/// Whether concavity alone shows that no mass comes near the largest doubles.
#[inline]
fn is_modest(link: Link, unit: f64) -> bool {
    match link {
        Link::Linear { origin } => origin.abs() < 1e300 && unit < 1e300,
        Link::Log { anchor, .. } => anchor < 1e50 && unit < 4.0,
        Link::Asinh { origin, scale, .. } => origin.abs() < 1e300 && scale < 1e50 && unit < 4.0,
        Link::Logit { .. } | Link::Odds { .. } => true,
    }
}
