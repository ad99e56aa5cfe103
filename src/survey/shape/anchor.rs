//! Places where a density may change on every scale: the ends, zero, the hints and the poles found.
//! Cells grow geometrically from them, and the last stretch before a pole is extrapolated.

use serde::{Deserialize, Serialize};

use super::Survey;
use crate::hull::PowerLaw;
use crate::math::{ln, ln_ratio};

/// Within this many doubles of a pole, the function's own rounding of x spoils its values.
const COARSE_DOUBLES: f64 = 65_536.0;
/// Nearer to zero, a rescaled formula overflows.
const NEAREST_TO_ZERO: f64 = 1e-280;
/// A failure this near an anchor, as a share of a bounded domain or else of 1, is the rounding of
/// the pole itself.
const NEAR_FAILURE: f64 = 1e-13;
/// Each step towards an anchor shortens the distance by this factor.
pub const APPROACH: f64 = 8.0;
/// A power law is believed if its exponent drifts by less than this share from step to step.
const DRIFT: f64 = 0.02;
/// A mass that grows as a lesser power of the distance is taken to diverge. This includes
/// 1 / (x ln x), whose power is 0.0014 where the doubles end.
pub const LEAST_EXPONENT: f64 = 2e-3;

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Anchor {
    pub at: f64,
    /// A pole here is approached no nearer than this.
    pub reach: f64,
    /// Whether the function fails within the reach, so that nothing may be approached nearer.
    pub is_blurred: bool,
}

impl Anchor {
    pub fn new(at: f64) -> Self {
        Self {
            at: at + 0.0,
            reach: (COARSE_DOUBLES * f64::EPSILON * at.abs()).max(NEAREST_TO_ZERO),
            is_blurred: false,
        }
    }
}

impl Survey {
    pub(super) fn anchor_at(&self, x: f64) -> Option<&Anchor> {
        let index = self.anchors.partition_point(|anchor| anchor.at < x);
        self.anchors.get(index).filter(|anchor| anchor.at == x)
    }

    /// The anchors on either side of `x`.
    fn anchors_beside(&self, x: f64) -> impl Iterator<Item = &Anchor> {
        let next = self.anchors.partition_point(|anchor| anchor.at < x);
        self.anchors[next.saturating_sub(1)..].iter().take(2)
    }

    /// Whether `x` is no anchor, and too near one for its value to be trusted.
    pub(super) fn is_within_reach(&self, x: f64) -> bool {
        let mut beside = self.anchors_beside(x);
        self.anchor_at(x).is_none() && beside.any(|anchor| (x - anchor.at).abs() < anchor.reach)
    }

    /// The power law between point `void`, which has no finite value, and its neighbour `last`, if
    /// the points beyond follow one. Its exponent may be too small for a finite mass.
    pub(super) fn power_law(&self, void: usize, last: usize) -> Option<PowerLaw> {
        let pole = self.points[void];
        let distance = |index: usize| (self.points[index] - pole).abs();
        let step = last.wrapping_sub(void);
        let further = std::iter::successors(Some(last), |index| Some(index.wrapping_add(step)));
        let mut further = further.take_while(|&index| self.is_finite(index));
        let first = further.find(|&index| distance(index) >= Anchor::new(pole).reach)?;
        let second = further.find(|&index| distance(index) >= APPROACH * distance(first))?;
        let third = further.find(|&index| distance(index) >= APPROACH * distance(second))?;
        let exponent_of = |near: usize, far: usize| {
            1.0 + (self.values[far] - self.values[near]) / ln_ratio(distance(far), distance(near))
        };
        let exponent = exponent_of(first, second);
        let drift = (exponent_of(second, third) - exponent).abs();
        let exponent = exponent.max(LEAST_EXPONENT);
        (drift < DRIFT * exponent || exponent == LEAST_EXPONENT && drift < DRIFT).then(|| {
            PowerLaw {
                pole,
                reach: self.points[last] - pole,
                exponent,
                log_mass: self.values[first] + ln(distance(first)) - ln(exponent)
                    + exponent * ln_ratio(distance(last), distance(first)),
            }
        })
    }

    /// What closes the cell between `void` and `last`, unless it can be made shorter.
    pub(super) fn closure(&self, void: usize, last: usize) -> Option<PowerLaw> {
        let (pole, reach) = (self.points[void], self.points[last] - self.points[void]);
        let anchor = self.anchor_at(pole);
        let anchor = anchor.filter(|anchor| reach.abs() < APPROACH * anchor.reach);
        let is_final = anchor.is_some_and(|anchor| anchor.is_blurred || anchor.at == 0.0)
            || is_indivisible(pole, self.points[last]);
        if !is_final && anchor.is_none() {
            return None;
        }
        let flat = PowerLaw {
            pole,
            reach,
            exponent: 1.0,
            log_mass: self.values[last] + ln(reach.abs()),
        };
        self.power_law(void, last).or(is_final.then_some(flat))
    }

    /// Makes an anchor of each pole that was found, and drops the points that rounding spoils.
    pub(super) fn clear_around_poles(&mut self) {
        let mut poles = Vec::new();
        let length = Some(self.domain.1 - self.domain.0).filter(|length| length.is_finite());
        let near = NEAR_FAILURE * length.unwrap_or(1.0);
        for void in (0..self.points.len()).filter(|&index| !self.is_finite(index)) {
            let x = self.points[void];
            if self.anchor_at(x).is_some() {
                continue;
            }
            let distance = |anchor: &&Anchor| (anchor.at - x).abs();
            let beside = self.anchors_beside(x);
            let nearest = beside.min_by(|a, b| distance(a).total_cmp(&distance(b)));
            for last in [void.wrapping_sub(1), void + 1] {
                let further = last.wrapping_mul(2).wrapping_sub(void);
                if !(self.is_finite(last) && self.is_finite(further)) {
                    continue;
                }
                let rises = self.values[last] >= self.values[further];
                match nearest.filter(|anchor| distance(anchor) < near) {
                    Some(anchor) if rises && self.values[void].is_nan() => poles.push(Anchor {
                        reach: anchor.reach.max(COARSE_DOUBLES * distance(&anchor)),
                        is_blurred: true,
                        ..*anchor
                    }),
                    _ if is_indivisible(x, self.points[last]) => {
                        let law = self.power_law(void, last).filter(is_pole);
                        poles.extend(law.map(|_| Anchor::new(x)));
                    }
                    _ => {}
                }
            }
        }
        poles.into_iter().for_each(|pole| self.clear_around(pole));
    }

    fn clear_around(&mut self, pole: Anchor) {
        let is_spoilt = |x: f64| x != pole.at && (x - pole.at).abs() < pole.reach;
        let is_end = |x: f64| x == self.domain.0 || x == self.domain.1;
        let all = self.points.iter().copied().zip(self.values.iter().copied());
        (self.points, self.values) = all.filter(|&(x, _)| is_end(x) || !is_spoilt(x)).unzip();
        self.anchors
            .retain(|anchor| anchor.at != pole.at && (is_end(anchor.at) || !is_spoilt(anchor.at)));
        let place = self.anchors.partition_point(|anchor| anchor.at < pole.at);
        self.anchors.insert(place, pole);
        if let Some(index) = self.points.iter().position(|&x| x == pole.at) {
            self.values[index] = f64::NAN;
        }
    }
}

fn is_pole(law: &PowerLaw) -> bool {
    law.exponent < 1.0 - DRIFT
}

/// Whether no double lies between.
#[inline]
pub fn is_indivisible(a: f64, b: f64) -> bool {
    a.min(b).next_up() >= a.max(b)
}
