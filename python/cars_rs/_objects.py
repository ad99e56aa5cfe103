"""Distribution objects: SciPy's, and any other with a ``logpdf`` or ``pdf`` method."""

from typing import Any

import numpy as np

from cars_rs import _scipy
from cars_rs._arguments import REAL_LINE, as_domain, must_be


class Method(_scipy.Logpdf):
    """The ``logpdf`` or ``pdf`` of an object that is not SciPy's, for one point at a time."""

    # Pickles name this class and its attributes.
    def __init__(self, distribution: Any, name: str) -> None:
        super().__init__(distribution)
        self.name = name

    def __call__(self, x: Any, *params: Any) -> Any:
        return getattr(self.distribution, self.name)(x)

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"name": self.name}

    def __repr__(self) -> str:
        return f"{type(self.distribution).__name__}.{self.name}"


def _method_name(value: object) -> str | None:
    return next((name for name in ("logpdf", "pdf") if callable(getattr(value, name, None))), None)


def is_distribution(value: object) -> bool:
    """Whether a target is a distribution. Outside SciPy, whatever is callable is a function."""
    return _scipy.is_from_scipy(value) or (not callable(value) and bool(_method_name(value)))


def take_apart(dist: Any, name: str) -> _scipy.Parts:
    """Check a distribution object, which the user passed as `name`."""
    if _scipy.is_from_scipy(dist):
        return _scipy.take_apart(dist, name)
    if isinstance(dist, type):
        raise TypeError(f"{name} must be an instance, such as {dist.__name__}(...), got the class")
    method = _method_name(dist)
    if method is None:
        allowed = "a continuous SciPy distribution, or an object with a logpdf or pdf method"
        raise TypeError(must_be(name, allowed, dist))
    # As in SciPy's own samplers, it gets one float at a time. An array that a scalar formula
    # happens to accept could give wrong values with no error.
    return _scipy.Parts(
        Method(dist, method), (), _support(dist, name), None, False, is_pdf=method == "pdf"
    )


def _support(dist: Any, name: str) -> tuple[Any, Any]:
    support = getattr(dist, "support", None)
    if callable(support):
        support = support()
    if support is None:
        return REAL_LINE
    complaint = must_be(f"the support of {name}", "two numbers, lower < upper", support)
    try:
        lower, upper = as_domain(support)
    except (TypeError, ValueError) as error:
        raise type(error)(complaint) from None
    if np.ndim(lower) or np.ndim(upper) or not lower < upper:
        raise ValueError(complaint)
    return lower, upper
