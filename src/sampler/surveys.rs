//! Many densities of any shape behind one vectorised function: their surveys share its calls.

use std::sync::Arc;

use super::members::Batched;
use super::shaped::Shaped;
use super::{Crowd, Ledger, Run, Sampler, Way};
use crate::error::Result;
use crate::survey::shape::{self, Step, Survey};
use crate::target::{Density, LogDensity, Oracle, Queries, Target};

/// Surveys in flight: enough to hide the cost of a call, in a few MB.
const IN_FLIGHT: usize = 16;
/// A rough function asks for large batches, so a call takes no more of them once it has this many
/// points.
const FULL_CALL: usize = 1 << 15;

impl Crowd<'_> {
    pub(super) fn survey_in_lockstep<F: LogDensity>(
        &self,
        make: impl Fn(usize) -> Result<Density<F>>,
        evaluate: Batched,
        run: &mut Run,
    ) -> Result<()> {
        self.options.require_defaults()?;
        let (mut waiting, mut queries) = (0..self.count, Queries::default());
        let mut flight = Vec::new();
        while !(flight.is_empty() && waiting.is_empty()) {
            for index in waiting.by_ref().take(IN_FLIGHT - flight.len()) {
                let density = make(index).map_err(|error| error.in_element(index))?;
                let survey = Survey::new(&density, self.repeats as u64);
                flight.push((index, density, survey));
            }
            queries.clear();
            let mut batches = Vec::new();
            while batches.len() < flight.len() && queries.x.len() < FULL_CALL {
                let (index, density, survey) = &mut flight[batches.len()];
                let step = survey.step(&mut Oracle::new(density, run.watch));
                match step.map_err(|error| error.in_element(*index))? {
                    Step::Evaluate(points) => {
                        for &x in &points {
                            queries.push(*index, density.chart(), false, x);
                        }
                        batches.push(points);
                    }
                    Step::Done(bands) => {
                        let (index, target, survey) = flight.remove(batches.len());
                        let (domain, ledger) = (target.domain(), Ledger::new(self.key_of(index)));
                        Shaped::around(Some(survey), Arc::new(bands), domain, ledger)
                            .map(|shaped| Sampler {
                                target,
                                way: Way::Shaped(shaped),
                            })
                            .and_then(|sampler| self.draw_from(index, sampler, run))
                            .map_err(|error| error.in_element(index))?;
                    }
                }
            }
            let Some((_, first, _)) = flight.first().filter(|_| !batches.is_empty()) else {
                continue;
            };
            (run.watch)()?;
            // After an arithmetic error each survey asks alone, to find the point that caused it.
            let mut values = Vec::new();
            let mut outcomes = match evaluate(&queries.owners, &queries.x, &mut values, None) {
                Ok(()) => {
                    let values: Vec<_> = values.into_iter().map(|value| (value, 0.0)).collect();
                    let nodes = queries.nodes(&values, |_| first.chart())?;
                    Some(
                        nodes
                            .map(|(_, node)| Ok(node?.value))
                            .collect::<Vec<_>>()
                            .into_iter(),
                    )
                }
                Err(error) if shape::is_singular(&error) => None,
                Err(error) => return Err(error),
            };
            for ((index, density, survey), points) in flight.iter_mut().zip(batches) {
                let own = match &mut outcomes {
                    Some(outcomes) => outcomes.by_ref().take(points.len()).collect(),
                    None => shape::evaluate(&points, &mut Oracle::new(density, run.watch))
                        .map_err(|error| error.in_element(*index))?,
                };
                survey.observe(&points, own);
            }
        }
        Ok(())
    }
}
