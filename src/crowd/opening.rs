//! The first points of each density. They can give no envelope, so they are evaluated before it
//! takes a lane, where a round costs far more.

use std::ops::Range;

use super::nodes::{Nodes, Point};
use super::source::Source;
use crate::error::Result;
use crate::target::Domain;

#[derive(Debug, Clone, Copy)]
pub struct Opened<N> {
    pub density: usize,
    pub range: Domain,
    pub nodes: N,
    /// The point to evaluate. One that had no finite value is asked again, for the lane to deal
    /// with.
    pub next: f64,
}

/// Appends to `opened` those of the `densities` that lanes can serve, and gives the others to
/// `decline`.
pub fn open<N: Nodes>(
    source: &mut impl Source,
    densities: Range<usize>,
    opened: &mut Vec<Opened<N>>,
    mut decline: impl FnMut(usize),
) -> Result<()> {
    let before = opened.len();
    for density in densities {
        match source.opening(density) {
            Some(opening) => opened.push(Opened {
                density,
                range: opening.range,
                nodes: N::NONE,
                next: opening.start,
            }),
            None => decline(density),
        }
    }
    let opened = &mut opened[before..];
    let owners: Vec<_> = opened.iter().map(|each| each.density).collect();
    let (mut values, mut slopes) = (Vec::new(), vec![0.0; owners.len()]);
    for _ in 0..N::OPENING {
        let points: Vec<_> = opened.iter().map(|each| each.next).collect();
        let wanted = source.has_slope().then_some(&mut slopes);
        source.evaluate(&owners, &points, &mut values, wanted)?;
        for ((each, &value), &slope) in opened.iter_mut().zip(&values).zip(&slopes) {
            let nodes = each.nodes.opened_by(Point {
                at: each.next,
                value,
                slope,
            });
            let next = nodes.opening(each.range);
            if (value > f64::NEG_INFINITY) & (each.range.0 < next) & (next < each.range.1) {
                (each.nodes, each.next) = (nodes, next);
            }
        }
    }
    Ok(())
}
