//! Exactness by arithmetic: sampling cannot see an error of one part in a million.

use std::convert::Infallible;

use proptest::prelude::*;
use rand::TryRng;

use super::*;
use crate::rng::{Key, LANES, Scalar, uniform};
use crate::testing::{Concave, concave, seeded};

/// A very loose envelope may have no table.
fn tables() -> impl Strategy<Value = (Concave, Table)> {
    let fine_hull_nodes = proptest::option::of(16..300usize);
    let choices = (concave(), 2..40usize, fine_hull_nodes, 0..8u32);
    choices.prop_filter_map(
        "no table",
        |(function, nodes, fine_hull_nodes, doublings)| {
            let envelope = Arc::new(function.hull(nodes));
            let fine_hull =
                fine_hull_nodes.map_or(Arc::clone(&envelope), |n| Arc::new(function.hull(n)));
            let table = Table::new(envelope, fine_hull, FEWEST_SLOTS << doublings);
            assert!(
                table.is_some() || nodes < 8 || doublings < 2,
                "{function:?}"
            );
            Some((function, table?))
        },
    )
}

/// The rectangles as the kernel sees them: the draws of the least and the greatest position.
fn rectangles(table: &Table) -> Vec<(f64, f64)> {
    let lookup = table.lookup();
    let slots = (0..table.edges.len() as u64 - 1).filter(|&slot| !lookup.draw(slot).1);
    slots
        .map(|slot| (lookup.draw(slot).0, lookup.draw(slot | u64::MAX << 12).0))
        .collect()
}

fn ends_of(wedge: &wedge::Wedge) -> (f64, f64) {
    let other = wedge.foot + wedge.span;
    (wedge.foot.min(other), wedge.foot.max(other))
}

/// The area of a slot, and the area that each region's probability stands for.
fn slot_and_region_areas(table: &Table) -> (f64, Vec<f64>) {
    let remainder = &table.remainder;
    let probabilities = remainder.alias.probabilities();
    let free = (table.edges.len() - 1 - remainder.wedges.len()) as f64;
    let slot = match remainder.wedges.first() {
        Some(wedge) => wedge.span.abs() * wedge.bottom,
        None => {
            remainder
                .tails
                .iter()
                .map(|(tail, _)| tail.area(remainder.top))
                .sum::<f64>()
                / (free * (1.0 - probabilities[remainder.tails.len()]))
        }
    };
    (
        slot,
        probabilities.iter().map(|p| p * free * slot).collect(),
    )
}

/// By the system's library, from the piece's heights alone.
fn area_of(piece: &crate::hull::Piece, top: f64) -> f64 {
    let (width, rate) = (piece.right - piece.left, piece.slope.abs());
    let length = if rate * width < 1e-18 {
        width
    } else {
        -(-rate * width).exp_m1() / rate
    };
    (piece.peak - top).exp() * length
}

/// Gives some words, then those of a real generator.
struct Rigged<Words>(Words, Scalar);

impl<Words: Iterator<Item = u64>> TryRng for Rigged<Words> {
    type Error = Infallible;

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        Ok(self.0.next().unwrap_or_else(|| self.1.next_u64()))
    }

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        unreachable!("the table takes whole words")
    }

    fn try_fill_bytes(&mut self, _: &mut [u8]) -> Result<(), Infallible> {
        unreachable!("the table takes whole words")
    }
}

const EXTREME_WORDS: [u64; 6] = [0, 1, u64::MAX, u64::MAX << 12, 1 << 63, u64::MAX >> 1];

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn rectangles_are_equal_adjacent_and_with_their_triangles_under_the_density((function, table) in tables()) {
        let (remainder, (slot, _)) = (&table.remainder, slot_and_region_areas(&table));
        let rectangles = rectangles(&table);
        prop_assert_eq!(rectangles.len(), remainder.wedges.len());
        for (index, (&(left, right), wedge)) in rectangles.iter().zip(&remainder.wedges).enumerate() {
            let ((start, end), width) = (ends_of(wedge), wedge.span.abs());
            prop_assert_eq!(left, start);
            prop_assert!(right <= end && end - right <= 2.0 * f64::EPSILON * (end.abs() + width));
            prop_assert!(rectangles.get(index + 1).is_none_or(|next| next.0 == end));
            prop_assert!((width * wedge.bottom / slot - 1.0).abs() <= 4.0 * f64::EPSILON);
            // A concave function is least at an end.
            let least = function.value(left).min(function.value(end));
            prop_assert!(remainder.top + wedge.bottom.ln() <= least + 1e-10);
            for t in (0..=8).map(|eighths| start + width * f64::from(eighths) / 8.0) {
                prop_assert!(remainder.top + wedge.slope_height(t).ln() <= function.value(t) + 1e-10);
            }
        }
    }

    #[test]
    fn the_remainders_weights_are_its_areas((_, table) in tables()) {
        let (remainder, (slot, weighted)) = (&table.remainder, slot_and_region_areas(&table));
        let wedges = remainder.wedges.iter().map(|wedge| wedge.span.abs() * (wedge.thickness + wedge.rise / 2.0));
        let areas: Vec<_> = wedges.chain(remainder.tails.iter().map(|(tail, _)| area_of(tail, remainder.top))).collect();
        prop_assert_eq!(weighted.len(), areas.len() + 1);
        for (weighted, area) in weighted.iter().zip(areas) {
            prop_assert!((weighted - area).abs() <= 1e-10 * area + 1e-12 * slot, "{weighted} {area}");
        }
    }

    #[test]
    fn the_region_under_the_density_is_covered_once((function, table) in tables()) {
        let remainder = &table.remainder;
        for x in function.points() {
            let value = function.value(x) - remainder.top;
            let envelope = table.envelope.log_envelope(table.envelope.gap_of(x), x) - remainder.top;
            // A rectangle and its wedge reach from zero up, and so does a tail piece.
            let wedges = remainder.wedges.iter().filter(|wedge| (ends_of(wedge).0..ends_of(wedge).1).contains(&x));
            let tails = remainder.tails.iter().map(|(tail, _)| tail).filter(|tail| tail.left <= x && x < tail.right);
            let ceilings: Vec<_> = wedges
                .map(|wedge| (wedge.slope_height(x) + wedge.thickness).ln())
                .chain(tails.map(|tail| tail.log_height(x) - remainder.top))
                .collect();
            prop_assert_eq!(ceilings.len(), 1, "at {}", x);
            prop_assert!(ceilings[0] >= value.max(envelope) - 1e-10 * (1.0 + envelope.abs()));
        }
    }

    #[test]
    fn the_fine_hull_decides_as_the_density_would((function, table) in tables()) {
        let mut rng = Key::from_seed(1).scalar(0);
        let (remainder, envelope, fine_hull) = (&table.remainder, &table.envelope, &table.fine_hull);
        for (is_accepted, is_proposal, region, point) in (0..32).flat_map(|_| slow::attempts(&table, &mut rng, 64)) {
            let Point { t, log_height, fine_hull_gap } = point;
            if region == remainder.wedges.len() + remainder.tails.len() {
                prop_assert!(!is_proposal);
                continue;
            } else if log_height.is_nan() {
                continue;
            }
            let (value, ceiling) = (function.value(t), envelope.log_envelope(envelope.gap_of(t), t));
            prop_assert_eq!(fine_hull_gap, fine_hull.gap_of(t));
            prop_assert!(is_proposal && log_height <= ceiling + 1e-9 || !is_proposal && log_height > ceiling);
            prop_assert!(is_accepted != Some(true) || log_height <= value + 1e-9);
            prop_assert!(is_accepted != Some(false) || log_height >= value - 1e-9);
        }
        for (wedge, step) in remainder.wedges.iter().flat_map(|wedge| (0..16).map(move |step| (wedge, step))) {
            let (t, level, height) = wedge.point(uniform(&mut rng), f64::from(step) / 16.0);
            prop_assert!(level < 0.0 || (height / (wedge.slope_height(t) + level) - 1.0).abs() < 1e-6);
            if (wedge.rejected_ups().0.next_up()..wedge.rejected_ups().1).contains(&(f64::from(step) / 16.0)) {
                let log_height = remainder.top + height.ln();
                prop_assert!(log_height <= envelope.log_envelope(envelope.gap_of(t), t) + 1e-9);
                prop_assert!(log_height >= function.value(t) - 1e-9);
            }
        }
    }

    #[test]
    fn a_rejection_by_height_alone_is_one_by_the_full_test((_, table) in tables()) {
        let verdicts = |located: usize| {
            let mut rng = Key::from_seed(2).scalar(0);
            let attempts = (0..64).flat_map(|_| slow::attempts(&table, &mut rng, located));
            attempts.map(|(is_accepted, is_proposal, ..)| (is_accepted, is_proposal)).collect::<Vec<_>>()
        };
        prop_assert!(verdicts(0) == verdicts(64));
    }

    /// The uniforms are an even grid, so each share is right to about one over its side.
    #[test]
    fn a_wedges_points_are_uniform((_, table) in tables(), index: proptest::sample::Index) {
        prop_assume!(!table.remainder.wedges.is_empty());
        const SIDE: u64 = 64;
        let index = index.index(table.remainder.wedges.len());
        let wedge = table.remainder.wedges[index];
        prop_assume!(wedge.mean_height() > 0.0);
        let mark = |step: u64| (step as f64 + 0.5) / SIDE as f64;
        let in_lower_half = (0..SIDE * SIDE).filter(|cell| {
            (wedge.point(mark(cell / SIDE), mark(cell % SIDE)).0 - wedge.foot) / wedge.span < 0.5
        });
        let share = in_lower_half.count() as f64 / (SIDE * SIDE) as f64;
        let expected = (wedge.rise / 8.0 + wedge.thickness / 2.0) / (wedge.rise / 2.0 + wedge.thickness);
        prop_assert!((share - expected).abs() < 0.5 / SIDE as f64, "{share} {expected}");
    }

    #[test]
    fn every_vector_level_gives_the_scalar_draws((_, table) in tables(), seed: u64, groups in 1..=16usize) {
        let rows = 2 * groups;
        let (lookup, start) = (table.lookup(), Key::from_seed(seed).lanes(0));
        let is_slow = |slow: kernel::SlowBits, place: usize| slow.as_flattened()[place / 8] >> (place % 8) & 1 == 1;
        let interior = (table.edges[1] as f32, table.edges[table.edges.len() / 2] as f32);
        for level in Level::available() {
            let (mut lanes, mut reference) = (start.clone(), start.clone());
            let mut draws = vec![0.0; rows * LANES];
            let slow = lookup.fill_doubles(&mut Source::new(level, &mut lanes), &mut draws);
            let words = (0..rows).flat_map(|_| reference.next_words());
            for (place, (word, &draw)) in words.zip(&draws).enumerate() {
                prop_assert_eq!((draw, is_slow(slow, place)), lookup.draw(word));
            }
            let mut draws = vec![0.0; rows * LANES];
            let slow = lookup.fill_singles(&mut Source::new(level, &mut lanes), &mut draws, interior);
            let words = (0..groups).flat_map(|_| reference.next_words());
            for (place, (half, &draw)) in words.flat_map(|w| [w as u32, (w >> 32) as u32]).zip(&draws).enumerate() {
                let (x, is_void) = lookup.draw_from_half(half);
                prop_assert_eq!((draw, is_slow(slow, place)), ((x as f32).clamp(interior.0, interior.1), is_void));
            }
            prop_assert_eq!(lanes, reference);
        }
    }

    #[test]
    fn extreme_words_give_draws_inside_the_domain((function, table) in tables()) {
        let rectangles = table.remainder.wedges.len() as u64;
        let inside = |x: f64| function.domain.0 < x && x < function.domain.1;
        let slots = [0, rectangles.saturating_sub(1), rectangles, table.edges.len() as u64 - 2];
        for first in slots.into_iter().flat_map(|slot| [slot, slot | u64::MAX << 12]) {
            for index in 0..EXTREME_WORDS.len().pow(3) {
                let rest = [index % 6, index / 6 % 6, index / 36].map(|i| EXTREME_WORDS[i]);
                let mut rng = Rigged([first].into_iter().chain(rest), Key::from_seed(2).scalar(0));
                let (Outcome::Accepted(t) | Outcome::Doubtful(Point { t, .. })) =
                    table.draw(&mut rng, &mut Rejections::default());
                prop_assert!(inside(t), "{t}");
            }
            // SFC64's word is the sum of the first two of its state and the counter.
            for level in Level::available() {
                let mut lanes = Lanes { state: [[0; LANES]; 3], counter: 0 };
                lanes.state[0] = [first; LANES];
                let mut draws = [0.0; 2 * LANES];
                table.lookup().fill_doubles(&mut Source::new(level, &mut lanes), &mut draws);
                prop_assert_eq!(draws[5], table.lookup().draw(first).0);
                prop_assert!(draws.iter().all(|&x| inside(x)));
            }
        }
    }
}
