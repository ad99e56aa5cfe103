//! From a point t to the calls of a user's function, and from their results to a checked node.
//!
//! Under a change of variable, doubles in x can be far apart in t: beside 1 under the logit they
//! end near t = 36, with mass still beyond. There the log-density of t is continued as a line, by
//! its tangent or through a second point further in.

use super::chart::Link;
use super::{Chart, Domain, Node};
use crate::error::{Error, Fault, Result};
use crate::math::ln_1p;

/// Nearer to a pole than this, a derivative such as 1 / x is about to overflow.
const NEAREST_TO_POLE: f64 = 1e-300;
/// A smaller gap between t and the image of its x is mere rounding.
const COARSE: f64 = 1e-10;

/// The first and last x that a function is called at, under a transform with a pole.
#[inline]
fn usable_doubles(chart: &Chart) -> Option<Domain> {
    let (Link::Log { origin, .. } | Link::Logit { origin, .. }) = chart.link else {
        return None;
    };
    let (first, mut last) = chart.interior();
    if let Link::Logit { end, .. } = chart.link {
        // Any nearer, and (x - origin) / (end - origin) may round to 1.
        last = last
            .min(end - 2.0 * f64::EPSILON * (end - origin))
            .max(first);
    }
    Some((first.max(origin + NEAREST_TO_POLE).min(last), last))
}

/// The part of the range where values come from the function, and are not continued.
pub fn resolved_range(chart: &Chart) -> Domain {
    usable_doubles(chart).map_or(chart.range, |(first, last)| {
        (chart.locate(first), chart.locate(last))
    })
}

#[derive(Debug, Clone, Copy)]
pub struct Query {
    t: f64,
    x: f64,
    has_slope: bool,
    /// The second point of the line, where doubles are coarse and there is no slope.
    partner: Option<f64>,
}

impl Query {
    #[inline]
    pub fn new(chart: &Chart, has_slope: bool, t: f64) -> Self {
        let mut query = Self {
            t,
            x: chart.to_x(t),
            has_slope,
            partner: None,
        };
        if let Some((first, last)) = usable_doubles(chart) {
            query.x = query.x.max(first).min(last);
            if !has_slope {
                query.partner = query.choose_partner(chart, first, last);
            }
        }
        query
    }

    fn choose_partner(&self, chart: &Chart, first: f64, last: f64) -> Option<f64> {
        let image = chart.to_t(self.x);
        if (self.t - image).abs() <= COARSE {
            return None;
        }
        // The function rounds x too, so a line through neighbouring doubles would be noise.
        let distance = ln_1p(1024.0 * chart.grain(self.x)).max((self.t - image).abs().min(0.7));
        let inwards = match chart.link {
            Link::Logit { .. } if image > 0.0 => -distance,
            _ => distance,
        };
        let usable = |x: &f64| (first..=last).contains(x) && chart.to_t(*x) != image;
        let others = [chart.to_x(image + inwards), chart.to_x(image - inwards)];
        others.into_iter().find(usable)
    }

    /// Whether the value at t is continued from that of a distant double.
    pub fn is_continued(&self) -> bool {
        self.partner.is_some()
    }

    /// The error of a continued line grows with its length.
    pub fn grain(&self, chart: &Chart) -> f64 {
        if chart.is_linear() {
            return 0.0;
        }
        self.grain_from(chart, chart.to_t(self.x))
    }

    fn grain_from(&self, chart: &Chart, image: f64) -> f64 {
        (chart.grain(self.x) + f64::EPSILON) * (1.0 + (self.t - image).abs())
    }

    #[inline]
    pub fn answer(
        &self,
        chart: &Chart,
        mut call: impl FnMut(f64) -> Result<(f64, f64)>,
    ) -> Result<Node> {
        let first = call(self.x)?;
        let second = self.partner.map(call).transpose()?;
        let (value, slope) = self.checked(chart, self.x, first)?;
        if chart.is_linear() || value == f64::NEG_INFINITY {
            return Ok(Node::new(self.t, value, slope));
        }
        let image = chart.to_t(self.x);
        let mut rise = slope;
        if let Some((x, results)) = self.partner.zip(second) {
            let (other, _) = self.checked(chart, x, results)?;
            if other > f64::NEG_INFINITY {
                rise = (other - value) / (chart.to_t(x) - image);
            }
        }
        let continued = value + rise * (self.t - image);
        Ok(Node {
            at: self.t,
            value: if continued < f64::INFINITY {
                continued
            } else {
                value
            },
            slope,
            grain: self.grain_from(chart, image),
        })
    }

    /// The value and slope in t.
    #[inline]
    fn checked(&self, chart: &Chart, x: f64, (value, slope): (f64, f64)) -> Result<(f64, f64)> {
        let bad = |function, value| Err(Fault::BadValue { function, x, value }.into());
        if value.is_nan() || value == f64::INFINITY {
            return bad("logpdf", value);
        }
        let value = value + chart.log_stretch(x);
        if !self.has_slope || value == f64::NEG_INFINITY {
            return Ok((value, 0.0));
        }
        match chart.pull_back_slope(x, slope) {
            in_t if in_t.is_finite() => Ok((value, in_t)),
            // The value has all but overflowed too.
            _ if value < -1e290 => Ok((f64::NEG_INFINITY, 0.0)),
            _ if slope.is_finite() => Err(Fault::Unresolvable { x }.into()),
            _ => bad("the derivative dlogpdf", slope),
        }
    }
}

/// Queries, perhaps to different densities, gathered for one call of a vectorised function.
#[derive(Debug, Default)]
pub struct Queries {
    /// The points to evaluate.
    pub x: Vec<f64>,
    /// The density that each belongs to.
    pub owners: Vec<usize>,
    queries: Vec<(usize, Query)>,
}

impl Queries {
    pub fn clear(&mut self) {
        self.x.clear();
        self.owners.clear();
        self.queries.clear();
    }

    pub fn push(&mut self, owner: usize, chart: &Chart, has_slope: bool, t: f64) {
        let query = Query::new(chart, has_slope, t);
        for x in std::iter::once(query.x).chain(query.partner) {
            self.x.push(x);
            self.owners.push(owner);
        }
        self.queries.push((owner, query));
    }

    /// Each query's owner and node, given the function's results at `self.x`.
    pub fn nodes<'a>(
        &'a self,
        answers: &'a [(f64, f64)],
        chart_of: impl Fn(usize) -> &'a Chart,
    ) -> Result<impl Iterator<Item = (usize, Result<Node>)>> {
        if answers.len() != self.x.len() {
            let allowed = format!("a function that gives {} results here", self.x.len());
            return Err(Error::argument("logpdf", &allowed, answers.len()));
        }
        let mut used = 0;
        Ok(self.queries.iter().map(move |(owner, query)| {
            let node = query.answer(chart_of(*owner), |_| {
                used += 1;
                Ok(answers[used - 1])
            });
            (*owner, node)
        }))
    }
}
