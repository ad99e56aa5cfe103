//! Columns of numbers, one row for each lane, and passes over them.

use crate::rng::LANES;

/// The lanes of a block: enough to hide a pass's latency, few enough for the first-level cache.
pub const WIDTH: usize = 64;

pub type Column = [f64; WIDTH];

#[derive(Clone)]
#[repr(align(64))]
pub struct Columns<const N: usize>(pub [Column; N]);

impl<const N: usize> Default for Columns<N> {
    #[inline]
    fn default() -> Self {
        Self([[0.0; WIDTH]; N])
    }
}

#[expect(
    clippy::needless_range_loop,
    reason = "an iterator that fails to inline stops a pass vectorising"
)]
impl<const N: usize> Columns<N> {
    #[inline(always)]
    pub fn get(&self, lane: usize) -> [f64; N] {
        let mut row = [0.0; N];
        for column in 0..N {
            row[column] = self.0[column][lane];
        }
        row
    }

    #[inline(always)]
    pub fn set(&mut self, lane: usize, row: [f64; N]) {
        self.set_first(N, lane, row);
    }

    /// Takes those bits of `row` that are set in `mask`.
    #[inline(always)]
    pub fn blend_first(&mut self, count: usize, lane: usize, row: [f64; N], mask: u64) {
        for column in 0..count {
            let old = self.0[column][lane].to_bits();
            self.0[column][lane] = f64::from_bits(old ^ (old ^ row[column].to_bits()) & mask);
        }
    }

    #[inline(always)]
    pub fn set_first(&mut self, count: usize, lane: usize, row: [f64; N]) {
        for column in 0..count {
            self.0[column][lane] = row[column];
        }
    }
}

/// A whole number of vectors at every level. The lanes past `len` hold stale numbers, and their
/// results are ignored.
#[inline(always)]
pub fn padded(len: usize) -> usize {
    len.div_ceil(LANES).min(WIDTH / LANES) * LANES
}

/// Runs `$body` for each `$lane` below `$len`, compiled for the `$level`, on one or two blocks of
/// columns.
macro_rules! pass {
    ($level:expr, $block:expr, $len:expr, |$this:ident, $lane:ident| $body:expr) => {
        pass!($level, $block, &mut (), $len, |$this, _other, $lane| $body)
    };
    ($level:expr, $block:expr, $second:expr, $len:expr, |$this:ident, $other:ident, $lane:ident| $body:expr) => {{
        let len = $len;
        $level.run(
            &mut *$block,
            &mut *$second,
            #[inline(always)]
            move |$this, $other| {
                for $lane in 0..$crate::crowd::columns::padded(len) {
                    $body
                }
            },
        )
    }};
}
pub(crate) use pass;
