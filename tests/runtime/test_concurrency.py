"""Threads, callbacks that call the library, and forked children."""

import os
import subprocess
import sys
import threading
import time
from concurrent.futures import Future

import numba
import numpy as np
import psutil
import pytest
from scipy import stats

from cars_rs import Density, DensityError, Normal, Sampler, sample
from validation.battery import failures

DEADLOCK_AFTER = 120
THREADS = 4
SIZES = [None, 3, 1000, None, 30_000] * 4


def in_threads(*jobs):
    """Run the jobs at once and return their results. A deadlock fails instead of hanging."""
    barrier = threading.Barrier(len(jobs))
    futures = [Future() for _ in jobs]

    def run(job, future):
        barrier.wait()
        try:
            future.set_result(job())
        except BaseException as error:
            future.set_exception(error)

    for pair in zip(jobs, futures, strict=True):
        threading.Thread(target=run, args=pair, daemon=True).start()
    return [future.result(DEADLOCK_AFTER) for future in futures]


def yielding_logpdf(x):
    time.sleep(0)  # Hands the GIL to another thread while the sampler is in use.
    return -x * x / 2


@pytest.fixture(scope="module")
def native_logpdf():
    return numba.cfunc("float64(float64)")(lambda x: -x * x / 2)


@pytest.fixture(params=["built-in", "python", "vectorized", "native"])
def target(request, native_logpdf):
    return {
        "built-in": Normal(),
        "python": Density(yielding_logpdf),
        "vectorized": Density(yielding_logpdf, vectorized=True),
        "native": Density(native_logpdf),
    }[request.param]


@pytest.mark.parametrize("workers", [1, 2])
def test_threads_share_a_sampler(target, workers):
    sampler = Sampler(target, rng=1)

    def job():
        return np.hstack([sampler.sample(size, workers=workers) for size in [*SIZES, 300_000]])

    draws = np.hstack(in_threads(*[job] * THREADS))
    assert failures(draws, stats.norm()) == []
    assert sampler.stats.samples == draws.size


def test_threads_share_a_generator(target):
    rng = np.random.default_rng(2)

    def job():
        return np.hstack([sample(target, size, rng=rng) for size in SIZES])

    def numpy_job():
        return np.hstack([rng.standard_normal(10_000) for _ in range(50)])

    assert failures(np.hstack(in_threads(numpy_job, *[job] * THREADS)), stats.norm()) == []


def test_a_sampler_can_be_read_while_another_thread_draws(target):
    sampler = Sampler(target, nodes=12, rng=3)
    finished = threading.Event()

    def draw():
        try:
            for size in SIZES:
                sampler.sample(size)
        finally:
            finished.set()

    def read():
        while True:
            counts, nodes = sampler.stats, sampler.nodes
            assert counts.samples <= counts.proposals
            assert nodes.size == 12 and np.all(np.diff(nodes) > 0)
            assert np.all(sampler.log_envelope(nodes) >= target.logpdf(nodes) - 1e-9)
            if finished.is_set():
                return

    in_threads(draw, read)


def test_threads_fill_separate_parts_of_one_array():
    out = np.zeros((THREADS, 500_000))
    rng = np.random.default_rng(4)
    in_threads(*[lambda row=row: sample(Normal(), out=row, rng=rng) for row in out])
    assert failures(out, stats.norm()) == []


@pytest.mark.parametrize("workers", [1, 2])
def test_a_callback_may_call_the_library(workers):
    rng = np.random.default_rng(5)
    other = Sampler(lambda x: -x * x / 2, rng=rng)
    inner = []

    def logpdf(x):
        inner.extend([other.sample(), sample(Normal(), rng=rng)])
        return -x * x / 2

    (outer,) = in_threads(lambda: sample(logpdf, 500_000, nodes=30, rng=rng, workers=workers))
    assert failures(outer, stats.norm()) == []
    assert len(inner) > 1000
    assert failures(inner, stats.norm()) == []


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize(
    "use", [lambda s: s.sample(), lambda s: s.sample(10**5), lambda s: s.spawn(1)]
)
def test_a_callback_that_reenters_its_sampler_gets_an_error(use, vectorized, workers):
    reenter = False

    def logpdf(x):
        if reenter:
            use(sampler)
        return -x * x / 2

    sampler = Sampler(Density(logpdf, vectorized=vectorized), nodes=10, rng=6)
    sampler.sample(200_000)
    reenter = True
    with pytest.raises(RuntimeError, match=r"(?i)sampler"):
        in_threads(lambda: sampler.sample(10**6, workers=workers))
    reenter = False
    assert failures(sampler.sample(50_000), stats.norm()) == []


@pytest.mark.parametrize("path", ["table", "sequential", "native", "many"])
def test_other_threads_run_during_a_call(path, native_logpdf):
    fill, size = {
        "table": (Sampler(Normal(), nodes=3).sample, 4 * 10**7),
        "sequential": (Sampler(Normal(), sequential=True).sample, 4 * 10**6),
        "native": (Sampler(Density(native_logpdf), nodes=4).sample, 10**7),
        "many": (lambda out: sample(Normal(np.arange(out.size)), out=out), 500_000),
    }[path]
    out = np.zeros(size)
    finished = threading.Event()

    def draw():
        try:
            fill(out=out)
        finally:
            finished.set()

    def sees_it_half_done():
        while not finished.is_set():
            if out[0] != 0 and out[-1] == 0:
                return True
            time.sleep(0.001)
        return False

    assert in_threads(draw, sees_it_half_done)[1]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_can_use_threads_after_its_parent():
    script = """
import os, signal, numpy, cars_rs

def draws():
    return cars_rs.sample_gamma(2, 2, 3 * 10**6, rng=1, workers=2)

sampler = cars_rs.Sampler(cars_rs.Normal(), rng=2)
sampler.sample(3 * 10**6, workers=2)
expected = draws()
cars_rs.sample(cars_rs.Normal())
read_end, write_end = os.pipe()
if os.fork() == 0:
    signal.alarm(60)
    assert numpy.array_equal(draws(), expected)
    assert abs(sampler.sample(3 * 10**6, workers=2).std() - 1) < 0.01
    os.write(write_end, cars_rs.sample(cars_rs.Normal(), 4).tobytes())
    os._exit(0)
assert os.wait()[1] == 0
assert os.read(read_end, 32) != cars_rs.sample(cars_rs.Normal(), 4).tobytes(), "unseeded draws"
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def test_no_thread_outlives_a_call():
    def thread_ids():
        return {thread.id for thread in psutil.Process().threads()}

    broken = numba.cfunc("float64(float64, float64)")(lambda x, a: -a * x * x)
    before = thread_ids()
    sample(Normal(), 10**7, workers=4)
    sample(Normal(np.arange(10**5)), workers=4)
    with pytest.raises(DensityError):
        sample(Density(broken, params=(np.linspace(1, -0.1, 10**5),)), workers=4)
    # The system may list a thread for a moment after it has been joined.
    deadline = time.monotonic() + 2
    while thread_ids() - before and time.monotonic() < deadline:
        time.sleep(0.01)
    assert thread_ids() - before == set()
