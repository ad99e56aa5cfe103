//! Every envelope that lanes accept is audited by arithmetic, over the whole range of doubles.

use super::*;
use crate::crowd::known_envelope::{LOOSEST, TOP};
use crate::target::family::tests::recipes;
use crate::target::family::{Recipe, Visitor};

/// Returns whether lanes serve the recipe.
struct Audit(Recipe);

impl Visitor for Audit {
    type Output = bool;

    fn visit<P: Planner>(self) -> bool {
        let (recipe, mut block) = (self.0, Block::default());
        let ([a, b, c], (lower, upper)) = (recipe.params, recipe.domain);
        block.recipes.set(0, [a, b, c, lower, upper]);
        block.len = 1;
        if block.set_up::<P>(Level::current())(0) {
            return false;
        }
        assert!(recipe.build().is_ok(), "only lanes accept {recipe:?}");
        let (curve, envelope) = (
            P::plan(recipe.params, recipe.domain).curve,
            Envelope::level(block.envelope.get(0)),
        );
        let ([lower, upper], mut accepted) = (block.walls.get(0), 0.0);
        let body = (0..100).map(|step| (f64::from(step) + 0.5) / 100.0);
        for share in body.chain([1e-16, 1e-9, 1e-4, 1.0 - 1e-4, 1.0 - 1e-9, 1f64.next_down()]) {
            let spot = envelope.invert(share);
            let u = spot.origin + spot.run * spot.share.ln();
            // Within rounding of a pole, the curve may be either side of it.
            if !((1.0 - 1e-14) * lower < u && u < (1.0 - 1e-14) * upper) {
                continue;
            }
            let ((value, slope), (in_lane, _)) = (curve.at(u), curve.in_lane(u));
            let has_vanished = |value: f64| value < -100.0 || value.is_nan();
            // Where e^|u| overflows, `at` sums the same terms in another order.
            let agrees = (value - in_lane).abs() <= 8.0 * f64::EPSILON * value.abs();
            assert!(
                agrees || has_vanished(value) && has_vanished(in_lane),
                "{recipe:?} at {u}: {value} and {in_lane}"
            );
            if !has_vanished(value) {
                let rounding = 1e-9 + 8.0 * f64::EPSILON * (slope * u).abs();
                assert!(
                    value.max(in_lane) <= TOP + spot.height.ln() + rounding,
                    "{recipe:?} at {u}"
                );
                accepted += value.exp() / spot.height / 106.0;
            }
        }
        assert!(accepted > 0.5 / LOOSEST, "{recipe:?} accepts {accepted}");
        true
    }
}

#[test]
fn every_envelope_covers_its_curve_and_nearly_all_members_get_one() {
    for (decades, least_share) in [(1.0, 0.99), (12.0, 0.7), (308.0, 0.4)] {
        let recipes = recipes(decades);
        let served = recipes
            .iter()
            .filter(|&&recipe| recipe.form.visit(Audit(recipe)))
            .count();
        let possible = recipes
            .iter()
            .filter(|recipe| recipe.build().is_ok())
            .count();
        assert!(
            served as f64 > least_share * possible as f64,
            "{served} of {possible}"
        );
    }
}
