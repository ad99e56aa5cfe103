"""Random mixtures, sampled with ``log_concave=False``: their estimated bounds must hold."""

from collections.abc import Callable, Sequence
from math import inf

import numpy as np

from validation.shapes.trial import Function, Shape

Part = Callable[[np.random.Generator], Function]


def _normal(rng: np.random.Generator) -> Function:
    return lambda z: -z * z / 2


def _student(rng: np.random.Generator) -> Function:
    freedom = rng.uniform(1, 8)
    return lambda z: -(freedom + 1) / 2 * np.log1p(z * z / freedom)


def _cusp(rng: np.random.Generator) -> Function:
    power = rng.choice([0.5, 1.0, 1.5])
    return lambda z: -(np.abs(z) ** power)


def _box(rng: np.random.Generator) -> Function:
    return lambda z: np.where(np.abs(z) < 1, 0.0, -inf)


def _mixture(
    rng: np.random.Generator, parts: Sequence[Part], reach: float, narrowest: float
) -> Shape:
    """A part of unit width at zero, and up to five others within `reach` of it."""
    count = rng.integers(1, 6)
    widths = narrowest ** rng.uniform(-0.3, 1, count)
    modes = [(0.0, 1.0), *zip(rng.uniform(-reach, reach, count), widths, strict=True)]
    functions = [parts[0](rng), *(parts[rng.integers(len(parts))](rng) for _ in range(count))]
    log_weights = rng.uniform(-4, 0, count + 1)

    def logpdf(z: np.ndarray) -> np.ndarray:
        terms = [
            log_weight - np.log(width) + function((z - place) / width)
            for log_weight, function, (place, width) in zip(
                log_weights, functions, modes, strict=True
            )
        ]
        return np.logaddexp.reduce(terms)

    return Shape(logpdf, logpdf, is_valid=True, modes=modes, is_any_shape=True)


def overlapping_normals(rng: np.random.Generator) -> Shape:
    return _mixture(rng, [_normal], reach=3, narrowest=0.01)


def distant_normals(rng: np.random.Generator) -> Shape:
    return _mixture(rng, [_normal], reach=100, narrowest=0.3)


def heavy_tails(rng: np.random.Generator) -> Shape:
    return _mixture(rng, [_student, _normal], reach=20, narrowest=0.1)


def cusps_and_jumps(rng: np.random.Generator) -> Shape:
    return _mixture(rng, [_normal, _cusp, _box], reach=3, narrowest=0.05)


def pole_and_peaks(rng: np.random.Generator) -> Shape:
    shape = _mixture(rng, [_normal], reach=5, narrowest=0.05)
    peaks, power = shape.logpdf, rng.uniform(-0.6, -0.05)
    shape.logpdf = lambda z: np.logaddexp(peaks(z), power * np.log(z) - z)
    shape.domain = 0, inf
    return shape


KINDS = {
    "Any shape: overlapping normals": overlapping_normals,
    "Any shape: distant normals": distant_normals,
    "Any shape: heavy tails": heavy_tails,
    "Any shape: cusps and jumps": cusps_and_jumps,
    "Any shape: a pole and peaks": pole_and_peaks,
}
