"""One density, moved and scaled at random, and the verdict on what the library makes of it."""

import enum
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from math import inf

import numpy as np
from scipy import stats

import cars_rs

Function = Callable[[np.ndarray], np.ndarray]

TAIL_PROBABILITY = 1e-10
# Bounds may miss the function by rounding, and beyond that by this share of the mass.
ROUNDING = 1e-9
MOST_WRONG_MASS = 1e-11
# The draws are tested too, as the table's own squeeze cannot be seen from outside.
FALSE_ALARM = 1e-10
DRAWS = 2000

OPTIONS = [
    {},
    {},
    {},
    {"nodes": 3},
    {"nodes": 12},
    {"method": "ars"},
    {"method": "rs"},
    {"method": "cars-eager", "nodes": 6},
    {"sequential": True},
]


class Outcome(enum.Enum):
    RIGHT = "Right"
    REFUSED = "Refused"
    FALSELY_REFUSED = "Falsely refused"
    SILENTLY_WRONG = "Silently wrong"


@dataclass
class Shape:
    """A log-density of z, whose mass is within some widths of its `modes`, (place, width)."""

    logpdf: Function
    dlogpdf: Function
    is_valid: bool
    domain: tuple[float, float] = (-inf, inf)
    modes: list[tuple[float, float]] = field(default_factory=lambda: [(0.0, 1.0)])
    # What the formula stands for, where that is not what it computes.
    meant: Function | None = None
    # Whether the search is told where to start, and must be given the derivative.
    needs_start: bool = False
    needs_derivative: bool = False
    # Whether its rounding belongs to its own place and scale.
    is_fixed: bool = False
    # Whether it is given with log_concave=False, and then with no hint and no options.
    is_any_shape: bool = False
    # What a refusal must say.
    finding: str = ""


def _grid(shape: Shape) -> np.ndarray:
    steps = np.sinh(np.linspace(-14, 14, 14_001) + 1e-4)
    parts = [place + width * steps / 4 for place, width in shape.modes]
    for end, inwards in zip(shape.domain, (1, -1), strict=True):
        if np.isfinite(end):
            parts.append(end + inwards * shape.modes[0][1] * np.geomspace(1e-9, 1, 500))
    return np.unique(np.concatenate(parts))


def _error(sampler: cars_rs.Sampler, draws: np.ndarray, x: np.ndarray, h: np.ndarray) -> str:
    """What is wrong with the bounds or the draws, given the log-density `h` on the grid `x`."""
    top = h.max()
    pdf = np.exp(h - top)
    cells = np.diff(x) * (pdf[1:] + pdf[:-1]) / 2
    below = np.r_[0, np.cumsum(cells)] / cells.sum()
    above = np.r_[np.cumsum(cells[::-1])[::-1], 0] / cells.sum()
    matters = (below > TAIL_PROBABILITY) & (above > TAIL_PROBABILITY)
    weights = np.gradient(x) / cells.sum() * matters
    rounding = ROUNDING + 4 * np.spacing(abs(top))
    missed = pdf - np.exp(np.minimum(sampler.log_envelope(x) - top + rounding, 1))
    added = np.exp(sampler.log_squeeze(x) - top - rounding) - pdf
    for name, excess in (("envelope", missed), ("squeeze", added)):
        wrong = np.maximum(excess, 0) * weights
        if not wrong.sum() <= MOST_WRONG_MASS:
            return f"the {name} is off by {wrong.sum():.1e} of the mass, near {x[wrong.argmax()]}"
    lower, upper = sampler.log_normalizer_bounds
    if not lower <= upper:
        return "the bounds on the integral cross"
    p_value = stats.kstest(np.interp(draws, x, below), "uniform").pvalue
    return "" if p_value > FALSE_ALARM else f"the draws have p = {p_value:.1e}"


def judge(shape: Shape, rng: np.random.Generator) -> tuple[Outcome, str]:
    """Sample the shape at a random place and scale, in a random way."""
    scale = 1.0 if shape.is_fixed or rng.random() < 0.3 else 10 ** rng.uniform(-6, 6)
    place = 0.0 if shape.is_fixed or rng.random() < 0.5 else scale * rng.uniform(-100, 100)
    domain = tuple(place + scale * end for end in shape.domain)
    has_derivative = shape.needs_derivative or rng.random() < 0.5
    start = shape.modes[0][0] + shape.modes[0][1] * rng.uniform(-0.5, 0.5)
    has_start = shape.needs_start or rng.random() < 0.3
    vectorized = bool(rng.random() < 0.7)
    options = OPTIONS[rng.integers(len(OPTIONS))]
    if shape.is_any_shape:
        has_derivative, has_start, options = False, False, {}
        vectorized = True  # A survey of a NumPy formula, point by point, would be slow.

    def standard(x):
        return (np.asarray(x) - place) / scale

    density = cars_rs.Density(
        lambda x: shape.logpdf(standard(x)),
        (lambda x: shape.dlogpdf(standard(x)) / scale) if has_derivative else None,
        domain=domain,
        x0=np.clip(place + scale * start, *domain) if has_start else None,
        vectorized=vectorized,
        log_concave=not shape.is_any_shape,
    )
    setting = f"{place=}, {scale=}, {has_derivative=}, {has_start=}, {vectorized=}, {options}"
    with np.errstate(all="ignore"):
        try:
            sampler = cars_rs.Sampler(density, rng=rng, **options)
            draws = sampler.sample(DRAWS)
        except ValueError as error:
            is_apt = not shape.is_valid and isinstance(error, cars_rs.DensityError)
            outcome = Outcome.REFUSED if is_apt else Outcome.FALSELY_REFUSED
            return outcome, f"{error} ({setting})"
        x = np.unique(place + scale * _grid(shape))
        x = x[(x > domain[0]) & (x < domain[1])]
        h = np.nan_to_num((shape.meant or shape.logpdf)(standard(x)), nan=-inf, neginf=-inf)
        error = _error(sampler, draws, x, h)
    return (Outcome.SILENTLY_WRONG if error else Outcome.RIGHT), f"{error} ({setting})"


def run_kind(
    make: Callable[[np.random.Generator], Shape], seeds: Iterable[int]
) -> Iterator[tuple[int, Shape, Outcome, str]]:
    for seed in seeds:
        rng = np.random.default_rng([zlib.crc32(make.__name__.encode()), seed])
        shape = make(rng)
        yield seed, shape, *judge(shape, rng)
