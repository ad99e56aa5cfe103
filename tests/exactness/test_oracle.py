"""The references agree with closed forms, and the test of fit notices small faults."""

import numpy as np
import pytest
from scipy import stats

from tests.oracle.families import family_bins
from tests.oracle.fit import assert_fits, assert_independent, bins_of
from tests.oracle.scipy_families import SCIPY_FAMILIES


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("Normal", (3, 2)),
        ("Laplace", (3, 2)),
        ("Logistic", (3, 2)),
        ("Gumbel", (3, 2)),
        ("Exponential", (2,)),
        ("Gamma", (0.05, 2)),
        ("Gamma", (1e4, 2)),
        ("Beta", (0.1, 3)),
        ("LogNormal", (1, 2)),
        ("Weibull", (0.3, 2)),
        ("InverseGamma", (0.5, 2)),
        ("StudentT", (0.5, 3, 2)),
        ("GeneralizedNormal", (50, 3, 2)),
        ("GeneralizedInverseGaussian", (-1.5, 3, 2)),
    ],
)
def test_quadrature_agrees_with_scipy(name, parameters):
    bins = family_bins(name, parameters)
    expected = SCIPY_FAMILIES[name](*parameters).cdf(bins.edges)
    np.testing.assert_allclose(np.cumsum(bins.masses)[:-1], expected, rtol=0, atol=1e-5)


def test_quadrature_agrees_with_scipy_far_in_a_tail():
    bins = family_bins("Normal", (0, 1), (100, 101))
    expected = stats.truncnorm(100, 101).cdf(bins.edges)
    np.testing.assert_allclose(np.cumsum(bins.masses)[:-1], expected, rtol=0, atol=1e-5)


@pytest.mark.parametrize(
    "fault",
    [
        pytest.param(lambda x: x + 0.015, id="shifted"),
        pytest.param(lambda x: x * 1.01, id="stretched"),
        pytest.param(lambda x: x[x < 3.7], id="tail cut off"),
        pytest.param(lambda x: np.r_[x, 9.0, 9.0], id="two outliers"),
    ],
)
def test_fit_accepts_right_draws_and_rejects_faulty_ones(fault):
    draws = np.random.default_rng(1).normal(size=10**6)
    for bins in (bins_of(stats.norm()), family_bins("Normal", (0, 1))):
        assert_fits(draws, bins)
        with pytest.raises(AssertionError):
            assert_fits(fault(draws), bins)


def test_independence_check_rejects_a_weak_correlation():
    a, b = np.random.default_rng(2).normal(size=(2, 10**5))
    assert_independent(stats.norm.cdf(a), b)
    with pytest.raises(AssertionError):
        assert_independent(stats.norm.cdf(a), b + 0.07 * a)
