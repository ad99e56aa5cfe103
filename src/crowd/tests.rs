//! The bounds of a user's lanes by arithmetic, and the draws of all lanes by their own CDFs.
//! `validation/planted.py` shows that the tests named `draws_*` catch faults.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use proptest::prelude::*;

use super::nodes::{Nodes, Point};
use super::secants::Secants;
use super::tangents::Tangents;
use crate::rng::uniform;
use crate::target::{LogDensity, Target};
use crate::testing::{Concave, concave, seeded};
use crate::{Crowd, Density, Family, Key, Options, REAL_LINE, Result, Run};

/// Offers points in turn, and returns how many of the nodes that they make have an envelope.
fn audit<N: Nodes>(function: &Concave, offsets: &[f64]) -> usize {
    let (mut nodes, mut envelopes) = (N::NONE, 0);
    let points = offsets.iter().map(|z| function.centre + function.scale * z);
    for at in points.filter(|&x| function.domain.0 < x && x < function.domain.1) {
        let (value, slope) = function.at(at).unwrap();
        assert!(!nodes.clash_with(Point { at, value, slope }));
        nodes = nodes.with(Point { at, value, slope });
        let fit = nodes.fit(function.domain);
        if !(fit.top.is_finite() && fit.envelope.area().is_finite()) {
            continue;
        }
        envelopes += 1;
        for x in function.points().step_by(7) {
            let (value, squeeze) = (function.value(x), nodes.squeeze(x));
            assert!(
                value <= fit.top + fit.envelope.log_height(x) + 1e-12 * value.abs(),
                "at {x}"
            );
            assert!(squeeze.is_nan() || squeeze <= value, "at {x}");
        }
        let at = 0.5 * nodes.points()[0].at + 0.5 * nodes.points()[1].at;
        if at.is_finite() {
            let slope = function.at(at).unwrap().1;
            for value in [fit.top + 1e-3, nodes.squeeze(at) - 1e-3] {
                assert!(
                    nodes.clash_with(Point { at, value, slope }),
                    "{value} passed"
                );
            }
        }
    }
    envelopes
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_nodes_bound_the_density_and_refuse_what_breaks_the_bounds(
        function in concave(),
        offsets in proptest::collection::vec(-4.0..4.0f64, 40),
    ) {
        let envelopes = audit::<Tangents>(&function, &offsets) + audit::<Secants>(&function, &offsets);
        prop_assert!(envelopes > 0 || function.domain != REAL_LINE);
    }

    #[test]
    fn a_envelope_is_inverted_by_area(function in concave(), u in 1e-9..1.0f64) {
        let point = |z: f64| {
            let at = function.centre + function.scale * z;
            Point { at, value: -z * z / 2.0, slope: f64::NAN }
        };
        let envelope = [-1.3, 0.2, 0.9].map(point).into_iter().fold(Secants::NONE, Secants::with).fit(REAL_LINE).envelope;
        let spot = envelope.invert(u);
        let t = spot.origin + spot.run * spot.share.ln();
        prop_assert!((spot.height.ln() - envelope.log_height(t)).abs() < 1e-9);
        let below = match t {
            _ if t < envelope.lower.edge => envelope.lower.run * spot.height,
            _ if t > envelope.upper.edge => envelope.area() - envelope.upper.run * spot.height,
            _ => envelope.lower.area() + (t - envelope.lower.edge),
        };
        prop_assert!((below / envelope.area() - u).abs() < 1e-9);
    }
}

/// A Gumbel, a Laplace or a logistic by turns, at a place and on a scale of its own.
#[derive(Clone, Copy)]
struct Member<'a> {
    kind: usize,
    loc: f64,
    scale: f64,
    has_derivative: bool,
    evaluations: &'a AtomicUsize,
}

impl Member<'_> {
    fn cdf(&self, x: f64) -> f64 {
        let z = (x - self.loc) / self.scale;
        match self.kind {
            0 => (-(-z).exp()).exp(),
            1 => 0.5 - 0.5 * z.signum() * (-z.abs()).exp_m1(),
            _ => 1.0 / (1.0 + (-z).exp()),
        }
    }

    fn family(&self) -> Result<Family> {
        [Family::gumbel, Family::laplace, Family::logistic][self.kind](
            self.loc,
            self.scale,
            self.domain(),
        )
    }

    /// Every other one is cut just below its mode.
    fn domain(&self) -> (f64, f64) {
        let lower = if self.loc > 0.0 {
            self.loc - 0.3 * self.scale
        } else {
            f64::NEG_INFINITY
        };
        (lower, f64::INFINITY)
    }
}

impl LogDensity for Member<'_> {
    fn at(&self, x: f64) -> Result<(f64, f64)> {
        assert!(self.domain().0 < x && x < f64::INFINITY);
        self.evaluations.fetch_add(1, Ordering::Relaxed);
        let z = (x - self.loc) / self.scale;
        let (value, slope) = match self.kind {
            0 => (-z - (-z).exp(), (-z).exp() - 1.0),
            1 => (-z.abs(), -z.signum()),
            _ => (-z.abs() - 2.0 * (-z.abs()).exp().ln_1p(), -(0.5 * z).tanh()),
        };
        Ok((value, slope / self.scale))
    }

    fn has_derivative(&self) -> bool {
        self.has_derivative
    }
}

/// Some 300,000 draws through their own CDFs, from crowds of `count` densities.
fn uniforms<'a, T: Target>(
    (count, repeats): (usize, usize),
    like: Member<'a>,
    make: impl Fn(Member<'a>) -> Result<T> + Sync,
) -> Vec<f64> {
    let (rng, mut all) = (&mut Key::from_seed(1).scalar(0), Vec::new());
    while all.len() < 300_000 {
        let member = |kind| Member {
            kind: kind % 3,
            loc: 6.0 * uniform(rng) - 3.0,
            scale: 0.2 * 25f64.powf(uniform(rng)),
            ..like
        };
        let members: Vec<_> = (0..count).map(member).collect();
        let found = Mutex::new(vec![f64::NAN; count * repeats]);
        let sink = |index: usize, first: usize, draws: &[f64]| {
            let member = &members[index];
            let cut = member.cdf(member.domain().0);
            for (repeat, &x) in (first..).zip(draws) {
                found.lock().unwrap()[index * repeats + repeat] =
                    (member.cdf(x) - cut) / (1.0 - cut);
            }
        };
        let (options, key) = (&Options::default(), Key::from_rng(rng));
        let crowd = Crowd {
            options,
            key,
            first: 0,
            count,
            repeats,
            sink: &sink,
        };
        let run = &mut Run {
            workers: 1,
            watch: &mut || Ok(()),
        };
        crowd.draw(|index| make(members[index]), run).unwrap();
        all.append(&mut found.into_inner().unwrap());
    }
    all
}

/// Chi-squared on 63 degrees of freedom exceeds 150 with probability 5e-9.
fn assert_uniform_and_unrelated(uniforms: &[f64]) {
    assert!(uniforms.iter().all(|u| (0.0..=1.0).contains(u)));
    let chi_squared = |cells: &mut dyn Iterator<Item = usize>| {
        let mut counts = [0.0f64; 64];
        cells.for_each(|cell| counts[cell.min(63)] += 1.0);
        let expected = counts.iter().sum::<f64>() / 64.0;
        counts
            .iter()
            .map(|count| (count - expected).powi(2) / expected)
            .sum::<f64>()
    };
    let body = chi_squared(&mut uniforms.iter().map(|u| (64.0 * u) as usize));
    let eighth = |u: f64| ((8.0 * u) as usize).min(7);
    let pairs = chi_squared(
        &mut uniforms
            .chunks_exact(2)
            .map(|u| 8 * eighth(u[0]) + eighth(u[1])),
    );
    assert!(body < 150.0 && pairs < 150.0, "{body} {pairs}");
    let in_tails = uniforms.iter().filter(|&&u| u.min(1.0 - u) < 5e-4).count() as f64;
    let expected = 1e-3 * uniforms.len() as f64;
    assert!(
        (in_tails - expected).abs() < 6.0 * expected.sqrt(),
        "{in_tails}"
    );
}

/// Long crowds keep their lanes full, short ones spend their time closing up, and the last shares
/// each density among lanes.
const SIZES: [(usize, usize); 4] = [(20_000, 1), (100, 1), (500, 12), (5, 90)];

fn like(has_derivative: bool, evaluations: &AtomicUsize) -> Member<'_> {
    Member {
        kind: 0,
        loc: 0.0,
        scale: 1.0,
        has_derivative,
        evaluations,
    }
}

#[test]
fn draws_of_unlike_families_follow_their_own() {
    let unused = AtomicUsize::new(0);
    for size in SIZES {
        assert_uniform_and_unrelated(&uniforms(size, like(true, &unused), |member| {
            member.family()
        }));
    }
}

#[test]
fn draws_of_unlike_functions_follow_their_own_in_few_evaluations() {
    for (has_derivative, most) in [(true, 6.0), (false, 10.0)] {
        for size in SIZES {
            let evaluations = AtomicUsize::new(0);
            let make = |member| Density::new(member, Member::domain(&member));
            let uniforms = uniforms(size, like(has_derivative, &evaluations), make);
            assert_uniform_and_unrelated(&uniforms);
            let each = evaluations.load(Ordering::Relaxed) as f64 / uniforms.len() as f64;
            assert!(each < most, "{each} evaluations a draw");
        }
    }
}
