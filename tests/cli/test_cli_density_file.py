"""A ``--density`` file in the command's process: its output, its name, and closed streams."""

import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import cars_rs

SAMPLE = [sys.executable, "-m", "cars_rs", "sample"]
FIVE = ["-n", "5", "--seed", "1"]

NOISY = """\
import atexit, ctypes, os, sys

print("print")
sys.stderr.write("stderr\\n")
os.system("echo child")
atexit.register(print, "at exit")
ctypes.CDLL(None).puts(b"buffered")

def logpdf(x):
    os.write(1, b"descriptor\\n")
    os.write(2, b"descriptor\\n")
    return -x * x
"""
CACHED = """\
import numba

@numba.njit(cache=True)
def logpdf(x):
    return -x * x
"""


@pytest.fixture(autouse=True)
def with_a_noisy_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    Path("noisy.py").write_text(NOISY)


def run(file, *options, redirection=""):
    shell = ["sh", "-c", f'exec "$@" {redirection}', "sh"]
    command = [*shell, *SAMPLE, "--density", f"{file}:logpdf", *FIVE, *options]
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


def assert_five_draws(text):
    expected = cars_rs.sample(lambda x: -x * x, 5, rng=1)
    np.testing.assert_array_equal([float(line) for line in text.splitlines()], expected)


@pytest.mark.parametrize("name", ["-", "/dev/stdout", "/dev/fd/1"])
def test_whatever_the_file_writes_goes_to_standard_error(name):
    result = run("noisy.py", "-o", name)
    assert result.returncode == 0
    assert_five_draws(result.stdout)
    wanted = {"print", "stderr", "child", "at exit", "buffered", "descriptor"}
    assert set(result.stderr.splitlines()) == wanted


@pytest.mark.parametrize("redirection", ["2>&-", "2>&- <&-"])
def test_standard_error_may_be_closed(redirection):
    result = run("noisy.py", "-o", "-", redirection=redirection)
    assert result.returncode == 0
    assert_five_draws(result.stdout)
    assert run("noisy.py", redirection=redirection).stdout.startswith("target")


@pytest.mark.parametrize("redirection", [">&-", "2>&-", "<&- >&- 2>&-"])
def test_a_file_never_takes_the_place_of_a_closed_stream(redirection):
    assert run("noisy.py", "-o", "draws.txt", redirection=redirection).returncode == 0
    assert_five_draws(Path("draws.txt").read_text())


@pytest.mark.parametrize(
    ("options", "redirection", "status"),
    [
        (["--domain", "2", "1"], "2>&-", 1),
        (["--unknown"], "2>&-", 2),
        (["-o", "-"], ">&-", 1),
        (["-o", "/dev/stderr"], "2>&-", 1),
        (["-o", "/dev/fd/3"], "", 1),
        (["-o", "/dev/fd/4"], "", 1),
    ],
)
def test_a_failure_with_a_closed_stream_keeps_its_status(options, redirection, status):
    result = run("noisy.py", *options, redirection=redirection)
    assert (result.returncode, result.stdout) == (status, "")


@pytest.mark.parametrize("module", ["model", "package.model"])
def test_a_numba_cache_serves_the_command_and_an_import_alike(module):
    Path("package").mkdir()
    Path("package/__init__.py").touch()
    file = Path(*module.split(".")).with_suffix(".py")
    file.write_text(CACHED)
    assert_five_draws(run(file, "-o", "-").stdout)
    script = f"from {module} import logpdf; print(logpdf(2.0), len(logpdf.stats.cache_hits))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "-4.0 1\n"


@pytest.mark.parametrize(
    "name", ["math.py", "json.py", "__main__.py", "my-model.py", "model.v2.py", "numpy", "kin.py"]
)
def test_a_file_may_have_any_name(name):
    Path("models/kin").mkdir(parents=True)
    Path("models/kin/__init__.py").write_text("ONE = 1")
    Path("models", name).write_text(
        "import kin, math, numpy, pickle\n"
        "assert __name__ != '__main__' and numpy.pi == math.pi\n"
        "def logpdf(x): return -x * x * kin.ONE\n"
        "assert pickle.loads(pickle.dumps(logpdf)) is logpdf\n"
    )
    result = run(Path("models", name), "-o", "-")
    assert (result.returncode, result.stderr) == (0, "")
    assert_five_draws(result.stdout)


def test_a_signal_leaks_no_semaphore():
    # Semaphores are tracked under this method, as they are by default on macOS and since 3.14.
    Path("spawning.py").write_text(
        "import multiprocessing\n"
        "multiprocessing.set_start_method('spawn')\n"
        "def logpdf(x): return -x * x\n"
    )
    command = [*SAMPLE, "--density", "spawning.py:logpdf", "-n", "1e15", "--format", "raw"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.read(8)
        process.terminate()
        assert process.communicate(timeout=60)[1] == b"cars-rs: stopped by SIGTERM\n"
    assert process.returncode == -signal.SIGTERM
