//! A sampler's quantiles. They are built on a copy of its state, so that only a value which breaks
//! the bounds changes the sampler.

use super::plan::MANY_DRAWS;
use super::shaped::{Breach, Shaped};
use super::{Run, Sampler, State, Way, blame, unwatched};
use crate::error::{Error, Result};
use crate::hull::{Hull, Side};
use crate::math::scaled_exp;
use crate::quantile::{Integral, Outline, Quantiles, outline};
use crate::survey::{Search, admit, evaluate_all, refine, resize, shape};
use crate::target::{Cost, Node, Oracle, Shape, Target};

/// The nodes between which a hull's density is first integrated.
const NODES: (usize, usize) = (24, 256);
/// A value beyond a cell's bounds by less than this share of the mass is passed over: no draws
/// would meet it.
const LEAST_BREACH: f64 = 1e-11;

impl<T: Target> Sampler<T> {
    /// The CDF and its inverse, to 1e-10 in u. They are built on first use, and change neither
    /// later draws nor `nodes` and `stats`, unless a value breaks the bounds.
    pub fn quantiles(&mut self) -> Result<Quantiles> {
        unwatched(|run| self.quantiles_with(run))
    }

    /// [`quantiles`](Self::quantiles), open to interruption.
    pub fn quantiles_with(&mut self, run: &mut Run) -> Result<Quantiles> {
        let (ledger, oracle) = (self.way.ledger(), &mut Oracle::new(&self.target, run.watch));
        let outcome = match (&ledger.refusal, &ledger.quantiles) {
            (Some(fault), _) => Err(fault.clone().into()),
            (_, Some(quantiles)) => return Ok(quantiles.clone()),
            _ => match &mut self.way {
                Way::Concave(state) => state.quantiles(oracle),
                Way::Shaped(shaped) => shaped.quantiles(oracle),
            },
        };
        let ledger = self.way.ledger_mut();
        ledger.quantiles = outcome.as_ref().ok().cloned();
        if let (Err(Error::Density(fault)), false) = (&outcome, oracle.cost == Cost::Builtin) {
            ledger.refusal = Some(fault.clone());
        }
        outcome.map_err(|error| blame(oracle.cost, error))
    }
}

/// `inside` is a point with mass, and its log-density.
fn finish(
    outline: &Outline,
    integral: &Integral,
    inside: (f64, f64),
    oracle: &mut Oracle,
) -> Result<Quantiles> {
    let edges = (integral.joins().next(), integral.joins().last());
    let mut end =
        |side: Side| outline::support_end(side, inside, side.of(edges).unwrap_or(inside.0), oracle);
    let support = (end(Side::Lower)?, end(Side::Upper)?);
    Quantiles::of_integral(
        integral,
        outline.log_unit + oracle.target.log_offset(),
        support,
        oracle,
    )
}

impl State {
    fn quantiles(&self, oracle: &mut Oracle) -> Result<Quantiles> {
        let mut probed = self.clone();
        probed.prepare(MANY_DRAWS, oracle)?;
        let mut hull = Hull::clone(probed.fine_hull.as_ref().unwrap_or(&probed.hull));
        Search::run(&mut hull, oracle)?;
        if hull.len() > NODES.1 {
            resize(&mut hull, NODES.0, oracle)?;
        }
        refine(&mut hull, NODES.0, oracle)?;
        let (outline, top) = (outline::of_hull(&hull), hull.nodes()[hull.top()]);
        let integral = Integral::new(&outline, &mut |points| {
            let nodes = evaluate_all(&hull, points, oracle)?;
            let checked = |node: Node| match oracle.cost {
                Cost::Builtin => Ok(node.value),
                _ => {
                    let gap = hull.gap_of(node.at);
                    Ok(admit(&mut hull, gap, node, oracle)?.value)
                }
            };
            nodes.into_iter().map(checked).collect()
        })?;
        finish(&outline, &integral, (top.at, top.value), oracle)
    }
}

impl Shaped {
    fn quantiles(&mut self, oracle: &mut Oracle) -> Result<Quantiles> {
        if let Shape::Table(table) = oracle.target.shape() {
            return Quantiles::of_table(table, oracle);
        }
        if self.ledger.is_unconfirmed {
            self.confirm_function(oracle)?;
        }
        for mends in 0.. {
            let Some(survey) = self.survey.clone() else {
                break;
            };
            let outline = outline::of_survey(&survey, &*self.cells, oracle.chart().domain);
            let mut breach = None;
            let integral = Integral::new(&outline, &mut |points| {
                let outcomes = shape::evaluate(points, oracle)?;
                breach = self.notable_breach(points, &outcomes, outline.mass);
                match breach {
                    // This only ends the integration.
                    Some(_) => Err(Error::Stalled(0)),
                    None => Ok(outcomes
                        .into_iter()
                        .map(|value| value.unwrap_or(f64::NEG_INFINITY))
                        .collect()),
                }
            });
            if let Some(breach) = breach {
                self.mend(breach, mends, oracle)?;
                continue;
            }
            let integral = integral?;
            let is_in_body = |&(x, _): &(f64, f64)| integral.share_below(x) >= 0.25;
            let inside = survey.nodes().find(is_in_body).or(survey.nodes().last());
            let Some(inside) = inside else { break };
            return finish(&outline, &integral, inside, oracle);
        }
        Err(Error::Damaged("its survey is missing"))
    }

    fn notable_breach(
        &self,
        points: &[f64],
        outcomes: &[shape::Outcome],
        mass: f64,
    ) -> Option<Breach> {
        let (cells, edges) = (&*self.cells, self.cells.edges());
        let notable = points.iter().zip(outcomes).filter_map(|(&x, outcome)| {
            // An edge is a point of the survey.
            let cell = cells
                .cell_of(x)
                .filter(|&cell| edges[cell] < x && x < edges[cell + 1])?;
            let value = *outcome.as_ref().unwrap_or(&f64::NEG_INFINITY);
            let [squeeze, envelope] = cells.log_bounds(cell, x);
            let area = |log_height: f64| {
                scaled_exp(edges[cell + 1] - edges[cell], log_height - cells.log_unit())
            };
            let is_beyond = value < squeeze || value > envelope;
            let is_notable = || {
                (area(value) - area(value.max(squeeze).min(envelope))).abs() > LEAST_BREACH * mass
            };
            (is_beyond && is_notable()).then_some((cell, x, outcome))
        });
        Breach::among(cells, notable)
    }
}
