"""Numbers as people type them."""

from argparse import ArgumentTypeError
from decimal import Decimal, InvalidOperation

_MAX_DIGITS = 100  # ample for a 256-bit seed, and 1e999999999 is never expanded
_MAX_SIZE = 10**18  # the bytes of a .npy file must be countable in 63 bits


def real(text: str) -> float:
    """Parse ``2``, ``-1e3`` or ``inf``."""
    try:
        return float(text)
    except ValueError:
        raise ArgumentTypeError(f"expected a number, got {text.strip()!r}") from None


def integer(text: str) -> int:
    """Parse ``-1``, ``1_000`` or ``1e8`` without rounding it through a float."""
    try:
        value = Decimal(text)
    except InvalidOperation:
        value = Decimal("nan")
    if not value.is_finite() or value != value.to_integral_value():
        raise ArgumentTypeError(f"expected a whole number such as 5 or 1e8, got {text.strip()!r}")
    if value.adjusted() >= _MAX_DIGITS:
        raise ArgumentTypeError(f"{text.strip()} is too large")
    return int(value)


def natural(text: str) -> int:
    """Parse an integer that is not negative."""
    value = integer(text)
    if value < 0:
        raise ArgumentTypeError(f"must be 0 or more, got {text.strip()}")
    return value


def size(text: str) -> int:
    """Parse a number of draws."""
    value = natural(text)
    if value > _MAX_SIZE:
        raise ArgumentTypeError(f"must be at most {_MAX_SIZE:.0e}, got {text.strip()}")
    return value


def nodes(text: str) -> int | list[float]:
    """Parse a count, ``10``, or starting nodes, ``-1,0,2``."""
    if "," in text:
        return [real(item) for item in text.rstrip().removesuffix(",").split(",")]
    return integer(text)


def is_negative(text: str) -> bool:
    """Tell a negative number, or a list that starts with one, from an option."""
    try:
        float(text.partition(",")[0])
    except ValueError:
        return False
    return text.startswith("-")
