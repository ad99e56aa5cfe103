//! From a curve and a link to a family: the unit of t, the first nodes, and the limits of doubles.

use super::Family;
use super::recipe::{Plan, Planner, Recipe, Visitor};
use super::shape::Curve;
use crate::error::{Error, Result};
use crate::math::{clamp, max, min, rough_scaled_exp};
use crate::target::chart::Link;
use crate::target::{Chart, Hint, NEGLIGIBLE_DROP};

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

impl Visitor for Recipe {
    type Output = Result<Family>;

    #[inline]
    fn visit<P: Planner>(self) -> Result<Family> {
        Family::framed(P::plan(self.params, self.domain), self)
    }
}

impl Family {
    #[inline]
    fn framed(Plan { curve, link, scale }: Plan<impl Curve>, recipe: Recipe) -> Result<Self> {
        let domain = recipe.domain;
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
            start: Some(0.5 * (first + last)),
            step: 0.5 * (last - first),
        };
        let family = Self {
            shape: curve.into(),
            chart,
            hint,
            scale,
            stride,
            recipe,
        };
        if is_modest(link, unit) || !family.spills() {
            Ok(family)
        } else {
            Err(SPILLS)
        }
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

/// Whether draws of u from `-left` to `right`, with no mass beyond, are far from all limits of
/// doubles. Then `Family::framed` would have no objection.
#[inline(always)]
pub fn is_ordinary_within(link: Link, scale: f64, left: f64, right: f64) -> bool {
    let is_plain = |size: f64| (1e-280 < size) & (size < 1e280);
    let (left, right) = (left * scale, right * scale);
    let link_is_plain = match link {
        Link::Linear { origin } | Link::Logit { origin, .. } => origin.abs() < 1e280,
        Link::Log { anchor, .. } => is_plain(anchor) & is_plain(rough_scaled_exp(anchor, right)),
        Link::Odds { anchor } => is_plain(anchor),
        Link::Asinh { origin, scale, .. } => {
            let farthest = rough_scaled_exp(scale, max(left, right));
            (origin.abs() < 1e280) & is_plain(scale) & is_plain(farthest)
        }
    };
    link_is_plain & is_plain(scale) & is_plain(left + right)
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
