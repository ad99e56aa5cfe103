"""The command line: what it understands, what it draws and what it says."""

import inspect
import io
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import cars_rs
from cars_rs import Density, Gamma, Normal
from cars_rs._cli import _run, main
from cars_rs._targets import Target

MODEL = """\
import numpy as np
import scipy.stats
import cars_rs
from model_constants import POWER

def quartic(x): return -x**POWER
def slope(x): return -4 * x**3
def shifted(x, index, centre): return -[1, 2][index] * (x - centre) ** 2
def arrays_only(x): return -x.clip(None, np.inf) ** 2 * len(x) / x.size
def cauchy(x): return -np.log1p(x * x)
def needs_domain(x): return np.log(x) - x
def chatty(x): print("called at", x); return -x * x
def broken(x): raise KeyError("two\\nlines")
complete = cars_rs.Gamma(2, 2)
frozen = scipy.stats.logistic(1)

if __name__ == "__main__":
    raise SystemExit("the script ran")
"""


@pytest.fixture(autouse=True)
def directory_with_model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    Path("model.py").write_text(MODEL)
    Path("model_constants.py").write_text("POWER = 4")
    Path("syntax.py").write_text("def f(x:")
    Path("script.py").write_text("raise SystemExit(0)")


@pytest.fixture
def cli(capfdbinary):
    def run(line):
        assert main(["sample", *line.split()]) == 0
        return capfdbinary.readouterr().out

    return run


@pytest.fixture
def summary(cli):
    return lambda line: {row[:17].strip(): row[17:] for row in cli(line).decode().splitlines()}


@pytest.mark.parametrize(
    ("line", "target", "options"),
    [
        ("gamma 2 3", Gamma(2, 3), {}),
        ("Gamma scale=3 shape=2", Gamma(2, 3), {}),
        ("gamma 2 --workers -1 3", Gamma(2, 3), {}),
        ("gaussian -1e3 .5", Normal(-1000, 0.5), {}),
        ("normal loc=-1E-3", Normal(-0.001), {}),
        ("normal -- -2.", Normal(-2), {}),
        ("normal --domain -inf -1.3e1", Normal(domain=(-np.inf, -13)), {}),
        ("--domain 8 Infinity normal", Normal(domain=(8, np.inf)), {}),
        ("normal --nodes 1e1 --method ars", Normal(), {"nodes": 10, "method": "ars"}),
        ("normal --nodes -1.5,-1,1.8", Normal(), {"nodes": [-1.5, -1, 1.8]}),
        ("normal --nodes=-1,2", Normal(), {"nodes": [-1, 2]}),
        ("StudentT 3", cars_rs.StudentT(3), {}),
        ("inverse_gamma 3", cars_rs.InverseGamma(3), {}),
        ("generalised-normal 3", cars_rs.GeneralizedNormal(3), {}),
        ("GIG -1 2 3", cars_rs.GeneralizedInverseGaussian(-1, 2, 3), {}),
        ("--density model.py:quartic", lambda x: -(x**4), {}),
        ("--density model.py:chatty", lambda x: -x * x, {}),
        ("--density model.py:complete", Gamma(2, 2), {}),
        (
            "--density model.py:quartic --derivative slope --domain -inf 0 --x0 -1e-1",
            Density(lambda x: -(x**4), lambda x: -4 * x**3, domain=(-np.inf, 0), x0=-0.1),
            {},
        ),
        ("--density model.py:shifted 1 -2e1", lambda x: -2 * (x + 20) ** 2, {}),
        (
            "--density model.py:arrays_only --vectorized",
            Density(lambda x: -(x**2) * len(x) / x.size, vectorized=True),
            {},
        ),
        (
            "--density model.py:cauchy --transform asinh",
            Density(lambda x: -np.log1p(x * x), transform="asinh"),
            {},
        ),
        (
            "--density model.py:frozen --domain 0 2",
            Density.from_scipy(stats.logistic(1), domain=(0, 2)),
            {},
        ),
    ],
)
def test_draws_equal_the_python_call(cli, line, target, options):
    draws = np.frombuffer(cli(f"-n 2e3 --seed 7 --format raw {line}"), "<f8")
    np.testing.assert_array_equal(draws, cars_rs.sample(target, 2000, rng=7, **options))


def test_every_family_is_reachable_by_its_class_name(summary):
    classes = [each for each in map(vars(cars_rs).get, cars_rs.__all__) if inspect.isclass(each)]
    families = [each for each in classes if issubclass(each, Target) and each is not Density]
    assert len(families) >= 14
    for family in families:
        parameters = inspect.signature(family).parameters.values()
        values = [2.0 for each in parameters if each.default is each.empty]
        line = f"{family.__name__} {' '.join(map(str, values))} -n 10"
        assert summary(line)["target"] == repr(family(*values))


def test_a_long_seed_is_not_rounded(cli):
    draws = np.frombuffer(cli(f"normal -n 3 --format raw --seed {2**80 + 1}"))
    np.testing.assert_array_equal(draws, cars_rs.sample(Normal(), 3, rng=2**80 + 1))


def test_runs_without_a_seed_differ(cli):
    assert cli("normal -n 3 -o -") != cli("normal -n 3 -o -")


@pytest.mark.parametrize("size", [0, 1, 150_001])
def test_formats_and_workers_give_the_same_values_across_blocks(cli, monkeypatch, size):
    monkeypatch.setattr(_run, "_BLOCK", 70_000)
    line = f"gamma 0.05 -n {size} --seed 1"
    for options in "-o x.npy", "-o x.CSV --workers 2", "-o x.bin", "-o x.dat --format raw":
        assert cli(f"{line} {options}") == b""
    expected = np.load("x.npy")
    assert np.unique(expected).shape == expected.shape == (size,)
    for draws in (
        np.array(Path("x.CSV").read_text().split(), dtype=float),
        np.fromfile("x.bin", "<f8"),
        np.fromfile("x.dat", "<f8"),
        np.load(io.BytesIO(cli(f"{line} --format npy"))),
    ):
        np.testing.assert_array_equal(draws, expected)


@pytest.mark.parametrize(("loc", "scale"), [(3, 2), (1e9, 1), (0, 1e300), (0, 1e-300)])
def test_summary_describes_the_draws(summary, loc, scale):
    rows = summary(f"normal {loc} {scale} -n 2e5 --seed 1 --nodes 3")
    sampler = cars_rs.Sampler(Normal(loc, scale), nodes=3, rng=1)
    z = (sampler.sample(200_000) - loc) / scale
    shown = [(float(rows[key]) - loc) / scale for key in ("mean", "min", "max")]
    np.testing.assert_allclose(shown, [z.mean(), z.min(), z.max()], atol=1e-4)
    assert float(rows["std"]) / scale == pytest.approx(z.std(), rel=1e-5)
    assert float(rows["acceptance rate"]) == pytest.approx(sampler.stats.acceptance_rate, abs=1e-6)
    assert (rows["draws"], rows["nodes"]) == ("200000", "3")
    assert float(rows["draws a second"]) > 1000


@pytest.mark.parametrize("name", ["draws.npy", "draws.raw", "draws.txt"])
def test_float32_in_each_format(name):
    assert main(f"sample gamma 2 2 -n 1e4 --seed 1 --dtype float32 -o {name}".split()) == 0
    read = {
        "npy": np.load,
        "raw": partial(np.fromfile, dtype="<f4"),
        "txt": partial(np.loadtxt, dtype="f4"),
    }
    expected = cars_rs.sample_gamma(2, 2, 10**4, rng=1, dtype="f4")
    np.testing.assert_array_equal(read[name[-3:]](name), expected, strict=True)


def test_float32_is_not_written_under_a_name_for_doubles(capfd):
    assert main(["sample", "normal", "--dtype", "float32", "-o", "draws.f64"]) == 2
    assert ".raw" in capfd.readouterr().err and not Path("draws.f64").exists()


def test_summary_of_very_few_draws(summary):
    assert list(summary("normal -n 0")) == ["target", "draws"]
    assert summary("normal -n 1")["std"] == "0"


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("", 2, "COMMAND"),
        ("gamma 2", 2, "sample"),
        ("sample", 2, "name a family"),
        ("sample gama 2", 2, "did you mean gamma?"),
        ("sample zipf", 2, "choose from beta"),
        ("sample gamma", 2, "shape is missing; write: gamma shape [scale=1]"),
        ("sample gamma 1 2 3", 2, "too many"),
        ("sample gamma two", 2, "'two'"),
        ("sample gamma 2 rate=1", 2, "unknown parameter 'rate'"),
        ("sample gamma 2 shape=1", 2, "twice"),
        ("sample gamma 2 -1e0", 1, "scale"),
        ("sample normal -nan", 1, "loc"),
        ("sample normal -n 1.5", 2, "whole number"),
        ("sample normal -n inf", 2, "whole number"),
        ("sample normal -n -1e3", 2, "0 or more"),
        ("sample normal -n 1e30", 2, "at most"),
        ("sample normal -n 1e999999999", 2, "too large"),
        ("sample normal --seed -1", 2, "--seed"),
        ("sample normal --see 1", 2, "--see"),
        ("sample normal --workers 0", 1, "workers"),
        ("sample normal --domain 2 1", 1, "domain"),
        ("sample normal --nodes 1,2", 1, "nodes"),
        ("sample normal --transform log", 2, "goes with --density"),
        ("sample normal -o x.npz", 2, "--format"),
        ("sample normal -o missing/x.npy", 1, "missing/x.npy: No such file"),
        ("sample normal -o missing/", 1, "not the name of a file"),
        ("sample normal -o .", 1, "Is a directory"),
        ("sample normal -n 1e18 -o x.npy", 1, "GB free"),
        ("sample --density model.py", 2, "FILE.py:NAME"),
        ("sample --density absent.py:f", 1, "cannot read absent.py"),
        ("sample --density model.py:absent", 1, "does not define 'absent'"),
        ("sample --density syntax.py:f", 1, "syntax.py, line 1"),
        ("sample --density script.py:f", 1, "exited while it was loaded"),
        ("sample --density model.py:broken", 1, "model.py, line 13: KeyError"),
        ("sample --density model.py:POWER", 1, "logpdf"),
        ("sample --density model.py:cauchy", 1, "transform"),
        ("sample --density model.py:needs_domain", 1, "domain"),
        ("sample --density model.py:complete --domain 0 1", 2, "cannot take --domain"),
        ("sample --density model.py:frozen --x0 0", 2, "cannot take --x0"),
        ("sample normal --density model.py:quartic", 2, "no family"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_an_error_is_one_line(capfd, line, status, message):
    assert main(line.split()) == status
    out, err = capfd.readouterr()
    assert out == ""
    assert err.startswith("cars-rs: error: ") and err.count("\n") == 1
    assert message in err


def test_help_lists_the_families(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["sample", "--help"])
    assert "student-t df [loc=0] [scale=1]" in capsys.readouterr().out


@pytest.mark.parametrize(
    "program", [[Path(sys.executable).with_name("cars-rs")], [sys.executable, "-m", "cars_rs"]]
)
def test_both_entry_points(program):
    version = subprocess.check_output([*program, "--version"], text=True)
    assert version == f"cars-rs {cars_rs.__version__}\n"
