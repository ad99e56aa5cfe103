//! A block of built-in densities.

use super::arrays::{Column, Interval};
use crate::sampler::TileSink;
use crate::target::family::{Name, Recipe};
use crate::{Crowd, Family, REAL_LINE, Result, Run};

pub struct Families {
    pub name: Name,
    pub params: [Column; 3],
    pub domain: Interval,
}

impl Families {
    #[inline(always)]
    fn recipe(&self, index: usize) -> Result<Recipe> {
        let [a, b, c] = &self.params;
        self.name.recipe(
            [a.at(index), b.at(index), c.at(index)],
            self.domain.at(index),
        )
    }

    pub fn at(&self, index: usize) -> Result<Family> {
        self.recipe(index)?.build()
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
                let moves =
                    |indices: std::ops::Range<usize>| columns.map(|c| c.part(indices.clone()));
                crowd.draw_moved(standard, moves, make, deliver, run)
            }
            None => crowd.draw_families(
                #[inline(always)]
                |index| self.recipe(index).ok(),
                make,
                deliver,
                run,
            ),
        }
    }
}
