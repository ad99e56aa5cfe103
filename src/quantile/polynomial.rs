//! Small polynomials, by their coefficients from the constant up.

/// Newton's divided differences, for values at distinct places in any order.
pub fn divided_differences<const N: usize>(places: &[f64; N], mut values: [f64; N]) -> [f64; N] {
    for order in 1..N {
        for i in (order..N).rev() {
            values[i] = (values[i] - values[i - 1]) / (places[i] - places[i - order]);
        }
    }
    values
}

/// From `divided_differences` to coefficients.
pub fn expand<const N: usize>(places: &[f64; N], mut differences: [f64; N]) -> [f64; N] {
    for order in (0..N - 1).rev() {
        for i in order..N - 1 {
            differences[i] -= places[order] * differences[i + 1];
        }
    }
    differences
}

#[inline(always)]
pub fn evaluate(coefficients: &[f64], s: f64) -> f64 {
    coefficients
        .iter()
        .rev()
        .fold(0.0, |sum, coefficient| sum * s + coefficient)
}

/// A quintic that rises from 0 at 0 to 1 at 1, and never falls, however it is rounded.
#[derive(Debug, Clone, Copy)]
pub struct Ramp([f64; 5]);

impl Ramp {
    pub const STRAIGHT: Self = Self([1.0, 0.0, 0.0, 0.0, 0.0]);
    /// Adding this rounds a number in [0, 1] to a multiple of 2^-40.
    const COARSENER: f64 = 4096.0;
    /// At this slope one such step rises by 250 units in the last place, and rounding cannot undo
    /// it.
    const LEAST_SLOPE: f64 = 1.0 / 16.0;

    /// Through six points, the first (0, 0) and the last (1, 1). `None` unless it is sure to rise.
    pub fn through(places: &[f64; 6], values: [f64; 6]) -> Option<Self> {
        let [_, a, b, c, d, e] = expand(places, divided_differences(places, values));
        // The slope is at least the least of its Bernstein coefficients.
        let slopes = [
            a,
            a + 0.5 * b,
            a + b + 0.5 * c,
            a + 1.5 * b + 1.5 * c + d,
            a + 2.0 * b + 3.0 * c + 4.0 * d + 5.0 * e,
        ];
        let is_sound = slopes.iter().all(|&slope| slope >= Self::LEAST_SLOPE);
        (is_sound && a.abs() + b.abs() + c.abs() + d.abs() + e.abs() < 16.0)
            .then_some(Self([a, b, c, d, e]))
    }

    #[inline(always)]
    pub fn at(&self, s: f64) -> f64 {
        let ([a, b, c, d, e], s) = (self.0, Self::coarsened(s));
        let square = s * s;
        s * ((a + b * s) + square * ((c + d * s) + square * e))
    }

    #[inline(always)]
    pub fn coarsened(s: f64) -> f64 {
        (s + Self::COARSENER) - Self::COARSENER
    }
}
