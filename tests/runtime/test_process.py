"""The interpreter's exit, forks and the stacks of threads, each in a process of its own."""

import os
import shutil
import subprocess
import sys

import pytest


def run(script, *arguments):
    result = subprocess.run(
        [sys.executable, "-W", "ignore:This process", "-c", script, *arguments],
        capture_output=True,
        text=True,
        timeout=120,
    )
    return result.returncode, result.stdout, result.stderr


AT_EXIT = """
import ctypes, sys, threading, time
import numpy as np
from cars_rs import Density, Normal, Sampler, sample

inside = threading.Event()

def pause(value):
    inside.set()
    time.sleep(0.001)
    return value

def logpdf(x, *params):
    return pause(-x * x)

class Number:
    def __init__(self, value): self.value = value
    def __float__(self): return pause(self.value)

class Numbers(Number):
    def __array__(self, *_, **__): return pause(self.value)

class Lingering:
    # Keeps the interpreter finalising until the other thread has asked for the GIL.
    def __del__(self, sleep=time.sleep): sleep(0.2)

def loop():
    while True:
        {call}

native = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(logpdf)
compiled = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(("log", ctypes.CDLL(None)))
shared = Sampler(logpdf, method="rs", nodes=3)
inside.clear()
for _ in range(2):
    threading.Thread(target=loop, daemon=True).start()
inside.wait()
time.sleep(0.05)
sys.modules["lingering"] = Lingering()
print("finished")
"""


@pytest.mark.skipif(os.name != "posix", reason="takes log from the C library")
@pytest.mark.parametrize(
    "call",
    [
        "sample(logpdf, 10**4)",
        "shared.sample(10**4)",
        "sample(Density(logpdf, params=(np.arange(10**4),), vectorized=True))",
        "sample(lambda x: Number(-x * x), 10**4)",
        "sample(Density(lambda x: Numbers(-x * x), vectorized=True), 10**4)",
        "sample(Density(native, x0=np.zeros(10**4)), workers=2)",
        "sample(Density(compiled, lambda x: pause(1 / x), domain=(0, 1)), 10**4)",
        "sample(lambda x: -x * x + 0 * sample(logpdf), 10**4)",
        "inside.set(); sample(Normal(), 10**7, workers=2)",
    ],
)
def test_a_clean_exit_while_daemon_threads_draw(call):
    assert run(AT_EXIT.format(call=call)) == (0, "finished\n", "")


FORKED = """
import os, signal, threading, time
from scipy import stats
from cars_rs import Sampler

inside, go_on = threading.Event(), threading.Event()
go_on.set()

def logpdf(x):
    inside.set()
    go_on.wait()
    return -x * x / 2

def fits(sampler):
    return stats.kstest(sampler.sample(10**4), "norm").pvalue > 1e-4

def in_child(job):
    if os.fork() == 0:
        signal.alarm(30)
        try:
            print(job(), flush=True)
        except RuntimeError as error:
            print(error, flush=True)
        os._exit(0)
    assert os.wait()[1] == 0

busy, idle = Sampler(logpdf, rng=1), Sampler(lambda x: -x * x / 2, rng=2)
go_on.clear()
inside.clear()
threads = [threading.Thread(target=busy.sample, args=(10**4,)) for _ in range(2)]
for thread in threads:
    thread.start()
inside.wait()
in_child(lambda: busy.sample())
in_child(lambda: busy.nodes)
in_child(lambda: fits(idle))
go_on.set()
for thread in threads:
    thread.join()
in_child(lambda: fits(busy))
print(fits(busy))
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_child_is_refused_only_the_sampler_that_was_in_use_at_the_fork():
    status, out, err = run(FORKED)
    assert (status, err) == (0, "")
    lines = out.splitlines()
    assert ["in use when the process was forked" in line for line in lines[:2]] == [True] * 2
    assert lines[2:] == ["True"] * 3


FORKED_AT_RANDOM = """
import os, signal, threading, time
from cars_rs import Normal, Sampler

sampler = Sampler(Normal(), rng=1)

def loop():
    while True:
        sampler.sample(20_000)

for _ in range(3):
    threading.Thread(target=loop, daemon=True).start()
for _ in range(60):
    time.sleep(0.001)
    if os.fork() == 0:
        signal.alarm(30)
        try:
            os._exit(int(abs(sampler.sample(10**4).std() - 1) > 0.06))
        except RuntimeError as error:
            os._exit(int("forked" not in str(error)))
    assert os.wait()[1] == 0
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_child_never_waits_for_its_parents_threads():
    assert run(FORKED_AT_RANDOM) == (0, "", "")


DEEP_FUNCTION = """
double logpdf(double x) {
    volatile double locals[400000];
    for (int i = 399999; i >= 0; i -= 256) locals[i] = x;
    return -locals[399999] * x / 2;
}
"""
ON_WORKERS = """
import ctypes, sys
import numpy as np
from scipy import stats
from cars_rs import Density, sample

logpdf = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(("logpdf", ctypes.CDLL(sys.argv[1])))
draws = sample(Density(logpdf, x0=np.zeros(20_000)), rng=1, workers=3)
print(stats.kstest(draws, "norm").pvalue > 1e-4)
"""


@pytest.mark.skipif(shutil.which("cc") is None, reason="needs a C compiler")
def test_a_function_with_megabytes_of_locals_runs_on_workers(tmp_path):
    source, library = tmp_path / "deep.c", tmp_path / "deep.so"
    source.write_text(DEEP_FUNCTION)
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source], check=True)
    assert run(ON_WORKERS, library) == (0, "True\n", "")
