"""Peers and yardsticks that are called from Python."""

import random
import timeit
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from importlib.metadata import version
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy.stats import sampling

from benches import plain_cars
from benches.densities import ScalarDensity, count_points
from benches.model import Contender, Role, Skipped, in_process

NUMPY = "NumPy PCG64"
MKL = "MKL"
RANDOMPACK = "randompack"
TDR = "SciPy TDR"
PINV = "SciPy PINV"
PIP_INSTALL = "pip install -r benches/requirements.txt"

MKL_GENERATORS = [
    *("MT19937", "SFMT19937", "MT2203", "R250", "WH"),
    *("MCG31", "MCG59", "MRG32K3A", "PHILOX4X32X10", "ARS5"),
]
MKL_NORMAL_METHODS = ["ICDF", "BoxMuller", "BoxMuller2"]


def fastest_generator() -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(1))


def numpy_default(count: int, method: str, *arguments: Any) -> Contender:
    return in_process(NUMPY, count, partial(getattr(np.random.default_rng(1), method), *arguments))


def numpy_fastest(count: int, method: str, *arguments: Any) -> Contender:
    draw = getattr(fastest_generator(), method)
    return in_process("NumPy SFC64", count, partial(draw, *arguments))


def numpy_generators(count: int, method: str, *arguments: Any) -> list[Contender]:
    return [numpy_default(count, method, *arguments), numpy_fastest(count, method, *arguments)]


@cache
def fastest_mkl(method: str, *parameters: float) -> tuple[str, Callable[[int], Any]]:
    """Try every generator and method that MKL has for a distribution, and keep the fastest."""
    from mkl_random import MKLRandomState

    choices = {}
    for generator in MKL_GENERATORS:
        draw = partial(getattr(MKLRandomState(1, brng=generator), method), *parameters)
        if method == "normal":
            choices |= {f"{generator} {m}": partial(draw, method=m) for m in MKL_NORMAL_METHODS}
        else:
            choices[generator] = draw

    trials = [
        (timeit.timeit(partial(draw, 50_000), number=1), label)
        for _ in range(9)
        for label, draw in choices.items()
    ]
    _, label = min(trials)
    return label, choices[label]


def mkl(count: int, method: str, *parameters: float) -> Contender | Skipped:
    try:
        label, draw = fastest_mkl(method, *parameters)
    except ImportError:
        return Skipped(MKL, PIP_INSTALL)
    work = f"{method}({', '.join(map(str, parameters))})"
    setting = (f"mkl_random {work}", f"{version('mkl_random')}, {label}")
    return in_process(MKL, count, partial(draw, count), version=setting)


def _randompack() -> Any:
    from randompack import Rng

    rng = Rng()
    rng.seed(1)
    return rng


def randompack(count: int, method: str, **keywords: Any) -> Contender | Skipped:
    try:
        draw = partial(getattr(_randompack(), method), **keywords)
    except ImportError:
        return Skipped(RANDOMPACK, PIP_INSTALL)
    return in_process(RANDOMPACK, count, draw, version=(RANDOMPACK, version(RANDOMPACK)))


def gamma_functions() -> dict[str, Callable[[float, int], Any]]:
    """Each installed peer's gammas of scale 2, as a function of the shape and the count."""
    numpy = np.random.default_rng(1)
    functions = {NUMPY: lambda shape, count: numpy.gamma(shape, 2.0, count)}
    with suppress(ImportError):
        from mkl_random import MKLRandomState

        intel = MKLRandomState(1, brng=fastest_mkl("gamma", 2, 2)[0])
        functions[MKL] = lambda shape, count: intel.gamma(shape, 2.0, count)
    with suppress(ImportError):
        pack = _randompack()
        functions[RANDOMPACK] = lambda shape, count: pack.gamma(count, shape=shape, scale=2.0)
    return functions


def scipy_samplers(count: int, density: ScalarDensity, mode: float) -> list[Contender]:
    """SciPy's two universal samplers. They are told the mode, which cars_rs is not."""
    rng = fastest_generator()

    def contender(name: str, sampler: type) -> Contender:
        def build(pdf: Callable[[float], float] = density.pdf) -> Callable[[int], Any]:
            dist = SimpleNamespace(pdf=pdf, dpdf=density.dpdf)
            return sampler(dist, mode=mode, domain=density.domain, random_state=rng).rvs

        return in_process(
            name,
            count,
            lambda: build()(count),
            build=build,
            evaluations=partial(count_points, density.pdf, lambda pdf: build(pdf)(count)),
        )

    return [
        contender(TDR, sampling.TransformedDensityRejection),
        contender(PINV, sampling.NumericalInversePolynomial),
    ]


def plain_python(count: int, density: ScalarDensity, nodes: list[float]) -> Contender:
    rng = random.Random(1)

    def draw(logpdf: Callable[[float], float] = density.logpdf) -> list[float]:
        run = plain_cars.sample(logpdf, density.dlogpdf, nodes, count, rng, domain=density.domain)
        return run.draws

    evaluations = partial(count_points, density.logpdf, draw)
    return in_process("Plain Python CARS", count, draw, evaluations=evaluations)


def fresh_fill(count: int) -> Contender:
    # Not zero, which the operating system can supply without touching the memory.
    return in_process("Constant, fresh array", count, partial(np.full, count, 1.5), role=Role.LIMIT)


def existing_fill(out: np.ndarray) -> Contender:
    return in_process("Constant, existing array", out.size, partial(out.fill, 1.5), role=Role.LIMIT)
