//! The change of variable between the engine's coordinate t and the user's x.

use super::Domain;
use crate::math::{clamp, exp, exp_m1, ln, ln_ratio, scaled_exp};
use crate::simd::Level;

/// x as an increasing function of y = unit * t.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Link {
    /// origin + y
    Linear { origin: f64 },
    /// origin + anchor e^y
    Log { origin: f64, anchor: f64 },
    /// origin + (end - origin) / (1 + e^-(centre + y))
    Logit { origin: f64, end: f64, centre: f64 },
    /// origin + scale sinh(centre + y)
    Asinh { origin: f64, scale: f64, centre: f64 },
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Chart {
    pub link: Link,
    pub unit: f64,
    /// The open interval of x.
    pub domain: Domain,
    /// The open interval of t.
    pub range: Domain,
}

/// Measured from the nearer end, where the digits are.
#[inline(always)]
fn logistic_between(origin: f64, end: f64, y: f64) -> f64 {
    let odds = exp(-y.abs());
    let offset = (end - origin) * odds / (1.0 + odds);
    if y < 0.0 { origin + offset } else { end - offset }
}

#[inline(always)]
fn scaled_sinh(scale: f64, y: f64) -> f64 {
    (scaled_exp(-0.5 * scale, y.abs()) * exp_m1(-2.0 * y.abs())).copysign(y)
}

impl Chart {
    pub fn new(link: Link, unit: f64, domain: Domain) -> Self {
        let mut chart = Self {
            link,
            unit,
            domain,
            range: domain,
        };
        chart.range = (chart.to_t(domain.0), chart.to_t(domain.1));
        chart
    }

    pub fn is_linear(&self) -> bool {
        matches!(self.link, Link::Linear { .. })
    }

    /// The first and last doubles of the domain.
    #[inline]
    pub fn interior(&self) -> Domain {
        (self.domain.0.next_up(), self.domain.1.next_down())
    }

    /// What rounds to an end of the domain becomes the nearest double inside.
    #[inline]
    pub fn to_x(&self, t: f64) -> f64 {
        let y = self.unit * t;
        let x = match self.link {
            Link::Linear { origin } => origin + y,
            Link::Log { origin, anchor } => origin + scaled_exp(anchor, y),
            Link::Logit { origin, end, centre } => logistic_between(origin, end, centre + y),
            Link::Asinh { origin, scale, centre } => origin + scaled_sinh(scale, centre + y),
        };
        if self.domain.0 < x && x < self.domain.1 {
            return x;
        }
        let (first, last) = self.interior();
        clamp(x, first, last)
    }

    /// `to_x` in place, with the choice of link outside the loop so that it vectorises.
    pub fn map_to_x(&self, level: Level, values: &mut [f64]) {
        let (unit, (first, last)) = (self.unit, self.interior());
        macro_rules! map {
            ($y:ident => $x:expr) => {
                level.map(
                    values,
                    #[inline(always)]
                    move |t| {
                        let $y = unit * t;
                        clamp($x, first, last)
                    },
                )
            };
        }
        match self.link {
            Link::Linear { origin } => map!(y => origin + y),
            Link::Log { origin, anchor } => map!(y => origin + scaled_exp(anchor, y)),
            Link::Logit { origin, end, centre } => {
                map!(y => logistic_between(origin, end, centre + y));
            }
            Link::Asinh { origin, scale, centre } => {
                map!(y => origin + scaled_sinh(scale, centre + y));
            }
        }
    }

    /// `x` is in the closed domain.
    pub fn to_t(&self, x: f64) -> f64 {
        let y = match self.link {
            Link::Linear { origin } => x - origin,
            Link::Log { origin, anchor } => ln_ratio(x - origin, anchor),
            Link::Logit { origin, end, centre } => ln_ratio(x - origin, end - x) - centre,
            Link::Asinh { origin, scale, centre } => libm::asinh((x - origin) / scale) - centre,
        };
        y / self.unit
    }

    /// `to_t` for `x` inside the domain, kept inside the range whatever the rounding.
    pub fn locate(&self, x: f64) -> f64 {
        clamp(self.to_t(x), self.range.0.next_up(), self.range.1.next_down())
    }

    /// ln(dx/dt) at `x`.
    #[inline]
    pub fn log_stretch(&self, x: f64) -> f64 {
        let of_link = match self.link {
            Link::Linear { .. } => 0.0,
            Link::Log { origin, .. } => ln(x - origin),
            Link::Logit { origin, end, .. } => ln(x - origin) + ln((end - x) / (end - origin)),
            Link::Asinh { origin, scale, .. } => ln(libm::hypot(scale, x - origin)),
        };
        if self.unit == 1.0 { of_link } else { of_link + ln(self.unit) }
    }

    /// The slope of the log-density of t, from that of x.
    #[inline]
    pub fn pull_back_slope(&self, x: f64, slope: f64) -> f64 {
        let in_y = match self.link {
            Link::Linear { .. } => slope,
            Link::Log { origin, .. } => slope * (x - origin) + 1.0,
            Link::Logit { origin, end, .. } => {
                let (below, above) = ((x - origin) / (end - origin), (end - x) / (end - origin));
                slope * (x - origin) * above + (above - below)
            }
            Link::Asinh { origin, scale, .. } => {
                let stretch = libm::hypot(scale, x - origin);
                slope * stretch + (x - origin) / stretch
            }
        };
        self.unit * in_y
    }

    /// How far t can go towards `direction` (1 or -1) before x, or a difference of two t, overflows.
    pub fn reach(&self, direction: f64) -> f64 {
        const LIMIT: f64 = f64::MAX / 4.0;
        let end = if direction < 0.0 { self.domain.0 } else { self.domain.1 };
        let t = self.to_t(clamp(end, -f64::MAX, f64::MAX));
        clamp(t, -LIMIT, LIMIT)
    }

    /// The origin, if `to_x` is plainly origin + unit * t on all of the closed `interval`.
    pub fn affine_origin(&self, interval: Domain) -> Option<f64> {
        let Link::Linear { origin } = self.link else {
            return None;
        };
        let inside = self.domain.0 < origin + self.unit * interval.0
            && origin + self.unit * interval.1 < self.domain.1;
        inside.then_some(origin)
    }
}
