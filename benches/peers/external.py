"""Peers in other languages, each a long-lived process, so that they can take turns with the rest.

A peer is started with the path of an exchange file and prints its version. Then it answers each
line `VERB WORKLOAD COUNT REPEATS` with one number:

    whole   seconds for REPEATS calls that each set up, allocate and make COUNT draws
    warm    the same, from a sampler that it keeps between requests
    draws   density evaluations in one whole call, whose draws it writes to the exchange file
    load    COUNT, after reading that many parameters from the exchange file

The peer times itself, so the pipe costs it nothing.
"""

import atexit
import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np

from benches.model import Array, Contender, Role, Skipped

SOURCES = Path(__file__).parent
BUILD = SOURCES.parents[1] / "target" / "peers"
# NumPy asks for huge pages, which make a fresh array much cheaper. Give these peers them too.
HUGE_PAGES = {"GLIBC_TUNABLES": "glibc.malloc.hugetlb=1"}

Command = list[str | Path]


@dataclass(frozen=True)
class Program:
    name: str
    install: str
    # Builds the program and gives its command, or None if what it needs is not installed.
    prepare: Callable[[], Command | None]


class Process:
    def __init__(self, name: str, command: Command) -> None:
        self.name = name
        self.folder = tempfile.TemporaryDirectory()
        self.exchange = Path(self.folder.name, "doubles")
        self.child = subprocess.Popen(
            [*command, self.exchange],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | HUGE_PAGES,
        )
        atexit.register(self.close)
        self.version = self.read_line()

    def read_line(self) -> str:
        assert self.child.stdout
        if not (line := self.child.stdout.readline()):
            raise RuntimeError(f"{self.name} stopped with status {self.child.wait()}")
        return line.strip()

    def ask(self, verb: str, workload: str, count: int, repeats: int = 1) -> float:
        print(verb, workload, count, repeats, file=self.child.stdin, flush=True)
        return float(self.read_line())

    def draws(self, workload: str, count: int) -> Array:
        self.ask("draws", workload, count)
        return np.fromfile(self.exchange)

    def close(self) -> None:
        self.child.communicate()
        self.folder.cleanup()


def compile_cpp(stem: str, header: str, *libraries: str) -> Command | None:
    compiler = shutil.which(os.environ.get("CXX", "c++"))
    if compiler is None:
        return None
    probe = [compiler, "-E", "-x", "c++", "-include", header, os.devnull]
    if subprocess.run(probe, capture_output=True, check=False).returncode:
        return None

    source, binary = SOURCES / "cpp" / f"{stem}.cpp", BUILD / stem
    edited = max(path.stat().st_mtime for path in (source, source.with_name("serve.hpp")))
    if not binary.exists() or binary.stat().st_mtime < edited:
        BUILD.mkdir(parents=True, exist_ok=True)
        flags = ["-std=c++17", "-O3", "-march=native", "-Wall", "-Wextra"]
        subprocess.run([compiler, *flags, source, "-o", binary, *libraries], check=True)
    return [binary]


def compile_rand_distr() -> Command | None:
    if shutil.which("cargo") is None:
        return None
    subprocess.run(
        ["cargo", "build", "--quiet", "--release", "--locked", "--target-dir", BUILD],
        cwd=SOURCES / "rand_distr",
        env=os.environ | {"RUSTFLAGS": "-C target-cpu=native"},
        check=True,
    )
    return [BUILD / "release" / "rand_distr_peer"]


def find_r() -> Command | None:
    return ["Rscript", "--vanilla", SOURCES / "stats.R"] if shutil.which("Rscript") else None


RAND_DISTR = Program("rand_distr", "rustup default stable", compile_rand_distr)
STD_RANDOM = Program("C++ std", "apt install g++", partial(compile_cpp, "std_random", "random"))
GSL = Program(
    "GSL",
    "apt install g++ libgsl-dev",
    partial(compile_cpp, "gsl", "gsl/gsl_rng.h", "-lgsl", "-lgslcblas"),
)
UNURAN = Program(
    "UNU.RAN",
    "apt install g++ libunuran-dev",
    partial(compile_cpp, "unuran", "unuran.h", "-lunuran"),
)
R = Program("R", "apt install r-base-core", find_r)


@cache
def start(program: Program) -> Process | None:
    command = program.prepare()
    return Process(program.name, command) if command else None


def external(
    program: Program,
    workload: str,
    count: int,
    *,
    name: str | None = None,
    has_setup: bool = False,
    parameters: Array | None = None,
) -> Contender | Skipped:
    """A workload of `program`. `parameters` has one row per density, and replaces the last set."""
    name = name or program.name
    process = start(program)
    if process is None:
        return Skipped(name, program.install)
    if parameters is not None:
        parameters.astype(np.float64).tofile(process.exchange)
        process.ask("load", workload, parameters.size)

    given_a_density = has_setup or parameters is not None
    return Contender(
        name,
        Role.PEER,
        count,
        whole=partial(process.ask, "whole", workload, count),
        draws=partial(process.draws, workload, count),
        setup=partial(process.ask, "whole", workload, 1) if has_setup else None,
        warm=partial(process.ask, "warm", workload, count) if has_setup else None,
        evaluations=partial(process.ask, "draws", workload, count) if given_a_density else None,
        version=(program.name, process.version),
    )
