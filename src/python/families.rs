//! A block of built-in densities.

use std::ops::Range;

use super::arrays::{Column, Interval};
use crate::crowd::Sorter;
use crate::sampler::TileSink;
use crate::target::family::Name;
use crate::{Crowd, Family, REAL_LINE, Result, Run};

/// Parameters are read so many at a time, which spares a choice for each.
const PART: usize = 128;

pub struct Families {
    pub name: Name,
    pub params: [Column; 3],
    pub domain: Interval,
}

impl Families {
    pub fn at(&self, index: usize) -> Result<Family> {
        let params = self.params.each_ref().map(|param| param.at(index));
        self.name.recipe(params, self.domain.at(index))?.build()
    }

    fn sort(&self, indices: Range<usize>, sorter: &mut Sorter) {
        let ([a, b, c], Interval(lower, upper)) = (&self.params, &self.domain);
        let mut parts = [[0.0; PART]; 5];
        for start in (0..indices.len()).step_by(PART) {
            let count = PART.min(indices.len() - start);
            for (column, part) in [a, b, c, lower, upper].into_iter().zip(&mut parts) {
                if start == 0 || column.same().is_none() {
                    column.copy_to(indices.start + start, &mut part[..count]);
                }
            }
            let [a, b, c, lower, upper] = &parts;
            self.name.for_each_recipe(
                count,
                #[inline(always)]
                |i| ([a[i], b[i], c[i]], (lower[i], upper[i])),
                #[inline(always)]
                |i, recipe| sorter.push(start + i, recipe),
            );
        }
    }

    /// The form with location 0 and scale 1, if all densities are that one moved, and the columns
    /// that move it.
    fn standard(&self) -> Option<(Family, [&Column; 2])> {
        let (loc, scale) = self.name.location_and_scale()?;
        let mut params = self.params.each_ref().map(Column::same);
        params[scale] = Some(1.0);
        loc.into_iter().for_each(|loc| params[loc] = Some(0.0));
        let recipe = self
            .name
            .recipe([params[0]?, params[1]?, params[2]?], REAL_LINE)
            .ok()?;
        let (lower, upper) = self.domain.same()?;
        let is_whole = lower <= recipe.domain.0 && recipe.domain.1 <= upper;
        let loc = loc.map_or(&Column::Same(0.0), |loc| &self.params[loc]);
        Some((
            is_whole.then(|| recipe.build())?.ok()?,
            [loc, &self.params[scale]],
        ))
    }

    pub fn draw(&self, crowd: &Crowd, deliver: TileSink, run: &mut Run) -> Result<()> {
        let make = |index| self.at(index);
        match self
            .standard()
            .filter(|(standard, _)| crowd.is_worth_moving(standard))
        {
            Some((standard, columns)) => {
                let moves = |first, parts: [&mut [f64]; 2]| {
                    columns
                        .iter()
                        .zip(parts)
                        .for_each(|(column, part)| column.copy_to(first, part));
                };
                crowd.draw_moved(standard, moves, make, deliver, run)
            }
            None => {
                crowd.draw_families(&|part, sorter| self.sort(part, sorter), make, deliver, run)
            }
        }
    }
}
