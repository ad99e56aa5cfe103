//! Criterion benchmarks of the crate's public API, without Python: `cargo bench [-- FILTER]`.

use std::hint::black_box;
use std::time::Duration;

use cars_rs::{
    Crowd, Density, Family, Key, Method, Nodes, Options, REAL_LINE, Result, Run, Sampler, Target,
    WithDerivative,
};
use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, BenchmarkId, Criterion, Throughput};

type Group<'a> = BenchmarkGroup<'a, WallTime>;

const BULK: u64 = 10_000_000;
/// Small enough to stay in cache, so that the sampler is timed and not the memory.
const BLOCK: usize = 1 << 16;
const DENSITIES: usize = 10_000;

fn gamma() -> Family {
    Family::gamma(2.0, 2.0, REAL_LINE).unwrap()
}

fn quartic() -> impl Target {
    Density::new(|x: f64| -x.powi(4), REAL_LINE).unwrap()
}

fn quartic_with_derivative() -> impl Target {
    let function = WithDerivative(|x: f64| (-x.powi(4), -4.0 * x.powi(3)));
    Density::new(function, REAL_LINE).unwrap()
}

fn with_nodes(count: usize) -> Options {
    Options {
        nodes: Nodes::Count(count),
        ..Options::default()
    }
}

fn on_one_thread(call: impl FnOnce(&mut Run) -> Result<()>) {
    let watch = &mut || Ok(());
    call(&mut Run { workers: 1, watch }).unwrap();
}

/// A sampler with the nodes and the table that it would use for so many draws.
fn prepared<T: Target>(target: T, options: &Options, draws: u64) -> Sampler<T> {
    let mut sampler = Sampler::new(target, options, Key::from_seed(1)).unwrap();
    on_one_thread(|run| sampler.prepare(draws, run));
    sampler
}

fn bench_fill(group: &mut Group, name: &str, target: impl Target, options: &Options) {
    let mut sampler = prepared(target, options, BULK);
    let mut out = vec![0.0; BLOCK];
    group.throughput(Throughput::Elements(BLOCK as u64));
    group.bench_function(name, |b| {
        b.iter(|| sampler.fill(black_box(&mut out)).unwrap());
    });
}

/// Everything before the first draw: the search for nodes, and the table if one pays.
fn set_up(group: &mut Group) {
    let options = Options::default();
    for draws in [1, 1_000, 100_000, BULK] {
        group.bench_function(BenchmarkId::new("gamma", draws), |b| {
            b.iter(|| prepared(gamma(), &options, draws));
        });
        group.bench_function(BenchmarkId::new("secants", draws), |b| {
            b.iter(|| prepared(quartic(), &options, draws));
        });
    }
}

fn table(group: &mut Group) {
    let auto = Options::default();
    let normal = Family::normal(0.0, 1.0, REAL_LINE).unwrap();
    let gamma_half = Family::gamma(0.5, 1.0, REAL_LINE).unwrap();
    bench_fill(group, "gamma", gamma(), &auto);
    bench_fill(group, "gamma-10-nodes", gamma(), &with_nodes(10));
    bench_fill(group, "gamma-3-nodes", gamma(), &with_nodes(3));
    bench_fill(group, "gamma-half", gamma_half, &auto);
    bench_fill(group, "normal", normal, &auto);
    bench_fill(group, "tangents", quartic_with_derivative(), &auto);
    bench_fill(group, "secants", quartic(), &auto);
}

/// The paper's loop, from ten nodes.
fn sequential(group: &mut Group) {
    for (name, method) in [
        ("cars", Method::Cars),
        ("cars-eager", Method::CarsEager),
        ("ars", Method::Ars),
        ("rs", Method::Rs),
    ] {
        let options = Options {
            method,
            sequential: true,
            ..with_nodes(10)
        };
        bench_fill(group, name, gamma(), &options);
    }
}

/// Set-up and draws together, into an existing array.
fn whole_call(group: &mut Group) {
    let options = Options::default();
    for draws in [1, 1_000, 10_000, 100_000, BULK] {
        let mut out = vec![0.0; draws as usize];
        let mut seed = 0;
        group.throughput(Throughput::Elements(draws));
        group.bench_function(BenchmarkId::new("gamma", draws), |b| {
            b.iter(|| {
                // A repeated seed would let the branch predictor learn a short call by heart.
                seed += 1;
                let mut sampler = Sampler::new(gamma(), &options, Key::from_seed(seed)).unwrap();
                sampler.fill(black_box(&mut out)).unwrap();
            });
        });
    }
}

fn one_draw(group: &mut Group) {
    let mut sampler = prepared(gamma(), &Options::default(), BULK);
    group.bench_function("gamma", |b| b.iter(|| sampler.draw().unwrap()));
}

/// `make` turns a number in [0, 1) into a density.
fn bench_crowd<T: Target>(group: &mut Group, name: &str, make: impl Fn(f64) -> Result<T> + Sync) {
    let crowd = Crowd {
        options: &Options::default(),
        key: Key::from_seed(1),
        first: 0,
        count: DENSITIES,
        repeats: 1,
        sink: &|_, _, draws| _ = black_box(draws),
    };
    // Steps of the golden ratio keep neighbouring densities unlike, as real ones are.
    let density = |index: usize| make((index as f64 * 0.618_033_988_749_895).fract());
    group.throughput(Throughput::Elements(DENSITIES as u64));
    group.bench_function(name, |b| {
        b.iter(|| on_one_thread(|run| crowd.draw(density, run)));
    });
}

/// One draw from each of many densities, as in a Gibbs sweep.
fn many_densities(group: &mut Group) {
    bench_crowd(group, "gamma", |u| {
        Family::gamma(2.0 + 8.0 * u, 1.0, REAL_LINE)
    });
    bench_crowd(group, "truncated-normal", |u| {
        Family::normal(6.0 * u - 4.0, 1.0, (0.0, f64::INFINITY))
    });
    bench_crowd(group, "poisson-lognormal", |u| {
        let count = (8.0 * u).floor();
        let function = WithDerivative(move |x: f64| {
            let rate = x.exp();
            (count * x - rate - x * x / 2.0, count - rate - x)
        });
        Density::new(function, REAL_LINE)
    });
}

fn main() {
    let mut criterion = Criterion::default()
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1))
        .sample_size(20)
        .configure_from_args();
    set_up(&mut criterion.benchmark_group("set-up"));
    table(&mut criterion.benchmark_group("table"));
    sequential(&mut criterion.benchmark_group("sequential"));
    whole_call(&mut criterion.benchmark_group("whole-call"));
    one_draw(&mut criterion.benchmark_group("one-draw"));
    many_densities(&mut criterion.benchmark_group("many-densities"));
    criterion.final_summary();
}
