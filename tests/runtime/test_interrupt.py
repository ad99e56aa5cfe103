"""Ctrl-C stops any long call within a quarter of a second, and the sampler still works.

The delay is measured in processor time for each thread. On an idle machine that is the time on
the clock, and on a busy one it leaves out the time spent waiting for a core.
"""

import ctypes
import math
import signal
import subprocess
import sys
import time

import numba
import numpy as np
import pytest
from scipy import LowLevelCallable, stats

from cars_rs import Density, Gamma, Normal, Sampler, sample
from validation.battery import failures

pytestmark = pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs POSIX timers")

LIMIT = 0.25
SIGNAL_AFTER = 0.05
WORKERS = pytest.mark.parametrize("workers", [1, 2])


def assert_stops_in_time(fill, shape, workers=1):
    """Run ``fill(out=, workers=)``, and send it a signal that has Ctrl-C's handler."""
    out = np.zeros(shape)  # Pages that are never written cost nothing.
    previous = signal.signal(signal.SIGPROF, signal.default_int_handler)
    try:
        start = time.process_time()
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_PROF, SIGNAL_AFTER)
            fill(out=out, workers=workers)
        delay = (time.process_time() - start - SIGNAL_AFTER) / workers
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, previous)
    assert out.flat[-1] == 0, "the call ran to its end"
    assert delay < LIMIT
    return out


def assert_still_works(sampler, interrupted):
    draws = sampler.sample(50_000)
    assert failures(draws, stats.norm()) == []
    assert np.intersect1d(draws, interrupted[:50_000]).size == 0, "the stream was replayed"


def sample_from(target):
    return lambda **options: sample(target, rng=1, **options)


def logpdf(x, mean=0.0):
    return -(x - mean) * (x - mean) / 2


@pytest.fixture(scope="module")
def spinning_function():
    @numba.cfunc("float64(float64, voidptr)")
    def function(x, data):
        cells = numba.carray(data, 2, np.float64)
        total = x
        for _ in range(int(cells[0])):
            total = math.cos(total)
        cells[1] = total  # Keeps the loop from being optimised away.
        return -x * x / 2

    return function


@pytest.fixture
def slow_native(spinning_function):
    """A native normal log-density, and a function that sets the work in each of its calls."""
    cells = (ctypes.c_double * 2)()

    def set_slow(slow):
        cells[0] = 200_000 if slow else 0  # A few milliseconds.

    return LowLevelCallable(spinning_function.ctypes, ctypes.cast(cells, ctypes.c_void_p)), set_slow


@WORKERS
@pytest.mark.parametrize("nodes", [3, None, 100_000])
def test_table(nodes, workers):
    sampler = Sampler(Normal(), nodes=nodes, rng=1)
    assert_still_works(sampler, assert_stops_in_time(sampler.sample, 5 * 10**8, workers))


@pytest.mark.parametrize("method", ["cars", "cars-eager", "ars", "rs"])
@pytest.mark.parametrize("nodes", [5, 100_000])
def test_sequential(method, nodes):
    sampler = Sampler(Normal(), method=method, nodes=nodes, sequential=True, rng=2)
    assert_still_works(sampler, assert_stops_in_time(sampler.sample, 3 * 10**7))


@pytest.mark.parametrize("sequential", [False, True])
def test_envelope_that_rejects_nearly_everything(sequential):
    sampler = Sampler(Normal(), method="rs", nodes=[-4.5, 4.5], sequential=sequential, rng=3)
    assert_stops_in_time(sampler.sample, 10**5)
    assert np.abs(sampler.sample(10)).max() < 7


@WORKERS
@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("nodes", [4, None])
def test_python_density(nodes, vectorized, workers):
    sampler = Sampler(Density(logpdf, vectorized=vectorized), nodes=nodes, rng=4)
    size = 3 * 10**7 if nodes else 5 * 10**8
    assert_still_works(sampler, assert_stops_in_time(sampler.sample, size, workers))


@WORKERS
@pytest.mark.parametrize("sequential", [False, True])
@pytest.mark.parametrize("warm", [False, True], ids=["fresh", "warm"])
def test_slow_native_density(slow_native, warm, sequential, workers):
    function, set_slow = slow_native
    sampler = Sampler(Density(function), nodes=10, sequential=sequential, rng=5)
    sampler.sample(10**6 if warm else 0)
    set_slow(True)
    interrupted = assert_stops_in_time(sampler.sample, 3 * 10**7, workers)
    set_slow(False)
    assert_still_works(sampler, interrupted)


def test_slow_native_density_while_nodes_are_placed(slow_native):
    function, set_slow = slow_native
    set_slow(True)
    assert_stops_in_time(
        lambda **options: sample(Density(function), nodes=2000, rng=6, **options), 10
    )


@WORKERS
def test_many_slow_native_densities(slow_native, workers):
    function, set_slow = slow_native
    set_slow(True)
    target = Density(function, domain=(np.linspace(-2, 2, 20_000), math.inf))
    assert_stops_in_time(sample_from(target), 20_000, workers)


@WORKERS
def test_many_built_ins(workers):
    shapes = np.linspace(1, 9, 4000)
    target = Gamma(shapes[:, None], shapes)
    assert_stops_in_time(sample_from(target), (4000, 4000), workers)


@WORKERS
def test_many_draws_from_each_of_a_few_built_ins(workers):
    assert_stops_in_time(sample_from(Gamma([1, 2, 3])), (10**8, 3), workers)


@pytest.mark.parametrize("vectorized", [False, True])
def test_many_python_densities(vectorized):
    target = Density(logpdf, params=(np.linspace(-1, 1, 3 * 10**6),), vectorized=vectorized)
    assert_stops_in_time(sample_from(target), 3 * 10**6)


def test_a_real_sigint_ends_a_script_with_keyboard_interrupt():
    script = """
import signal, numpy, cars_rs
signal.signal(signal.SIGINT, signal.default_int_handler)  # Background jobs start with it ignored.
sampler = cars_rs.Sampler(cars_rs.Normal(), nodes=3)
out = numpy.empty(10**7)
print(flush=True)
while True:
    sampler.sample(out=out, workers=2)
"""
    command = [sys.executable, "-c", script]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        try:
            child.stdout.readline()
            time.sleep(0.1)
            child.send_signal(signal.SIGINT)
            _, errors = child.communicate(timeout=60)
        finally:
            child.kill()
    assert child.returncode == -signal.SIGINT
    assert errors.splitlines()[-1] == b"KeyboardInterrupt"


@WORKERS
@pytest.mark.parametrize("table", [False, True], ids=["function", "table"])
def test_any_shape(table, workers):
    x = np.linspace(-8, 8, 4000)
    density = (
        Density.from_table(x, np.exp(logpdf(x))) if table else Density(logpdf, log_concave=False)
    )
    sampler = Sampler(density, rng=1)
    assert_still_works(sampler, assert_stops_in_time(sampler.sample, 5 * 10**8, workers))


def test_survey_of_a_slow_native_density(slow_native):
    function, set_slow = slow_native
    set_slow(True)
    assert_stops_in_time(sample_from(Density(function, log_concave=False)), 10)


@pytest.mark.parametrize("vectorized", [False, True])
def test_many_surveys(vectorized):
    density = Density(logpdf, params=(np.zeros(10**5),), vectorized=vectorized, log_concave=False)
    assert_stops_in_time(sample_from(density), 10**5)


@pytest.mark.parametrize("member", ["cdf", "ppf"])
def test_quantiles(member):
    sampler, values = Sampler(Normal()), np.random.default_rng(1).random(5 * 10**7)
    sampler.ppf(0.5)

    def fill(out, workers):
        getattr(sampler._engine, member)(values)
        out[-1] = 1

    last = values[-1]
    assert_stops_in_time(fill, 1)
    assert values[-1] == last


def test_building_quantiles(slow_native):
    function, set_slow = slow_native
    sampler = Sampler(function)
    set_slow(True)
    assert_stops_in_time(lambda out, workers: out.fill(sampler.ppf(0.9)), 1)
    set_slow(False)
    assert sampler.ppf(0.9) == pytest.approx(stats.norm.ppf(0.9))
