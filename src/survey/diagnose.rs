//! Saying what keeps a density from being log-concave, where, and what mends it.

use super::trace::{Body, Trace};
use crate::error::{Error, Fault};
use crate::hull::{Allowance, Clash, DEEP, Side};
use crate::math::ln;
use crate::target::{Ask, Chart, Domain, Node, Oracle, Transform};

/// A valley this deep parts two modes. A shallower one is a shoulder.
const VALLEY: f64 = 1e-3;
/// A derivative is wrong if it differs from the measured slope by this share.
const WRONG_SLOPE: f64 = 1e-5;

/// `noise` is the size of the noise around the clash, if that is more than can be allowed for.
pub fn refusal(
    trace: &Trace,
    body: &Body,
    allowance: &Allowance,
    clash: &Clash,
    noise: Option<f64>,
    oracle: &mut Oracle,
) -> Error {
    let chart = oracle.chart();
    let Some(support) = oracle.target.explains_within() else {
        let point = |node: Node| (chart.to_x(node.at), logpdf(chart, &node));
        return Error::Density(match *clash {
            Clash::Dip(nodes) => Fault::NotConcave {
                points: Box::new(nodes.map(point)),
            },
            Clash::AboveTangent(nodes) => Fault::AboveTangent {
                points: Box::new(nodes.map(point)),
            },
        });
    };
    let case = Case {
        trace,
        body,
        allowance,
        chart,
        support,
    };
    let message = (case.hole(clash))
        .or_else(|| case.wrong_derivative(clash, oracle))
        .or_else(|| Side::BOTH.into_iter().find_map(|side| case.endless(side)))
        .or_else(|| Some(case.noise(clash, noise?)))
        .or_else(|| Side::BOTH.into_iter().find_map(|side| case.pole(side)))
        .or_else(|| case.second_mode())
        .or_else(|| Side::BOTH.into_iter().find_map(|s| case.heavy_tail(s)))
        .unwrap_or_else(|| case.bend(clash));
    let message = message.into();
    Fault::Explained { message }.into()
}

fn logpdf(chart: &Chart, node: &Node) -> f64 {
    node.value - chart.log_stretch(chart.to_x(node.at))
}

/// A number in as few digits as show a change of `resolution`, and at least three.
fn briefly(number: f64, resolution: f64) -> String {
    let decades = ln(number.abs() / resolution) / std::f64::consts::LN_10;
    let digits = (decades.max(2.0) as usize).min(16);
    let rounded = format!("{number:.digits$e}").parse().unwrap_or(number);
    let text = format!("{rounded:?}");
    text.strip_suffix(".0").unwrap_or(&text).to_owned()
}

struct Case<'a> {
    trace: &'a Trace,
    body: &'a Body,
    allowance: &'a Allowance,
    chart: &'a Chart,
    support: Domain,
}

impl Case<'_> {
    /// The x of a point, to a tenth of its distance from the top, or of the width.
    fn place(&self, t: f64) -> String {
        let distance = (t - self.trace.summit().at).abs();
        let distance = if self.chart.is_linear() {
            distance
        } else {
            distance.min(1.0)
        };
        let step = 0.1 * distance.max(self.trace.width());
        let x = self.chart.to_x(t);
        let resolution = (self.chart.to_x(t + step) - x).abs();
        let resolution = resolution.max((self.chart.to_x(t - step) - x).abs());
        briefly(if x.abs() < 0.5 * resolution { 0.0 } else { x }, resolution)
    }

    fn finite_points(&self) -> impl Iterator<Item = &Node> {
        let points = self.trace.points[self.body.indices.clone()].iter();
        points.filter(|point| point.value.is_finite())
    }

    fn not_log_concave(&self, finding: &str, cure: &str) -> String {
        let under = if self.chart.is_linear() {
            ""
        } else {
            " under this transform"
        };
        format!("the density is not log-concave{under}: {finding}. {cure}")
    }

    /// The finding, with the transform that is seen to cure it, or else with another cure.
    fn curable(&self, finding: &str, otherwise: &str) -> String {
        if self.looks_like_a_pdf() {
            let cure = "No value is negative: pass the logarithm of the density, not the density";
            return self.not_log_concave(finding, cure);
        }
        let (domain, support) = (self.chart.domain, self.support);
        let (origin, end) = domain;
        let transforms = [
            (Ok(Transform::Identity), "Leave the transform out"),
            (Transform::log(domain, support), "Pass transform=\"log\""),
            (
                Transform::logit(domain, support),
                "Pass transform=\"logit\"",
            ),
            (Ok(Transform::Asinh), "Pass transform=\"asinh\""),
            (
                Ok(Transform::Log { origin }),
                "Shift the variable so that its domain starts at 0, and pass transform=\"log\"",
            ),
            (
                Ok(Transform::Logit { origin, end }),
                "Rescale the variable to (0, 1), and pass transform=\"logit\"",
            ),
        ];
        let cures = |chart: Chart| {
            chart != *self.chart && chart.domain == domain && self.is_concave_in(&chart)
        };
        let cure = transforms.into_iter().find(|(transform, _)| {
            let chart = transform.clone().and_then(|t| t.chart(domain));
            chart.is_ok_and(cures)
        });
        self.not_log_concave(finding, cure.map_or(otherwise, |(_, cure)| cure))
    }

    fn is_concave_in(&self, other: &Chart) -> bool {
        let mut allowance = *self.allowance;
        allowance.summit.1 = f64::NEG_INFINITY;
        let moved = self.finite_points().map(|point| {
            let x = self.chart.to_x(point.at);
            let value = logpdf(self.chart, point) + other.log_stretch(x);
            let grain = other.grain(x);
            Node {
                grain,
                ..Node::new(other.locate(x), value, 0.0)
            }
        });
        let mut points: Vec<_> = moved.collect();
        points.dedup_by(|a, b| a.at == b.at);
        points.iter().for_each(|p| allowance.raise_summit(p));
        allowance.worst_dip(&points).is_none()
    }

    /// A density is nowhere negative, and nearly zero somewhere.
    fn looks_like_a_pdf(&self) -> bool {
        let finite = self.trace.points.iter().filter(|p| p.value.is_finite());
        let values = finite.map(|point| logpdf(self.chart, point));
        let (least, most) = values.fold((f64::MAX, 0f64), |(a, b), v| (a.min(v), b.max(v)));
        (0.0..=1e-6 * most).contains(&least)
    }

    fn hole(&self, clash: &Clash) -> Option<String> {
        let hole = Some(clash.suspect()).filter(|node| node.is_outside_support())?;
        let x = self.place(hole.at);
        let finding = format!("it has a gap at x = {x}, with mass on both sides");
        Some(self.not_log_concave(&finding, "Sample each part with its own domain"))
    }

    /// The values themselves have passed, and a short secant tells what the slope should be.
    fn wrong_derivative(&self, clash: &Clash, oracle: &mut Oracle) -> Option<String> {
        let Clash::AboveTangent([from, to]) = clash else {
            return None;
        };
        let step = 1e-4 * (to.at - from.at).abs().min(self.trace.width());
        let step = step.max(4.0 * f64::EPSILON * from.at.abs());
        let (lower, upper) = self.chart.range;
        let mut beside = |t: f64| {
            let node = (lower < t && t < upper).then(|| oracle.ask(t, Ask::Value).ok());
            let node = node.flatten().filter(|node| node.value.is_finite());
            node.unwrap_or(*from)
        };
        let (left, right) = (beside(from.at - step), beside(from.at + step));
        let slope = (right.value - left.value) / (right.at - left.at);
        if (slope - from.slope).abs() < WRONG_SLOPE * slope.abs() {
            return None;
        }
        let x = self.chart.to_x(from.at);
        let [of_zero, of_one] = [0.0, 1.0].map(|slope| self.chart.pull_back_slope(x, slope));
        let [given, true_slope] = [from.slope, slope].map(|s| (s - of_zero) / (of_one - of_zero));
        let resolution = 0.1 * (given - true_slope).abs();
        let [given, true_slope] = [given, true_slope].map(|slope| briefly(slope, resolution));
        let x = briefly(x, 1e-3 * self.trace.width());
        slope.is_finite().then(|| {
            format!(
                "the derivative is wrong: dlogpdf gives {given} at x = {x}, where the slope of \
                 logpdf is {true_slope}. Mend it, or leave it out"
            )
        })
    }

    /// A tail that rises, or levels off before the density has vanished.
    fn endless(&self, side: Side) -> Option<String> {
        let trace = self.trace;
        let cells = || {
            let cells = trace.cells(side);
            cells.filter(|&(inner, outer)| trace.is_finite(inner) && trace.is_finite(outer))
        };
        let last = cells().next_back();
        let outermost = last.map_or(trace.top, |(_, outer)| outer);
        let is_walled = trace
            .points
            .get(side.of((outermost.wrapping_sub(1), outermost + 1)));
        if side.of(self.chart.domain).is_finite()
            || trace.depth(outermost) > DEEP
            || is_walled.is_some_and(Node::is_outside_support)
        {
            return None;
        }
        if let Some(valley) = self.valley_before(outermost, side) {
            let x = self.place(valley.at);
            let finding = format!("it falls until about x = {x}, and then rises again for good");
            let cure = "If the formula is clipped or extrapolated there, end the domain before it";
            return Some(self.not_log_concave(&finding, cure));
        }
        let value = |index: usize| logpdf(self.chart, &trace.points[index]);
        let is_level =
            |&(inner, outer): &(usize, usize)| (value(inner) - value(outer)).abs() < 1e-3;
        let level = cells().rev().take_while(is_level).last();
        let end = side.of(("-inf", "inf"));
        Some(match level {
            Some((inner, _)) if self.looks_like_a_pdf() => self.not_log_concave(
                &format!(
                    "logpdf levels off at 0 from x = {}",
                    self.place(trace.points[inner].at)
                ),
                "No value is negative: pass the logarithm of the density, not the density",
            ),
            Some((inner, _)) => self.not_log_concave(
                &format!(
                    "it has a floor, {} below its top in logpdf, from x = {} on, and so no finite \
                     integral",
                    briefly(trace.depth(outermost), 1.0),
                    self.place(trace.points[inner].at),
                ),
                "Write the logarithm directly, with no small constant or clipping",
            ),
            None if last.is_none_or(|(inner, outer)| value(outer) > value(inner)) => {
                let finding = format!("it rises towards x = {end}, and so has no finite integral");
                self.not_log_concave(&finding, "Check the sign of logpdf")
            }
            None => return None,
        })
    }

    /// The lowest point between a hill and the outermost point on one side.
    fn valley_before(&self, outermost: usize, side: Side) -> Option<&Node> {
        let points = &self.trace.points;
        let inwards = (0..points.len()).map(|k| &points[side.of((k, points.len() - 1 - k))]);
        let mut lowest = &points[outermost];
        let other_end = inwards.clone().rfind(|point| point.value.is_finite())?;
        if other_end.value >= self.trace.summit().value - DEEP
            && side
                .of((self.chart.domain.1, self.chart.domain.0))
                .is_infinite()
        {
            return None;
        }
        for point in inwards.filter(|point| point.value.is_finite()) {
            if point.value < lowest.value {
                lowest = point;
            } else if point.value.min(points[outermost].value) > lowest.value + DEEP {
                return Some(lowest);
            }
        }
        None
    }

    fn noise(&self, clash: &Clash, size: f64) -> String {
        let (size, x) = (briefly(size, size), self.place(clash.suspect().at));
        format!(
            "logpdf has noise of about {size} near x = {x}, too much to tell whether it is \
             concave. Compute it in float64, and without large terms that cancel"
        )
    }

    /// Towards a pole the values keep rising by equal steps as the distance shrinks by equal
    /// factors.
    fn pole(&self, side: Side) -> Option<String> {
        let (trace, end) = (self.trace, side.of(self.chart.domain));
        let finite = trace.points.iter().filter(|p| p.value.is_finite());
        let mut points: Vec<_> = finite
            .map(|p| ((self.chart.to_x(p.at) - end).abs(), logpdf(self.chart, p)))
            .collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let further = |(distance, _): (f64, f64)| points.iter().find(|p| p.0 > 3.0 * distance);
        let first = *points.first()?;
        let second = *further(first)?;
        let third = *further(second)?;
        let power = |a: (f64, f64), b: (f64, f64)| (a.1 - b.1) / ln(b.0 / a.0);
        let (near, far) = (power(first, second), power(second, third));
        (end.is_finite() && far > 1e-4 && near > 0.8 * far).then(|| {
            let finding = format!(
                "it has a pole at x = {}",
                briefly(end, 1e-3 * self.trace.width())
            );
            self.curable(&finding, "Leave it out with domain")
        })
    }

    fn second_mode(&self) -> Option<String> {
        let trace = self.trace;
        let modes = Side::BOTH.into_iter().flat_map(|side| {
            let cells = trace.cells(side);
            let cells = cells.filter(|(_, outer)| self.body.indices.contains(outer));
            let rises = cells.scan(0f64, |deepest, (_, outer)| {
                *deepest = deepest.max(trace.depth(outer));
                Some((outer, *deepest - trace.depth(outer)))
            });
            let valley = VALLEY + 4.0 * self.allowance.noise;
            rises.filter(move |&(_, rise)| rise > valley)
        });
        let highest = modes.min_by(|a, b| trace.depth(a.0).total_cmp(&trace.depth(b.0)))?;
        let mut places = [trace.summit().at, trace.points[highest.0].at];
        places.sort_by(f64::total_cmp);
        let [first, second] = places.map(|t| self.place(t));
        let finding =
            format!("it has a mode near x = {first}, and a second mode near x = {second}");
        Some(self.not_log_concave(&finding, "Sample each with its own domain"))
    }

    /// The log-density is convex from some point of the body to the body's end.
    fn heavy_tail(&self, side: Side) -> Option<String> {
        let trace = self.trace;
        let mut slopes = Vec::new();
        let mut from = trace.summit();
        for (_, outer) in trace.cells(side) {
            let (point, reach) = (&trace.points[outer], (from.at - trace.summit().at).abs());
            let run = (point.at - from.at).abs();
            if trace.is_finite(outer) && run > 0.05 * reach.max(trace.width()) {
                slopes.push((from.at, (from.value - point.value) / run));
                from = point;
                if !self.body.indices.contains(&outer) {
                    break;
                }
            }
        }
        let flattens = |pair: &&[(f64, f64)]| pair[1].1 < pair[0].1;
        let convex: Vec<_> = slopes.windows(2).rev().take_while(flattens).collect();
        let start = convex.last().filter(|_| convex.len() >= 3)?[0].0;
        (trace.depth(side.of((0, trace.points.len() - 1))) > 3.0 || trace.edge(side).is_some())
            .then(|| {
                let (tail, x) = (side.of(("lower", "upper")), self.place(start));
                let finding = format!("it has a heavy {tail} tail, from about x = {x}");
                self.curable(&finding, "Cut it off there with domain")
            })
    }

    fn bend(&self, clash: &Clash) -> String {
        let x = self.place(clash.suspect().at);
        let finding = format!("logpdf bends upwards near x = {x}");
        self.curable(&finding, "Sample a part where it does not, with domain")
    }
}
