"""Every kind of callback: scalar, vectorised, native, and SciPy's distributions."""

import ctypes
import functools
import gc
import math
from math import inf

import cffi
import numba
import numpy as np
import pytest
from scipy import LowLevelCallable, stats

import cars_rs
from cars_rs import Density, NotLogConcaveError, Sampler
from tests.oracle.fit import assert_fits, assert_uniform, bins_of

NORMAL = bins_of(stats.norm())
DOUBLE = ctypes.c_double


def normal(x):
    return -x * x / 2


def slope(x):
    return -x


@pytest.mark.parametrize(
    "wrap", [float, np.float64, np.longdouble, np.array, lambda v: np.array([v])]
)
def test_scalar_results_of_any_numeric_kind(wrap):
    density = Density(lambda x: wrap(normal(x)), lambda x: wrap(-x))
    assert_fits(cars_rs.sample(density, 50_000, rng=1), NORMAL)


@pytest.mark.parametrize("value", [0, -7, np.int64(3), np.float32(0.5), np.array([2])])
def test_integer_and_single_precision_results(value):
    assert_uniform(cars_rs.sample(Density(lambda x: value, domain=(0, 1)), 50_000, rng=2))


@pytest.mark.parametrize("value", [None, "1.0", 1j, np.complex128(1j), np.zeros(2), np.zeros(0)])
def test_a_result_that_is_not_one_real_number_is_refused(value):
    with pytest.raises((TypeError, ValueError), match="logpdf"):
        cars_rs.sample(Density(lambda x: value, domain=(0, 1)), 10, rng=3)


class Model:
    def __call__(self, x):
        return normal(x)

    def method(self, x):
        return normal(x)


@pytest.mark.parametrize(
    "function",
    [Model(), Model().method, functools.partial(Model.method, None), numba.njit(normal)],
    ids=["object", "method", "partial", "njit"],
)
def test_a_bare_callable_is_a_density(function):
    draws = cars_rs.sample(function, 50_000, rng=4)
    assert_fits(draws, NORMAL)
    np.testing.assert_array_equal(draws, cars_rs.sample(Density(function), 50_000, rng=4))


def test_params_reach_both_functions():
    density = Density(
        lambda x, m, s: -(((x - m) / s) ** 2) / 2, lambda x, m, s: (m - x) / s**2, params=(5, 0.5)
    )
    assert_fits(cars_rs.sample(density, 50_000, rng=5), bins_of(stats.norm(5, 0.5)))
    np.testing.assert_allclose(density.logpdf(np.array([5.0, 6.0])), [0, -2])


def test_logpdf_is_minus_infinity_outside_the_domain_without_a_call():
    density = Density(math.log, domain=(0, 2))
    np.testing.assert_array_equal(density.logpdf(np.array([-1, 0, 1, 3])), [-inf, -inf, 0, -inf])


@pytest.mark.parametrize("method", ["cars", "cars-eager", "ars", "rs"])
@pytest.mark.parametrize("dlogpdf", [None, lambda x: 1 / x - 0.5])
def test_vectorized_functions_get_one_dimensional_arrays_inside_the_domain(dlogpdf, method):
    def logpdf(x):
        assert (type(x), x.ndim, x.dtype) == (np.ndarray, 1, np.float64)
        assert x.size > 0 and np.all((x > 0) & (x < inf))
        return np.log(x) - x / 2

    density = Density(logpdf, dlogpdf, domain=(0, inf), vectorized=True)
    draws = cars_rs.sample(density, 10_000, method=method, rng=6)
    assert_fits(draws, bins_of(stats.gamma(2, scale=2)))


@pytest.mark.parametrize("nodes", [None, 5])
def test_vectorized_functions_are_called_on_blocks(nodes):
    sizes = []

    def logpdf(x):
        sizes.append(x.size)
        return normal(x)

    draws = cars_rs.sample(Density(logpdf, vectorized=True), 10**6, nodes=nodes, rng=7)
    assert_fits(draws, NORMAL)
    assert np.mean(sizes) > 5


def overwrite_argument(x):
    x *= x
    x /= -2
    return x


@pytest.mark.parametrize(
    "logpdf",
    [
        lambda x: list(normal(x)),
        lambda x: np.repeat(normal(x), 2)[::2],
        lambda x: normal(x).astype(">f8"),
        overwrite_argument,
    ],
    ids=["list", "strided", "big-endian", "in place"],
)
def test_vectorized_results_in_any_layout(logpdf):
    assert_fits(cars_rs.sample(Density(logpdf, slope, vectorized=True), 50_000, rng=8), NORMAL)


def test_a_vectorized_derivative_may_be_a_constant():
    density = Density(lambda x: -x, lambda x: -1.0, domain=(0, inf), vectorized=True)
    assert_fits(cars_rs.sample(density, 50_000, rng=9), bins_of(stats.expon()))


@pytest.mark.parametrize(
    "logpdf",
    [
        lambda x: np.zeros(x.size + 1),
        lambda x: np.zeros((x.size, 2)),
        lambda x: None,
        lambda x: x * 1j,
    ],
    ids=["too long", "two columns", "none", "complex"],
)
def test_vectorized_results_of_the_wrong_shape_or_type_are_refused(logpdf):
    with pytest.raises((TypeError, ValueError), match="logpdf"):
        cars_rs.sample(Density(logpdf, domain=(0, 1), vectorized=True), 1000, rng=10)


def test_a_vectorized_function_that_sums_over_its_points_gives_no_draws():
    with pytest.raises((TypeError, ValueError)):
        cars_rs.sample(Density(lambda x: np.sum(normal(x)), vectorized=True), 10**5, rng=11)


def as_numba(function, arity=1):
    return numba.cfunc(numba.float64(*[numba.float64] * arity))(function)


def as_ctypes(function, arity=1):
    return ctypes.CFUNCTYPE(DOUBLE, *[DOUBLE] * arity)(function)


def as_cffi(function, arity=1):
    return cffi.FFI().callback(f"double({', '.join(['double'] * arity)})", function)


NATIVE_FORMS = {
    "numba": as_numba,
    "ctypes": as_ctypes,
    "cffi": as_cffi,
    "low-level ctypes": lambda function: LowLevelCallable(as_ctypes(function)),
    "low-level cffi": lambda function: LowLevelCallable(as_cffi(function)),
}


@pytest.mark.parametrize("form", NATIVE_FORMS)
def test_native_functions_outlive_their_last_other_reference(form):
    native = NATIVE_FORMS[form]
    samplers = [
        Sampler(native(normal), rng=12),
        Sampler(Density(native(normal), native(slope)), nodes=5, rng=13),
        Sampler(Density(native(normal), slope), rng=14),
        Sampler(Density(normal, native(slope)), rng=15),
    ]
    gc.collect()
    for sampler in samplers:
        assert_fits(sampler.sample(100_000, workers=2), NORMAL)


@pytest.mark.parametrize("form", NATIVE_FORMS)
def test_logpdf_of_a_native_density(form):
    density = Density(NATIVE_FORMS[form](normal))
    np.testing.assert_array_equal(density.logpdf(np.array([[1.0, -2.0]])), [[-0.5, -2]])


@pytest.mark.parametrize("native", [as_numba, as_ctypes, as_cffi])
def test_native_functions_take_params(native):
    logpdf = native(lambda x, m, s: -(((x - m) / s) ** 2) / 2, 3)
    draws = cars_rs.sample(Density(logpdf, params=(5, 0.5)), 50_000, rng=16)
    assert_fits(draws, bins_of(stats.norm(5, 0.5)))


def test_a_low_level_callable_gets_its_user_data():
    mean = DOUBLE(7.0)

    @ctypes.CFUNCTYPE(DOUBLE, DOUBLE, ctypes.c_void_p)
    def logpdf(x, data):
        return normal(x - DOUBLE.from_address(data).value)

    native = LowLevelCallable(logpdf, ctypes.cast(ctypes.pointer(mean), ctypes.c_void_p))
    assert_fits(cars_rs.sample(native, 50_000, rng=17), bins_of(stats.norm(7)))


def test_a_numba_cfunc_runs_compiled_and_without_the_gil():
    holds_gil = ctypes.CFUNCTYPE(ctypes.c_int)(("PyGILState_Check", ctypes.pythonapi))
    # With the GIL held, the draws come out centred on 100.
    logpdf = as_numba(lambda x: -((x - 100 * holds_gil()) ** 2) / 2)
    assert_fits(cars_rs.sample(logpdf, 10**5, nodes=5, rng=18), NORMAL)


WRONG_SIGNATURES = {
    "numba float32": lambda: numba.cfunc("float32(float32)")(normal),
    "numba integer result": lambda: numba.cfunc("int64(float64)")(normal),
    "ctypes float": lambda: ctypes.CFUNCTYPE(DOUBLE, ctypes.c_float)(normal),
    "ctypes void": lambda: ctypes.CFUNCTYPE(None, DOUBLE)(normal),
    "ctypes undeclared": lambda: ctypes.pythonapi["PyOS_double_to_string"],
    "ctypes null": lambda: ctypes.CFUNCTYPE(DOUBLE, DOUBLE)(),
    "ctypes extra argument": lambda: as_ctypes(max, 2),
    "cffi int": lambda: cffi.FFI().callback("double(int)", normal),
    "cffi extra argument": lambda: as_cffi(max, 2),
    "cffi null": lambda: cffi.FFI().cast("double(*)(double)", 0),
    "cffi data": lambda: cffi.FFI().new("double *"),
    "low-level array form": lambda: LowLevelCallable(
        ctypes.CFUNCTYPE(DOUBLE, ctypes.c_int, ctypes.POINTER(DOUBLE))(max)
    ),
}


@pytest.mark.parametrize("role", ["logpdf", "dlogpdf"])
@pytest.mark.parametrize("name", WRONG_SIGNATURES)
def test_a_wrong_native_signature_is_refused(name, role):
    functions = {"logpdf": normal, role: WRONG_SIGNATURES[name]()}
    with pytest.raises((TypeError, ValueError), match=role) as caught:
        cars_rs.sample(Density(**functions), rng=19)
    assert not isinstance(caught.value, cars_rs.DensityError)


def test_params_that_a_native_function_cannot_take_are_refused():
    with pytest.raises((TypeError, ValueError), match="param"):
        cars_rs.sample(Density(as_ctypes(normal), params=(1.0,)), rng=20)


@pytest.mark.parametrize(
    "distribution",
    [
        stats.norm(1e6, 1e-3),
        stats.gamma(2.5, loc=-3, scale=2),
        stats.beta(2, 5),
        stats.expon(),
        stats.uniform(-2, 7),
        stats.laplace(3),
        stats.gumbel_r(500, 0.1),
        stats.triang(0.2),
        stats.truncnorm(30, inf),
        stats.skewnorm(8),
        stats.chi(3),
        stats.weibull_max(2),
    ],
    ids=lambda distribution: distribution.dist.name,
)
def test_frozen_scipy_distributions(distribution):
    assert_fits(cars_rs.sample(distribution, 100_000, rng=21), bins_of(distribution))


@pytest.mark.parametrize(
    ("make", "frozen"),
    [
        (stats.Normal, stats.norm()),
        (lambda: stats.Normal(mu=-50, sigma=3), stats.norm(-50, 3)),
        (lambda: stats.Uniform(a=1, b=4), stats.uniform(1, 3)),
        (lambda: 2 * stats.Normal() + 1, stats.norm(1, 2)),
        (lambda: stats.truncate(stats.Normal(), 1, 3), stats.truncnorm(1, 3)),
        (lambda: stats.make_distribution(stats.gamma)(a=3), stats.gamma(3)),
    ],
    ids=["standard", "normal", "uniform", "shifted", "truncated", "made"],
)
def test_scipy_random_variables(make, frozen):
    assert_fits(cars_rs.sample(make(), 100_000, rng=22), bins_of(frozen))


@pytest.mark.parametrize("distribution", [stats.norm(), stats.Normal()], ids=["frozen", "variable"])
@pytest.mark.parametrize("domain", [(-1, 0.5), (40, inf), (-inf, -100)])
def test_from_scipy_truncates(distribution, domain):
    draws = cars_rs.sample(Density.from_scipy(distribution, domain=domain), 100_000, rng=23)
    assert_fits(draws, bins_of(stats.truncnorm(*domain)))


def test_from_scipy_keeps_within_the_support():
    density = Density.from_scipy(stats.gamma(2), domain=(-5, 3))
    assert tuple(density.domain) == (0, 3)
    assert_fits(cars_rs.sample(density, 100_000, rng=24), bins_of(stats.gamma(2), (0, 3)))


def test_from_scipy_refuses_a_domain_outside_the_support():
    with pytest.raises(ValueError, match="domain"):
        cars_rs.sample(Density.from_scipy(stats.gamma(2), domain=(-5, -1)))


@pytest.mark.parametrize("distribution", [stats.t(3), stats.lognorm(1), stats.gamma(0.5)])
def test_scipy_distributions_that_are_falsely_claimed_log_concave_are_refused(distribution):
    with pytest.raises(NotLogConcaveError):
        cars_rs.sample(Density.from_scipy(distribution, log_concave=True), 1000, rng=25)


@pytest.mark.parametrize(
    "distribution",
    [stats.poisson(3), stats.gamma, stats.norm(0, -1), stats.multivariate_normal([0, 0])],
    ids=["discrete", "not frozen", "bad scale", "multivariate"],
)
def test_other_scipy_objects_are_refused(distribution):
    with pytest.raises((TypeError, ValueError), match=r"target|dist"):
        cars_rs.sample(distribution, 10, rng=26)
