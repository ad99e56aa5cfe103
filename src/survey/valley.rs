//! What lies across a valley from the hill where the search stands: more mass, or a formula's
//! nonsense.

use super::explore::Pace;
use super::noise;
use super::trace::Trace;
use crate::error::{Result, Trouble};
use crate::hull::{DEEP, Hull, Side, dip};
use crate::target::{Ask, Domain, Node, Oracle};

/// Enough to halve a cell at the horizon down to a small share of a width.
const MOST_HALVINGS: usize = 40;
/// A rise to within this of the top is judged, since one that is long may count even if it is deep.
const VANISHED: f64 = 2.0 * DEEP;
/// Noise may be sparse where it ends, so it is sought at these many widths before the rise.
const SETBACKS: [f64; 3] = [0.0, 1.0, 4.0];

/// Far out, a difference such as lgamma(a) - lgamma(a + n) loses all its digits and may take any
/// value. A second mode rises smoothly, so a rise by way of noise deeper than the body is no mass.
pub struct Fence {
    home: f64,
    width: f64,
    has_mode: [bool; 2],
    /// Nothing beyond is looked at.
    pub ends: Domain,
}

impl Fence {
    pub fn new(home: f64, width: f64) -> Self {
        Self {
            home,
            width,
            has_mode: [false; 2],
            ends: (f64::NEG_INFINITY, f64::INFINITY),
        }
    }

    /// Judges the first rise on each side when it shows, and forgets the points beyond nonsense.
    pub fn tend(&mut self, trace: &mut Trace, oracle: &mut Oracle) -> Result<()> {
        for side in Side::BOTH {
            if self.has_mode[side as usize] {
                continue;
            }
            let Some(rise) = Rise::first(trace, self.home, side) else {
                continue;
            };
            if rise.is_noise(self.width, oracle)? {
                self.ends = side.of(((rise.bottom, self.ends.1), (self.ends.0, rise.bottom)));
                trace.keep(self.ends);
            } else {
                self.has_mode[side as usize] = true;
            }
        }
        Ok(())
    }
}

/// Where to put a wall, if the way from the hull's top to a `far` point leads through nonsense.
pub fn wall_before(hull: &Hull, far: &Node, oracle: &mut Oracle) -> Result<Option<(Side, f64)>> {
    let mut trace = Trace::new(hull.nodes().iter().copied());
    let (home, width) = (trace.summit().at, trace.width());
    let side = Side::BOTH[usize::from(far.at > home)];
    let way = Pace::THOROUGH.march_on(oracle.chart(), side, home, width, (far.at, far.at), true);
    trace.extend(&[&way, &[far.at]], oracle)?;
    let mut fence = Fence::new(home, width);
    fence.tend(&mut trace, oracle)?;
    let wall = side.of(fence.ends);
    Ok(wall.is_finite().then_some((side, wall)))
}

/// Where the log-density, having vanished, comes back above `level`.
struct Rise {
    level: f64,
    bottom: f64,
    below: f64,
    above: f64,
}

impl Rise {
    fn first(trace: &Trace, home: f64, side: Side) -> Option<Self> {
        let (mut level, mut below) = (f64::NEG_INFINITY, home);
        let mut bottom: Option<&Node> = None;
        for point in trace.finite_from(home, side) {
            if point.value < level {
                bottom = bottom
                    .filter(|low| low.value <= point.value)
                    .or(Some(point));
                below = point.at;
            } else if let Some(bottom) = bottom {
                let (bottom, above) = (bottom.at, point.at);
                return Some(Self {
                    level,
                    bottom,
                    below,
                    above,
                });
            } else {
                level = level.max(point.value - VANISHED);
            }
        }
        None
    }

    fn is_noise(&self, width: f64, oracle: &mut Oracle) -> Result<bool> {
        let (mut below, mut above) = (self.below, self.above);
        let spacings = noise::SPACINGS.map(|spacing| spacing * width);
        for _ in 0..MOST_HALVINGS {
            if (above - below).abs() <= 0.1 * width {
                break;
            }
            let middle = 0.5 * below + 0.5 * above;
            match unless_failed(oracle.ask(middle, Ask::Value))? {
                Some(node) if node.value >= self.level => above = middle,
                _ => below = middle,
            }
        }
        let within = (self.bottom.min(self.above), self.bottom.max(self.above));
        for setback in SETBACKS {
            let centre = below + (setback * width).copysign(self.bottom - self.above);
            let error = unless_failed(noise::measure(centre, &spacings, within, oracle))?;
            if error.is_some_and(|error| error > DEEP) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

fn unless_failed<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(error) if error.trouble() == Trouble::Other => Err(error),
        outcome => Ok(outcome.ok()),
    }
}

/// The largest fall on the way from `home` up to the top.
pub fn fall(trace: &Trace, home: &Node) -> f64 {
    let (mut high, mut fall) = (home.value, 0f64);
    for point in way_up(trace, home) {
        high = high.max(point.value);
        fall = fall.max(high - point.value);
    }
    fall
}

/// The point on that way that is furthest below its chord.
pub fn bottom(trace: &Trace, home: &Node) -> Option<Node> {
    let sag = |point: &Node| dip([home, point, trace.summit()]);
    let between = way_up(trace, home).filter(|point| sag(point) > 0.0);
    between.max_by(|a, b| sag(a).total_cmp(&sag(b))).copied()
}

fn way_up<'a>(trace: &'a Trace, home: &Node) -> impl Iterator<Item = &'a Node> + use<'a> {
    let top = trace.summit().at;
    let side = if top < home.at {
        Side::Lower
    } else {
        Side::Upper
    };
    let points = trace.finite_from(home.at, side);
    points.take_while(move |point| point.at != top)
}
