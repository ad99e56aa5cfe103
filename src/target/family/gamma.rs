//! The gamma and its kin: a power of x, times the exponentials of x, 1 / x and x^2.

use super::normal::Parabola;
use super::shape::{Curve, Reach, cliff_reach, hypot, ramp_reach, tilt_towards, tilted};
use super::{Family, POSITIVE, require_finite, require_positive};
use crate::error::{Error, Result};
use crate::math::{clamp, exp_excess, exp_m1, ln_1p, ln_excess, scaled_exp};
use crate::target::chart::Link;
use crate::target::{Domain, intersect};

/// tilt u + power (ln(1 + u) - u) - inverse u^2 / (1 + u) - square u^2, with x = centre (1 + u).
#[derive(Debug, Clone, Copy, Default)]
pub struct Powers {
    centre: f64,
    tilt: f64,
    power: f64,
    inverse: f64,
    square: f64,
}

impl Powers {
    #[inline]
    fn with_ratio(&self, u: f64, ratio: f64) -> (f64, f64) {
        let share = u / ratio;
        let (inverse, square) = (self.inverse * share, self.square * u);
        let value = self.power * ln_excess(u, ratio) + u * (self.tilt - inverse - square);
        let slope = self.tilt - self.power * share - inverse * (2.0 - share) - 2.0 * square;
        (value, slope)
    }

    #[inline]
    fn on(self, domain: Domain) -> Result<Family> {
        let origin = self.centre;
        Family::framed(self, Link::Linear { origin }, origin, domain)
    }
}

impl Curve for Powers {
    #[inline]
    fn at(&self, u: f64) -> (f64, f64) {
        self.with_ratio(u, 1.0 + u)
    }

    fn value_at(&self, u: f64, x: f64) -> f64 {
        self.with_ratio(u, x / self.centre).0
    }

    #[inline]
    fn reach(&self) -> Reach {
        let steepness = (0.5 * self.power + self.inverse + self.square).sqrt();
        let mut right = 1.0 / steepness + 0.7 / (self.power + self.inverse);
        if self.square > 0.0 {
            right = right.min(1.0 / self.square.sqrt());
        }
        tilted((1.0 / (steepness + 0.5), right), self.tilt)
    }
}

/// tilt u - rising (e^u - 1 - u) - falling (e^-u - 1 + u) - square (e^u - 1)^2
#[derive(Debug, Clone, Copy, Default)]
pub struct Exponentials {
    pub tilt: f64,
    pub rising: f64,
    pub falling: f64,
    pub square: f64,
}

impl Exponentials {
    /// Where e^|u| overflows, though its product with a small weight need not.
    #[cold]
    fn far_out(&self, u: f64) -> (f64, f64) {
        let drift = self.tilt + self.rising - self.falling;
        // `scaled_exp` levels off past 1415, which would leave a plateau under a tiny weight.
        let term = |weight: f64, y: f64| {
            if weight > 0.0 && y > 1400.0 {
                f64::INFINITY
            } else {
                scaled_exp(weight, y)
            }
        };
        let (rising, falling) = (term(self.rising, u), term(self.falling, -u));
        let square = term(self.square, 2.0 * u);
        let constant = self.rising + self.falling - self.square;
        (
            drift * u + constant - rising - falling - square,
            drift - rising + falling - 2.0 * square,
        )
    }
}

impl Curve for Exponentials {
    #[inline]
    fn at(&self, u: f64) -> (f64, f64) {
        if u.abs() > 700.0 {
            return self.far_out(u);
        }
        let growth = exp_m1(u.abs());
        let decay = -growth / (1.0 + growth);
        let (up, down) = if u < 0.0 {
            (decay, growth)
        } else {
            (growth, decay)
        };
        let square = self.square * up;
        let bend = self.rising * exp_excess(u, up) + self.falling * exp_excess(-u, down);
        (
            self.tilt * u - bend - square * up,
            self.tilt - self.rising * up + self.falling * down - 2.0 * square * (1.0 + up),
        )
    }

    #[inline]
    fn reach(&self) -> Reach {
        let left = ramp_reach(self.rising).min(cliff_reach(self.falling));
        let mut right = ramp_reach(self.falling).min(cliff_reach(self.rising));
        if self.square > 0.0 {
            right = right.min(ln_1p(1.0 / self.square.sqrt()));
        }
        tilted((left, right), self.tilt)
    }
}

/// The positive root of a x^2 - 2 b x - c, without cancellation.
#[inline]
fn positive_root(a: f64, b: f64, c: f64) -> f64 {
    let root = hypot(b, a.sqrt() * c.sqrt());
    if b > 0.0 {
        (b + root) / a
    } else {
        c / (root - b)
    }
}

impl Family {
    /// The gamma: x^(`shape` - 1) exp(-x / `scale`), for x > 0.
    ///
    /// With `shape` < 1 it is sampled in ln x.
    pub fn gamma(shape: f64, scale: f64, domain: Domain) -> Result<Self> {
        require_positive("shape", shape)?;
        require_positive("scale", scale)?;
        if shape == 1.0 {
            return Self::exponential(scale, domain);
        }
        let domain = intersect(domain, POSITIVE)?;
        let power = if shape > 1.0 { shape - 1.0 } else { shape };
        let mode = power * scale;
        let centre = clamp(mode, domain.0, domain.1);
        let rising = centre / scale;
        let tilt = tilt_towards(mode, centre, power - rising);
        if shape > 1.0 {
            return Powers {
                centre,
                tilt,
                power,
                ..Powers::default()
            }
            .on(domain);
        }
        let curve = Exponentials {
            tilt,
            rising,
            ..Exponentials::default()
        };
        Self::framed(curve, Link::log(centre), 1.0, domain)
    }

    /// The inverse gamma: x^(-`shape` - 1) exp(-`scale` / x), for x > 0. It is sampled in ln x.
    pub fn inverse_gamma(shape: f64, scale: f64, domain: Domain) -> Result<Self> {
        require_positive("shape", shape)?;
        require_positive("scale", scale)?;
        let domain = intersect(domain, POSITIVE)?;
        let mode = scale / shape;
        let centre = clamp(mode, domain.0, domain.1);
        let falling = scale / centre;
        let tilt = tilt_towards(mode, centre, falling - shape);
        let curve = Exponentials {
            tilt,
            falling,
            ..Exponentials::default()
        };
        Self::framed(curve, Link::log(centre), 1.0, domain)
    }

    /// The generalised inverse Gaussian: x^(`p` - 1) exp(-(`a` x + `b` / x) / 2), for x > 0.
    ///
    /// With `p` < 1 it is sampled in ln x.
    pub fn generalized_inverse_gaussian(p: f64, a: f64, b: f64, domain: Domain) -> Result<Self> {
        require_finite("p", p)?;
        require_positive("a", a)?;
        require_positive("b", b)?;
        let domain = intersect(domain, POSITIVE)?;
        let power = if p >= 1.0 { p - 1.0 } else { p };
        let mode = positive_root(a, power, b);
        let centre = clamp(mode, domain.0, domain.1);
        let (rising, falling) = (0.5 * (a * centre), 0.5 * (b / centre));
        let tilt = tilt_towards(mode, centre, power - rising + falling);
        if p >= 1.0 {
            let inverse = falling;
            return Powers {
                centre,
                tilt,
                power,
                inverse,
                square: 0.0,
            }
            .on(domain);
        }
        // A weight that underflows puts its cliff over 700 away, which only so flat a power reaches.
        if p.abs() < 0.1 && rising.min(falling) < f64::MIN_POSITIVE {
            return Err(Error::Unrepresentable(
                "a * b is too small for a p so near to 0",
            ));
        }
        let curve = Exponentials {
            tilt,
            rising,
            falling,
            square: 0.0,
        };
        Self::framed(curve, Link::log(centre), 1.0, domain)
    }

    /// The modified half-normal: x^(`alpha` - 1) exp(-`beta` x^2 + `gamma` x), for x > 0.
    ///
    /// With `alpha` < 1 it is sampled in ln x, and `gamma` must not be positive.
    pub fn modified_half_normal(alpha: f64, beta: f64, gamma: f64, domain: Domain) -> Result<Self> {
        require_positive("alpha", alpha)?;
        require_positive("beta", beta)?;
        require_finite("gamma", gamma)?;
        if alpha < 1.0 && gamma > 0.0 {
            let allowed = "at least 1 when gamma is positive (otherwise the density has a pole and \
                           may have a second peak, and is log-concave in neither x nor ln x)";
            return Err(Error::argument("alpha", allowed, alpha));
        }
        let domain = intersect(domain, POSITIVE)?;
        if alpha == 1.0 {
            let (mode, scale) = (0.5 * gamma / beta, (0.5 / beta).sqrt());
            let origin = clamp(mode, domain.0, domain.1);
            let tilt = tilt_towards(mode, origin, (gamma - 2.0 * (beta * origin)) * scale);
            return Self::framed(Parabola { tilt }, Link::Linear { origin }, scale, domain);
        }
        let power = if alpha > 1.0 { alpha - 1.0 } else { alpha };
        let mode = positive_root(2.0 * beta, 0.5 * gamma, power);
        let centre = clamp(mode, domain.0, domain.1);
        let square = beta * centre * centre;
        let rising = centre * (2.0 * (beta * centre) - gamma);
        let tilt = tilt_towards(mode, centre, power - rising);
        if alpha > 1.0 {
            return Powers {
                centre,
                tilt,
                power,
                inverse: 0.0,
                square,
            }
            .on(domain);
        }
        let curve = Exponentials {
            tilt,
            rising,
            falling: 0.0,
            square,
        };
        Self::framed(curve, Link::log(centre), 1.0, domain)
    }
}
