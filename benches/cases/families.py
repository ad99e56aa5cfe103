"""Draws from one built-in density."""

import itertools
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

import cars_rs
from benches import densities
from benches.model import OURS, Case, Contender, Role, Skipped, Speedup, in_process, ours
from benches.peers import python
from benches.peers.external import GSL, RAND_DISTR, STD_RANDOM, UNURAN, Program, R, external
from benches.peers.python import MKL, NUMPY, RANDOMPACK
from cars_rs import _core

BULK = 10**7
# For the slowest peers. Their time a draw does not fall beyond this.
FEWER = 10**6
GAMMA_CDF = stats.gamma(2, scale=2).cdf


def ours_in_detail(call: Callable[[], Any], target: Any) -> Contender:
    """Our whole bulk call, with the set-up, warm time and evaluations of an equivalent Sampler."""

    def evaluations() -> float:
        sampler = cars_rs.Sampler(target, rng=1)
        sampler.sample(BULK)
        return sampler.stats.evaluations

    rng = np.random.default_rng(1)
    return ours(
        BULK, call, build=lambda: cars_rs.Sampler(target, rng=rng).sample, evaluations=evaluations
    )


def other_languages(workload: str, slow: Sequence[Program]) -> list[Contender | Skipped]:
    return [external(RAND_DISTR, workload, BULK), *(external(p, workload, FEWER) for p in slow)]


def gamma() -> Case:
    call = partial(cars_rs.sample_gamma, 2, 2, BULK)
    return Case(
        "Gamma(2, 2), 10⁷ draws",
        GAMMA_CDF,
        [
            ours_in_detail(call, cars_rs.Gamma(2, 2)),
            ours(BULK, partial(call, 10), "cars_rs, M = 10"),
            ours(BULK, partial(call, 3), "cars_rs, M = 3"),
            *python.numpy_generators(BULK, "gamma", 2, 2, BULK),
            python.mkl(BULK, "gamma", 2, 2),
            python.randompack(BULK, "gamma", size=BULK, shape=2.0, scale=2.0),
            *other_languages("gamma", (STD_RANDOM, GSL, R)),
            external(UNURAN, "gamma-ars", FEWER, name="UNU.RAN ARS", has_setup=True),
            external(UNURAN, "gamma-tdr", BULK, name="UNU.RAN TDR", has_setup=True),
            python.plain_python(10**5, densities.GAMMA, np.geomspace(0.3, 12, 10).tolist()),
            python.fresh_fill(BULK),
        ],
        [
            Speedup(15, (NUMPY,)),
            Speedup(6, (MKL,)),
            Speedup(4, (RANDOMPACK,)),
            Speedup(9, (NUMPY,), "cars_rs, M = 10"),
            Speedup(4, (NUMPY,), "cars_rs, M = 3"),
        ],
    )


def normal() -> Case:
    return Case(
        "Normal, 10⁷ draws",
        stats.norm.cdf,
        [
            ours_in_detail(partial(cars_rs.sample_gaussian, 0, 1, BULK), cars_rs.Normal()),
            python.numpy_default(BULK, "normal", 0, 1, BULK),
            python.numpy_fastest(BULK, "standard_normal", BULK),
            python.mkl(BULK, "normal", 0, 1),
            python.randompack(BULK, "normal", size=BULK),
            *other_languages("normal", (STD_RANDOM, GSL, R)),
            python.fresh_fill(BULK),
        ],
        [
            Speedup(6, (NUMPY,)),
            Speedup(1.5, (MKL,)),
            Speedup(1.3, (RANDOMPACK,)),
            Speedup(2, (RAND_DISTR.name,)),
        ],
    )


def beta() -> Case:
    return Case(
        "Beta(2.5, 6), 10⁷ draws",
        stats.beta(2.5, 6).cdf,
        [
            ours(BULK, lambda: cars_rs.sample(cars_rs.Beta(2.5, 6), BULK)),
            *python.numpy_generators(BULK, "beta", 2.5, 6, BULK),
            python.mkl(BULK, "beta", 2.5, 6),
            *other_languages("beta", (GSL, R)),
            python.fresh_fill(BULK),
        ],
        [Speedup(15, (NUMPY,))],
    )


def gamma_half() -> Case:
    return Case(
        "Gamma(0.5), 10⁷ draws",
        stats.gamma(0.5).cdf,
        [
            ours(BULK, partial(cars_rs.sample_gamma, 0.5, 1, BULK)),
            python.numpy_default(BULK, "gamma", 0.5, 1, BULK),
            python.numpy_fastest(BULK, "standard_gamma", 0.5, BULK),
            python.mkl(BULK, "gamma", 0.5, 1),
            *other_languages("gamma-half", (STD_RANDOM, GSL, R)),
            python.fresh_fill(BULK),
        ],
        [Speedup(3, (NUMPY,))],
    )


def truncated_normal() -> Case:
    lower, upper = 1, 4
    rng = np.random.default_rng(1)
    truncnorm = partial(stats.truncnorm.rvs, lower, upper, size=FEWER, random_state=rng)
    return Case(
        f"Normal on [{lower}, {upper}], 10⁷ draws",
        stats.truncnorm(lower, upper).cdf,
        [
            ours(BULK, lambda: cars_rs.sample(cars_rs.Normal(domain=(lower, upper)), BULK)),
            in_process("SciPy truncnorm", FEWER, truncnorm),
            python.fresh_fill(BULK),
        ],
        [Speedup(100, ("SciPy truncnorm",))],
    )


def warm_gamma() -> Case:
    out = np.ones(BULK)
    sampler = cars_rs.Sampler(cars_rs.Gamma(2, 2), rng=1)
    uniform = partial(np.random.default_rng(1).random, out=out)
    return Case(
        "Gamma(2, 2), 10⁷ draws into `out`, warm `Sampler`",
        GAMMA_CDF,
        [
            ours(BULK, partial(sampler.sample, out=out)),
            in_process("NumPy uniform", BULK, uniform, role=Role.YARDSTICK),
            python.existing_fill(out),
        ],
        [Speedup(2, ("NumPy uniform",))],
    )


def warm_normal() -> Case:
    out = np.ones(BULK)
    return Case(
        "Normal, 10⁷ draws into `out`, warm `Sampler`",
        stats.norm.cdf,
        [
            ours(BULK, partial(cars_rs.Sampler(cars_rs.Normal(), rng=1).sample, out=out)),
            python.randompack(BULK, "normal", out=out),
            python.existing_fill(out),
        ],
        [Speedup(1.7, (RANDOMPACK,))],
    )


def vector_levels() -> Case:
    """The portable level is what processors other than x86-64 get."""
    out = np.ones(BULK)
    sampler = cars_rs.Sampler(cars_rs.Gamma(2, 2), rng=1)

    def draw(level: str) -> Any:
        _core.set_vector_level(level)
        try:
            return sampler.sample(out=out)
        finally:
            _core.set_vector_level(None)

    levels = reversed(_core.vector_levels())
    return Case(
        "Gamma(2, 2), 10⁷ draws into `out`, at each vector level",
        GAMMA_CDF,
        [ours(BULK, partial(draw, level), f"cars_rs, {level}") for level in levels],
    )


def single_gamma() -> Case:
    return Case(
        "Gamma(2), 10⁷ draws in float32",
        stats.gamma(2).cdf,
        [
            ours(BULK, partial(cars_rs.sample_gamma, 2, 1, BULK, dtype=np.float32)),
            *python.numpy_generators(BULK, "standard_gamma", 2, BULK, np.float32),
            python.randompack(BULK, "gamma", size=BULK, shape=2.0, dtype=np.float32),
        ],
        [Speedup(12, (NUMPY,))],
    )


def threads() -> Case:
    out = np.ones(10**8)
    call = partial(cars_rs.sample_gamma, 2, 2, out.size, out=out)
    one, two = "cars_rs, workers=1", "cars_rs, workers=2"
    return Case(
        "Gamma(2, 2), 10⁸ draws into `out`",
        GAMMA_CDF,
        [
            ours(out.size, call, one),
            ours(out.size, partial(call, workers=2), two),
            python.existing_fill(out),
        ],
        [Speedup(1.6, (one,), two)],
    )


def scaling() -> Case:
    """Time is linear in N if ten times the draws cost about the same a draw."""
    small, large = "cars_rs, N = 10⁷", "cars_rs, N = 10⁸"
    return Case(
        "Gamma(2, 2), time a draw as N grows",
        GAMMA_CDF,
        [
            ours(count, partial(cars_rs.sample_gamma, 2, 2, count), name)
            for name, count in ((small, BULK), (large, 10 * BULK))
        ],
        [Speedup(0.8, (small,), large)],
    )


def small_gamma(count: int, times_numpy: float, nodes: Sequence[int | None] = (None,)) -> Case:
    """Every call has a new shape, so that no set-up can be kept."""
    rng = np.random.default_rng(1)
    shapes = itertools.cycle(rng.uniform(1.5, 9, 1009).tolist())
    latest = 0.0

    def with_new_shape(draw: Callable[[float, int], Any]) -> Callable[[], Any]:
        def call() -> Any:
            nonlocal latest
            return draw(latest := next(shapes), count)

        return call

    def with_nodes(m: int | None) -> Callable[[float, int], Any]:
        return lambda shape, count: cars_rs.sample_gamma(shape, 2.0, count, m, rng=rng)

    names = {OURS if m is None else f"{OURS}, M = {m}": m for m in nodes}
    peers = python.gamma_functions().items()
    return Case(
        f"Gamma with a new shape, {count:,} draws",
        lambda x: special.gammainc(latest, x / 2),
        [
            *(ours(count, with_new_shape(with_nodes(m)), name) for name, m in names.items()),
            *(in_process(name, count, with_new_shape(draw)) for name, draw in peers),
        ],
        [Speedup(times_numpy, (NUMPY,), name) for name in names],
    )


def one_float() -> Case:
    return Case(
        "Gamma(2, 2), one float from a `Sampler`",
        GAMMA_CDF,
        [
            # Through `partial`, as NumPy's is: at this size the wrapper's cost shows.
            ours(1, partial(cars_rs.Sampler(cars_rs.Gamma(2, 2), rng=1).sample)),
            *python.numpy_generators(1, "gamma", 2.0, 2.0),
        ],
        [Speedup(1, (NUMPY,))],
    )
