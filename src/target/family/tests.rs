//! The engine's contract, for every family, over the whole range of doubles.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::{Family, Name, Recipe};
use crate::error::Error;
use crate::simd::Level;
use crate::target::{Domain, Node, REAL_LINE, Target};

/// The textbook log-density, from the parameters and x.
type Textbook = fn([f64; 3], f64) -> f64;

/// Each family, which of its parameters may be negative, and its log-density.
#[rustfmt::skip]
const FAMILIES: [(&str, &str, Textbook); 14] = [
    ("Normal", "-+", |[m, s, _], x| -0.5 * ((x - m) / s).powi(2)),
    ("Laplace", "-+", |[m, s, _], x| -((x - m) / s).abs()),
    ("Logistic", "-+", |[m, s, _], x| -2.0 * (0.5 * (x - m) / s).cosh().ln()),
    ("Gumbel", "-+", |[m, s, _], x| (m - x) / s - ((m - x) / s).exp()),
    ("Exponential", "+", |[s, ..], x| -x / s),
    ("Gamma", "++", |[k, s, _], x| (k - 1.0) * x.ln() - x / s),
    ("Beta", "++", |[a, b, _], x| (a - 1.0) * x.ln() + (b - 1.0) * (-x).ln_1p()),
    ("LogNormal", "-+", |[m, s, _], x| -x.ln() - 0.5 * ((x.ln() - m) / s).powi(2)),
    ("Weibull", "++", |[k, s, _], x| (k - 1.0) * x.ln() - (x / s).powf(k)),
    ("InverseGamma", "++", |[k, s, _], x| -(k + 1.0) * x.ln() - s / x),
    ("StudentT", "+-+", |[n, m, s], x| -0.5 * (n + 1.0) * (((x - m) / s).powi(2) / n).ln_1p()),
    ("GeneralizedNormal", "+-+", |[k, m, s], x| -((x - m) / s).abs().powf(k)),
    ("GeneralizedInverseGaussian", "-++", |[p, a, b], x| (p - 1.0) * x.ln() - 0.5 * (a * x + b / x)),
    ("ModifiedHalfNormal", "++-", |[a, b, c], x| (a - 1.0) * x.ln() + x * (c - b * x)),
];

struct Case {
    family: Family,
    parameters: [f64; 3],
    textbook: Textbook,
    label: String,
}

fn number(rng: &mut Xoshiro256PlusPlus, decades: f64, signed: bool) -> f64 {
    let size = match rng.random_range(0..8) {
        0 => 1.0,
        1 => 1.0 + 10f64.powf(-rng.random_range(0.0..decades.min(16.0))),
        2 | 3 => 10f64.powf(rng.random_range(-0.7..0.7)),
        _ => 10f64.powf(rng.random_range(-decades..decades)),
    };
    if signed && rng.random() { -size } else { size }
}

fn interval(rng: &mut Xoshiro256PlusPlus, decades: f64) -> Domain {
    let end = number(rng, decades, true);
    match rng.random_range(0..5) {
        0 => REAL_LINE,
        1 => (end, f64::INFINITY),
        2 => (f64::NEG_INFINITY, end),
        3 => (end, end + number(rng, decades, false)),
        _ => (end, end + end.abs() * number(rng, decades.min(14.0), false)),
    }
}

/// Random recipes of every family, some of which doubles cannot serve.
pub fn recipes(decades: f64) -> Vec<Recipe> {
    let rng = &mut Xoshiro256PlusPlus::seed_from_u64(2);
    let tries = FAMILIES.iter().flat_map(|family| [family; 1500]);
    let recipe = |(name, signs, _): &(&str, &str, _)| {
        let (parameters, domain) = (parameters(rng, decades, signs), interval(rng, decades));
        Name::parse(name).unwrap().recipe(parameters, domain).ok()
    };
    tries.filter_map(recipe).collect()
}

fn parameters(rng: &mut Xoshiro256PlusPlus, decades: f64, signs: &str) -> [f64; 3] {
    let mut parameters = [f64::NAN; 3];
    for (value, sign) in parameters.iter_mut().zip(signs.chars()) {
        *value = number(rng, decades, sign == '-');
    }
    parameters
}

/// Checks random members of every family, of which a fair share must be accepted.
fn sweep(decades: f64, check: impl Fn(&Case)) {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    for (name, signs, textbook) in FAMILIES {
        let (tries, mut served) = (3000, 0);
        for _ in 0..tries {
            let parameters = parameters(&mut rng, decades, signs);
            let domain = interval(&mut rng, decades);
            let label = format!("{name}{parameters:?} on {domain:?}");
            match Name::parse(name)
                .unwrap()
                .recipe(parameters, domain)
                .and_then(Recipe::build)
            {
                Ok(family) => {
                    served += 1;
                    check(&Case {
                        family,
                        parameters,
                        textbook,
                        label,
                    });
                }
                Err(Error::Argument { .. } | Error::Unrepresentable(_)) => {}
                Err(error) => panic!("{label}: {error}"),
            }
        }
        assert!(served > tries / 4, "{name}: {served}");
    }
}

/// Nodes from the body to hopelessly far out, in increasing order.
fn nodes(family: &Family) -> Vec<Node> {
    let (lower, upper) = family.chart().range;
    let sizes = [
        1e-12, 1e-4, 0.1, 0.5, 1.0, 2.0, 5.0, 30.0, 1e3, 1e9, 1e100, 1e307,
    ];
    let near_ends = [1e-15, 1e-6, 0.01].map(|gap| [lower + gap, upper - gap]);
    let mut points: Vec<f64> = sizes.iter().flat_map(|&t| [-t, t]).collect();
    points.extend(near_ends.as_flattened());
    points.extend([0.0, lower.next_up(), upper.next_down()]);
    points.retain(|&t| lower < t && t < upper && t.abs() <= 1e307);
    points.sort_by(f64::total_cmp);
    points
        .iter()
        .map(|&t| family.evaluate(t).unwrap())
        .collect()
}

#[test]
fn logpdf_and_evaluate_are_the_textbook_density() {
    sweep(
        1.0,
        |Case {
             family,
             parameters,
             textbook,
             label,
         }| {
            let chart = family.chart();
            let middle = chart.to_x(family.hint().start.unwrap());
            for node in nodes(family) {
                let x = chart.to_x(node.at);
                let resolved = (chart.to_t(x) - node.at).abs() * (1.0 + node.slope.abs()) < 1e-10;
                if node.value < -15.0 || !resolved {
                    continue;
                }
                let ours = family.logpdf(x) - family.logpdf(middle);
                let (here, there) = (textbook(*parameters, x), textbook(*parameters, middle));
                let error = (ours - (here - there)).abs();
                assert!(error < 1e-9 + 1e-13 * here.abs(), "{label} at {x}: {error}");
                let engine = node.value - chart.log_stretch(x) + family.log_offset();
                assert!(
                    (engine - family.logpdf(x)).abs() < 1e-7 + jitter(&node),
                    "{label} at {x}"
                );
            }
        },
    );
}

/// What the rounding of the argument alone does to a value.
fn jitter(node: &Node) -> f64 {
    4.0 * f64::EPSILON * (node.slope * node.at).abs()
}

/// This holds only if the values are concave and the slopes are theirs.
#[test]
fn every_tangent_is_above_every_value() {
    for decades in [1.0, 12.0, 308.0] {
        sweep(decades, |Case { family, label, .. }| {
            let mut nodes = nodes(family);
            for node in &nodes {
                assert!(
                    node.value < 500.0 && node.slope.is_finite(),
                    "{label}: {node:?}"
                );
            }
            let first = nodes
                .iter()
                .position(|node| !node.is_outside_support())
                .unwrap();
            let last = nodes
                .iter()
                .rposition(|node| !node.is_outside_support())
                .unwrap();
            nodes.truncate(last + 1);
            for a in &nodes[first..] {
                assert!(!a.is_outside_support(), "{label}: a hole at {a:?}");
                for b in &nodes[first..] {
                    let rise = a.slope * (b.at - a.at);
                    let sizes = rise.abs() + a.value.abs() + b.value.abs();
                    let slack = 1e-10 + jitter(a) + jitter(b) + 1e-12 * sizes;
                    let above = b.value - (a.value + rise) > slack;
                    assert!(!above, "{label}: {b:?} is above the tangent at {a:?}");
                }
            }
        });
    }
}

#[test]
fn the_hint_brackets_the_mass() {
    for decades in [1.0, 12.0] {
        sweep(decades, |Case { family, label, .. }| {
            let (hint, range) = (family.hint(), family.chart().range);
            let start = hint.start.unwrap();
            let top = family.evaluate(start).unwrap().value.max(0.0);
            for (side, end) in [(-1.0, range.0), (1.0, range.1)] {
                let t = start + side * hint.step;
                assert!(range.0 < t && t < range.1, "{label}");
                let node = family.evaluate(t).unwrap();
                let falls = side * node.slope < -0.15;
                assert!(node.value > top - 4.0 || top > 4.0, "{label}: {node:?}");
                assert!(falls || (end - t).abs() < 0.21, "{label}: {node:?}");
            }
        });
    }
}

#[test]
fn the_chart_is_increasing_and_the_same_in_bulk() {
    sweep(308.0, |Case { family, label, .. }| {
        let (chart, (lower, upper)) = (family.chart(), family.domain());
        let points: Vec<f64> = nodes(family).iter().map(|node| node.at).collect();
        let single: Vec<f64> = points.iter().map(|&t| chart.to_x(t)).collect();
        assert!(single.iter().all(|&x| lower < x && x < upper), "{label}");
        assert!(
            single.iter().all(|&x| family.logpdf(x) < f64::INFINITY),
            "{label}"
        );
        assert!(
            single.is_sorted_by(|a, b| a - b <= 1e-15 * a.abs()),
            "{label}"
        );
        for level in Level::available() {
            let mut bulk = points.clone();
            chart.map_to_x(level, &mut bulk);
            assert_eq!(bulk, single, "{label}");
        }
    });
}

#[test]
fn logpdf_keeps_its_digits_beside_the_ends_of_the_support() {
    let gamma = Family::gamma(3.0, 1.0, REAL_LINE).unwrap();
    assert!((gamma.logpdf(1e-200) - gamma.logpdf(1e-201) - 2.0 * 10f64.ln()).abs() < 1e-12);
    let beta = Family::beta(2.0, 4.0, REAL_LINE).unwrap();
    let gap = f64::EPSILON;
    assert!((beta.logpdf(1.0 - 2.0 * gap) - beta.logpdf(1.0 - gap) - 8f64.ln()).abs() < 1e-12);
}
