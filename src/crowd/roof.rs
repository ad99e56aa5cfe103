//! The envelope of a lane: a flat top, and an exponential tail on each side. It is looser than the
//! hull, but a proposal needs no search and one logarithm.

use crate::math::ln_of_normal;

/// A uniform is at least 2^-53, so a proposal falls by less than this along a tail.
pub const LONGEST_FALL: f64 = 37.0;

/// Heights are relative to the top's.
#[derive(Debug, Clone, Copy)]
pub struct Roof {
    pub lower: Tail,
    pub upper: Tail,
}

/// It begins at `edge`, `drop` below the top, and falls by 1 in each `run`. At a wall it has no area.
#[derive(Debug, Clone, Copy)]
pub struct Tail {
    pub edge: f64,
    pub run: f64,
    pub drop: f64,
    /// run e^-drop
    pub area: f64,
}

impl Tail {
    /// One that begins at the top.
    #[inline(always)]
    pub fn level(edge: f64, run: f64) -> Self {
        Self {
            edge,
            run,
            drop: 0.0,
            area: run,
        }
    }
}

impl Roof {
    /// From the edge and the run of each level tail.
    #[inline(always)]
    pub fn level([left, left_run, right, right_run]: [f64; 4]) -> Self {
        Self {
            lower: Tail::level(left, left_run),
            upper: Tail::level(right, right_run),
        }
    }

    #[inline(always)]
    pub fn area(&self) -> f64 {
        (self.upper.edge - self.lower.edge) + (self.lower.area + self.upper.area)
    }

    /// The quantile of `u` in (0, 1), which may be beyond a wall, and the log-height there.
    #[inline(always)]
    pub fn invert(&self, u: f64) -> (f64, f64) {
        let Self { lower, upper } = *self;
        let (below, above) = (u * self.area(), (1.0 - u) * self.area());
        let (beyond, tail, sign) = if below < lower.area {
            (below, lower, 1.0)
        } else {
            (above, upper, -1.0)
        };
        let log_share = ln_of_normal(beyond / tail.area);
        if beyond < tail.area {
            (
                tail.edge + sign * (tail.run * log_share),
                log_share - tail.drop,
            )
        } else {
            (lower.edge + (below - lower.area), 0.0)
        }
    }
}
