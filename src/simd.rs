//! The choice of vector instructions, made at run time. It never changes a value.
#![allow(unsafe_code)]

use std::sync::atomic::{AtomicUsize, Ordering};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Instructions {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

/// Instructions that this CPU was seen to have: only `available` makes one.
#[derive(Debug, Clone, Copy)]
pub struct Level(Instructions);

/// How many of the available levels may be used.
static ALLOWED: AtomicUsize = AtomicUsize::new(usize::MAX);

impl Level {
    pub const PORTABLE: Self = Self(Instructions::Portable);

    /// Narrowest first.
    pub fn available() -> impl Iterator<Item = Self> {
        [
            (Instructions::Portable, true),
            #[cfg(target_arch = "x86_64")]
            (Instructions::Avx2, is_x86_feature_detected!("avx2")),
            #[cfg(target_arch = "x86_64")]
            (Instructions::Avx512, is_x86_feature_detected!("avx512f")),
        ]
        .into_iter()
        .filter_map(|(instructions, present)| present.then_some(Self(instructions)))
    }

    pub fn current() -> Self {
        let allowed = Self::available().take(ALLOWED.load(Ordering::Relaxed));
        allowed.last().unwrap_or(Self::PORTABLE)
    }

    /// AVX-512 lowers the clock of many processors, and so slows the scalar work around it.
    pub fn for_short_work() -> Self {
        let allowed = Self::available().take(ALLOWED.load(Ordering::Relaxed).min(2));
        allowed.last().unwrap_or(Self::PORTABLE)
    }

    /// Keeps the process to the first `count` available levels, so that tests can compare them.
    #[cfg(feature = "python")]
    pub fn allow(count: usize) {
        ALLOWED.store(count, Ordering::Relaxed);
    }

    pub fn instructions(self) -> Instructions {
        self.0
    }

    /// Does `work`, compiled for this level. It must inline, with all that it calls, to gain. The
    /// compiler knows that `a` and `b` overlap nothing, which it cannot know of what is captured.
    #[inline(always)]
    pub fn run<A: ?Sized, B: ?Sized>(
        self,
        a: &mut A,
        b: &mut B,
        work: impl FnOnce(&mut A, &mut B),
    ) {
        match self.0 {
            Instructions::Portable => portable(a, b, work),
            // SAFETY: a `Level` holds only instructions that were detected.
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2 => unsafe { with_avx2(a, b, work) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512 => unsafe { with_avx512(a, b, work) },
        }
    }

    /// Applies `f` to each value in place.
    pub fn map(self, values: &mut [f64], f: impl Fn(f64) -> f64) {
        self.run(
            values,
            &mut (),
            #[inline(always)]
            move |values, _| {
                for value in values {
                    *value = f(*value);
                }
            },
        );
    }
}

/// The positions of the set bits.
#[inline(always)]
pub fn ones(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let position = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        position
    })
}

#[inline(never)]
fn portable<A: ?Sized, B: ?Sized>(a: &mut A, b: &mut B, work: impl FnOnce(&mut A, &mut B)) {
    work(a, b);
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn with_avx2<A: ?Sized, B: ?Sized>(a: &mut A, b: &mut B, work: impl FnOnce(&mut A, &mut B)) {
    work(a, b);
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512f")]
fn with_avx512<A: ?Sized, B: ?Sized>(a: &mut A, b: &mut B, work: impl FnOnce(&mut A, &mut B)) {
    work(a, b);
}
