//! The change of variable between the engine's coordinate t and the user's x.

use std::hint::select_unpredictable;

use super::Domain;
use crate::error::{Error, Result};
use crate::math::{clamp, exp, exp_m1, hypot, ln, ln_1p, ln_ratio, scaled_exp};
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
    /// The x in (0, 1) whose odds x / (1 - x) are anchor e^y: a logit that keeps the digits of a
    /// small y.
    Odds { anchor: f64 },
    /// origin + scale (sinh y + centre (cosh y - 1)): sinh, seen from the point whose tanh is
    /// `centre`. If that is not zero, y has its sign.
    Asinh {
        origin: f64,
        scale: f64,
        centre: f64,
    },
}

impl Link {
    /// anchor e^y
    #[inline(always)]
    pub fn log(anchor: f64) -> Self {
        Self::Log {
            origin: 0.0,
            anchor,
        }
    }

    /// Its fields, for a column each.
    #[inline(always)]
    pub fn numbers(self) -> [f64; 3] {
        match self {
            Self::Linear { origin } => [origin, 0.0, 0.0],
            Self::Log { origin, anchor } => [origin, anchor, 0.0],
            Self::Logit {
                origin,
                end,
                centre,
            } => [origin, end, centre],
            Self::Odds { anchor } => [anchor, 0.0, 0.0],
            Self::Asinh {
                origin,
                scale,
                centre,
            } => [origin, scale, centre],
        }
    }

    /// How many of its `numbers` are in use.
    #[inline(always)]
    pub fn count_of_numbers(self) -> usize {
        match self {
            Self::Linear { .. } | Self::Odds { .. } => 1,
            Self::Log { .. } => 2,
            Self::Logit { .. } | Self::Asinh { .. } => 3,
        }
    }

    /// A link of the same kind, with other `numbers`.
    #[inline(always)]
    pub fn with_numbers(self, [origin, second, centre]: [f64; 3]) -> Self {
        match self {
            Self::Linear { .. } => Self::Linear { origin },
            Self::Log { .. } => Self::Log {
                origin,
                anchor: second,
            },
            Self::Logit { .. } => Self::Logit {
                origin,
                end: second,
                centre,
            },
            Self::Odds { .. } => Self::Odds { anchor: origin },
            Self::Asinh { .. } => Self::Asinh {
                origin,
                scale: second,
                centre,
            },
        }
    }

    /// The result may round to an end of the domain, or beyond it.
    #[inline(always)]
    pub fn to_x(self, y: f64) -> f64 {
        match self {
            Self::Linear { origin } => origin + y,
            Self::Log { origin, anchor } => origin + scaled_exp(anchor, y),
            Self::Logit {
                origin,
                end,
                centre,
            } => logistic_between(origin, end, centre + y),
            Self::Odds { anchor } => from_odds(scaled_exp(anchor, y)),
            Self::Asinh {
                origin,
                scale,
                centre,
            } => origin + leaning_sinh(scale, centre, y),
        }
    }

    /// `x` is in the closed domain.
    #[inline(always)]
    pub fn to_y(self, x: f64) -> f64 {
        match self {
            Self::Linear { origin } => x - origin,
            Self::Log { origin, anchor } => ln_ratio(x - origin, anchor),
            Self::Logit {
                origin,
                end,
                centre,
            } => ln_ratio(x - origin, end - x) - centre,
            Self::Odds { anchor } => ln_ratio(x / (1.0 - x), anchor),
            Self::Asinh {
                origin,
                scale,
                centre,
            } => leaning_asinh(scale, centre, x - origin),
        }
    }

    /// ln(dx/dy) at `x`.
    #[inline]
    pub fn log_stretch(self, x: f64) -> f64 {
        match self {
            Self::Linear { .. } => 0.0,
            Self::Log { origin, .. } => ln(x - origin),
            Self::Logit { origin, end, .. } => ln(x - origin) + ln((end - x) / (end - origin)),
            Self::Odds { .. } => ln(x * (1.0 - x)),
            Self::Asinh {
                origin,
                scale,
                centre,
            } => ln(leaning_cosh(scale, centre, x - origin)),
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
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
    if y < 0.0 {
        origin + offset
    } else {
        end - offset
    }
}

#[inline(always)]
fn from_odds(odds: f64) -> f64 {
    let rest = 1.0 / (1.0 + odds);
    if odds < 1.0 { odds * rest } else { 1.0 - rest }
}

/// scale (sinh y + lean (cosh y - 1)), as a product in which nothing cancels.
#[inline(always)]
fn leaning_sinh(scale: f64, lean: f64, y: f64) -> f64 {
    let decay = exp_m1(-y.abs());
    let factor = decay * (1.0 + 0.5 * (1.0 - lean.abs()) * decay);
    (scaled_exp(0.5 * scale, y.abs()) * (2.0 * factor)).copysign(y)
}

/// The slope of `leaning_sinh` where its value is `offset`.
fn leaning_cosh(scale: f64, lean: f64, offset: f64) -> f64 {
    hypot(scale * (1.0 - lean * lean).sqrt(), offset + lean * scale)
}

/// The inverse of `leaning_sinh`.
#[inline(always)]
fn leaning_asinh(scale: f64, lean: f64, offset: f64) -> f64 {
    let (w, lean) = (offset.abs() / scale, lean.abs());
    let excess = w * (2.0 * lean + w);
    let growth = (w + excess / (1.0 + (1.0 + excess).sqrt())) / (1.0 + lean);
    let far = ln_ratio(offset.abs(), scale * (0.5 + 0.5 * lean));
    let y = select_unpredictable(w > 1e100, far, ln_1p(growth));
    y.copysign(offset)
}

impl Chart {
    #[inline(always)]
    pub fn new(link: Link, unit: f64, domain: Domain) -> Self {
        let mut chart = Self {
            link,
            unit,
            domain,
            range: domain,
        };
        chart.range = (link.to_y(domain.0) / unit, link.to_y(domain.1) / unit);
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
        let x = self.link.to_x(self.unit * t);
        if self.domain.0 < x && x < self.domain.1 {
            return x;
        }
        let (first, last) = self.interior();
        clamp(x, first, last)
    }

    /// `to_x` in place, with the choice of link outside the loop so that it vectorises.
    pub fn map_to_x(&self, level: Level, values: &mut [f64]) {
        let (unit, (first, last)) = (self.unit, self.interior());
        macro_rules! by_kind {
            ($($kind:ident { $($field:ident),* }),*) => {
                match self.link {
                    $(Link::$kind { $($field),* } => level.map(
                        values,
                        #[inline(always)]
                        move |t| clamp(Link::$kind { $($field),* }.to_x(unit * t), first, last),
                    )),*
                }
            };
        }
        by_kind!(
            Linear { origin },
            Log { origin, anchor },
            Logit {
                origin,
                end,
                centre
            },
            Odds { anchor },
            Asinh {
                origin,
                scale,
                centre
            }
        );
    }

    /// `x` is in the closed domain.
    pub fn to_t(&self, x: f64) -> f64 {
        self.link.to_y(x) / self.unit
    }

    /// Where the search starts, in t, for the user's `x0`.
    #[inline]
    pub fn start_at(&self, x0: f64) -> Result<Option<f64>> {
        if !(self.domain.0 <= x0 && x0 <= self.domain.1 && x0.is_finite()) {
            let allowed = format!("a finite point of the domain {:?}", self.domain);
            return Err(Error::argument("x0", &allowed, x0));
        }
        Ok(Some(self.to_t(x0)).filter(|t| t.is_finite()))
    }

    /// `to_t` for `x` inside the domain, kept inside the range whatever the rounding.
    pub fn locate(&self, x: f64) -> f64 {
        clamp(
            self.to_t(x),
            self.range.0.next_up(),
            self.range.1.next_down(),
        )
    }

    /// ln(dx/dt) at `x`.
    #[inline]
    pub fn log_stretch(&self, x: f64) -> f64 {
        let of_link = self.link.log_stretch(x);
        if self.unit == 1.0 {
            of_link
        } else {
            of_link + ln(self.unit)
        }
    }

    /// How far in t the rounding of `x` reaches.
    pub fn grain(&self, x: f64) -> f64 {
        let size = match self.link {
            Link::Logit { origin, .. } => x.abs().max(x - origin),
            _ => x.abs(),
        };
        scaled_exp(f64::EPSILON * size, -self.log_stretch(x))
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
            Link::Odds { .. } => slope * x * (1.0 - x) + (1.0 - 2.0 * x),
            Link::Asinh {
                origin,
                scale,
                centre,
            } => {
                let stretch = leaning_cosh(scale, centre, x - origin);
                slope * stretch + (x - origin + centre * scale) / stretch
            }
        };
        self.unit * in_y
    }

    /// How far t can go towards `direction` (1 or -1) before x, or a difference of two t,
    /// overflows.
    pub fn reach(&self, direction: f64) -> f64 {
        const LIMIT: f64 = f64::MAX / 4.0;
        let end = if direction < 0.0 {
            self.domain.0
        } else {
            self.domain.1
        };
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
