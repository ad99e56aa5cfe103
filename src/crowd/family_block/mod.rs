//! A block of built-in densities of one form.

use super::columns::{Columns, WIDTH, pass};
use super::envelope::{Envelope, Proposals};
use super::known_envelope::{is_fit, tail, tested, touches};
use crate::math::clamp;
use crate::rng::Lanes;
use crate::simd::Level;
use crate::target::family::{Curve, MOST_NUMBERS, Numbers, Planner};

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
    envelope: Columns<4>,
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
    /// Builds the envelopes, and tells which lanes have none that can be used.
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
        self.build_envelopes::<P::Curve>(level);
        pass!(level, self, self.len, |this, lane| {
            let (curve, link) = (
                P::Curve::from_numbers(this.curve.get(lane)),
                P::link(this.link.get(lane)),
            );
            let is_fit = is_fit(
                &curve,
                link,
                this.output.0[0][lane],
                this.envelope.get(lane),
                this.walls.get(lane),
            );
            this.scratch.0[0][lane] = if is_fit { 0.0 } else { 1.0 };
        });
        let is_unfit = self.scratch.0[0];
        move |lane| is_unfit[lane] != 0.0
    }

    fn build_envelopes<C: Curve>(&mut self, level: Level) {
        pass!(level, self, self.len, |this, lane| {
            let [left, right] =
                touches(&C::from_numbers(this.curve.get(lane)), this.walls.get(lane));
            (this.envelope.0[0][lane], this.envelope.0[2][lane]) = (left, right);
        });
        self.build_tails::<C, 0>(level);
        self.build_tails::<C, 1>(level);
    }

    /// Each edge holds the distance to where its tangent touches.
    fn build_tails<C: Curve, const SIDE: usize>(&mut self, level: Level) {
        pass!(level, self, self.len, |this, lane| {
            let (curve, sign) = (C::from_numbers(this.curve.get(lane)), [-1.0, 1.0][SIDE]);
            let (value, slope) = curve.tangent(sign * this.envelope.0[2 * SIDE][lane]);
            this.scratch.set(lane, [value, slope]);
        });
        pass!(level, self, self.len, |this, lane| {
            let (curve, sign) = (C::from_numbers(this.curve.get(lane)), [-1.0, 1.0][SIDE]);
            let (touch, wall) = (this.envelope.0[2 * SIDE][lane], this.walls.0[SIDE][lane]);
            let [edge, run] = tail(&curve, sign, touch, this.scratch.get(lane).into(), wall);
            (
                this.envelope.0[2 * SIDE][lane],
                this.envelope.0[2 * SIDE + 1][lane],
            ) = (edge, run);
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
            proposals.begin(lane, Envelope::level(this.envelope.get(lane)));
        });
        proposals.finish(level, len);
    }

    fn test<C: Curve>(&mut self, level: Level, len: usize, proposals: &mut Proposals) {
        pass!(level, self, proposals, len, |this, proposals, lane| {
            let (curve, walls) = (C::from_numbers(this.curve.get(lane)), this.walls.get(lane));
            proposals.points.0[0][lane] = tested(&curve, walls, proposals.points.get(lane));
        });
    }

    #[inline(always)]
    pub fn member(&self, lane: usize) -> Member {
        Member {
            curve: self.curve.get(lane),
            link: self.link.get(lane),
            output: self.output.get(lane),
            walls: self.walls.get(lane),
            envelope: self.envelope.get(lane),
        }
    }

    #[inline(always)]
    pub fn put<P: Planner>(&mut self, lane: usize, member: Member, place: u32) {
        self.curve.set_first(P::Curve::COUNT, lane, member.curve);
        self.link
            .set_first(P::link([0.0; 3]).count_of_numbers(), lane, member.link);
        self.output.set(lane, member.output);
        self.walls.set(lane, member.walls);
        self.envelope.set(lane, member.envelope);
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
    envelope: [f64; 4],
}

#[cfg(test)]
mod tests;
