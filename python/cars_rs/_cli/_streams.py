"""The standard streams: whatever a density prints must not end up among the draws."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout

# Where each descriptor that the command was started with is now. None: it was not open.
_moved: dict[int, int | None] = {}


def inherited(descriptor: int) -> int:
    """The descriptor that holds what this one held when the command started."""
    now = _moved.get(descriptor, descriptor)
    if now is None:
        raise OSError(errno.EBADF, os.strerror(errno.EBADF))
    return now


@contextmanager
def output_set_aside(*, for_good: bool) -> Iterator[None]:
    """
    Point descriptor 1 at standard error, which is the null device if it was closed.

    A program does so `for_good`, as C and Fortran libraries flush what they print only at exit.
    """
    _flush()
    closed = [each for each in (1, 2) if not _is_open(each)]
    for descriptor in closed:  # The next file to be opened would take its place.
        _open_null_as(descriptor)
    aside = os.dup(1)
    _moved.update({1: aside, aside: None} | dict.fromkeys(closed))
    os.dup2(2, 1)
    try:
        with open(os.devnull, "w") as null:
            _moved[null.fileno()] = None
            with redirect_stderr(sys.stderr or null), redirect_stdout(sys.stderr):
                yield
    finally:
        _moved.clear()
        if not for_good:
            _flush()
            os.dup2(aside, 1)
        os.close(aside)


def _flush() -> None:
    if sys.__stdout__ is not None:
        sys.__stdout__.flush()


def _is_open(descriptor: int) -> bool:
    try:
        os.fstat(descriptor)
    except OSError:
        return False
    return True


def _open_null_as(descriptor: int) -> None:
    null = os.open(os.devnull, os.O_WRONLY)
    if null == descriptor:
        os.set_inheritable(descriptor, True)
    else:
        os.dup2(null, descriptor)
        os.close(null)
