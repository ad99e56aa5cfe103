//! The type of the draws. All arithmetic is in doubles, and a single is rounded once, at the end.

use std::sync::OnceLock;

use super::kernel::{Lookup, SlowBits, Source};
use crate::error::{Error, Result};
use crate::simd::Level;
use crate::target::Domain;

/// Doubles that stay in the first-level cache while they wait to be rounded.
const BUFFER: usize = 2048;

pub trait Precision: Sync {
    type Draw: Copy + Default + Send;

    /// `x` is strictly inside the domain, and so is the result.
    fn round(&self, x: f64) -> Self::Draw;

    /// Whether the type has the range for a floor, so that its kernel can write the draws.
    fn spans(&self, floor: Domain) -> bool;

    /// The kernel, on whole groups and at most a block.
    fn look_up(&self, lookup: Lookup, source: &mut Source, draws: &mut [Self::Draw]) -> SlowBits;

    /// Fills `out` by way of doubles, which `fill` makes from a place on.
    fn by_doubles(&self, out: &mut [Self::Draw], fill: impl FnMut(usize, &mut [f64]));

    /// Whether all that was rounded was within the type's range.
    fn confirm(&self) -> Result<()>;
}

pub struct Double;

impl Precision for Double {
    type Draw = f64;

    #[inline(always)]
    fn round(&self, x: f64) -> f64 {
        x
    }

    fn spans(&self, _floor: Domain) -> bool {
        true
    }

    #[inline]
    fn look_up(&self, lookup: Lookup, source: &mut Source, draws: &mut [f64]) -> SlowBits {
        lookup.fill_doubles(source, draws)
    }

    #[inline]
    fn by_doubles(&self, out: &mut [f64], mut fill: impl FnMut(usize, &mut [f64])) {
        fill(0, out);
    }

    #[inline]
    fn confirm(&self) -> Result<()> {
        Ok(())
    }
}

pub struct Single {
    /// The first and the last inside the domain.
    interior: (f32, f32),
    /// A draw that no single holds.
    beyond: OnceLock<f64>,
}

impl Single {
    pub fn within(domain: Domain) -> Result<Self> {
        let (lower, upper) = (domain.0 as f32, domain.1 as f32);
        let first = if f64::from(lower) > domain.0 {
            lower
        } else {
            lower.next_up()
        };
        let last = if f64::from(upper) < domain.1 {
            upper
        } else {
            upper.next_down()
        };
        if !(first <= last && first.is_finite() && last.is_finite()) {
            let allowed = "an interval with a float32 inside it, when dtype is float32";
            return Err(Error::argument("domain", allowed, domain));
        }
        Ok(Self {
            interior: (first, last),
            beyond: OnceLock::new(),
        })
    }

    #[cold]
    fn note(&self, x: f64) {
        self.beyond.get_or_init(|| x);
    }
}

/// The nearest single within the closed `interior`. NaN passes through.
#[inline(always)]
pub fn nearest_within(x: f64, (first, last): (f32, f32)) -> f32 {
    let x = x as f32;
    let x = if x < first { first } else { x };
    if x > last { last } else { x }
}

#[inline(always)]
fn is_beyond(x: f64) -> bool {
    x.abs() > f64::from(f32::MAX)
}

impl Precision for Single {
    type Draw = f32;

    #[inline(always)]
    fn round(&self, x: f64) -> f32 {
        if is_beyond(x) {
            self.note(x);
        }
        nearest_within(x, self.interior)
    }

    fn spans(&self, (lower, upper): Domain) -> bool {
        !(is_beyond(lower) || is_beyond(upper))
    }

    #[inline]
    fn look_up(&self, lookup: Lookup, source: &mut Source, draws: &mut [f32]) -> SlowBits {
        lookup.fill_singles(source, draws, self.interior)
    }

    fn by_doubles(&self, out: &mut [f32], mut fill: impl FnMut(usize, &mut [f64])) {
        let (mut buffer, interior) = ([0.0; BUFFER], self.interior);
        for (start, part) in (0..).step_by(BUFFER).zip(out.chunks_mut(BUFFER)) {
            let (doubles, mut beyond) = (&mut buffer[..part.len()], 0u64);
            fill(start, doubles);
            Level::current().run(
                part,
                &mut beyond,
                #[inline(always)]
                |part, beyond| {
                    for (draw, &x) in part.iter_mut().zip(&*doubles) {
                        *draw = nearest_within(x, interior);
                        *beyond += u64::from(is_beyond(x));
                    }
                },
            );
            if beyond > 0 {
                doubles
                    .iter()
                    .filter(|&&x| is_beyond(x))
                    .for_each(|&x| self.note(x));
            }
        }
    }

    fn confirm(&self) -> Result<()> {
        self.beyond.get().map_or(Ok(()), |x| {
            let allowed = "within the range of float32 (3.4e38): bound the domain, or use float64";
            Err(Error::argument("each draw", allowed, x))
        })
    }
}
