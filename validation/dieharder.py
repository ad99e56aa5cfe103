"""The dieharder program's tests, on the words of the multi-lane generator."""

import hashlib
import itertools
import subprocess
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cars_rs import _core

Words = NDArray[np.uint64]

# Every test that dieharder rates "Good", as its options, roughly cheapest first. It reads 32-bit
# words, so the lagged sum that skips 31 of them follows one lane.
TESTS = [
    *(f"-d {test}" for test in (100, 15, 8, 206, 11, 0, 4, 10, 205, 9, 204, 207, 208, 209)),
    *("-d 203 -n 0", "-d 203 -n 1", "-d 200 -n 1", "-d 202 -n 5"),
    *(f"-d {test}" for test in (3, 1, 12, 13, 16, 101)),
    *("-d 201 -n 2", "-d 102", "-d 2", "-d 203 -n 31", "-d 200 -n 8", "-d 201 -n 3", "-d 17"),
]

_RAW_INPUT = ["-g", "200"]
_COLUMNS = ["-c", ",", "-D", "test_name", "-D", "pvalues", "-D", "assessment"]


@dataclass(frozen=True)
class DieharderResult:
    """One test, which may give many p-values, each with dieharder's verdict."""

    options: str
    name: str
    p_values: list[float]
    verdicts: list[str]

    @property
    def failures(self) -> list[str]:
        return [
            f"dieharder {self.options} ({self.name}): p = {p_value:.8f}, {verdict}"
            for p_value, verdict in zip(self.p_values, self.verdicts, strict=True)
            if verdict not in ("PASSED", "WEAK")
        ]


def consecutive_chunks(label: str) -> Iterator[Words]:
    """The words of chunk after chunk, as a long call uses them, under a key made from a label."""
    key = hashlib.sha256(label.encode()).digest()
    words = np.empty(_core.CHUNK, np.uint64)
    for chunk in itertools.count():
        _core.random_words(key, chunk, words)
        yield words


def run_dieharder(
    options: str, source: Iterable[Words], out_of_time: Callable[[], bool]
) -> DieharderResult | None:
    """Run one test on the words, or return None if time runs out first."""
    if out_of_time():
        return None
    command = ["dieharder", *_RAW_INPUT, *_COLUMNS, *options.split()]
    with tempfile.TemporaryFile("w+") as output:
        process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=output)
        # dieharder closes the pipe when it has read enough.
        with suppress(BrokenPipeError), process.stdin:
            for words in source:
                if out_of_time():
                    process.kill()
                    break
                process.stdin.write(words.data)
        status = process.wait()
        output.seek(0)
        text = output.read()
    if status < 0 and out_of_time():
        return None
    rows = [[field.strip() for field in line.split(",")] for line in text.splitlines()]
    if status or not rows or any(len(row) != 3 for row in rows):
        raise RuntimeError(f"{' '.join(command)} ended with status {status} and printed {text!r}")
    names, p_values, verdicts = zip(*rows, strict=True)
    return DieharderResult(options, names[0], list(map(float, p_values)), list(verdicts))
