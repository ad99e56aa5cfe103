//! A block of built-in densities.

use std::ops::Range;

use super::arrays::{Column, Interval};
use crate::crowd::Sorter;
use crate::sampler::TileSink;
use crate::target::family::Name;
use crate::{Crowd, Family, REAL_LINE, Result, Run};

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
        let columns = [a, b, c, lower, upper];
        sorter.push_all(self.name, |index, first, part| {
            if first == 0 || columns[index].same().is_none() {
                columns[index].copy_to(indices.start + first, part);
            }
        });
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
