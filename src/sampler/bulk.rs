//! Filling an array, in stretches between which the nodes adapt.

use std::sync::Arc;

use super::{State, Streams, threads};
use crate::adapt::{Method, PATIENCE};
use crate::error::{Error, Result};
use crate::rng::{Lanes, Scalar};
use crate::survey::{admit, evaluate_all};
use crate::table::{BLOCK, Leftovers, Outcome, Point, Precision, Table};
use crate::target::{Cost, NEGLIGIBLE_DROP, Node, Oracle, Watch};

/// Draws to one stream, and to one thread at a time: a huge page of output.
pub const CHUNK: usize = 1 << 18;
/// Seeding the lanes does not pay for fewer draws than this.
pub const FEWEST_FOR_LANES: usize = 128;
/// The least draws between two rounds of swaps, so that a round's fixed cost is shared.
pub const SHORTEST_STRETCH: usize = 1024;
/// Nodes that the library placed have little to gain from swaps, and are in no hurry for them.
const FIRST_PLACED_STRETCH: usize = 1 << 16;
const DRAWS_PER_PLACED_SWAP: usize = 1024;
/// Leftovers wait in memory until their stretch ends.
pub const LONGEST_STRETCH: usize = 1 << 24;
/// A stretch is cut so that about this many doubtful points at most wait in memory.
pub const MOST_DOUBTS: f64 = 32_768.0;
/// Draws between two calls of the watch.
const WATCHED: usize = 32 * BLOCK;

impl Streams {
    /// Calls `fill(generators, (its place, part), leftovers)` on each part of `out`, with a new
    /// stream for each chunk. The leftovers hold about `wanted` rejected points.
    pub(super) fn fill_chunks<Draw: Send>(
        &mut self,
        out: &mut [Draw],
        workers: usize,
        wanted: usize,
        oracle: &mut Oracle,
        fill: impl Fn(&mut (Lanes, Scalar), (usize, &mut [Draw]), &mut Leftovers) + Sync,
    ) -> Result<Leftovers> {
        let (key, first, chunks) = (self.key, self.chunks_used + 1, out.len().div_ceil(CHUNK));
        self.chunks_used += chunks as u64;
        let fill_chunk = |index: usize, chunk: &mut [Draw], watch: Watch| {
            let mut generators = key.chunk(first + index as u64);
            let mut leftovers = Leftovers::default();
            leftovers.rejections.wanted = wanted.div_ceil(chunks);
            let offsets = (index * CHUNK..).step_by(WATCHED);
            for (offset, part) in offsets.zip(chunk.chunks_mut(WATCHED)) {
                watch()?;
                fill(&mut generators, (offset, part), &mut leftovers);
            }
            Ok(leftovers)
        };
        let jobs = out.chunks_mut(CHUNK);
        // In the order of the chunks, whichever thread made each.
        let mut all = Leftovers::default();
        for mut part in threads::run(workers, jobs, &mut || oracle.watch(), fill_chunk)? {
            all.rejections.count += part.rejections.count;
            all.rejections.points.append(&mut part.rejections.points);
            all.doubts.append(&mut part.doubts);
        }
        Ok(all)
    }
}

impl State {
    /// Where the user fixed the count, good places for the nodes are worth extra evaluations.
    pub(super) fn swaps_eagerly(&self) -> bool {
        self.rule.method == Method::Cars && !self.rule.free_count
    }

    pub(super) fn fill<P: Precision>(
        &mut self,
        precision: &P,
        mut out: &mut [P::Draw],
        workers: usize,
        oracle: &mut Oracle,
    ) -> Result<()> {
        while !out.is_empty() {
            self.recompile_if_worthwhile(out.len(), oracle.chart());
            let table = self.table.clone();
            let length = match &table {
                Some(table) if out.len() >= FEWEST_FOR_LANES => {
                    self.stretch_length(table, out.len())
                }
                Some(_) => out.len(),
                None => out.len().min(SHORTEST_STRETCH / 4),
            };
            let stretch;
            (stretch, out) = out.split_at_mut(length);
            match table {
                Some(table) if length >= FEWEST_FOR_LANES => {
                    self.fill_stretch(&table, precision, stretch, workers, oracle)?
                }
                None if !self.may_reseat => self.fill_sequentially(precision, stretch, oracle)?,
                _ => {
                    oracle.tick(length)?;
                    for draw in stretch {
                        *draw = precision.round(self.draw(oracle)?);
                    }
                }
            }
        }
        Ok(())
    }

    fn fill_sequentially<P: Precision>(
        &mut self,
        precision: &P,
        out: &mut [P::Draw],
        oracle: &mut Oracle,
    ) -> Result<()> {
        let (hull, chart) = (Arc::make_mut(&mut self.hull), oracle.chart());
        oracle.tick(out.len())?;
        for draw in out {
            *draw = precision.round(chart.to_x(self.rule.draw(
                hull,
                &mut self.ledger.streams.scalar,
                oracle,
                &mut self.ledger.stats,
            )?));
            self.ledger.stats.samples += 1;
        }
        Ok(())
    }

    fn stretch_length(&self, table: &Table, wanted: usize) -> usize {
        let mut length = wanted.min(LONGEST_STRETCH);
        if self.swaps_eagerly() {
            let so_far = self.ledger.stats.samples.min(LONGEST_STRETCH as u64) as usize;
            let first = if self.given.is_empty() {
                FIRST_PLACED_STRETCH
            } else {
                SHORTEST_STRETCH
            };
            length = length.min(first.max(3 * so_far));
        }
        if length as f64 > MOST_DOUBTS {
            let doubtful_share = table.fine_hull.area() / table.fine_hull.squeeze_area() - 1.0;
            length = length
                .min(((MOST_DOUBTS / doubtful_share.max(1e-9)) as usize).max(SHORTEST_STRETCH));
        }
        length
    }

    /// The swap tests that follow a stretch. They are few once the nodes have had time to settle.
    fn swap_budget(&self, length: usize) -> usize {
        let is_last = self.lifetime == Some(self.ledger.stats.samples + length as u64);
        if !self.swaps_eagerly() || is_last {
            0
        } else if self.given.is_empty() {
            length.div_ceil(DRAWS_PER_PLACED_SWAP).min(1024)
        } else if self.ledger.stats.samples < 1 << 22 {
            (256 + length / 128).min(1024)
        } else {
            (length / 128).clamp(1, 256)
        }
    }

    fn fill_stretch<P: Precision>(
        &mut self,
        table: &Table,
        precision: &P,
        out: &mut [P::Draw],
        workers: usize,
        oracle: &mut Oracle,
    ) -> Result<()> {
        let (chart, wanted) = (oracle.chart(), self.swap_budget(out.len()));
        let fill = |(lanes, _): &mut (Lanes, Scalar), part: (_, &mut _), leftovers: &mut _| {
            table.fill(chart, precision, lanes, part, leftovers);
        };
        let leftovers = (self.ledger.streams).fill_chunks(out, workers, wanted, oracle, fill)?;
        self.conclude(table, precision, out, leftovers, oracle)
    }

    /// Asks the density about the doubtful draws, then offers rejected points to the nodes.
    pub(super) fn conclude<P: Precision>(
        &mut self,
        table: &Table,
        precision: &P,
        out: &mut [P::Draw],
        leftovers: Leftovers,
        oracle: &mut Oracle,
    ) -> Result<()> {
        let Leftovers {
            mut rejections,
            mut doubts,
        } = leftovers;
        let chart = oracle.chart();
        let mut rejected = Vec::new();
        for round in 0.. {
            if doubts.is_empty() {
                break;
            } else if round == PATIENCE {
                return Err(Error::Stalled(PATIENCE));
            }
            let points: Vec<_> = doubts.iter().map(|(_, point)| point.t).collect();
            let nodes = self.ask(table, &points, oracle)?;
            let mut again: Vec<(usize, Point)> = Vec::new();
            for ((place, point), node) in doubts.into_iter().zip(nodes) {
                if point.log_height <= node.value && !node.is_outside_support() {
                    out[place] = precision.round(chart.to_x(point.t));
                    continue;
                }
                rejections.count += 1;
                rejected.push(node);
                match table.draw(&mut self.ledger.streams.scalar, &mut rejections) {
                    Outcome::Accepted(t) => out[place] = precision.round(chart.to_x(t)),
                    Outcome::Doubtful(point) => again.push((place, point)),
                }
            }
            doubts = again;
        }
        // A count of the library's choosing is soon outgrown, so few swaps can repay their cost.
        rejected.truncate(if self.rule.free_count {
            (out.len() / 8192).min(16)
        } else {
            self.swap_budget(out.len()).min(256)
        });
        // So far out, a point would make a useless node.
        let fine_hull = &table.fine_hull;
        let least = fine_hull.nodes()[fine_hull.top()].value - NEGLIGIBLE_DROP;
        let mut points = rejections.points;
        points.retain(|&t| fine_hull.log_envelope(fine_hull.gap_of(t), t) > least);
        rejected.extend(self.ask(table, &points, oracle)?);
        if !self
            .fine_hull
            .as_ref()
            .is_some_and(|own| Arc::ptr_eq(own, fine_hull))
        {
            self.follow_fine_hull(oracle)?;
        }
        self.offer(&rejected, oracle)?;
        self.ledger.stats.samples += out.len() as u64;
        self.ledger.stats.proposals += out.len() as u64 + rejections.count;
        Ok(())
    }

    /// Evaluates some points, and checks a user's against the fine hull. A clash revises the
    /// sampler's fine hull and leaves the table's.
    fn ask(&mut self, table: &Table, points: &[f64], oracle: &mut Oracle) -> Result<Vec<Node>> {
        if oracle.cost == Cost::Builtin {
            return points.iter().map(|&t| oracle.evaluate(t)).collect();
        }
        let fine_hull = self
            .fine_hull
            .get_or_insert_with(|| Arc::clone(&table.fine_hull));
        let mut nodes = evaluate_all(fine_hull, points, oracle)?;
        for node in &mut nodes {
            let gap = fine_hull.gap_of(node.at);
            if fine_hull.check(gap, node).is_some() {
                *node = admit(Arc::make_mut(fine_hull), gap, *node, oracle)?;
            }
        }
        Ok(nodes)
    }

    fn offer(&mut self, rejected: &[Node], oracle: &mut Oracle) -> Result<()> {
        for &node in rejected {
            oracle.tick(self.hull.len() / 8)?;
            let hull = Arc::make_mut(&mut self.hull);
            let node = admit(hull, hull.gap_of(node.at), node, oracle)?;
            self.rule.adapt(hull, node, &mut self.ledger.stats);
        }
        Ok(())
    }
}
