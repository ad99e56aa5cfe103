"""The ``cars-rs`` command."""

import os
import signal
import sys
import traceback
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from types import FrameType
from typing import Any

from cars_rs._cli._density_file import is_in_density_file
from cars_rs._cli._errors import CommandError, ReaderGone, UsageError
from cars_rs._cli._options import parse_options
from cars_rs._cli._run import run_sample
from cars_rs._cli._streams import output_set_aside
from cars_rs._errors import NotLogConcaveError, SurveyWarning


class _Signalled(BaseException):
    """Unwinds the stack on a signal, so that an unfinished file is removed."""

    def __init__(self, number: int) -> None:
        self.signal = signal.Signals(number)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status. Without `argv` it owns the process."""
    try:
        with _signals_as_exceptions():
            options = parse_options(sys.argv[1:] if argv is None else argv)
            with output_set_aside(for_good=argv is None), _survey_warnings_in_one_line():
                run_sample(options)
    except ReaderGone:
        pass
    except _Signalled as stop:
        _report(f"stopped by {stop.signal.name}")
        # A shell leaves its loop only if the child died of the signal, not if it merely exited.
        signal.signal(stop.signal, signal.SIG_DFL)
        os.kill(os.getpid(), stop.signal)
        return 128 + stop.signal
    except Exception as error:
        _report(f"error: {_describe(error)}")
        return 2 if isinstance(error, UsageError) else 1
    return 0


@contextmanager
def _signals_as_exceptions() -> Iterator[None]:
    def stop(number: int, _frame: FrameType | None) -> None:
        raise _Signalled(number)

    wanted = [each for each in signal.Signals if each.name in ("SIGINT", "SIGTERM", "SIGHUP")]
    # What the parent chose to ignore, as nohup does, stays ignored.
    previous = {
        each: signal.signal(each, stop)
        for each in wanted
        if signal.getsignal(each) != signal.SIG_IGN
    }
    try:
        yield
    finally:
        for each, handler in previous.items():
            signal.signal(each, handler)


@contextmanager
def _survey_warnings_in_one_line() -> Iterator[None]:
    usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any) -> None:
        if issubclass(category, SurveyWarning):
            _report(f"warning: {message}")
        else:
            usual(message, category, *place)

    warnings.showwarning = show  # type: ignore[assignment]
    try:
        yield
    finally:
        warnings.showwarning = usual


def _describe(error: Exception) -> str:
    """Put what a traceback would have told the user into one sentence."""
    if isinstance(error, CommandError):
        return str(error)
    text = "; ".join([str(error), *getattr(error, "__notes__", [])])
    if isinstance(error, NotLogConcaveError):
        text = text.replace("log_concave=False", "log_concave=False (--any-shape)")
    user_frames = [
        (frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if is_in_density_file(frame)
    ]
    if user_frames:
        file, line = user_frames[-1]
        return f"{file}, line {line}: {type(error).__name__}: {text}"
    return text if isinstance(error, ValueError | TypeError) else f"{type(error).__name__}: {text}"


def _report(message: str) -> None:
    if sys.stderr is not None:  # `print` would take None for standard output.
        with suppress(OSError):
            print("cars-rs:", *message.split(), file=sys.stderr, flush=True)
