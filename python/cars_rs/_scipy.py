"""SciPy's continuous distributions, recognised without importing SciPy."""

import sys
from typing import Any, NamedTuple

import numpy as np

from cars_rs._arguments import must_be

_VARIABLES = {"ContinuousDistribution", "Mixture"}


class Logpdf:
    """The log-density of a distribution, whose parameters may follow x, the named ones last."""

    # Pickles name this class and its attributes.
    def __init__(self, distribution: Any, names: tuple[str, ...] = ()) -> None:
        self.distribution = distribution
        self.names = names

    def __call__(self, x: Any, *params: Any) -> Any:
        split = len(params) - len(self.names)
        named = dict(zip(self.names, params[split:], strict=True))
        return self.distribution.logpdf(x, *params[:split], **named)

    def __repr__(self) -> str:
        name = getattr(self.distribution, "name", None)
        return f"{name or self.distribution}.logpdf"


class Parts(NamedTuple):
    """What a `Density` needs of a distribution."""

    logpdf: Logpdf
    params: tuple[Any, ...]
    support: tuple[Any, Any]
    median: Any


def _scipy_classes(value: object) -> set[str]:
    return {each.__name__ for each in type(value).__mro__ if "scipy.stats" in each.__module__}


def is_from_scipy(value: object) -> bool:
    """Whether it comes from `scipy.stats`, be it a continuous distribution or not."""
    return "scipy.stats" in sys.modules and bool(_scipy_classes(value))


def take_apart(dist: Any, name: str) -> Parts:
    """Check a distribution, which the user passed as `name`."""
    if "rv_continuous" in _scipy_classes(dist):
        if dist.numargs:
            raise TypeError(
                f"{name} must be frozen with its parameters: {dist.name}({dist.shapes})"
            )
        dist = dist()
    frozen = "rv_continuous" in _scipy_classes(getattr(dist, "dist", None))
    if not frozen and not _scipy_classes(dist) & _VARIABLES:
        raise TypeError(must_be(name, "a continuous SciPy distribution of one variable", dist))

    with np.errstate(all="ignore"):
        support = dist.support()
        invalid = np.isnan(support[0]) | np.isnan(support[1])
        if invalid.any():
            where = f" at index {np.argwhere(invalid)[0].tolist()}" if invalid.ndim else ""
            raise ValueError(f"{name} has parameters that SciPy does not allow{where}")
        if not frozen and invalid.ndim:
            raise TypeError(
                f"{name} can have arrays of parameters only if it is a frozen distribution, such "
                "as scipy.stats.norm(means)"
            )
        median = dist.median()
    if not np.isfinite(median).all():
        median = None
    if not frozen:
        return Parts(Logpdf(dist), (), support, median)
    params = (*dist.args, *dist.kwds.values())
    return Parts(Logpdf(dist.dist, tuple(dist.kwds)), params, support, median)
