"""Working memory is bounded, and nothing leaks."""

import gc
import subprocess
import sys
import weakref

import numpy as np
import pytest

from cars_rs import Density, Sampler, sample
from tests.runtime import memory_probes

MB = 10**6
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


def bytes_needed(probe):
    command = [sys.executable, memory_probes.__file__, probe]
    return int(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


@linux_only
@pytest.mark.parametrize(
    "probe",
    [
        "gamma",
        "gamma, 3 nodes",
        "gamma, many nodes",
        "gamma into out",
        "vectorized density",
        "sequential",
        "columns",
        "any shape",
    ],
)
def test_a_bulk_call_needs_its_output_and_16_mb(probe):
    assert bytes_needed(probe) <= 16 * MB


@linux_only
@pytest.mark.parametrize("probe", ["many built-ins", "many vectorized densities"])
def test_ten_million_densities_need_64_mb(probe):
    assert bytes_needed(probe) <= 64 * MB


@linux_only
def test_an_array_of_surveys_needs_64_mb():
    assert bytes_needed("many surveys") <= 64 * MB


@linux_only
def test_memory_is_flat_over_a_million_samplers():
    # The smallest allocation, leaked by half of them, would come to 8 MB.
    assert bytes_needed("short-lived samplers") <= 4 * MB


class Owner:
    def logpdf(self, x, *params):
        return -x * x / 2

    def slope(self, x):
        return -x


@pytest.mark.parametrize(
    "density",
    [
        lambda owner: Density(owner.logpdf),
        lambda owner: Density(owner.logpdf, vectorized=True),
        lambda owner: Density(lambda x: -x * x / 2, owner.slope),
        lambda owner: Density(owner.logpdf, log_concave=False),
        Density.from_scipy,
    ],
    ids=["logpdf", "vectorized", "dlogpdf", "any shape", "object"],
)
@pytest.mark.parametrize("spawned", [False, True])
def test_a_cycle_through_the_callback_is_collected(density, spawned):
    owner = Owner()
    owner.sampler = Sampler(density(owner))
    if spawned:
        owner.children = owner.sampler.spawn(2)
    owner.sampler.sample(10_000)
    watcher = weakref.ref(owner)
    del owner
    gc.collect()
    assert watcher() is None


def test_a_sampler_keeps_its_callback_alive_and_no_longer():
    owner = Owner()
    watcher = weakref.ref(owner)
    (child,) = Sampler(owner.logpdf).spawn(1)
    del owner
    gc.collect()
    assert watcher() is not None
    assert np.isfinite(child.sample(10_000)).all()
    del child
    assert watcher() is None


def test_a_call_keeps_no_reference_to_its_arguments():
    logpdf, means, out, rng = Owner().logpdf, np.zeros(100), np.empty(100), np.random.default_rng(1)

    def reference_counts():
        gc.collect()
        return [sys.getrefcount(item) for item in (logpdf, means, out, rng, rng.bit_generator)]

    before = reference_counts()
    for vectorized in False, True:
        sample(Density(logpdf, vectorized=vectorized), out=out, rng=rng)
        sample(Density(logpdf, params=(means,), vectorized=vectorized), out=out, rng=rng)
    assert reference_counts() == before
