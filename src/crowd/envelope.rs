//! The envelope of a lane: a flat top, and an exponential tail on each side. It is looser than the
//! hull, but a proposal needs no search.

use super::columns::{Columns, WIDTH, padded, pass};
use crate::math::{ln, ln_of_normal};
use crate::rng::{LANES, Lanes};
use crate::simd::Level;

/// A uniform is at least 2^-53, so a proposal falls by less than this along a tail.
pub const LONGEST_FALL: f64 = 37.0;

/// Heights are shares of the top's.
#[derive(Debug, Clone, Copy)]
pub struct Envelope {
    pub lower: Tail,
    pub upper: Tail,
}

/// It begins at `edge` with this `height`, and falls by a factor of e in each `run`. At a wall the
/// run is zero.
#[derive(Debug, Clone, Copy)]
pub struct Tail {
    pub edge: f64,
    pub run: f64,
    pub height: f64,
}

impl Tail {
    /// One that begins at the top.
    #[inline(always)]
    pub fn level(edge: f64, run: f64) -> Self {
        Self {
            edge,
            run,
            height: 1.0,
        }
    }

    #[inline(always)]
    pub fn area(self) -> f64 {
        self.run * self.height
    }
}

/// The point `origin + run ln(share)`, where the envelope has this `height`. The logarithm is left
/// to a pass of its own.
pub struct Spot {
    pub origin: f64,
    pub run: f64,
    pub share: f64,
    pub height: f64,
}

impl Envelope {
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
        (self.upper.edge - self.lower.edge) + (self.lower.area() + self.upper.area())
    }

    pub fn log_height(&self, t: f64) -> f64 {
        let along = |tail: Tail| ln(tail.height) - (t - tail.edge).abs() / tail.run;
        match t {
            _ if t < self.lower.edge => along(self.lower),
            _ if t > self.upper.edge => along(self.upper),
            _ => 0.0,
        }
    }

    /// The quantile of `u` in (0, 1), which may be beyond a wall.
    #[inline(always)]
    pub fn invert(&self, u: f64) -> Spot {
        let Self { lower, upper } = *self;
        let (below, above) = (u * self.area(), (1.0 - u) * self.area());
        let (beyond, tail, run) = if below < lower.area() {
            (below, lower, lower.run)
        } else {
            (above, upper, -upper.run)
        };
        let share = beyond / tail.area();
        if share < 1.0 {
            Spot {
                origin: tail.edge,
                run,
                share,
                height: share * tail.height,
            }
        } else {
            Spot {
                origin: lower.edge + (below - lower.area()),
                run,
                share: 1.0,
                height: 1.0,
            }
        }
    }
}

#[derive(Default)]
#[repr(align(64))]
struct Words([[u64; LANES]; WIDTH / LANES]);

impl Words {
    /// On (0, 1), at the midpoints of 2^52 steps.
    #[inline(always)]
    fn uniform(&self, lane: usize) -> f64 {
        let word = self.0.as_flattened()[lane];
        f64::from_bits(word >> 12 | 1f64.to_bits()) - (1.0 - 0.5 * f64::EPSILON)
    }
}

/// The columns in which envelopes become points.
#[derive(Default)]
pub struct Proposals {
    across: Words,
    up: Words,
    spots: Columns<2>,
    /// A uniform point under each envelope: its place, and its log-height relative to the top.
    pub points: Columns<2>,
}

impl Proposals {
    pub fn refresh(&mut self, level: Level, lanes: &mut Lanes, len: usize) {
        for words in [&mut self.across, &mut self.up] {
            lanes.fill(level, &mut words.0[..padded(len) / LANES]);
        }
    }

    /// A uniform of this round, for a lane that makes no proposal.
    #[inline(always)]
    pub fn spare_uniform(&self, lane: usize) -> f64 {
        self.across.uniform(lane)
    }

    /// The first step of a proposal.
    #[inline(always)]
    pub fn begin(&mut self, lane: usize, envelope: Envelope) {
        let (across, up) = (self.across.uniform(lane), self.up.uniform(lane));
        let Spot {
            origin,
            run,
            share,
            height,
        } = envelope.invert(across);
        self.spots.set(lane, [run, share]);
        self.points.set(lane, [origin, up * height]);
    }

    pub fn finish(&mut self, level: Level, len: usize) {
        pass!(level, self, len, |this, lane| {
            let [run, share] = this.spots.get(lane);
            this.points.0[0][lane] += run * ln_of_normal(share);
        });
        pass!(level, self, len, |this, lane| {
            this.points.0[1][lane] = ln_of_normal(this.points.0[1][lane]);
        });
    }
}
