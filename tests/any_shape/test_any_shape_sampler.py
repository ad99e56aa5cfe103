"""The rest of the library works for any shape and for tables: Sampler, storage, Dask, plots."""

import copy
import math
import pickle
import warnings
from math import inf

import cloudpickle
import dask.array as da
import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import cars_rs
from cars_rs import Density, Sampler, SurveyWarning, sample
from cars_rs._cli import main
from tests.oracle.fit import assert_fits, assert_uniform, bins_of
from tests.oracle.shapes import CASES, TABLES, bins_from, normal_mixture, table_primitive

pytestmark = pytest.mark.filterwarnings("error")


def _of_case(name, **options):
    case = CASES[name]
    with np.errstate(all="ignore"):
        area = np.diff(case.primitive(np.array(case.domain, float)))[0]
    return case.density(**options), case.bins(), area


def _of_table(x, pdf, kind):
    primitive = table_primitive(x, pdf, kind)
    bins = bins_from(primitive, (x[0], x[-1]))
    return Density.from_table(x, pdf, kind=kind), bins, primitive(x[-1])


# name: (density, bins, integral)
TARGETS = {
    "two modes": _of_case("two modes", points=[0.5]),
    "a gap": _of_case("a gap", vectorized=True),
    "decades": _of_case("seven decades"),
    "scipy": (Density.from_scipy(stats.levy(3, 2)), bins_of(stats.levy(3, 2)), 1),
    "table": _of_table(*TABLES["measured"], "linear"),
    "histogram": _of_table([0, 1, 3, 4, 9], [2, 0, 5, 1], "step"),
}
each_target = pytest.mark.parametrize(("density", "bins", "area"), TARGETS.values(), ids=TARGETS)


def pickled(value):
    return pickle.loads(cloudpickle.dumps(value))


@each_target
def test_members(density, bins, area):
    sampler = Sampler(density, rng=1)
    assert sampler.target is density
    assert repr(density) in repr(sampler)
    singles = [sampler.sample() for _ in range(2000)]
    assert type(singles[0]) is float
    assert_fits(singles, bins)
    assert_fits(sampler.sample(out=np.empty((300, 200), order="F")), bins)

    counts = sampler.stats
    assert counts.samples == 62_000
    assert 0.8 < counts.acceptance_rate <= 1
    assert np.all(np.diff(sampler.nodes) > 0)
    assert density.domain[0] <= sampler.nodes[0] < sampler.nodes[-1] <= density.domain[1]
    lower, upper = sampler.log_normalizer_bounds
    assert lower - 1e-9 <= math.log(area) <= upper + 1e-9 < lower + 0.2

    x = np.interp(np.linspace(0, bins.edges.size - 1, 5000), range(bins.edges.size), bins.edges)
    logpdf = density.logpdf(x)
    assert np.all(sampler.log_squeeze(x) <= logpdf + 1e-9)
    assert np.all(logpdf <= sampler.log_envelope(x) + 1e-9)


@each_target
def test_spawned_samplers_are_right_and_independent(density, bins, area):
    sampler = Sampler(density, rng=2)
    draws = [each.sample(10_000) for each in [*sampler.spawn(3), sampler]]
    assert_fits(draws, bins)
    assert np.unique(draws).size > 39_990


@each_target
def test_workers_change_no_value(density, bins, area):
    draws = sample(density, 10**6, rng=3, workers=3)
    assert_array_equal(draws, sample(density, 10**6, rng=3))
    assert_fits(draws[::10], bins)


@pytest.mark.parametrize("duplicate", [pickled, copy.deepcopy, copy.copy])
@each_target
def test_a_copy_continues_the_stream(density, bins, area, duplicate):
    assert repr(duplicate(density)) == repr(density)
    sampler = Sampler(density, rng=4)
    assert_array_equal(sample(duplicate(density), 100, rng=4), duplicate(sampler).sample(100))
    for size in 7, 30_000, 5:
        other = duplicate(sampler)
        assert_array_equal(other.sample(size), sampler.sample(size))
        assert_array_equal(other.nodes, sampler.nodes)


def parabola(x):
    return 2 - x * x


@pytest.mark.parametrize(
    ("stored", "other"),
    [
        (Density(parabola, log_concave=False), Density(parabola)),
        (Density(parabola), Density(parabola, points=[1])),
        (
            Density.from_pdf(parabola, domain=(0, 1)),
            Density(parabola, domain=(0, 1), log_concave=False),
        ),
        (Density.from_table([0, 1, 2], [1, 2, 3]), Density.from_table([0, 1, 2], [1, 5, 3])),
        (Density.from_table([0, 1, 2], [1, 2, 3]), Density.from_table([0, 1.5, 2], [1, 2, 3])),
    ],
    ids=["claim", "points", "pdf", "table's values", "table's places"],
)
def test_the_checksum_covers_the_settings_and_the_table(stored, other):
    state = Sampler(stored, rng=5).__getstate__()
    with pytest.raises(ValueError, match="checksum"):
        object.__new__(Sampler).__setstate__(state | {"target": other})


def test_format_1_opens_as_log_concave():
    state = Density.from_scipy(stats.cauchy()).__getstate__()
    old = {key: state[key] for key in state.keys() - {"classes", "form", "table"}}
    density = object.__new__(Density)
    density.__setstate__(old | {"format": 1})
    with pytest.raises(cars_rs.NotLogConcaveError):
        sample(density, 1000, rng=6)


def test_a_restored_sampler_notices_another_function():
    heights = [1.0]
    sampler = Sampler(Density.from_pdf(lambda x: heights[0] + x * x, domain=(-1, 1)), rng=7)
    sampler.sample(10)
    state = sampler.__getstate__()
    heights[0] = 3.0
    restored = object.__new__(Sampler)
    restored.__setstate__(state)
    with pytest.raises(ValueError, match=r"changed|differ"):
        restored.sample(10)


class Hidden:
    """A uniform density with a block that it shows only once `is_shown`, as if it were missed."""

    START, END = 0.6, 0.7

    def __init__(self, height):
        self.height, self.is_shown = height, False

    def __call__(self, x):
        inside = self.is_shown & (x > self.START) & (x < self.END)
        return np.where(inside, self.height, 1.0)


@pytest.mark.parametrize("height", [0.0, 6.0], ids=["hole", "spike"])
def test_missed_mass_is_mended_with_a_warning(height):
    pdf = Hidden(height)
    sampler = Sampler(Density.from_pdf(pdf, domain=(0, 1), vectorized=True), rng=8)
    sampler.sample(100)
    pdf.is_shown = True
    with pytest.warns(SurveyWarning, match=r"(?s)0\.[567].*points"):
        draws = sampler.sample(3 * 10**6)
    bins = bins_from(table_primitive([0, 0.6, 0.7, 1], [1, height, 1], "step"), (0, 1), [0.6, 0.7])
    assert_fits(draws[:200_000], bins)
    assert_fits(sampler.sample(50_000), bins)
    assert issubclass(SurveyWarning, RuntimeWarning)


def test_a_spike_that_is_found_late_is_warned_of_just_when_draws_missed_it():
    warned = 0
    for seed, place in enumerate(np.random.default_rng(9).uniform(-1, 1, 10)):
        case = normal_mixture([(0.8, 0, 1), (0.2, place, 2e-5)], is_pdf=True)
        sampler = Sampler(case.density(vectorized=True), rng=seed)
        sampler.sample(5)
        missed = sampler.log_envelope(place) < sampler.target.logpdf(place)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            draws = sampler.sample(4 * 10**6)
        found = sampler.log_envelope(place) >= sampler.target.logpdf(place)
        assert [each.category for each in caught] == [SurveyWarning] * bool(missed and found)
        if found:
            assert_fits(draws[:50_000], case.bins())
        warned += len(caught)
    assert warned > 0


@each_target
def test_dask(density, bins, area):
    lazy = cars_rs.dask.sample(density, 60_000, chunks=20_000, rng=10)
    draws = lazy.compute()
    assert_fits(draws, bins)
    assert_array_equal(pickled(lazy).compute(scheduler="synchronous"), draws)


def test_dask_surveys_once_for_all_chunks():
    points = []

    def pdf(x):
        points.append(x.size)
        return 1 / (1 + x * x)

    lazy = cars_rs.dask.sample(Density.from_pdf(pdf, vectorized=True), 10**5, chunks=2000, rng=11)
    surveyed = sum(points)
    assert_fits(lazy.compute(), bins_of(stats.cauchy()))
    assert sum(points) < 2 * surveyed


@pytest.mark.parametrize("array", [np.asarray, lambda values: da.from_array(values, chunks=7)])
def test_dask_with_arrays(array):
    lower = np.linspace(1, 4, 20)
    power_law = Density.from_pdf(lambda x: x**-2, domain=(array(lower), inf), vectorized=True)
    assert_uniform(lower / cars_rs.dask.sample(power_law, (200, 20), rng=12).compute())
    ramp = Density.from_table([0, 5], [0, 1], domain=(0, array(lower)))
    assert_uniform((cars_rs.dask.sample(ramp, (200, 20), rng=12).compute() / lower) ** 2)


def plot(sampler):
    ax = sampler.plot(Figure().subplots())
    return ax, {line.get_label().split()[0]: line.get_xydata().T for line in ax.lines}


@pytest.mark.parametrize("name", CASES)
def test_a_plot_shows_the_mass(name):
    case = CASES[name]
    ax, lines = plot(Sampler(case.density(vectorized=True), rng=13))
    _, density = lines["density"]
    assert np.all(lines["squeeze"][1] <= density * (1 + 1e-6))
    assert np.all(density <= lines["envelope"][1] * (1 + 1e-6))
    assert len(lines["nodes"][0]) <= 150

    bins = case.bins()
    below = np.cumsum(bins.masses)[:-1]
    deciles = np.interp([0.1, 0.9], below, bins.edges)
    across = (ax.transData + ax.transAxes.inverted()).transform(np.c_[deciles, [0, 0]])[:, 0]
    assert -0.01 < across[0] < across[1] < 1.01
    assert np.ptp(across) > 0.1, "the bulk is a sliver"


def test_a_plot_shows_a_small_far_mode_and_the_top_of_a_peak():
    case = normal_mixture([(0.85, 0, 1), (0.1, 1, 0.02), (0.05, 40, 1)], is_pdf=False)
    plotted, untouched = (Sampler(case.density(vectorized=True), rng=14) for _ in range(2))
    ax, lines = plot(plotted)
    assert 41 < ax.get_xlim()[1] < 50
    assert lines["density"][1].max() < ax.get_ylim()[1]
    assert_array_equal(plotted.sample(1000), untouched.sample(1000))


def test_a_plot_of_a_long_table_is_light():
    x = np.linspace(0, 10, 100_000)
    _, lines = plot(Sampler(Density.from_table(x, 1.1 + np.sin(x)), rng=15))
    x, density = lines["density"]
    assert x.size < 10_000
    assert_allclose(density / density.max(), (1.1 + np.sin(x)) / 2.1, rtol=1e-3)


MODEL = """
import statistics
from scipy import stats
import cars_rs

def wells(x, depth):
    return depth * x * x - x**4

def cauchy(x):
    return 1 / (1 + x * x)

def spiked(x):
    return 1 + 1e9 * (abs(x + 0.3712) < 1e-9)

levy = stats.levy()
normal = statistics.NormalDist(3, 2)
table = cars_rs.Density.from_table([0, 1, 2], [1, 0, 1])
"""


@pytest.fixture
def command(tmp_path, capfd):
    """Runs ``cars-rs sample --density NAME ...``, and gives the status, the draws and any error."""
    (tmp_path / "any_shape_model.py").write_text(MODEL)

    def run(line):
        words = f"--density {tmp_path}/any_shape_model.py:{line}".split()
        status = main(["sample", *words, "-n", "1000", "--seed", "1", "-o", f"{tmp_path}/x.npy"])
        draws = np.load(tmp_path / "x.npy") if status == 0 else None
        return status, draws, capfd.readouterr().err

    return run


@pytest.mark.parametrize(
    ("line", "target"),
    [
        ("wells 4 --any-shape", "Density(wells, params=(4,), log_concave=False)"),
        ("cauchy --pdf --vectorized", "Density.from_pdf(cauchy, vectorized=True)"),
        ("cauchy --any-shape --pdf --x0 2", "Density.from_pdf(cauchy, x0=2)"),
        (
            "spiked --pdf --points -3.712e-1 0.5 --domain -1 1",
            "Density.from_pdf(spiked, domain=(-1, 1), points=[-0.3712, 0.5])",
        ),
        ("levy", "levy"),
        ("levy --any-shape --points 2", "Density.from_scipy(levy, log_concave=False, points=[2])"),
        ("normal --domain 0 9", "Density.from_scipy(normal, domain=(0, 9))"),
        ("table", "table"),
    ],
)
def test_the_command_line_gives_the_librarys_draws(command, line, target):
    names = {"Density": Density}
    exec(MODEL, names)
    status, draws, error = command(line)
    assert (status, error) == (0, "")
    assert_array_equal(draws, sample(eval(target, names), 1000, rng=1))


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("wells 4", 1, "--any-shape"),
        ("wells 4 --any-shape --nodes 5", 1, "nodes"),
        ("wells 4 --any-shape --transform log", 1, "transform"),
        ("cauchy --pdf --derivative cauchy", 2, "cannot take --derivative"),
        ("cauchy --pdf --points inf", 1, "points must be finite"),
        ("cauchy --pdf --points here", 2, "expected a number"),
        ("levy --pdf", 2, "cannot take --pdf"),
        ("table --any-shape --points 1", 2, "cannot take --any-shape, --points"),
    ],
)
def test_the_command_line_refuses(command, line, status, message):
    found, _, error = command(line)
    assert found == status
    assert message in error
    assert error.count("\n") == 1


@pytest.mark.parametrize("option", ["--any-shape", "--pdf", "--points=1"])
def test_a_family_takes_no_shape(option, capfd):
    assert main(["sample", "normal", option]) == 2
    assert "goes with --density" in capfd.readouterr().err


def test_the_command_line_gives_a_survey_warning_in_one_line(tmp_path, capfd):
    warnings.simplefilter("default")
    (file := tmp_path / "warning_model.py").write_text(
        "import warnings, cars_rs\n"
        "warnings.warn('mass was missed', cars_rs.SurveyWarning)\n"
        "target = cars_rs.Normal()\n"
    )
    assert main(["sample", "--density", f"{file}:target", "-n", "1"]) == 0
    assert capfd.readouterr().err == "cars-rs: warning: mass was missed\n"
