//! Where to integrate, from a hull or a survey, and where the support ends.

use super::integral::Outline;
use crate::error::{Result, Trouble};
use crate::hull::{Cells, Hull, Side, total_areas};
use crate::math::{clamp, exp};
use crate::survey::shape::Survey;
use crate::target::{Ask, Cost, Domain, Oracle};

/// A tail of the envelope is left out from this far below the top.
const LEFT_OUT: f64 = 40.0;
/// A wall is approached to this share of the nodes' spread. At the last doubles, formulas overflow.
const NEAREST_TO_WALL: f64 = 1e-15;
/// The cells of a survey that make one stretch at first.
const CELLS_A_STRETCH: usize = 16;
/// Cells with less than this share of the mass are left out.
const NEGLIGIBLE_CELL: f64 = 1e-18;
/// A density that turns to zero only this far below its top has underflowed, and its support goes
/// on.
const UNDERFLOWED: f64 = 300.0;
/// Further out squares overflow, and formulas return nonsense.
const FARTHEST: f64 = 1e150;

pub fn of_hull(hull: &Hull) -> Outline {
    let top = hull.nodes()[hull.top()].value;
    let [first, last] = Side::BOTH.map(|side| {
        let (sign, node) = (side.sign(), hull.nodes()[hull.outermost(side)].at);
        let tail = side.of((hull.pieces_of(0)[1], hull.pieces_of(hull.len())[0]));
        let room = (side.of(hull.walls()) - node).abs() - NEAREST_TO_WALL * hull.spread();
        let falls = -sign * tail.slope;
        let length = if falls > 0.0 {
            (tail.peak - top + LEFT_OUT) / falls
        } else {
            room
        };
        hull.inside(node + sign * clamp(length, 0.0, room.max(0.0)))
    });
    let mut joins = vec![first];
    joins.extend(hull.nodes().iter().map(|node| node.at).chain([last]));
    joins.dedup();
    Outline {
        stretches: joins.windows(2).map(|ends| (ends[0], ends[1])).collect(),
        laws: Vec::new(),
        known: Vec::new(),
        log_unit: top,
        mass: exp(hull.log_area_bounds().0 - top),
    }
}

pub fn of_survey(survey: &Survey, cells: &dyn Cells, domain: Domain) -> Outline {
    let (mass, mut stretches, mut laws) = (
        total_areas(cells, domain)[0],
        Vec::<Domain>::new(),
        Vec::new(),
    );
    let mut merged = 0;
    for (cell, ends) in cells.edges().windows(2).enumerate() {
        let ends = (ends[0], ends[1]);
        if let Some(law) = cells.power_law(cell) {
            laws.push(law);
            continue;
        }
        // A cell with no squeeze is empty, or holds an edge of the support and a negligible mass.
        let has_values = cells.log_bounds(cell, ends.0)[0] > f64::NEG_INFINITY;
        if !has_values || cells.areas(cell, ends)[1] < NEGLIGIBLE_CELL * mass {
            continue;
        }
        match stretches.last_mut() {
            Some(last)
                if last.1 == ends.0
                    && merged < CELLS_A_STRETCH
                    && (ends.1 - last.0).is_finite() =>
            {
                (last.1, merged) = (ends.1, merged + 1)
            }
            _ => {
                stretches.push(ends);
                merged = 1;
            }
        }
    }
    Outline {
        stretches,
        laws,
        known: survey.nodes().collect(),
        log_unit: cells.log_unit(),
        mass,
    }
}

/// The end of the support on one side, in x: that of the domain, unless the density turns to zero
/// before it. `inside` has mass, `top` is about the highest value, and the mass ends by `edge`.
pub fn support_end(
    side: Side,
    (inside, top): (f64, f64),
    edge: f64,
    oracle: &mut Oracle,
) -> Result<f64> {
    let chart = oracle.chart();
    let (end, wall) = (side.of(chart.domain), side.of(chart.range));
    let is_within = |t: f64| side.sign() * t < side.sign() * wall && chart.to_x(t).abs() < FARTHEST;
    let (mut near, mut near_value, mut far) = (inside, top, None);
    while oracle.cost != Cost::Builtin {
        let t = match far {
            Some(far) => f64::midpoint(near, far),
            None if near == inside && is_within(edge) && edge != inside => edge,
            None => Some(inside + 4.0 * (near - inside))
                .filter(|&t| is_within(t))
                .unwrap_or(near.midpoint(wall)),
        };
        if t == near || Some(t) == far || !is_within(t) {
            return Ok(far.map_or(end, |far| chart.to_x(far)));
        }
        match oracle.ask(t, Ask::Value) {
            Ok(node) if node.is_outside_support() => far = Some(t),
            Ok(node) => (near, near_value) = (t, node.value),
            Err(error) if error.trouble() == Trouble::Other => return Err(error),
            Err(_) => break,
        }
        let hugs_wall = far.is_none() && (wall - near).abs() < 1e-12 * (near - inside).abs();
        if near_value < top - UNDERFLOWED || hugs_wall {
            break;
        }
    }
    Ok(end)
}
