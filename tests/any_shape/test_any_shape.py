"""Densities of any shape get right draws with no hint, or a refusal that names the place."""

import ctypes
import math
import re
import zlib
from math import inf

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import LowLevelCallable, special, stats

from cars_rs import Density, DensityError, NotLogConcaveError, Sampler, sample
from tests.oracle.fit import assert_fits, assert_uniform, bins_of
from tests.oracle.shapes import CASES, bins_from, normal_mixture

pytestmark = pytest.mark.filterwarnings("error")

each_case = pytest.mark.parametrize("name", CASES)
each_form = pytest.mark.parametrize("vectorized", [False, True], ids=["scalar", "vectorized"])


@each_form
@each_case
def test_as_written(name, vectorized):
    case = CASES[name]
    assert_fits(sample(case.density(vectorized=vectorized), 200_000, rng=1), case.bins())


@each_case
def test_rescaled_and_moved(name):
    case, rng = CASES[name], np.random.default_rng(zlib.crc32(name.encode()))
    corners = [(1e-9, 0), (1e9, 0), (1e-9, 100), (1e9, -100)]
    others = zip(10 ** rng.uniform(-9, 9, 4), rng.uniform(-100, 100, 4), strict=True)
    for count, (scale, widths) in enumerate([*corners, *others]):
        scale, place = float(scale), float(scale * case.width * widths)
        try:
            draws = sample(case.density(place, scale, vectorized=count % 4 > 0), 30_000, rng=rng)
            assert_fits(draws, case.bins(place, scale))
        except Exception as error:
            error.add_note(f"{place=}, {scale=}")
            raise


@pytest.mark.parametrize("name", ["a far mode, pdf", "a spike, log", "two poles"])
def test_the_first_draws_of_a_sampler_are_right(name):
    density, rng = CASES[name].density(vectorized=True), np.random.default_rng(2)
    assert_fits([sample(density, 5, rng=rng) for _ in range(100)], CASES[name].bins())


def wells(x):
    return -((x * x - 4) ** 2) / 8


def cauchy(x):
    return 1 / (1 + x * x)


@pytest.mark.parametrize(
    "compiled",
    [
        numba.cfunc("float64(float64)"),
        lambda function: LowLevelCallable(numba.cfunc("float64(float64)")(function).ctypes),
        ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double),
    ],
    ids=["numba", "LowLevelCallable", "ctypes"],
)
def test_a_compiled_pdf(compiled):
    draws = sample(Density.from_pdf(compiled(cauchy)), 100_000, rng=3, workers=2)
    assert_fits(draws, bins_of(stats.cauchy()))


def test_a_pdf_that_is_claimed_log_concave():
    density = Density.from_pdf(lambda x, k: x**k * math.exp(-x), domain=(0, inf), params=(2,))
    claimed = Density.from_pdf(
        lambda x, k: x**k * math.exp(-x), domain=(0, inf), params=(2,), log_concave=True
    )
    sampler = Sampler(claimed, nodes=7, rng=4)
    assert_fits(sampler.sample(50_000), bins_of(stats.gamma(3)))
    assert len(sampler.nodes) == 7
    for each in density, claimed:
        assert_allclose(each.logpdf([-1, 1, 3, 1e4]), [-inf, -1, 2 * math.log(3) - 3, -inf])
    with pytest.raises(NotLogConcaveError, match="log_concave=False"):
        sample(Density.from_pdf(cauchy, log_concave=True), 1000, rng=4)


def test_a_false_claim_is_refused_with_the_cure():
    with pytest.raises(NotLogConcaveError, match="log_concave=False"):
        sample(wells, 1000, rng=5)


def test_the_derivative_is_not_used():
    density = Density(wells, lambda x: pytest.fail("it was called"), log_concave=False)
    expected = sample(Density(wells, log_concave=False), 1000, rng=6)
    assert_array_equal(sample(density, 1000, rng=6), expected)


def two_normals(x, mean, gap):
    return np.logaddexp(-((x - mean) ** 2) / 2, -((x - mean - gap) ** 2) / 2)


@pytest.mark.parametrize(("vectorized", "count"), [(False, 20), (True, 300)])
def test_arrays_of_parameters(vectorized, count):
    rng, calls = np.random.default_rng(7), []
    mean, gap = rng.uniform(-50, 50, count), rng.uniform(0, 30, count)

    def logpdf(*arguments):
        calls.append(None)
        return two_normals(*arguments)

    density = Density(logpdf, params=(mean, gap), vectorized=vectorized, log_concave=False)
    x = sample(density, (100, count), rng=rng) - mean
    assert_uniform((special.ndtr(x) + special.ndtr(x - gap)) / 2)
    if vectorized:
        assert len(calls) < 5 * count, "the surveys did not share their calls"


def test_arrays_of_pdfs_and_domains():
    rng = np.random.default_rng(8)
    power, lower = rng.uniform(1.5, 4, 150), 10 ** rng.uniform(-3, 3, 150)
    density = Density.from_pdf(
        lambda x, power: x**-power, params=(power,), domain=(lower, inf), vectorized=True
    )
    draws = sample(density, rng=9)
    assert_uniform((draws / lower) ** (1 - power))
    assert_array_equal(sample(density, rng=9, workers=2), draws)
    assert_allclose(density.logpdf(2 * lower), -power * np.log(2 * lower))


def test_a_faulty_density_in_an_array_is_named():
    density = Density.from_pdf(
        lambda x, power: x**-power, params=([2, 3, 1, 2],), domain=(1, inf), vectorized=True
    )
    with pytest.raises(DensityError, match="no finite integral") as caught:
        sample(density, rng=10)
    assert "index [2]" in " ".join([str(caught.value), *getattr(caught.value, "__notes__", [])])


@pytest.mark.parametrize("singular", [inf, math.nan, ZeroDivisionError, ValueError, OverflowError])
def test_an_isolated_singular_point_is_worked_around(singular):
    def pdf(x):
        if x not in (0, 1):
            return cauchy(x)
        if isinstance(singular, float):
            return singular
        raise singular

    assert_fits(sample(Density.from_pdf(pdf, points=[1]), 50_000, rng=11), bins_of(stats.cauchy()))


def test_a_pdf_that_underflows_far_out_needs_a_hint_and_says_so():
    case = normal_mixture([(1, 123_456.789, 0.001)], is_pdf=True)
    with pytest.raises(DensityError, match=r"x0.*points|points.*x0"):
        sample(case.density(), 10, rng=12)
    for hint in {"x0": 123_456.79}, {"points": [123_456.79]}:
        assert_fits(sample(case.density(**hint), 50_000, rng=12), case.bins())


@pytest.mark.parametrize("is_pdf", [False, True])
@pytest.mark.parametrize("deviation", [1e-6, 1e-9, 1e-12])
def test_points_find_a_narrow_spike(deviation, is_pdf):
    case = normal_mixture([(0.8, 0, 1), (0.2, 0.7312, deviation)], is_pdf)
    density = case.density(vectorized=True, points=[0.7312 + deviation / 3])
    assert_fits(sample(density, 50_000, rng=13), case.bins())


def test_points_find_a_narrow_hole():
    start, end = 0.37123, 0.37124
    density = Density.from_pdf(
        lambda x: 1.0 * ((x < start) | (x > end)),
        domain=(0, 1),
        vectorized=True,
        points=np.array([-5, 0, 0.371235, 0.371235, 1]),
    )
    draws = sample(density, 3 * 10**6, rng=14)
    assert not ((start < draws) & (draws < end)).any()
    assert_fits(draws[: 10**5], bins_from(lambda x: x - np.clip(x, start, end), (0, 1)))


@pytest.mark.parametrize("size", [None, 1000])
def test_points_are_checked_against_a_claim(size):
    def logpdf(x):
        return -x * x / 2 + 20 * (abs(x - 0.7312) < 1e-9)

    with pytest.raises(NotLogConcaveError):
        sample(Density(logpdf, points=[0.7312]), size, rng=15)
    sound = Density(lambda x: -x * x / 2, points=[-3, 0.7312, 1e6])
    assert_fits(sample(sound, 20_000, rng=15), bins_of(stats.norm()))


def rough(x):
    return 1 + zlib.crc32(np.float64(x).tobytes()) % 1000 * (x * 1e7 % 1 < 0.01)


# name: (pdf, domain, what the message says)
REFUSED = {
    "a pole with no integral": (lambda x: 1 / x, (0, 100), r"no finite integral.*\b0\b"),
    "a tail with no integral": (lambda x: 1 / (1 + x), (0, inf), r"no finite integral.*inf"),
    "a left tail": (lambda x: 1 / (1 - x), (-inf, 0), r"no finite integral.*-inf"),
    "a slow divergence": (lambda x: 1 / (x * math.log(x)), (2, inf), r"no finite integral.*inf"),
    "a constant": (lambda x: 1, (-inf, inf), r"no finite integral.*inf"),
    "a pole inside": (lambda x: 1 / abs(x - 3), (2, 5), r"no finite integral.*(3|2\.9999)"),
    "beyond the doubles": (lambda x: x**-1.01, (1, inf), r"largest double"),
    "negative": (math.sin, (0, 4), r"negative.*3\.\d|3\.\d.*negative"),
    "NaN": (lambda x: math.nan if 2 < x < 3 else 1, (0, 5), r"^pdf gave NaN.*[23]\b"),
    "infinite": (lambda x: inf if 2 < x < 3 else 1, (0, 5), r"inf.*[23]\b"),
    "zero": (lambda x: 0, (-inf, inf), r"zero|0 "),
    "rough": (rough, (0, 1), r"rough"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_refusals(name):
    pdf, domain, message = REFUSED[name]
    calls = []

    def counted(x):
        calls.append(x)
        return pdf(x)

    with pytest.raises(DensityError, match=re.compile(message, re.DOTALL)):
        sample(Density.from_pdf(counted, domain=domain), 1000, rng=16)
    assert len(calls) < (250_000 if name == "rough" else 50_000)


def test_an_exception_over_a_stretch_with_mass_reaches_the_caller():
    with pytest.raises(ValueError, match=r"math domain|nonnegative"):
        sample(Density.from_pdf(lambda x: 1 + math.sqrt(x), domain=(-1, 1)), 10, rng=17)
    with pytest.raises(KeyError):
        sample(Density.from_pdf(lambda x: {}[x]), 10, rng=17)


def test_odd_results_name_the_pdf():
    with pytest.raises(ValueError, match="vectorized pdf must return one value for each"):
        sample(Density.from_pdf(np.sum, vectorized=True), 10)
    with pytest.raises(TypeError, match=r"^pdf must return one real number"):
        sample(Density.from_pdf(lambda x: "1"), 10)
    masked = Density.from_pdf(lambda x: np.ma.masked_greater(x, 1), domain=(0, 2), vectorized=True)
    with pytest.raises(DensityError, match=r"^pdf gave a masked value.*filled\(result, 0\)"):
        sample(masked, 10)


@pytest.mark.parametrize(
    "options", [{"method": "ars"}, {"nodes": 5}, {"nodes": [1, 2]}, {"sequential": True}], ids=str
)
@pytest.mark.parametrize(
    "density",
    [
        Density(wells, log_concave=False),
        Density.from_pdf(cauchy),
        Density.from_table([0, 3], [1, 2]),
        Density.from_scipy(stats.norm(), log_concave=False),
    ],
    ids=["logpdf", "pdf", "table", "scipy"],
)
def test_the_papers_options_need_log_concavity(density, options):
    (name,) = options
    with pytest.raises(ValueError, match=name):
        Sampler(density, **options)


def test_the_papers_options_are_refused_for_arrays_too():
    with pytest.raises(ValueError, match="nodes"):
        sample(Density(two_normals, params=([0, 1], 3), log_concave=False), nodes=5)


@pytest.mark.parametrize(
    ("make", "kind", "message"),
    [
        (lambda: Density(wells, log_concave=False, transform="log"), ValueError, "transform"),
        (
            lambda: Density.from_scipy(stats.t(3), log_concave=False, transform="asinh"),
            ValueError,
            "transform must be None with log_concave=False",
        ),
        (lambda: Density(wells, log_concave=None), TypeError, "log_concave must be True or"),
        (lambda: Density.from_pdf(cauchy, log_concave="no"), TypeError, "log_concave"),
        (lambda: Density.from_scipy(stats.t(3), log_concave=2), TypeError, "log_concave"),
        (lambda: Density.from_pdf([1, 2]), TypeError, "^pdf must be a function"),
        (lambda: Density.from_pdf(cauchy, params=1), TypeError, "params must be a tuple"),
        (lambda: Density(wells, points=[0, inf]), ValueError, "finite, got inf at index 1"),
        (lambda: Density(wells, points=[math.nan]), ValueError, "finite, got nan at index 0"),
        (lambda: Density(wells, points=1.5), ValueError, "points must be a sequence"),
        (lambda: Density(wells, points=[[1, 2]]), ValueError, "one dimension"),
        (lambda: Density(wells, points="12"), TypeError, "points must be a sequence"),
        (lambda: Density(wells, points=np.ma.log([1, 0])), ValueError, "masked.*index 1"),
    ],
)
def test_bad_arguments(make, kind, message):
    with pytest.raises(kind, match=message):
        make()


def test_reprs_read_as_the_call():
    densities = {
        "Density(wells)": Density(wells, log_concave=1, points=[]),
        "Density(wells, log_concave=False, points=[1.0])": Density(
            wells, log_concave=False, points=[1]
        ),
        "Density.from_pdf(cauchy, x0=2.0)": Density.from_pdf(cauchy, x0=2),
        "Density.from_pdf(cauchy, log_concave=True, points=<array of shape (9,)>)": (
            Density.from_pdf(cauchy, log_concave=True, points=range(9))
        ),
        "Density.from_table([0.0, 1.0], [2.0], kind='step', domain=(0.5, 3.0))": (
            Density.from_table([0, 1], [2], kind="step", domain=(0.5, 3))
        ),
    }
    assert list(map(repr, densities.values())) == list(densities)
