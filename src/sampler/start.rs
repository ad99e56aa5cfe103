//! From the options to the first hull.

use std::sync::Arc;

use super::{Ledger, Nodes, Options, State};
use crate::adapt::{Method, Rule};
use crate::error::{Error, Result};
use crate::hull::{Hull, MOST_NODES};
use crate::rng::Key;
use crate::survey::{Search, check_points, resize, revise};
use crate::target::{Ask, Batch, Oracle};

/// The library's counts where it must choose before it knows the work.
const RS_NODES: usize = 32;
const SEQUENTIAL_CARS_NODES: usize = 16;

impl State {
    pub(super) fn new(
        options: &Options,
        suspects: &[f64],
        key: Key,
        oracle: &mut Oracle,
    ) -> Result<Self> {
        let method = options.method;
        let uses_table = !options.sequential && matches!(method, Method::Cars | Method::Rs);
        let free_count = options.nodes == Nodes::Auto && method == Method::Cars && uses_table;
        let (mut given, mut fine_hull) = (Vec::new(), None);
        let mut hull = match &options.nodes {
            Nodes::At(points) => {
                given = locate(points, oracle)?;
                hull_at(&given, oracle)?
            }
            Nodes::Count(count) => {
                check_count(*count, oracle)?;
                let found = search(suspects, oracle)?;
                fine_hull = uses_table.then(|| Arc::new(found.clone()));
                resized(found, *count, oracle)?
            }
            Nodes::Auto => {
                let mut hull = search(suspects, oracle)?;
                match method {
                    Method::Rs => resize(&mut hull, RS_NODES, oracle)?,
                    _ if free_count || method == Method::Ars => {}
                    _ => resize(&mut hull, SEQUENTIAL_CARS_NODES, oracle)?,
                }
                hull
            }
        };
        check_points(&mut hull, oracle)?;
        if !hull.is_proper() {
            return Err(Error::Unrepresentable("the envelope's area overflows"));
        }
        Ok(Self {
            rule: Rule { method, free_count },
            uses_table,
            hull: Arc::new(hull),
            may_reseat: uses_table && method == Method::Cars && !given.is_empty(),
            given: given.into(),
            fine_hull,
            table: None,
            planned: 0,
            probed: false,
            lifetime: None,
            ledger: Ledger::new(key),
        })
    }

    /// Swaps move one node at a time, and can be stuck far from the best. This moves them all to
    /// where the library would put as many, if that makes the area fall.
    #[cold]
    pub(super) fn reseat(&mut self, oracle: &mut Oracle) -> Result<()> {
        let mut hull = search(&[], oracle)?;
        resize(&mut hull, self.hull.len(), oracle)?;
        let is_better = !self.hull.is_proper() || hull.log_area_over(&self.hull) < 0.0;
        if is_better && hull.is_proper() && hull.len() == self.hull.len() {
            self.ledger.stats.swaps += hull.len() as u64;
            self.hull = Arc::new(hull);
        }
        self.may_reseat = false;
        Ok(())
    }
}

fn search(suspects: &[f64], oracle: &mut Oracle) -> Result<Hull> {
    let mut hull = Hull::default();
    hull.reset(oracle.target.has_slope(), oracle.chart().range);
    Search::run_seeing(&mut hull, suspects, oracle)?;
    Ok(hull)
}

fn check_count(count: usize, oracle: &Oracle) -> Result<()> {
    let has_slope = oracle.target.has_slope();
    let fewest = Hull::fewest_nodes(has_slope);
    if (fewest..=MOST_NODES).contains(&count) {
        return Ok(());
    }
    let reason = if has_slope {
        ""
    } else {
        " without a derivative"
    };
    let allowed = format!("from {fewest} to 100,000 in number{reason}");
    Err(Error::argument("nodes", &allowed, count))
}

fn resized(mut hull: Hull, count: usize, oracle: &mut Oracle) -> Result<Hull> {
    resize(&mut hull, count, oracle)?;
    if hull.len() != count {
        let allowed = format!(
            "a count that can cover this density in double precision, such as {}",
            hull.len()
        );
        return Err(Error::argument("nodes", &allowed, count));
    }
    Ok(hull)
}

/// The points as (t, x), in order.
fn locate(points: &[f64], oracle: &Oracle) -> Result<Vec<(f64, f64)>> {
    check_count(points.len(), oracle)?;
    let chart = oracle.chart();
    if let Some(x) = points
        .iter()
        .find(|&&x| !(chart.domain.0 < x && x < chart.domain.1))
    {
        let allowed = format!("strictly inside the domain {:?}", chart.domain);
        return Err(Error::argument("nodes", &allowed, x));
    }
    let mut located: Vec<_> = points.iter().map(|&x| (chart.locate(x), x)).collect();
    located.sort_by(|a, b| a.0.total_cmp(&b.0));
    if let Some(pair) = located.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        let allowed = "distinct, and far enough apart for doubles to tell";
        return Err(Error::argument("nodes", allowed, [pair[0].1, pair[1].1]));
    }
    Ok(located)
}

fn hull_at(located: &[(f64, f64)], oracle: &mut Oracle) -> Result<Hull> {
    let (points, in_x): (Vec<_>, Vec<_>) = located.iter().copied().unzip();
    let nodes: Vec<_> = match oracle.ask_at_once(&points, Ask::Node)? {
        Batch::Answered(outcomes) => outcomes.into_iter().collect::<Result<_>>()?,
        Batch::Declined => (points.iter().map(|&t| oracle.evaluate(t))).collect::<Result<_>>()?,
        Batch::Failed(error) => return Err(error),
    };
    if let Some(index) = nodes.iter().position(|node| node.is_outside_support()) {
        return Err(Error::argument(
            "nodes",
            "points where the density is positive",
            in_x[index],
        ));
    }
    let mut hull = Hull::new(oracle.target.has_slope(), oracle.chart().range, nodes);
    if hull.check_all().is_some() {
        revise(&mut hull, oracle, |_, _| Ok(()))?;
    }
    if !hull.is_proper() {
        let allowed = "on both sides of the mode, so that the envelope has a finite area \
                       (without a derivative, the log-density must fall towards the outermost)";
        let (first, last) = (in_x[0], in_x[in_x.len() - 1]);
        let given = format_args!("{} from {first:?} to {last:?}", in_x.len());
        return Err(Error::argument("nodes", allowed, given));
    }
    Ok(hull)
}
