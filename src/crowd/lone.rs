//! A short call on one built-in density: lanes with the same density in each. The accepted
//! proposals are the draws, in their order.

use super::columns::{WIDTH, padded, pass};
use super::envelope::{Envelope, Proposals};
use super::known_envelope::{MOST_RETRIES, is_fit, tail, tested, touches};
use crate::error::{Error, Result};
use crate::math::clamp;
use crate::rng::Lanes;
use crate::simd::Level;
use crate::table::Precision;
use crate::target::family::{Curve, Plan, Planner, Recipe, Visitor};

/// More draws than this repay a hull and a table.
pub const MOST_LONE_DRAWS: usize = 4000;

/// Fills `out` and returns the number of proposals, or returns `None` with no call of `lanes` if
/// they cannot serve the density.
pub fn draw_lone<T: Precision>(
    recipe: Recipe,
    lanes: &mut dyn FnMut() -> Result<Lanes>,
    precision: &T,
    out: &mut [T::Draw],
) -> Result<Option<u64>> {
    let (mut filled, mut proposals) = (0, 0);
    let mut take = |outcomes: &[f64]| {
        let (mut next, mut used) = (filled, 0);
        for &x in outcomes {
            let Some(draw) = out.get_mut(next) else { break };
            *draw = precision.round(x);
            (next, used) = (next + usize::from(!x.is_nan()), used + 1);
        }
        (filled, proposals) = (next, proposals + used);
        out.len() - filled
    };
    let is_served = recipe.form.visit(Lone {
        recipe,
        lanes,
        take: &mut take,
    })?;
    Ok(is_served.then_some(proposals))
}

struct Lone<'a> {
    recipe: Recipe,
    lanes: &'a mut dyn FnMut() -> Result<Lanes>,
    /// Takes some outcomes, NaN for a rejection, and returns how many draws are still wanted.
    take: &'a mut dyn FnMut(&[f64]) -> usize,
}

impl Visitor for Lone<'_> {
    type Output = Result<bool>;

    fn visit<P: Planner>(self) -> Result<bool> {
        let Recipe {
            params,
            domain: (lower, upper),
            ..
        } = self.recipe;
        let Plan { curve, link, scale } = P::plan(params, (lower, upper));
        let walls = [link.to_y(lower) / scale, link.to_y(upper) / scale];
        let [left, right] = touches(&curve, walls);
        let [left, left_run] = tail(&curve, -1.0, left, curve.tangent(-left), walls[0]);
        let [right, right_run] = tail(&curve, 1.0, right, curve.tangent(right), walls[1]);
        let envelope = [left, left_run, right, right_run];
        if !is_fit(&curve, link, scale, envelope, walls) {
            return Ok(false);
        }
        let (link, first, last) = (link.numbers(), lower.next_up(), upper.next_down());
        let (lanes, proposals) = (&mut (self.lanes)()?, &mut Proposals::default());
        let (level, mut wanted, mut barren) = (Level::for_short_work(), (self.take)(&[]), 0);
        while wanted > 0 {
            let len = padded(WIDTH.min(wanted + wanted / 4));
            proposals.refresh(level, lanes, len);
            propose(level, proposals, len, envelope);
            test(level, proposals, len, curve, walls);
            pass!(level, proposals, len, |proposals, lane| {
                let u = &mut proposals.points.0[0][lane];
                *u = clamp(P::link(link).to_x(scale * *u), first, last);
            });
            let left = (self.take)(&proposals.points.0[0][..len]);
            (barren, wanted) = (if left == wanted { barren + len } else { 0 }, left);
            if barren > MOST_RETRIES {
                return Err(Error::Unrepresentable(
                    "the density is too narrow, too wide or too steep",
                ));
            }
        }
        Ok(true)
    }
}

fn propose(level: Level, proposals: &mut Proposals, len: usize, envelope: [f64; 4]) {
    pass!(level, proposals, len, |proposals, lane| proposals
        .begin(lane, Envelope::level(envelope)));
    proposals.finish(level, len);
}

fn test(level: Level, proposals: &mut Proposals, len: usize, curve: impl Curve, walls: [f64; 2]) {
    pass!(level, proposals, len, |proposals, lane| {
        proposals.points.0[0][lane] = tested(&curve, walls, proposals.points.get(lane));
    });
}
