"""Tabulated densities."""

import math
from math import inf, nan

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from cars_rs import Density, Sampler, sample
from tests.oracle.fit import assert_fits, assert_uniform, assert_varied
from tests.oracle.shapes import TABLES, bins_from, table_primitive

pytestmark = pytest.mark.filterwarnings("error")

_rng = np.random.default_rng(1)
ALL_TABLES = TABLES | {
    "two rows": (np.array([-1.0, 2]), np.array([3.0, 0])),
    "gaps": (np.arange(10.0), np.array([0.0, 0, 1, 0, 0, 0, 5, 5, 0, 0])),
    "decades": (np.geomspace(1e-8, 1e8, 50), np.geomspace(1e8, 1e-8, 50)),
    "jagged": (np.cumsum(_rng.lognormal(0, 2, 3000)), _rng.lognormal(0, 2, 3000)),
    "comb": (np.arange(20_001.0), np.arange(20_001) % 4 // 3.0),
}
each_kind = pytest.mark.parametrize("kind", ["linear", "step"])


def columns(name, kind):
    x, pdf = ALL_TABLES[name]
    return x, pdf if kind == "linear" else pdf[:-1]


def table_bins(x, pdf, kind="linear", domain=None):
    return bins_from(table_primitive(x, pdf, kind), domain or (x[0], x[-1]), x[:50])


@each_kind
@pytest.mark.parametrize("name", ALL_TABLES)
def test_draws_fit_and_avoid_the_gaps(name, kind):
    x, pdf = columns(name, kind)
    draws = sample(Density.from_table(x, pdf, kind=kind), 200_000, rng=1)
    assert_fits(draws, table_bins(x, pdf, kind))
    assert_varied(draws)
    rows = np.searchsorted(x, draws) - 1
    assert (pdf[rows] if kind == "step" else pdf[rows] + pdf[rows + 1]).min() > 0


@each_kind
def test_the_draws_follow_the_slope_within_each_row(kind):
    x, pdf = columns("jagged", kind)
    primitive = table_primitive(x, pdf, kind)
    draws = sample(Density.from_table(x, pdf, kind=kind), 200_000, rng=2)
    rows = np.searchsorted(x, draws) - 1
    start, end = primitive(x[rows]), primitive(x[rows + 1])
    shares = (primitive(draws) - start) / (end - start)
    rising = np.r_[pdf[1:] > pdf[:-1], True][rows]
    assert_uniform(shares[rising])
    assert_uniform(shares[~rising])


@each_kind
@pytest.mark.parametrize("height", [1e-300, 1, 1e300])
@pytest.mark.parametrize(("scale", "widths"), [(1e-9, 100), (1e9, -100), (1e-200, 0), (1e200, 0)])
def test_rescaled_and_moved(scale, widths, height, kind):
    x, pdf = columns("measured", kind)
    density = Density.from_table(scale * (x + widths), height * pdf, kind=kind)
    assert_fits(sample(density, 20_000, rng=3) / scale - widths, table_bins(x, pdf, kind))


@each_kind
def test_order_and_types_do_not_matter(kind):
    x, pdf = np.arange(0, 12, 2), np.array([1, 0, 4, 4, 2, 7])[: 6 if kind == "linear" else 5]
    expected = sample(Density.from_table(1.0 * x, 1.0 * pdf, kind=kind), 1000, rng=4)
    for given in (
        (x[::-1], pdf[::-1]),
        (range(0, 12, 2), tuple(pdf)),
        (x.astype(">f4"), pdf.astype(np.uint8)),
        (np.ma.array(x), np.c_[pdf, pdf][:, 1]),
    ):
        assert_array_equal(sample(Density.from_table(*given, kind=kind), 1000, rng=4), expected)


@each_kind
@pytest.mark.parametrize("domain", [(0.5, 3.25), (-inf, 1), (2.1, 2.2), (4, 99)])
def test_truncation(domain, kind):
    x, pdf = columns("short", kind)
    density = Density.from_table(x, pdf, kind=kind, domain=domain)
    assert density.domain == (max(domain[0], 0), min(domain[1], 5))
    assert_fits(sample(density, 50_000, rng=5), table_bins(x, pdf, kind, density.domain))


def test_an_array_of_domains():
    x, pdf = TABLES["measured"]
    lower, primitive = np.linspace(-1, 2, 300), table_primitive(x, pdf)
    draws = sample(Density.from_table(x, pdf, domain=(lower, 2.2)), (50, 300), rng=6)
    assert_uniform((primitive(draws) - primitive(lower)) / (primitive(2.2) - primitive(lower)))


@pytest.mark.parametrize("domain", [(20, 30), (3.2, 4.8)])
def test_a_domain_with_no_mass_is_refused(domain):
    with pytest.raises(ValueError, match=r"domain|zero"):
        sample(Density.from_table(*ALL_TABLES["gaps"], domain=domain))


def test_logpdf_is_that_of_the_table():
    line = Density.from_table([0, 2, 4], [1, 3, 0])
    assert_allclose(np.exp(line.logpdf([-1, 1, 2, 3, 5])), [0, 2, 3, 1.5, 0])
    bars = Density.from_table([0, 2, 3, 4], [1, 0, 3], kind="step")
    assert_allclose(np.exp(bars.logpdf([-1, 1, 2.5, 3.5, 5])), [0, 1, 0, 3, 0])


def test_the_columns_are_copied():
    x, pdf = np.arange(4.0), np.ones(4)
    density = Density.from_table(x, pdf)
    expected = sample(density, 100, rng=7)
    x *= 2
    pdf[0] = 50
    restored = object.__new__(Density)
    restored.__setstate__(density.__getstate__())
    for each in density, restored:
        assert_array_equal(sample(each, 100, rng=7), expected)


def test_a_long_table():
    """``make validate`` has one of ten million rows."""
    x = np.linspace(0, 10, 500_000)
    pdf = (1.1 + np.sin(x)) * np.random.default_rng(8).random(x.size)
    sampler = Sampler(Density.from_table(x, pdf), rng=8)
    assert_fits(sampler.sample(200_000), table_bins(x, pdf))
    lower, upper = sampler.log_normalizer_bounds
    assert lower - 1e-9 <= math.log(table_primitive(x, pdf)(10.0)) <= upper + 1e-9


@pytest.mark.parametrize(
    ("x", "pdf", "kind", "message"),
    [
        ([0, 1, 3, 2], [1] * 4, "linear", r"index 3|\[3\]"),
        ([3, 2, 2.5, 1], [1] * 3, "step", r"index 2|\[2\]"),
        ([0, 1, 1, 2], [1] * 4, "linear", r"index 2|\[2\]"),
        ([0, nan, 2], [1] * 3, "linear", r"index 1|\[1\]"),
        ([0, 1, inf], [1] * 2, "step", r"index 2|\[2\]"),
        ([0, 1, 2], [1, -1e-300, 1], "linear", r"index 1|\[1\]"),
        ([0, 1, 2], [1, 1, nan], "linear", r"index 2|\[2\]"),
        ([0, 1, 2], [inf, 1], "step", r"index 0|\[0\]"),
        ([0, 1, 2], np.ma.log([2, 3, 0]), "linear", "pdf must have no masked.*index 2"),
        (np.ma.log([0, 2, 3]), [1] * 3, "linear", "x must have no masked.*index 0"),
        ([0, 1, 2], [0, 0, 0], "linear", "zero"),
        ([0, 1, 2], [1, 1], "linear", r"3.*2|2.*3"),
        ([0, 1, 2], [1, 1, 1], "step", "one more"),
        ([0], [1], "linear", r"two|2"),
        ([], [], "step", r"two|2|one more"),
        ([[0, 1]], [1, 1], "linear", r"x must be .* one dimension, got shape \(1, 2\)"),
        ([0, 1], 1, "step", r"pdf must be .* one dimension"),
        ([0, 1], [1, 1j], "linear", "pdf must be a sequence of real numbers"),
        ([0, 1], [1, 1], "cubic", "kind must be one of"),
    ],
)
def test_a_bad_table_is_refused(x, pdf, kind, message):
    with pytest.raises(ValueError, match=message):
        Density.from_table(x, pdf, kind=kind)
