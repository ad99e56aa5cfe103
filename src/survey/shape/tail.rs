//! Closing an infinite end: go on until the mass beyond is negligible, or the doubles run out.

use super::anchor::LEAST_EXPONENT;
use super::band::rough_ln;
use super::{NEGLIGIBLE, Reading, Survey};
use crate::error::Fault;
use crate::hull::{DEEP, Side};
use crate::math::{exp, ln, ln_ratio};

/// Each round goes this many steps further, each by this factor.
const STEPS: usize = 4;
const STRIDE: f64 = 1e3;
const FARTHEST: f64 = f64::MAX / 4.0;
/// A floor that gets this far runs to the end, and from here on formulas overflow.
const VERY_FAR: f64 = 1e100;
/// A tail that falls or rises by a lesser power is level, and a floor is this thick.
const LEVEL_POWER: f64 = 0.1;
const FLOOR_THICKNESS: f64 = 0.5;
/// The logarithms of the doubles where a pdf underflows.
const UNDERFLOW: std::ops::Range<f64> = -746.0..-700.0;
/// The share of the mass that may lie beyond the doubles, as for the families.
const MOST_BEYOND: f64 = 1e-12;

pub enum Tail {
    Closed,
    /// These points come next.
    Open(Vec<f64>),
    Endless(Fault),
}

/// The outermost point with a finite value, on a side with no end.
struct Last {
    index: usize,
    /// From the outermost anchor.
    distance: f64,
    /// The density goes as the distance to this power. NaN if that cannot be told yet.
    power: f64,
}

fn origin(survey: &Survey, side: Side) -> f64 {
    survey.anchors[side.of((0, survey.anchors.len() - 1))].at
}

/// The indices from one end of the survey to the other.
fn inwards(survey: &Survey, side: Side) -> impl Iterator<Item = usize> + use<> {
    let count = survey.points.len();
    (0..count).map(move |step| side.of((step, count - 1 - step)))
}

fn last(survey: &Survey, side: Side) -> Option<Last> {
    if side.of(survey.domain).is_finite() {
        return None;
    }
    let distance = |index: usize| side.sign() * (survey.points[index] - origin(survey, side));
    let mut finite = inwards(survey, side).filter(|&index| survey.is_finite(index));
    let index = finite.next()?;
    let before = finite.find(|&other| distance(other) <= 0.25 * distance(index));
    let before = before.filter(|&other| distance(other) > 0.0);
    let power = before.map_or(f64::NAN, |other| {
        (survey.values[index] - survey.values[other]) / ln_ratio(distance(index), distance(other))
    });
    Some(Last {
        index,
        distance: distance(index),
        power,
    })
}

/// The innermost point of a constant stretch that runs to the end, far below the body.
pub fn floor_start(survey: &Survey, side: Side) -> Option<usize> {
    let last = last(survey, side)?;
    if !(last.distance >= VERY_FAR && last.power.abs() < LEVEL_POWER) {
        return None;
    }
    let (values, level) = (&survey.values, survey.values[last.index]);
    let is_above = |index: &usize| values[*index] > level + FLOOR_THICKNESS;
    let start = inwards(survey, side).take_while(|i| !is_above(i)).last()?;
    // Beside a pole the top is no measure, so the depth is taken from points that carry mass.
    let log_mass = |index: usize| {
        let beside = [index.saturating_sub(1), (index + 1).min(values.len() - 1)];
        let widths = beside.map(|other| (survey.points[other] - survey.points[index]).abs());
        values[index] + rough_ln(widths[0].min(widths[1]))
    };
    let above = || (0..values.len()).filter(is_above);
    let heaviest = above().map(log_mass).fold(f64::NEG_INFINITY, f64::max);
    let mut body = above().filter(|&index| log_mass(index) > heaviest - 7.0);
    body.any(|index| values[index] > level + DEEP)
        .then_some(start)
}

pub fn judge(survey: &Survey, reading: &Reading, side: Side) -> Tail {
    let Some(last) = last(survey, side).filter(|_| !reading.floors[side as usize]) else {
        return Tail::Closed;
    };
    let (x, value) = (survey.points[last.index], survey.values[last.index]);
    let log_height = value - reading.log_unit - ln(reading.total);
    let is_walled = last.index != side.of((0, survey.points.len() - 1));
    let has_run_out = x.abs() > VERY_FAR || UNDERFLOW.contains(&value) && log_height < -100.0;
    if is_walled && (!has_run_out || last.power.is_nan()) {
        return Tail::Closed;
    }
    let exponent = -1.0 - last.power;
    let beyond = match exponent {
        _ if exponent > LEAST_EXPONENT || is_walled => {
            exp(log_height + ln(last.distance)) / exponent.max(LEAST_EXPONENT)
        }
        _ if last.power <= 0.0 => exp(log_height + ln(f64::MAX)),
        _ => f64::INFINITY,
    };
    let is_last_chance = is_walled || x.abs() >= FARTHEST;
    if beyond
        <= if is_last_chance {
            MOST_BEYOND
        } else {
            NEGLIGIBLE
        }
    {
        return Tail::Closed;
    }
    if is_last_chance {
        return Tail::Endless(if exponent > LEAST_EXPONENT {
            Fault::BeyondDoubles {
                x,
                share: beyond / (1.0 + beyond),
            }
        } else {
            Fault::Diverges {
                x: side.of(survey.domain),
            }
        });
    }
    let first = last.distance.max(1e-9 * x.abs()).max(1e-12);
    let distances = std::iter::successors(Some(first), |distance| Some(STRIDE * distance));
    let further = distances.skip(1).take(STEPS);
    let further = further.map(|d| (x + side.sign() * d).clamp(-FARTHEST, FARTHEST));
    Tail::Open(further.collect())
}
