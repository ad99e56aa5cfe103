"""``cars-rs sample``: draw block by block, and write or summarise each block."""

import threading
import time
from argparse import Namespace
from collections.abc import Callable

import numpy as np
from tqdm import tqdm

from cars_rs import Sampler
from cars_rs._arguments import Draws
from cars_rs._cli import _formats
from cars_rs._cli._density_file import density_settings, load_density
from cars_rs._cli._errors import UsageError
from cars_rs._cli._families import build_family
from cars_rs._cli._output import STANDARD_OUTPUT, open_output
from cars_rs._cli._summary import Moments, format_summary

# The draws depend on the block size, so it is the same for every format and number of workers.
_BLOCK = 10**7
# Text and moments need working memory for each draw, so a block is handed on in slices.
_SLICE = 2**16


class _Progress(tqdm):  # type: ignore[type-arg]
    """A bar without tqdm's lock between processes, whose semaphore a signal would leak."""


_Progress.set_lock(threading.RLock())


def run_sample(options: Namespace) -> None:
    """Carry out the command."""
    # NumPy's warnings are dropped because a NaN that matters is reported, in one line, by the
    # sampler.
    with np.errstate(all="ignore"):
        if options.output is None and options.format is None:
            _summarise(options)
        else:
            _write(options)


def _make_sampler(options: Namespace) -> Sampler:
    if options.density is not None:
        target = load_density(options)
    elif not options.words:
        raise UsageError("name a family or give --density (see 'cars-rs sample --help')")
    elif settings := density_settings(options):
        raise UsageError(f"--{next(iter(settings))} goes with --density, not with a family")
    else:
        target = build_family(options.words, options.domain)
    return Sampler(target, method=options.method, nodes=options.nodes, rng=options.seed)


def _summarise(options: Namespace) -> None:
    sampler = _make_sampler(options)
    moments = Moments()
    seconds = _draw(sampler, options, moments.add, show_progress=True)
    with open_output(STANDARD_OUTPUT) as output:
        output.write(format_summary(sampler, moments, seconds).encode())


def _write(options: Namespace) -> None:
    name = STANDARD_OUTPUT if options.output is None else options.output
    format_name = options.format or _formats.from_suffix(name)
    dtype = np.dtype(options.dtype)
    if dtype != np.float64 and name.lower().endswith(".f64"):
        raise UsageError(f"{name} would not hold doubles: end the name in .raw for {dtype}")
    sampler = _make_sampler(options)
    with open_output(name, _formats.least_bytes(format_name, options.size, dtype)) as output:
        if output.is_terminal and format_name != "text":
            raise UsageError(f"{format_name} is binary: send it to a file or pipe, not a terminal")
        output.write(_formats.header(format_name, options.size, dtype))
        _draw(
            sampler,
            options,
            lambda draws: output.write(_formats.encode(format_name, draws)),
            show_progress=not output.is_terminal,
        )


def _draw(
    sampler: Sampler,
    options: Namespace,
    consume: Callable[[Draws], None],
    *,
    show_progress: bool,
) -> float:
    """Pass every draw to ``consume``, and return the seconds spent in the sampler."""
    buffer = np.empty(min(options.size, _BLOCK), options.dtype)
    seconds = 0.0
    with _Progress(
        total=options.size,
        unit=" draws",
        unit_scale=True,
        leave=False,
        disable=None if show_progress else True,  # None: only if standard error is a terminal
    ) as progress:
        for done in range(0, options.size, _BLOCK):
            block = buffer[: options.size - done]
            started = time.perf_counter()
            sampler.sample(out=block, workers=options.workers)
            seconds += time.perf_counter() - started
            for start in range(0, block.size, _SLICE):
                draws = block[start : start + _SLICE]
                consume(draws)
                progress.update(draws.size)
    return seconds
