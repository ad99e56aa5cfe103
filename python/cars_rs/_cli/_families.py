"""Built-in families, from words such as ``inverse-gamma 3 scale=2``."""

import difflib
import inspect
import re
from argparse import ArgumentTypeError
from collections.abc import Callable, Sequence
from typing import Any

import cars_rs
from cars_rs._cli import _numbers
from cars_rs._cli._errors import UsageError

_FAMILIES: dict[str, Callable[..., Any]] = {
    "beta": cars_rs.Beta,
    "exponential": cars_rs.Exponential,
    "gamma": cars_rs.Gamma,
    "generalized-inverse-gaussian": cars_rs.GeneralizedInverseGaussian,
    "generalized-normal": cars_rs.GeneralizedNormal,
    "gumbel": cars_rs.Gumbel,
    "inverse-gamma": cars_rs.InverseGamma,
    "laplace": cars_rs.Laplace,
    "log-normal": cars_rs.LogNormal,
    "logistic": cars_rs.Logistic,
    "modified-half-normal": cars_rs.ModifiedHalfNormal,
    "normal": cars_rs.Normal,
    "student-t": cars_rs.StudentT,
    "weibull": cars_rs.Weibull,
}
_ALIASES = {"gaussian": "normal", "gig": "generalized-inverse-gaussian", "t": "student-t"}


def listing() -> str:
    """One line for each family, for the help."""
    return "\n".join(f"  {_usage(name)}" for name in _FAMILIES)


def build_family(words: Sequence[str], domain: Sequence[float] | None) -> Any:
    """Make the family that the first word names, with the other words as its parameters."""
    name = _find(words[0])
    try:
        values = _bind(name, words[1:])
    except ArgumentTypeError as error:
        raise UsageError(f"{error}; write: {_usage(name)}") from None
    truncation = {} if domain is None else {"domain": tuple(domain)}
    return _FAMILIES[name](**values, **truncation)


def _letters(name: str) -> str:
    return re.sub(r"[-_'\s]", "", name.lower()).replace("generalised", "generalized")


def _find(spelling: str) -> str:
    known = {_letters(name): name for name in _FAMILIES} | _ALIASES
    if name := known.get(_letters(spelling)):
        return name
    close = difflib.get_close_matches(_letters(spelling), known, n=1)
    hint = f"did you mean {known[close[0]]}?" if close else f"choose from {', '.join(_FAMILIES)}"
    raise UsageError(f"unknown family {spelling.strip()!r}; {hint}")


def _parameters(name: str) -> list[inspect.Parameter]:
    parameters = inspect.signature(_FAMILIES[name]).parameters.values()
    return [each for each in parameters if each.name != "domain"]


def _usage(name: str) -> str:
    parameters = (
        each.name if each.default is each.empty else f"[{each.name}={each.default:g}]"
        for each in _parameters(name)
    )
    return " ".join([name, *parameters])


def _bind(name: str, words: Sequence[str]) -> dict[str, float]:
    parameters = _parameters(name)
    names = [each.name for each in parameters]
    in_order = [word for word in words if "=" not in word]
    if len(in_order) > len(names):
        raise ArgumentTypeError(f"too many parameters: got {len(in_order)}")
    values = dict(zip(names, map(_numbers.real, in_order), strict=False))
    for key, text in (word.split("=", 1) for word in words if "=" in word):
        if key not in names:
            raise ArgumentTypeError(f"unknown parameter {key!r}")
        if key in values:
            raise ArgumentTypeError(f"{key} is given twice")
        values[key] = _numbers.real(text)
    for each in parameters:
        if each.default is each.empty and each.name not in values:
            raise ArgumentTypeError(f"{each.name} is missing")
    return values
