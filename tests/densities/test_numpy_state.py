"""A user's function under NumPy's error state and masks, and the errors that it may raise."""

import ctypes
import math
import threading
import warnings
from contextlib import contextmanager
from math import inf

import dask.array as da
import numba
import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_array_equal
from scipy import stats

import cars_rs
from cars_rs import Density, DensityError, Normal, Sampler, _callbacks, _core, sample
from tests.oracle.fit import assert_fits, assert_uniform, bins_of

NORMAL = bins_of(stats.norm())


@contextmanager
def warnings_as_errors():
    with warnings.catch_warnings(action="error"), np.errstate(all="warn"):
        yield


strictly = pytest.mark.parametrize(
    "strict", [lambda: np.errstate(all="raise"), warnings_as_errors], ids=["raise", "warn"]
)

# Each underflows, overflows or takes a logarithm of zero somewhere that the library looks.
STANDARD = {
    "underflow": (lambda z: np.log(np.exp(-z * z / 2)), stats.norm),
    "overflow": (lambda z: -z - np.exp(-z), stats.gumbel_r),
    "both": (lambda z: -np.abs(z) - 2 * np.log1p(np.exp(-np.abs(z))), stats.logistic),
    "discarded": (lambda z: np.where(z > 0, np.log(z) - z, -inf), stats.gamma(2)),
}


@strictly
@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("name", STANDARD)
def test_valid_densities_work_in_any_error_state(name, vectorized, strict):
    standard, reference = STANDARD[name]
    rng = np.random.default_rng(1)
    scales = 10 ** rng.uniform(-3, 3, 8)

    def density(scale):
        return Density(lambda x, s: standard(x / s), params=(scale,), vectorized=vectorized)

    with strict():
        alone = [sample(density(scale), 5000, rng=rng) / scale for scale in scales]
        together = sample(density(np.tile(scales, 500)), rng=rng) / np.tile(scales, 500)
    assert_uniform(reference.cdf(np.append(alone, together)))


@strictly
def test_scipy_dask_and_plots_work_in_any_error_state(strict):
    ax = Figure().subplots()
    with strict():
        sampler = Sampler(stats.gumbel_r(0, 1e-3), nodes=3, rng=2)
        draws = sampler.sample(20_000)
        lazy = cars_rs.dask.sample(STANDARD["overflow"][0], 20_000, chunks=5000, rng=2).compute()
        assert sampler.target.logpdf(-10.0) == -inf
        Sampler(lambda x: -(x**40), rng=2).plot(ax)
    assert_fits(np.append(draws * 1e3, lazy), bins_of(stats.gumbel_r()))
    assert ax.lines


@pytest.mark.parametrize("failure", [None, KeyError, KeyboardInterrupt])
def test_the_callers_error_state_is_restored(failure):
    def logpdf(x):
        if failure:
            raise failure
        return -x * x

    with np.errstate(all="raise", under="call", call=print):
        before = np.geterr()
        try:
            sample(logpdf, 1000, rng=3)
        except (KeyError, KeyboardInterrupt) as error:
            assert type(error) is failure
        assert (np.geterr(), np.geterrcall()) == (before, print)


def test_a_nested_call_sets_and_restores_the_state_again():
    def logpdf(x):
        with np.errstate(all="raise"):
            sample(lambda y: -y * y + np.exp(np.float64(-1e4)), rng=4)
            assert np.geterr()["under"] == "raise"
        return -x * x / 2 + np.exp(np.float64(-1e4))

    with np.errstate(all="raise"):
        draws = sample(logpdf, 5000, rng=4)
    assert_fits(draws, NORMAL)


def test_the_way_of_numpy_1_sets_the_same_state():
    def state_under(quieten, restore):
        token = quieten()
        state = np.geterr(), np.geterrcall()
        restore(token)
        return state

    before = np.geterr()
    slow = state_under(_callbacks._quieten, _callbacks._restore)
    assert slow == state_under(*_callbacks._switches())
    assert slow[0] == {"divide": "ignore", "over": "call", "under": "ignore", "invalid": "ignore"}
    assert np.geterr() == before


def squared(x):
    return -x * x


# Each overflows at 1e200 and not at 1.
OVERFLOWING = {
    "numpy": lambda: Density(lambda x: np.negative(np.log(1 + np.exp(x)))),
    "vectorized": lambda: Density(lambda x: -np.log(1 + np.exp(x)), vectorized=True),
    "python": lambda: Density(squared),
    "numba": lambda: Density(numba.cfunc("float64(float64)")(squared)),
    "ctypes": lambda: Density(ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(squared)),
    "scipy": lambda: Density.from_scipy(stats.gumbel_l()),
}


def overflows_at(density, x):
    before = _core.overflows()
    value = density.logpdf(x)
    return value, _core.overflows() > before


@pytest.mark.parametrize("kind", OVERFLOWING)
def test_overflows_are_counted(kind):
    density = OVERFLOWING[kind]()
    assert overflows_at(density, 1e200) == (-inf, True)
    assert not overflows_at(density, 1.0)[1]


@pytest.mark.parametrize("logpdf", [lambda x: np.where(x < 5, -x, -inf), lambda x: np.log(x < 5)])
def test_a_wall_is_no_overflow(logpdf):
    assert overflows_at(Density(logpdf), 6.0) == (-inf, False)


def test_overflows_are_counted_for_each_thread():
    found = []
    thread = threading.Thread(
        target=lambda: found.append(overflows_at(OVERFLOWING["numpy"](), 1e200))
    )
    before = _core.overflows()
    thread.start()
    thread.join()
    assert (found, _core.overflows()) == ([(-inf, True)], before)


def failing_beyond(edge, error):
    def logpdf(x):
        if abs(x) > edge:
            raise error
        return -x * x / 2

    return logpdf


@pytest.mark.parametrize(
    "kind",
    [
        OverflowError,
        FloatingPointError,
        ZeroDivisionError,
        ArithmeticError,
        ValueError,
        RuntimeWarning,
    ],
)
def test_failed_arithmetic_is_known_by_its_class_and_excused_only_far_out(kind):
    assert_fits(sample(failing_beyond(20, kind("any wording")), 20_000, rng=5), NORMAL)
    with pytest.raises(kind, match="any wording"):
        sample(failing_beyond(2, kind("any wording")), 20_000, rng=5)


@pytest.mark.parametrize("kind", [KeyboardInterrupt, SystemExit, MemoryError, DensityError])
def test_other_exceptions_are_never_excused(kind):
    with pytest.raises(kind, match="math domain error"):
        sample(failing_beyond(20, kind("math domain error")), 20_000, rng=6)


def test_a_domain_error_of_log1p_far_out_is_excused():
    draws = sample(lambda x: math.log1p(-(math.tanh(x / 2) ** 2)), 50_000, rng=7)
    assert_fits(draws, bins_of(stats.logistic()))


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("radius", [0.3, 2, 50])
def test_a_masked_result_is_refused_with_a_cure_that_works(radius, vectorized):
    def masked(x):
        return np.ma.log(radius**2 - x * x)

    with pytest.raises(DensityError, match=r"logpdf gave a masked value at x = .*filled"):
        sample(Density(masked, vectorized=vectorized), 20_000, rng=8)
    for cured in (
        Density(masked, domain=(-radius, radius), vectorized=vectorized),
        Density(lambda x: np.ma.filled(masked(x), -inf), vectorized=vectorized),
    ):
        draws = sample(cured, 20_000, rng=8)
        assert_fits(draws, bins_of(stats.beta(2, 2, -radius, 2 * radius)))


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_masked_derivative_is_refused(vectorized):
    density = Density(squared, lambda x: np.ma.masked_less(-2 * x, 0), vectorized=vectorized)
    with pytest.raises(DensityError, match="dlogpdf gave a masked value"):
        sample(density, 1000, rng=9)


def test_a_mask_over_minus_infinity_or_far_out_is_harmless():
    over_zero = Density(
        lambda x: np.ma.masked_invalid(np.where(x > 0, -x, -inf)), x0=1, vectorized=True
    )
    assert_fits(sample(over_zero, 20_000, rng=10), bins_of(stats.expon()))
    far_out = Density(lambda x: np.ma.masked_less(-x * x / 2, -200), vectorized=True)
    assert_fits(sample(far_out, 20_000, rng=10), NORMAL)


MASKED = np.ma.array([1.0, 2.0, 3.0], mask=[False, True, False])


@pytest.mark.parametrize("draw", [sample, lambda t: cars_rs.dask.sample(t, None).compute()])
@pytest.mark.parametrize(
    "value",
    [MASKED, [MASKED, MASKED], da.from_array(MASKED, 2), da.from_array(MASKED, 2)[1]],
    ids=["array", "list", "dask", "dask scalar"],
)
@pytest.mark.parametrize(
    "target",
    [
        Normal,
        lambda value: Normal(domain=(value, inf)),
        lambda value: Density(lambda x, m: -((x - m) ** 2), params=(value,)),
        lambda value: Density(squared, x0=value),
    ],
    ids=["parameter", "domain", "params", "x0"],
)
def test_a_masked_parameter_is_refused(target, value, draw):
    with pytest.raises(ValueError, match="must have no masked"):
        draw(target(value))


def test_a_masked_array_with_nothing_masked_is_an_array():
    plain = np.arange(5.0)
    for value in np.ma.array(plain, mask=False), da.ma.masked_less(da.from_array(plain, 2), 0):
        assert_array_equal(sample(Normal(value), rng=11), sample(Normal(plain), rng=11))
