"""
Exact, fast random draws from any one-dimensional density.

`sample` draws from a built-in family, from your own `Density` (a function or a table) or from a
SciPy distribution, by adaptive rejection sampling. A `Sampler` keeps what it has learnt between
calls.

Examples
--------
>>> import cars_rs
>>> cars_rs.sample_gamma(2, 2, 10**6, rng=1).shape
(1000000,)
>>> draws = cars_rs.sample(lambda x: -(x**4), 10**6, rng=1)
>>> print(f"{draws.var():.2f}")
0.34
"""

from typing import TYPE_CHECKING

from cars_rs._core import __version__ as __version__
from cars_rs._density import Density
from cars_rs._errors import DensityError, NotLogConcaveError, SurveyWarning
from cars_rs._families.location_scale import (
    GeneralizedNormal,
    Gumbel,
    Laplace,
    Logistic,
    Normal,
    StudentT,
)
from cars_rs._families.positive import (
    Beta,
    Exponential,
    Gamma,
    GeneralizedInverseGaussian,
    InverseGamma,
    LogNormal,
    ModifiedHalfNormal,
    Weibull,
)
from cars_rs._sample import sample, sample_gamma, sample_gaussian
from cars_rs._sampler import Sampler

__all__ = [
    "Beta",
    "Density",
    "DensityError",
    "Exponential",
    "Gamma",
    "GeneralizedInverseGaussian",
    "GeneralizedNormal",
    "Gumbel",
    "InverseGamma",
    "Laplace",
    "LogNormal",
    "Logistic",
    "ModifiedHalfNormal",
    "Normal",
    "NotLogConcaveError",
    "Sampler",
    "StudentT",
    "SurveyWarning",
    "Weibull",
    "sample",
    "sample_gamma",
    "sample_gaussian",
]

# Pickles and tracebacks then name the public place, so the private modules are free to move.
for _name in __all__:
    globals()[_name].__module__ = __name__

if TYPE_CHECKING:
    from cars_rs import dask as dask
else:

    def __getattr__(name):
        if name == "dask":
            import importlib

            return importlib.import_module("cars_rs.dask")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


del TYPE_CHECKING, _name
