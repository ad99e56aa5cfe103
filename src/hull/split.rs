//! Where a new node would tighten the bounds.

use super::Hull;
use crate::math::clamp;

/// The share of an outer gap's area that a new node takes inside the squeeze.
const OUTWARDS: f64 = 0.85;

impl Hull {
    /// The area between envelope and squeeze.
    pub fn excess(&self, gap: usize) -> f64 {
        let area = self.gaps[gap].area();
        // Where the log-density is straight, the small share spreads the nodes by mass.
        if area.is_finite() {
            (area - self.squeeze_area_of(gap, self.reference)).max(1e-12 * area)
        } else {
            f64::INFINITY
        }
    }

    /// `None` if no double lies in the gap.
    pub fn midpoint(&self, gap: usize) -> Option<f64> {
        let (start, end) = self.ends(gap);
        if start.is_infinite() || end.is_infinite() {
            return self.split_point(gap);
        }
        Some(0.5 * start + 0.5 * end).filter(|&t| start < t && t < end)
    }

    /// The median of the envelope in an inner gap; a point further out in an outer one.
    pub fn split_point(&self, gap: usize) -> Option<f64> {
        let share = match gap {
            0 => 1.0 - OUTWARDS,
            _ if gap == self.len() => OUTWARDS,
            _ => 0.5,
        };
        let (pieces, areas) = (&self.gaps[gap].pieces, self.gaps[gap].areas);
        let mark = share * (areas[0] + areas[1]);
        let t = if mark < areas[0] {
            pieces[0].quantile(mark / areas[0])
        } else {
            pieces[1].quantile((mark - areas[0]) / areas[1])
        };
        self.is_new(gap, t).then_some(t)
    }

    /// Fits a parabola across a gap that is far too wide, and gives its mode, or else the point
    /// where it has fallen by one.
    pub fn parabolic_guess(&self, gap: usize) -> Option<f64> {
        let (left, right) = (self.nodes.get(gap.checked_sub(1)?)?, self.nodes.get(gap)?);
        let (high, low, behind) = if left.value > right.value {
            (left, right, gap.wrapping_sub(2))
        } else {
            (right, left, gap + 1)
        };
        // With s running from 0 at `high` to 1 at `low`, the parabola is rise s - bend s^2.
        let (run, change) = (low.at - high.at, low.value - high.value);
        let bend = if self.has_slope {
            high.slope * run - change
        } else {
            let behind = self.nodes.get(behind)?;
            let s = (behind.at - high.at) / run;
            ((behind.value - high.value) / s - change) / (1.0 - s)
        };
        let mode = 0.5 * (change + bend) / bend;
        let has_far_mode = mode > 0.0 && bend * mode * mode > 1.0;
        let s = if has_far_mode {
            mode
        } else {
            mode + (mode * mode + 1.0 / bend).sqrt()
        };
        (bend > 4.0).then(|| high.at + run * clamp(s, 1e-3, 0.9))
    }

    /// Where the chord of a cliff has fallen by two, if the tangent at its foot shows it straight.
    pub fn straight_guess(&self, gap: usize) -> Option<f64> {
        let (left, right) = (self.nodes.get(gap.checked_sub(1)?)?, self.nodes.get(gap)?);
        let (high, low) = if left.value > right.value {
            (left, right)
        } else {
            (right, left)
        };
        let (run, change) = (low.at - high.at, low.value - high.value);
        let is_straight = self.has_slope && (low.slope * run - change).abs() < 4.0;
        (is_straight && self.allowance.is_cliff(high, low))
            .then(|| high.at + run * (-2.0 / change).min(0.5))
    }
}
