"""The fourteen built-in families: draws, `logpdf`, truncation and refusals."""

from math import inf, nan

import numpy as np
import pytest
from scipy import stats

import cars_rs
from cars_rs import Sampler
from tests.oracle.families import PARAMETERS, family_bins
from tests.oracle.fit import assert_fits, assert_varied, bins_of
from tests.oracle.scipy_families import SCIPY_FAMILIES

GIG, MHN = "GeneralizedInverseGaussian", "ModifiedHalfNormal"
REAL = (-inf, inf)

# Both sides of each threshold at which a family changes variable, and the threshold itself.
ORDINARY = [
    (name, parameters)
    for name, choices in {
        "Normal": [(3, 2)],
        "Laplace": [(3, 2)],
        "Logistic": [(3, 2)],
        "Gumbel": [(3, 2)],
        "Exponential": [(2,)],
        "Gamma": [(0.5, 2), (1, 2), (2.5, 2)],
        "Beta": [(0.5, 0.7), (0.5, 3), (3, 0.5), (1, 3), (3, 1), (2.5, 6)],
        "LogNormal": [(1, 0.5)],
        "Weibull": [(0.5, 2), (1, 2), (3, 2)],
        "InverseGamma": [(0.5, 2), (3, 2)],
        "StudentT": [(0.5, 3, 2), (1, 3, 2), (7, 3, 2)],
        "GeneralizedNormal": [(1, 3, 2), (1.5, 3, 2), (8, 3, 2)],
        GIG: [(-2, 3, 2), (0, 3, 2), (1, 3, 2), (2.5, 3, 2)],
        MHN: [(0.5, 2, -3), (0.5, 2, 0), (1, 2, 3), (1, 2, -3), (2.5, 2, 3), (2.5, 2, -3)],
    }.items()
    for parameters in choices
]

# Most are from other samplers' bug reports.
HARD = [
    *(("Normal", (0, 1), domain) for domain in [(8, inf), (38, inf), (100, 101), (-inf, -13)]),
    ("Normal", (0, 1), (5.25, 1e6)),
    ("Normal", (0, 1), (1e4, inf)),
    ("Normal", (-1e8, 1), (0, inf)),
    ("Normal", (0, 1), (-1e308, 1e308)),
    ("Normal", (5, 1), (-1e-200, 1e-200)),
    ("Gamma", (68628592.39, 1.849e-4), REAL),
    ("Gamma", (2, 1), (50, inf)),
    ("Gamma", (1, 1), REAL),
    ("Gamma", (0.05, 1), REAL),
    ("Gamma", (1e12, 1), REAL),
    ("Gamma", (1 + 1e-12, 1), REAL),
    ("Gamma", (1 - 1e-12, 1), REAL),
    ("Gamma", (1000, 1), (0, 1e-100)),
    ("Gamma", (0.5, 1), (1e6, inf)),
    ("Beta", (1001, 1), REAL),
    ("Beta", (1, 1), REAL),
    ("Beta", (0.5, 0.5), REAL),
    ("Beta", (1e12, 1e12), REAL),
    ("Beta", (1 + 1e-12, 1e9), REAL),
    ("Beta", (1e9, 1 + 1e-12), (0, 0.5)),
    ("Beta", (1 + 1e-12, 1 + 1e-12), REAL),
    ("Beta", (1e8, 1 + 1e-12), REAL),
    ("Beta", (1e8, 0.5), (0, 1e-100)),
    ("Laplace", (0, 1), (-1e5 - 1, -1e5)),
    ("Logistic", (0, 1), (1e4, inf)),
    ("Gumbel", (0, 1), (-inf, -10)),
    ("Gumbel", (0, 1), (1e4, inf)),
    ("Exponential", (1,), (1e6, inf)),
    ("LogNormal", (0, 1), (1e100, inf)),
    ("LogNormal", (1e4, 100), (1e-100, 1e100)),
    ("Weibull", (1e6, 1), REAL),
    ("Weibull", (1 + 1e-12, 1), REAL),
    ("Weibull", (500, 1), (0, 1e-3)),
    ("InverseGamma", (2, 1), (0, 1e-5)),
    ("InverseGamma", (2, 1), (1e200, inf)),
    ("StudentT", (1, 0, 1), (1e200, inf)),
    ("StudentT", (1e15, 0, 1), REAL),
    ("StudentT", (1e18, -1e8, 1), (0, inf)),
    ("StudentT", (3, 5, 1), (-1e-200, 1e-200)),
    ("GeneralizedNormal", (1e6, 0, 1), REAL),
    ("GeneralizedNormal", (1e12, 0, 1), REAL),
    ("GeneralizedNormal", (1e20, 0, 1), REAL),
    ("GeneralizedNormal", (2000, 0, 1), (0.3, inf)),
    (GIG, (0.75, 1e-8, 1e-8), REAL),
    (GIG, (1.5, 1e-8, 1e-8), REAL),
    (GIG, (250, 1.8, 1.8), REAL),
    (GIG, (0, 1e-100, 1e-100), REAL),
    (GIG, (1, 1e-12, 1e-12), REAL),
    (MHN, (1 + 1e-12, 1, -1e6), REAL),
    (MHN, (2, 1, 1e6), REAL),
]

ordinary = pytest.mark.parametrize(("name", "parameters"), ORDINARY, ids=str)


def family(name, parameters, **options):
    return getattr(cars_rs, name)(*parameters, **options)


def textbook_logpdf(name, parameters, x):
    if name == MHN:
        alpha, beta, gamma = parameters
        return (alpha - 1) * np.log(x) - beta * x**2 + gamma * x
    return SCIPY_FAMILIES[name](*parameters).logpdf(x)


@ordinary
def test_every_path_and_method(name, parameters):
    target, bins = family(name, parameters), family_bins(name, parameters)
    assert_fits(cars_rs.sample(target, 10**6, rng=1), bins)
    assert_fits(cars_rs.sample(target, 10**5, nodes=2, rng=2), bins)
    for method in ("cars", "cars-eager", "ars", "rs"):
        assert_fits(Sampler(target, method=method, sequential=True, rng=3).sample(30_000), bins)


@pytest.mark.parametrize(("name", "parameters", "domain"), HARD, ids=str)
def test_hard_cases(name, parameters, domain):
    bins = family_bins(name, parameters, domain, digits=250 if domain[1] == 1e-200 else 60)
    bulk = cars_rs.sample(family(name, parameters, domain=domain), 400_000, rng=4)
    columns = [np.full(30_000, value) for value in parameters]
    one_each = cars_rs.sample(family(name, columns, domain=domain), rng=5)
    for draws in (bulk, one_each):
        assert_fits(draws, bins)
        assert_varied(draws[:10_000])


@ordinary
def test_logpdf_is_the_textbook_density_up_to_a_constant(name, parameters):
    x = family_bins(name, parameters).edges[3:-3]
    x = x[x < 1 - 1e-6] if name == "Beta" else x
    ours = family(name, parameters).logpdf(x)
    theirs = textbook_logpdf(name, parameters, x)
    middle = x.size // 2
    np.testing.assert_allclose(ours - ours[middle], theirs - theirs[middle], rtol=1e-9, atol=1e-9)


@ordinary
def test_envelope_squeeze_and_normalizer_agree_with_logpdf(name, parameters):
    target, bins = family(name, parameters), family_bins(name, parameters)
    sampler = Sampler(target, nodes=50, rng=6)
    sampler.sample(2000)
    x = bins.edges[np.abs(np.cumsum(bins.masses)[:-1] - 0.5) < 0.499]
    assert np.all(sampler.log_squeeze(x) <= target.logpdf(x) + 1e-8)
    assert np.all(sampler.log_envelope(x) >= target.logpdf(x) - 1e-8)
    if name != MHN:
        log_integral = np.median(target.logpdf(x) - textbook_logpdf(name, parameters, x))
        lower, upper = sampler.log_normalizer_bounds
        assert log_integral - 0.1 < lower <= log_integral + 1e-9
        assert log_integral - 1e-9 <= upper < log_integral + 0.1


def test_logpdf_keeps_the_shape_of_x_and_is_minus_infinity_outside():
    target = cars_rs.Gamma(2, domain=(-5, 10))
    assert tuple(target.domain) == (0, 10)
    assert target.logpdf(1) == pytest.approx(0, abs=1e-12)
    np.testing.assert_array_equal(target.logpdf([[-1, 11], [inf, -inf]]), np.full((2, 2), -inf))
    assert np.isnan(target.logpdf(nan))


def test_logpdf_keeps_its_digits_far_in_a_tail():
    step = 2.0**-20
    values = cars_rs.Normal(domain=(2.0**20, inf)).logpdf(2.0**20 + step * np.array([1, 2]))
    assert values[1] - values[0] == pytest.approx(-1 - 1.5 * step**2, abs=1e-13)


@pytest.mark.parametrize(
    ("target", "distribution"),
    [
        (cars_rs.Normal(), stats.norm()),
        (cars_rs.Laplace(), stats.laplace()),
        (cars_rs.Logistic(), stats.logistic()),
        (cars_rs.Gumbel(), stats.gumbel_r()),
        (cars_rs.Exponential(), stats.expon()),
        (cars_rs.Gamma(3), stats.gamma(3)),
        (cars_rs.LogNormal(), stats.lognorm(1)),
        (cars_rs.Weibull(3), stats.weibull_min(3)),
        (cars_rs.InverseGamma(3), stats.invgamma(3)),
        (cars_rs.StudentT(3), stats.t(3)),
        (cars_rs.GeneralizedNormal(3), stats.gennorm(3)),
    ],
    ids=lambda value: type(value).__name__,
)
def test_default_parameters_and_domain(target, distribution):
    assert tuple(target.domain) == distribution.support()
    assert_fits(cars_rs.sample(target, 10**5, rng=7), bins_of(distribution))


@pytest.mark.parametrize(
    ("name", "parameters"), [("Gamma", (1e-3, 1)), ("Gamma", (1e-9, 1)), ("Beta", (0.01, 0.01))]
)
def test_draws_that_round_to_an_end_stay_inside_and_keep_their_share(name, parameters):
    draws = cars_rs.sample(family(name, parameters), 400_000, rng=8)
    assert_fits(draws, family_bins(name, parameters))
    assert draws.min() == 5e-324


@pytest.mark.parametrize(
    ("name", "parameter", "kind"),
    [(name, *item) for name, parameters in PARAMETERS.items() for item in parameters.items()],
)
def test_a_bad_parameter_is_named_with_its_value(name, parameter, kind):
    for value in [nan, inf, -inf] + ([0, -2.5] if kind == "positive" else []):
        parameters = dict.fromkeys(PARAMETERS[name], 2.0) | {parameter: value}
        with pytest.raises(ValueError, match=rf"(?i)\b{parameter}\b.*{value}"):
            getattr(cars_rs, name)(**parameters)


@pytest.mark.parametrize(
    ("name", "parameters", "culprit"),
    [("GeneralizedNormal", (0.99,), "beta"), (MHN, (0.99, 1, 0.01), "alpha")],
)
def test_parameters_that_no_change_of_variable_serves(name, parameters, culprit):
    with pytest.raises(ValueError, match=culprit) as caught:
        cars_rs.sample(family(name, parameters))
    assert "log-concave" in str(caught.value)


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("Normal", (0, 1e308)),
        ("Exponential", (1e308,)),
        ("Gamma", (1e200, 1e200)),
        ("LogNormal", (0, 200)),
        ("StudentT", (0.01,)),
        ("InverseGamma", (0.01,)),
        ("Weibull", (0.001,)),
    ],
)
@pytest.mark.parametrize("size", [None, 10**5])
def test_mass_beyond_the_largest_double_is_refused(name, parameters, size):
    with pytest.raises(ValueError, match=r"double|float"):
        cars_rs.sample(family(name, parameters), size, rng=9)


@pytest.mark.parametrize(
    ("name", "served", "refused"),
    [
        ("Normal", (0, 2e307), (0, 3e307)),
        ("Laplace", (0, 5e306), (0, 7e306)),
        ("Logistic", (0, 5e306), (0, 7e306)),
        ("Gumbel", (0, 5e306), (0, 7e306)),
        ("Exponential", (5e306,), (7e306,)),
        ("StudentT", (0.045, 0, 1), (0.041, 0, 1)),
        ("InverseGamma", (0.045, 1), (0.041, 1)),
        ("Weibull", (0.0051, 1), (0.0049, 1)),
        ("LogNormal", (0, 89.7), (0, 93)),
        (GIG, (0.01, 1e-153, 1e-153), (0.01, 1e-200, 1e-200)),
    ],
    ids=str,
)
def test_both_sides_of_each_documented_limit(name, served, refused):
    assert_fits(cars_rs.sample(family(name, served), 10**5, rng=11), family_bins(name, served))
    with pytest.raises(ValueError, match="double"):
        cars_rs.sample(family(name, refused))


@pytest.mark.parametrize(
    ("name", "parameters", "domain"),
    [("StudentT", (0.01, 0, 1), (-1e100, 1e100)), ("InverseGamma", (0.01, 1), (0, 1e100))],
)
def test_truncation_cures_mass_beyond_the_largest_double(name, parameters, domain):
    draws = cars_rs.sample(family(name, parameters, domain=domain), 10**5, rng=10)
    assert_fits(draws, family_bins(name, parameters, domain))


@pytest.mark.parametrize(
    ("name", "parameters", "domain"), [("Gamma", (2,), (-3, 0)), ("Beta", (2, 2), (1, 5))]
)
def test_a_domain_outside_the_support_is_refused(name, parameters, domain):
    with pytest.raises(ValueError, match="domain"):
        cars_rs.sample(family(name, parameters, domain=domain))
