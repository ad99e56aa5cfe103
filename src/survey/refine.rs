//! Adding nodes where they tighten the envelope most.

use super::{Search, failure, vet};
use crate::error::Result;
use crate::hull::{Hull, Side};
use crate::target::{Cost, Node, Oracle};

/// Enough to grow by halves to the most nodes, and to bisect the way to a wall.
const MOST_ROUNDS: usize = 200;

/// The best is a third, for the density itself. The envelope's tails are longer.
const SPREAD_POWER: f64 = 0.4;

/// Adds nodes, in rounds, where they remove the most excess. That tends
/// to the best spacing, a density of nodes proportional to (pi |V''|)^(1/3). It stops short of
/// `count` if doubles allow no more. An error leaves the hull unusable.
pub fn refine(hull: &mut Hull, count: usize, oracle: &mut Oracle) -> Result<()> {
    let (mut candidates, mut points) = (Vec::new(), Vec::new());
    for _ in 0..MOST_ROUNDS {
        if hull.len() >= count {
            break;
        }
        oracle.tick(4 * hull.len())?;
        candidates.clear();
        let open = (0..=hull.len()).filter(|&gap| hull.ends(gap).0.next_up() < hull.ends(gap).1);
        candidates.extend(open.map(|gap| (hull.excess(gap), gap)));
        // For a small hull, fewer rounds are worth a less perfect spacing.
        let growth = if count <= 12 {
            hull.len()
        } else {
            hull.len().div_ceil(2)
        };
        let wanted = (count - hull.len()).min(growth);
        if wanted < candidates.len() {
            candidates
                .select_nth_unstable_by(wanted, |a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
            candidates.truncate(wanted);
        }
        points.clear();
        points.extend(
            candidates
                .iter()
                .filter_map(|&(_, gap)| refining_point(hull, gap, oracle)),
        );
        points.sort_unstable_by(f64::total_cmp);
        add_points(hull, &points, oracle)?;
    }
    Ok(())
}

/// As `refine`, in one round, for a searched hull: the new nodes are quantiles of a root of the
/// envelope, which is about the best spacing.
pub fn spread(hull: &mut Hull, count: usize, oracle: &mut Oracle) -> Result<()> {
    let pieces: Vec<_> = hull
        .pieces()
        .map(|piece| piece.raised_to(SPREAD_POWER, hull.reference()))
        .collect();
    let areas: Vec<_> = pieces.iter().map(|piece| piece.area(0.0)).collect();
    let step = areas.iter().sum::<f64>() / (count - hull.len()) as f64;
    let (mut points, mut mark) = (Vec::with_capacity(count), 0.5 * step);
    for (index, (piece, area)) in pieces.iter().zip(areas).enumerate() {
        while mark < area && step > 0.0 {
            let t = piece.quantile(mark / area);
            if hull.is_new(index / 2, t) && points.last().is_none_or(|&last| last < t) {
                points.push(t);
            }
            mark += step;
        }
        mark -= area;
    }
    add_points(hull, &points, oracle)
}

/// Makes each of some new points a node, or a wall if it is outside the support.
pub fn add_points(hull: &mut Hull, points: &[f64], oracle: &mut Oracle) -> Result<()> {
    let fresh = failure::evaluate_all(hull, points, oracle)?;
    hull.add_all(
        fresh
            .iter()
            .copied()
            .filter(|node| !node.is_outside_support()),
    );
    let mut is_revised = false;
    for node in fresh.into_iter().filter(Node::is_outside_support) {
        is_revised |= hull.check(hull.gap_of(node.at), &node).is_some();
        vet::reconciled(hull, node, oracle)?;
        hull.move_wall(node.at);
    }
    let count = hull.len();
    vet::reconcile_nodes(hull, oracle)?;
    hull.rebuild();
    if is_revised || hull.len() != count {
        Search::run(hull, oracle)?;
    }
    Ok(())
}

pub fn refining_point(hull: &Hull, gap: usize, oracle: &Oracle) -> Option<f64> {
    let middle = hull.midpoint(gap);
    let Some(t) = hull.split_point(gap) else {
        return middle;
    };
    // The support ends somewhere before a wall that was found, so bisect towards that.
    for side in Side::BOTH {
        let found =
            oracle.cost != Cost::Builtin && side.of(hull.walls()) != side.of(oracle.chart().range);
        if found && gap == side.of((0, hull.len())) {
            return middle.map(|middle| side.of((t.max(middle), t.min(middle))));
        }
    }
    Some(t)
}
