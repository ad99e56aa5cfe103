"""One draw from each of many densities, as in a Gibbs sweep.

A peer that is given fewer densities gets the first of the same ones.
"""

import ctypes
from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import stats
from scipy.stats.sampling import TransformedDensityRejection

import cars_rs
from benches.cases.callbacks import LEAN_SETUP, LEAN_TDR
from benches.densities import (
    PoissonLognormalPdf,
    count_points,
    poisson_lognormal,
    poisson_lognormal_slope,
    quadrature_cdf,
)
from benches.model import OURS, Array, Case, Cdf, Contender, Skipped, Speedup, in_process, ours
from benches.peers import python
from benches.peers.external import UNURAN, external
from benches.peers.python import PIP_INSTALL, TDR

DENSITIES = 10**5
# For the peers that loop over the densities in Python.
FEWER = 500

UNURAN_SETTINGS = {
    "default": "UNU.RAN ARS, default nodes",
    "chosen": "UNU.RAN ARS, chosen nodes",
    "percentiles": "UNU.RAN ARS, from percentiles",
}
TWICE_UNURAN = Speedup(2, tuple(UNURAN_SETTINGS.values()))


def each_own(cdf: Callable[..., Array], *parameters: Array) -> Cdf:
    return lambda x: cdf(x, *(values[: x.size] for values in parameters))


def unuran_ars(family: str, *parameters: Array) -> list[Contender | Skipped]:
    rows = np.column_stack(parameters)
    return [
        external(UNURAN, f"{family}-{setting}", DENSITIES, name=name, parameters=rows)
        for setting, name in UNURAN_SETTINGS.items()
    ]


def poisson_data(rng: np.random.Generator) -> tuple[Array, Array]:
    """Counts and prior means, the counts simulated from the model itself."""
    means = rng.normal(0.5, 0.5, DENSITIES)
    counts = rng.poisson(np.exp(rng.normal(means)))
    # SciPy's TDR takes the density itself, which overflows for the rare count above 100 or so.
    return np.minimum(counts, 50).astype(np.float64), means


def poisson_cdf(x: Array, y: Array, m: Array) -> Array:
    return quadrature_cdf(lambda t: poisson_lognormal(t, y, m), x, -12, 6)


def truncated_normals() -> Case:
    rng = np.random.default_rng(1)
    means = rng.uniform(-4, 2, DENSITIES)

    def draw() -> Any:
        return cars_rs.sample(cars_rs.Normal(means, domain=(0, np.inf)), rng=rng)

    truncnorm = partial(stats.truncnorm.rvs, -means, np.inf, loc=means, random_state=rng)
    return Case(
        "10⁵ normals on [0, ∞), one draw each",
        each_own(lambda x, mean: 1 - stats.norm.sf(x - mean) / stats.norm.sf(-mean), means),
        [ours(DENSITIES, draw), in_process("SciPy truncnorm", DENSITIES, truncnorm)],
        [Speedup(3, ("SciPy truncnorm",))],
    )


def generalized_inverse_gaussians() -> Case:
    rng = np.random.default_rng(1)
    p, b = rng.uniform(-1, 3, DENSITIES), rng.uniform(0.5, 4, DENSITIES)

    def draw() -> Any:
        return cars_rs.sample(cars_rs.GeneralizedInverseGaussian(p, b, b), rng=rng)

    def cdf(x: Array, p: Array, b: Array) -> Array:
        return quadrature_cdf(lambda log_x: p * log_x - b * np.cosh(log_x), np.log(x), -7, 7)

    geninvgauss = partial(stats.geninvgauss.rvs, p[:FEWER], b[:FEWER], random_state=rng)
    return Case(
        "10⁵ generalised inverse Gaussians, one draw each",
        each_own(cdf, p, b),
        [ours(DENSITIES, draw), in_process("SciPy geninvgauss", FEWER, geninvgauss)],
        [Speedup(300, ("SciPy geninvgauss",))],
    )


def vectorised() -> Case:
    rng = np.random.default_rng(1)
    y, m = poisson_data(rng)
    first_rows = np.column_stack([y, m])[:FEWER].tolist()

    def draw(logpdf: Callable[..., Any] = poisson_lognormal) -> Any:
        density = cars_rs.Density(logpdf, poisson_lognormal_slope, params=(y, m), vectorized=True)
        return cars_rs.sample(density, rng=rng)

    def tdr_loop(name: str, **options: Any) -> Contender:
        def draw_from(dist: Any) -> Any:
            return TransformedDensityRejection(dist, random_state=rng, **options).rvs()

        def points(dist: PoissonLognormalPdf) -> float:
            return count_points(
                dist.pdf, lambda pdf: draw_from(SimpleNamespace(pdf=pdf, dpdf=dist.dpdf))
            )

        return in_process(
            name,
            FEWER,
            lambda: [draw_from(PoissonLognormalPdf(*row)) for row in first_rows],
            evaluations=lambda: sum(points(PoissonLognormalPdf(*row)) for row in first_rows),
        )

    return Case(
        "10⁵ vectorised Poisson-lognormals, one draw each",
        each_own(poisson_cdf, y, m),
        [
            ours(DENSITIES, draw, evaluations=partial(count_points, poisson_lognormal, draw)),
            tdr_loop(TDR),
            tdr_loop(LEAN_TDR, **LEAN_SETUP),
        ],
        [Speedup(50, (TDR,))],
    )


def native_family() -> Case:
    rng = np.random.default_rng(1)
    shape, scale = rng.uniform(2, 10, DENSITIES), rng.uniform(0.5, 2, DENSITIES)
    return Case(
        "10⁵ built-in gammas, one draw each",
        each_own(lambda x, shape, scale: stats.gamma.cdf(x, shape, scale=scale), shape, scale),
        [
            ours(DENSITIES, lambda: cars_rs.sample(cars_rs.Gamma(shape, scale), rng=rng)),
            *unuran_ars("gammas", shape, scale),
            *python.numpy_generators(DENSITIES, "gamma", shape, scale),
        ],
        [TWICE_UNURAN],
    )


def compiled_poisson(y: Array, m: Array, rng: np.random.Generator) -> Contender | Skipped:
    try:
        import numba
    except ImportError:
        return Skipped(OURS, PIP_INSTALL)
    to_native = numba.cfunc("float64(float64, float64, float64)")
    slope = to_native(poisson_lognormal_slope)

    def draw(logpdf: Any) -> Any:
        return cars_rs.sample(cars_rs.Density(logpdf, slope, params=(y, m)), rng=rng)

    # Through ctypes the counting wrapper takes the same native path as the function that is timed.
    prototype = ctypes.CFUNCTYPE(*[ctypes.c_double] * 4)
    return ours(
        DENSITIES,
        partial(draw, to_native(poisson_lognormal)),
        evaluations=partial(count_points, poisson_lognormal, lambda f: draw(prototype(f))),
        version=("numba", numba.__version__),
    )


def native_callback() -> Case:
    rng = np.random.default_rng(1)
    y, m = poisson_data(rng)
    return Case(
        "10⁵ compiled Poisson-lognormals, one draw each",
        each_own(poisson_cdf, y, m),
        [compiled_poisson(y, m, rng), *unuran_ars("poissons", y, m)],
        [TWICE_UNURAN],
    )
