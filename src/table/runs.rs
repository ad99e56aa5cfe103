//! The floor under a density of any shape: rectangles of equal area, side by side in several runs.

use crate::hull::{Cells, parts_within};
use crate::target::Domain;

/// A rectangle is left out where the squeeze varies by more than this factor: its wedge would be
/// larger than itself.
const ROUGHEST: f64 = 2.0;
/// Where none fits, the next is tried this share of the cell further on.
const SKIP: f64 = 1.0 / 64.0;
/// Rounding in the heights must not lift a rectangle above the squeeze.
const CLEARANCE: f64 = 1.0 + 1e-12;

/// The edges of each run, from left to right. With a slot for each join they fill at most `slots`.
pub fn runs(cells: &dyn Cells, domain: Domain, area: f64, slots: usize) -> Vec<Vec<f64>> {
    let (edges, mut runs) = (cells.edges(), Vec::<Vec<f64>>::new());
    let Some((mut cell, (mut start, _))) = parts_within(edges, domain).next() else {
        return runs;
    };
    let (limit, mut used) = (domain.1.min(edges[edges.len() - 1]), 0);
    while start < limit && used + 2 <= slots {
        while edges[cell + 1] <= start {
            cell += 1;
        }
        match fit(cells, cell, (start, limit), area * CLEARANCE) {
            Ok(end) => {
                if runs.last().is_none_or(|run| run[run.len() - 1] != start) {
                    runs.push(vec![start]);
                    used += 1;
                }
                runs.last_mut().expect("one was just pushed").push(end);
                (start, used) = (end, used + 1);
            }
            Err(rough) if rough > cell => start = edges[rough],
            Err(_) => {
                let (left, right) = (edges[cell].max(domain.0), edges[cell + 1].min(limit));
                let most = cells.heights(cell, left)[0].max(cells.heights(cell, right)[0]);
                let next = start + SKIP * (right - left);
                let has_room = most * (right - next) > area && next > start;
                start = if has_room { next } else { right };
            }
        }
    }
    runs
}

/// The right edge of a rectangle that begins at `start`, in `cell`. The error is the cell in which
/// the squeeze proved too rough.
fn fit(
    cells: &dyn Cells,
    mut cell: usize,
    (start, limit): Domain,
    area: f64,
) -> Result<f64, usize> {
    let edges = cells.edges();
    let mut lowest = cells.heights(cell, start)[0];
    let (mut highest, mut extra) = (lowest, 0.0);
    loop {
        let assumed = lowest;
        let end = (start + area / assumed * (1.0 + extra)).next_up();
        let mut is_smooth_at = |cell: usize, x: f64| {
            let height = cells.heights(cell, x)[0];
            (lowest, highest) = (lowest.min(height), highest.max(height));
            lowest > 0.0 && highest <= ROUGHEST * lowest
        };
        while edges[cell + 1] < end.min(limit) {
            if !is_smooth_at(cell, edges[cell + 1]) {
                return Err(cell);
            }
            cell += 1;
            if !is_smooth_at(cell, edges[cell]) {
                return Err(cell);
            }
        }
        if end > limit || !is_smooth_at(cell, end) {
            return Err(cell);
        }
        if (end - start) * lowest >= area {
            return Ok(end);
        }
        // Widening it lowers it again, by about the square of the share that it fell.
        let fall = assumed / lowest - 1.0;
        extra = 2.0 * (extra + fall * fall) + f64::EPSILON;
    }
}
