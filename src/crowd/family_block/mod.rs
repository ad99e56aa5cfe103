//! A block of built-in densities of one form. Each knows its mode and roughly where it has fallen by
//! 1, and the tangents there make a roof that needs no search, check or adaptation.

use super::columns::{Columns, WIDTH, pass};
use super::roof::{LONGEST_FALL, Proposals, Roof};
use crate::math::{clamp, max, min};
use crate::rng::Lanes;
use crate::simd::Level;
use crate::target::family::{Curve, MOST_NUMBERS, Numbers, Planner, is_ordinary_within};

/// The roof's height above the value at the centre, which is the mode but for rounding.
const TOP: f64 = 1e-6;
/// A tangent touches at most this share of the way to a wall, where the curve may have a pole.
const NEAREST_TO_WALL: f64 = 0.9;
/// A side of the roof has at most this many times the area that is sure to be under the density.
const LOOSEST: f64 = 16.0;

/// Everything is in the curve's variable u, but for the `interior`.
#[derive(Default)]
pub struct Block {
    pub len: usize,
    /// Where in the tile each lane's draw goes.
    pub places: Places,
    /// The parameters and the domain, until `set_up`.
    pub recipes: Columns<5>,
    curve: Columns<MOST_NUMBERS>,
    link: Columns<3>,
    /// The link's y for a unit of u, and the first and last x.
    output: Columns<3>,
    walls: Columns<2>,
    roof: Columns<4>,
    /// What one pass leaves for the next.
    scratch: Columns<2>,
}

pub struct Places(pub [u32; WIDTH]);

impl Default for Places {
    fn default() -> Self {
        Self([0; WIDTH])
    }
}

impl Block {
    /// Builds the roofs, and tells which lanes have none that can be used.
    pub fn set_up<P: Planner>(&mut self, level: Level) -> impl Fn(usize) -> bool + use<P> {
        pass!(level, self, self.len, |this, lane| {
            let [a, b, c, lower, upper] = this.recipes.get(lane);
            let plan = P::plan([a, b, c], (lower, upper));
            this.curve
                .set_first(P::Curve::COUNT, lane, plan.curve.numbers());
            this.link.set(lane, plan.link.numbers());
            this.output
                .set(lane, [plan.scale, lower.next_up(), upper.next_down()]);
        });
        pass!(level, self, self.len, |this, lane| {
            let [.., lower, upper] = this.recipes.get(lane);
            let (link, scale) = (P::link(this.link.get(lane)), this.output.0[0][lane]);
            this.walls
                .set(lane, [link.to_y(lower) / scale, link.to_y(upper) / scale]);
        });
        self.build_roofs::<P::Curve>(level);
        pass!(level, self, self.len, |this, lane| {
            let ([left, left_run, right, right_run], walls) =
                (this.roof.get(lane), this.walls.get(lane));
            let left = min(LONGEST_FALL * left_run - left, -walls[0]);
            let right = min(LONGEST_FALL * right_run + right, walls[1]);
            let (link, scale) = (P::link(this.link.get(lane)), this.output.0[0][lane]);
            let is_fit = is_ordinary_within(link, scale, left, right)
                & (left_run + right_run >= 0.0)
                & P::Curve::from_numbers(this.curve.get(lane)).suits_lanes();
            this.scratch.0[0][lane] = if is_fit { 0.0 } else { 1.0 };
        });
        let is_unfit = self.scratch.0[0];
        move |lane| is_unfit[lane] != 0.0
    }

    fn build_roofs<C: Curve>(&mut self, level: Level) {
        pass!(level, self, self.len, |this, lane| {
            let (left, right) = C::from_numbers(this.curve.get(lane)).reach();
            let [lower, upper] = this.walls.get(lane);
            this.roof.0[0][lane] = min(left, -NEAREST_TO_WALL * lower);
            this.roof.0[2][lane] = min(right, NEAREST_TO_WALL * upper);
        });
        self.build_tails::<C, 0>(level);
        self.build_tails::<C, 1>(level);
    }

    /// Each edge holds the distance to where its tangent touches. Takes that or the wall, whichever gives less area. An unfit tail gets a run of NaN.
    fn build_tails<C: Curve, const SIDE: usize>(&mut self, level: Level) {
        pass!(level, self, self.len, |this, lane| {
            let (curve, sign) = (C::from_numbers(this.curve.get(lane)), [-1.0, 1.0][SIDE]);
            let (value, slope) = curve.tangent(sign * this.roof.0[2 * SIDE][lane]);
            this.scratch.set(lane, [value, slope]);
        });
        pass!(level, self, self.len, |this, lane| {
            let (curve, sign) = (C::from_numbers(this.curve.get(lane)), [-1.0, 1.0][SIDE]);
            let (touch, wall) = (this.roof.0[2 * SIDE][lane], sign * this.walls.0[SIDE][lane]);
            let [value, slope] = this.scratch.get(lane);
            let run = -sign / slope;
            let edge = max(touch + value * run, 0.0);
            let (edge, run) = if (run > 0.0) & (edge + run < wall) {
                (edge, run)
            } else {
                (wall, 0.0)
            };
            // The tangent at the centre bounds the flat part. The chord to the touch has an area
            // of about touch / (1 - value).
            let is_fit = (sign * curve.tangent(sign * 0.0).1 * edge <= TOP)
                & ((edge + run) * (1.0 - value) <= LOOSEST * touch)
                & (edge + run < f64::INFINITY);
            this.roof.0[2 * SIDE][lane] = sign * edge;
            this.roof.0[2 * SIDE + 1][lane] = if is_fit { run } else { f64::NAN };
        });
    }

    /// One proposal from each of the first `len` lanes: its x if it is accepted, or else NaN.
    /// Returns a bit for each lane that was rejected.
    pub fn try_once<P: Planner>(
        &mut self,
        level: Level,
        lanes: &mut Lanes,
        len: usize,
        proposals: &mut Proposals,
    ) -> u64 {
        self.propose(level, lanes, len, proposals);
        self.test::<P::Curve>(level, len, proposals);
        pass!(level, self, proposals, len, |this, proposals, lane| {
            let ([scale, first, last], u) =
                (this.output.get(lane), &mut proposals.points.0[0][lane]);
            *u = clamp(P::link(this.link.get(lane)).to_x(scale * *u), first, last);
        });
        let mut rejected = 0;
        pass!(
            level,
            proposals,
            &mut rejected,
            len,
            |proposals, rejected, lane| {
                *rejected |= u64::from(proposals.points.0[0][lane].is_nan()) << lane;
            }
        );
        rejected & u64::MAX >> (WIDTH - len)
    }

    fn propose(&mut self, level: Level, lanes: &mut Lanes, len: usize, proposals: &mut Proposals) {
        proposals.refresh(level, lanes, len);
        pass!(level, self, proposals, len, |this, proposals, lane| {
            proposals.begin(lane, Roof::level(this.roof.get(lane)));
        });
        proposals.finish(level, len);
    }

    fn test<C: Curve>(&mut self, level: Level, len: usize, proposals: &mut Proposals) {
        pass!(level, self, proposals, len, |this, proposals, lane| {
            let ([u, log_height], [lower, upper]) =
                (proposals.points.get(lane), this.walls.get(lane));
            let (value, _) = C::from_numbers(this.curve.get(lane)).in_lane(u);
            let is_accepted = (lower < u) & (u < upper) & (TOP + log_height <= value);
            // A sum, as a plain choice would become a slow masked store.
            proposals.points.0[0][lane] = u + if is_accepted { 0.0 } else { f64::NAN };
        });
    }

    #[inline(always)]
    pub fn member(&self, lane: usize) -> Member {
        Member {
            curve: self.curve.get(lane),
            link: self.link.get(lane),
            output: self.output.get(lane),
            walls: self.walls.get(lane),
            roof: self.roof.get(lane),
        }
    }

    #[inline(always)]
    pub fn put<P: Planner>(&mut self, lane: usize, member: Member, place: u32) {
        self.curve.set_first(P::Curve::COUNT, lane, member.curve);
        self.link
            .set_first(P::link([0.0; 3]).count_of_numbers(), lane, member.link);
        self.output.set(lane, member.output);
        self.walls.set(lane, member.walls);
        self.roof.set(lane, member.roof);
        self.places.0[lane] = place;
    }
}

/// One lane of a block that was set up.
#[derive(Clone, Copy)]
pub struct Member {
    curve: [f64; MOST_NUMBERS],
    link: [f64; 3],
    output: [f64; 3],
    walls: [f64; 2],
    roof: [f64; 4],
}

#[cfg(test)]
mod tests;
