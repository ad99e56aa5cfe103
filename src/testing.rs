//! Random concave functions, and the settings that make property tests repeat.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::hull::Hull;
use crate::survey::{Search, resize};
use crate::target::{Density, Domain, LogDensity, Oracle, Target};

/// `PROPTEST_CASES` overrides the number of cases.
pub fn seeded() -> ProptestConfig {
    ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

/// The least of some lines and concave parabolas in z = (x - centre) / scale.
#[derive(Debug, Clone)]
pub struct Concave {
    pub centre: f64,
    pub scale: f64,
    /// (value, slope, bend) at z = 0.
    parabolas: Vec<(f64, f64, f64)>,
    has_derivative: bool,
    pub domain: Domain,
}

impl Concave {
    fn least(&self, x: f64) -> (f64, f64) {
        let z = (x - self.centre) / self.scale;
        let at_z = |&(value, slope, bend): &(f64, f64, f64)| {
            (
                value + (slope - bend * z) * z,
                (slope - 2.0 * bend * z) / self.scale,
            )
        };
        self.parabolas
            .iter()
            .map(at_z)
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .unwrap()
    }

    pub fn value(&self, x: f64) -> f64 {
        self.least(x).0
    }

    pub fn target(&self) -> Density<Self> {
        Density::new(self.clone(), self.domain).unwrap()
    }

    /// With `count` nodes, or the fewest allowed.
    pub fn hull(&self, count: usize) -> Hull {
        let (target, mut watch, mut hull) = (self.target(), || Ok(()), Hull::default());
        let oracle = &mut Oracle::new(&target, &mut watch);
        hull.reset(target.has_slope(), self.domain);
        Search::run(&mut hull, oracle).unwrap();
        let count = count.max(Hull::fewest_nodes(self.has_derivative));
        resize(&mut hull, count, oracle).unwrap();
        hull
    }

    /// Points of the domain, dense in the body and sparse far into the tails.
    pub fn points(&self) -> impl Iterator<Item = f64> {
        let offsets = (-1500..1500).map(|i| (0.004 * (f64::from(i) + 0.371)).sinh());
        offsets
            .map(|z| self.centre + self.scale * z)
            .filter(|&x| self.domain.0 < x && x < self.domain.1)
    }
}

impl LogDensity for Concave {
    fn at(&self, x: f64) -> crate::Result<(f64, f64)> {
        assert!(self.domain.0 < x && x < self.domain.1);
        Ok(self.least(x))
    }

    fn has_derivative(&self) -> bool {
        self.has_derivative
    }
}

prop_compose! {
    fn parabola(slopes: std::ops::Range<f64>)(
        value in -2.0..2.0,
        slope in slopes,
        bend in prop_oneof![Just(0.0), 0.01..3.0],
    ) -> (f64, f64, f64) {
        (value, slope, bend)
    }
}

prop_compose! {
    pub fn concave()(
        decades in -9.0..9.0f64,
        offset in prop_oneof![Just(0.0), -1000.0..1000.0],
        rising in parabola(0.1..5.0),
        falling in parabola(-5.0..-0.1),
        flat in proptest::option::of(-1.0..1.0),
        mut parabolas in proptest::collection::vec(parabola(-5.0..5.0), 0..3),
        lower in prop_oneof![Just(f64::NEG_INFINITY), -5.0..2.0],
        width in prop_oneof![Just(f64::INFINITY), 0.05..10.0],
        has_derivative: bool,
    ) -> Concave {
        let scale = 10f64.powf(decades);
        let centre = offset * scale;
        parabolas.extend([rising, falling].into_iter().chain(flat.map(|value| (value, 0.0, 0.0))));
        let domain = (centre + scale * lower, centre + scale * (lower.max(-5.0) + width));
        Concave { centre, scale, parabolas, has_derivative, domain }
    }
}
