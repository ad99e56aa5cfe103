//! A block of a user's densities.

use std::ops::Deref;
use std::sync::Arc;

use super::arrays::{Column, Interval};
use super::callbacks::{Callbacks, Member};
use crate::sampler::{Sameness, TileSink};
use crate::target::{Shape, intersect};
use crate::{Crowd, Density, Domain, Result, Run, Transform};

/// Bases a named transform on the domain and on the support, which may be unknown: the real line.
type Basing = fn(domain: Domain, support: Domain) -> Result<Transform>;

pub struct Customs {
    pub callbacks: Arc<Callbacks>,
    pub transform: Basing,
    pub domain: Interval,
    pub support: Interval,
    pub x0: Option<Column>,
    pub shape: Shape,
    pub points: Option<Arc<[f64]>>,
}

impl Customs {
    pub fn through<C>(&self, callbacks: C, index: usize) -> Result<Density<Member<C>>>
    where
        C: Deref<Target = Callbacks> + Send + Sync,
    {
        let support = self.support.at(index);
        let domain = intersect(self.domain.at(index), support)?;
        let transform = (self.transform)(domain, support)?;
        let mut density = Density::transformed(Member { callbacks, index }, domain, transform)?
            .explaining_faults_within(support)
            .shaped(self.shape.clone());
        if let Some(points) = &self.points {
            density = density.looking_at(Arc::clone(points))?;
        }
        match &self.x0 {
            Some(x0) => density.starting_at(x0.at(index)),
            None => Ok(density),
        }
    }

    pub fn at(&self, index: usize) -> Result<Density<Member<&Callbacks>>> {
        self.through(&*self.callbacks, index)
    }

    pub fn draw(&self, crowd: &Crowd, deliver: TileSink, run: &mut Run) -> Result<()> {
        let sameness = match self.domain.same().zip(self.support.same()) {
            Some(_) => Sameness::OfFrame(self.x0.as_ref().and_then(Column::each)),
            None => Sameness::Unknown,
        };
        let make = |index| self.at(index);
        let mut function = |owners: &[usize],
                            points: &[f64],
                            values: &mut Vec<f64>,
                            slopes: Option<&mut Vec<f64>>| {
            self.callbacks.append(owners, points, values, slopes)
        };
        if self.callbacks.vectorized {
            crowd.draw_vectorized(make, &mut function, sameness, deliver, run)
        } else if self.callbacks.has_python() {
            crowd.draw_each(make, deliver, run)
        } else {
            crowd.draw_compiled(make, function, sameness, deliver, run)
        }
    }

    /// Calls the user's function only inside the domain.
    pub fn logpdf(&self, points: &mut [f64], per_density: usize) -> Result<()> {
        let (mut owners, mut inside, mut places) = (Vec::new(), Vec::new(), Vec::new());
        for (index, own) in points.chunks_mut(per_density).enumerate() {
            let (lower, upper) = self.at(index).map_err(|e| e.in_element(index))?.domain();
            for x in own {
                if lower < *x && *x < upper {
                    owners.push(index);
                    inside.push(*x);
                    places.push(x);
                } else if !x.is_nan() {
                    *x = f64::NEG_INFINITY;
                }
            }
        }
        for (place, value) in places
            .into_iter()
            .zip(self.callbacks.values(&owners, &inside)?)
        {
            *place = value;
        }
        Ok(())
    }
}
