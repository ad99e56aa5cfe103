"""Workloads for test_memory. ``python memory_probes.py NAME`` prints the bytes that one needed.

Each runs in a process of its own, where no memory freed earlier can hide its growth.
"""

import contextlib
import gc
import math
import sys
from pathlib import Path

import numpy as np

from cars_rs import Density, Gamma, Normal, Sampler, sample, sample_gamma


def status_bytes(field):
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) * 1024 for line in lines if line.startswith(field))


def peak_beyond_result(call):
    """How far the resident memory rose during the call, less the array that it returned."""
    sample(Normal(), 1, rng=0)  # Lazy imports are not working memory.
    Path("/proc/self/clear_refs").write_text("5")  # Resets the peak.
    before = status_bytes("VmRSS")
    result = call()
    return status_bytes("VmHWM") - before - (0 if result is None else result.nbytes)


def gamma(size, nodes):
    return peak_beyond_result(lambda: sample_gamma(2, 2, size, nodes, rng=1, workers=2))


def gamma_into_out():
    out = np.ones(5 * 10**7)

    def fill():
        sample(Gamma(2, 2), out=out, rng=1)

    return peak_beyond_result(fill)


def vectorized_density():
    target = Density(lambda x: -x * x, vectorized=True)
    return peak_beyond_result(lambda: sample(target, 2 * 10**7, nodes=6, rng=1))


def sequential():
    return peak_beyond_result(lambda: Sampler(Normal(), sequential=True, rng=1).sample(5 * 10**6))


def columns():
    return peak_beyond_result(lambda: sample(Gamma([1, 2, 3]), (10**7, 3), rng=1))


# Widening or broadcasting any one of these to 10**7 doubles would take 80 MB.
def awkward_parameters():
    means = np.linspace(-1, 1, 10**7, dtype=np.float32).reshape(10**4, 10**3)
    return means, np.arange(1, 10**3 + 1), np.linspace(-9, -2, 10**4)[:, None]


def many_built_ins():
    means, scales, lower = awkward_parameters()
    return peak_beyond_result(
        lambda: sample(Normal(means, scales, domain=(lower, math.inf)), rng=1, workers=2)
    )


def many_vectorized_densities():
    means, _, lower = awkward_parameters()

    def draw():
        target = Density(
            lambda x, mean: -0.5 * (x - mean) ** 2,
            lambda x, mean: mean - x,
            params=(means,),
            domain=(lower, math.inf),
            vectorized=True,
        )
        return sample(target, rng=1)

    return peak_beyond_result(draw)


def any_shape():
    target = Density.from_pdf(lambda x: 1 / (1 + x * x))
    return peak_beyond_result(lambda: sample(target, 2 * 10**7, rng=1, workers=2))


def many_surveys():
    # Held all at once, their points and values alone would pass the limit.
    target = Density.from_pdf(
        lambda x, mean: 1 + (x - mean) ** 2,
        domain=(1, 2),
        params=(np.linspace(-1, 1, 3000),),
        vectorized=True,
    )
    return peak_beyond_result(lambda: sample(target, rng=1))


class Model:
    """Holds a sampler of its own method: a cycle that passes through the Rust object."""

    def __init__(self, rng):
        self.sampler = Sampler(Density(self.logpdf, self.slope), rng=rng)

    def logpdf(self, x):
        return -x * x / 2

    def slope(self, x):
        return -x


def short_lived_samplers():
    rng = np.random.default_rng(1)

    def live_and_die(count):
        for index in range(count // 2):
            Sampler(Density(lambda x, a: -a * x * x, params=(0.5 + index % 2,)), rng=rng).sample()
            Model(rng).sampler.sample()
            if index % 100 == 0:  # The costlier ways to end, less often.
                Sampler(Density(lambda x: -x * x, vectorized=True), rng=rng).sample(3)
                with contextlib.suppress(ZeroDivisionError):
                    Sampler(lambda x: 1 / 0, rng=rng).sample()
                with contextlib.suppress(ValueError):
                    Sampler(lambda x: math.nan, rng=rng).sample()
        gc.collect()
        return status_bytes("VmRSS")

    settled = live_and_die(30_000)
    return live_and_die(10**6) - settled


PROBES = {
    "gamma": lambda: gamma(10**8, None),
    "gamma, 3 nodes": lambda: gamma(10**8, 3),
    "gamma, many nodes": lambda: gamma(10**7, 30_000),
    "gamma into out": gamma_into_out,
    "vectorized density": vectorized_density,
    "sequential": sequential,
    "columns": columns,
    "many built-ins": many_built_ins,
    "many vectorized densities": many_vectorized_densities,
    "any shape": any_shape,
    "many surveys": many_surveys,
    "short-lived samplers": short_lived_samplers,
}

if __name__ == "__main__":
    print(PROBES[sys.argv[1]]())
