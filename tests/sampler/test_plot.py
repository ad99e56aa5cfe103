"""Sampler.plot shows the right curves, in a view where they can be seen."""

import sys

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import cars_rs
from cars_rs import Density, Sampler

pytestmark = pytest.mark.filterwarnings("error")

CASES = {
    "normal": (cars_rs.Normal(3, 2), stats.norm(3, 2)),
    "no derivative": (Density(lambda x: -abs(x)), stats.laplace()),
    "flat": (Density(lambda x: 0.0, domain=(2, 5)), stats.uniform(2, 3)),
    "far tail": (cars_rs.Normal(domain=(100, 101)), stats.truncnorm(100, 101)),
    "huge log values": (Density(lambda x: 1e6 - (x - 1000) ** 2 / 2), stats.norm(1000)),
    "tiny scale": (cars_rs.Normal(0, 1e-200), stats.norm(0, 1e-200)),
    "pole": (cars_rs.Gamma(0.5), stats.gamma(0.5)),
    "two poles": (cars_rs.Beta(0.5, 0.5), stats.beta(0.5, 0.5)),
    "heavy tails": (Density(lambda x: -np.log1p(x * x), transform="asinh"), stats.cauchy()),
    "many decades": (cars_rs.Gamma(0.05), stats.gamma(0.05)),
}


def plot(sampler):
    ax = sampler.plot(Figure().subplots())
    return ax, {line.get_label().split()[0]: line.get_xydata().T for line in ax.lines}


@pytest.mark.parametrize(("target", "reference"), CASES.values(), ids=CASES)
def test_curves_and_view(target, reference):
    ax, lines = plot(Sampler(target, nodes=6, rng=0))
    ax.figure.draw_without_rendering()
    x, density = lines["density"]

    expected = reference.pdf(x) * (x if ax.get_xscale() == "log" else 1)
    expected *= density.max() / expected.max()
    np.testing.assert_allclose(density, expected, rtol=1e-6, atol=1e-300)  # not subnormal digits
    assert np.all(lines["squeeze"][1] <= density * (1 + 1e-6))
    assert np.all(density <= lines["envelope"][1] * (1 + 1e-6))

    assert np.diff(reference.cdf(ax.get_xlim())) > 0.9
    to_page = ax.transData + ax.transAxes.inverted()
    quartiles = reference.ppf([0.25, 0.5, 0.75])
    across, up = to_page.transform(np.c_[quartiles, np.interp(quartiles, x, density)]).T
    assert np.ptp(across) > 0.05, "the bulk is a spike"
    assert 0.05 < up[1] < 1, "the bulk is flattened or off the page"


def test_nodes_are_marked_on_the_density():
    _, lines = plot(Sampler(cars_rs.Normal(), nodes=[-1.5, -1, 1.8], rng=0))
    x, heights = lines["nodes"]
    np.testing.assert_allclose(x, [-1.5, -1, 1.8])
    np.testing.assert_allclose(heights, np.exp(-(x**2) / 2), rtol=1e-3)


def test_a_stray_node_is_counted_but_does_not_stretch_the_view():
    ax, _ = plot(Sampler(cars_rs.Normal(), nodes=[-1, 0, 1, 1000], rng=0))
    assert ax.get_xlim()[1] < 10
    assert "nodes (3 of 4)" in ax.get_legend_handles_labels()[1]


def test_many_nodes_keep_off_the_curves():
    _, lines = plot(Sampler(cars_rs.Normal(), nodes=5000, rng=0))
    x, heights = lines["nodes"]
    assert len(x) > 4900
    assert not heights.any()


@pytest.mark.parametrize("drawn", [0, 50])
@pytest.mark.parametrize("target", [cars_rs.Gamma(2), Density(lambda x: -(x**4))])
def test_plotting_leaves_the_sampler_alone(target, drawn):
    plotted, untouched = (Sampler(target, rng=0) for _ in range(2))
    for sampler in plotted, untouched:
        sampler.sample(drawn)
    plot(plotted)
    assert plotted.stats == untouched.stats
    np.testing.assert_array_equal(plotted.sample(10**4), untouched.sample(10**4))


def test_default_axes_are_a_new_pyplot_figure():
    matplotlib.use("agg")
    from matplotlib import pyplot

    ax = Sampler(cars_rs.Normal()).plot()
    assert ax is pyplot.gca()
    pyplot.close(ax.figure)


def test_missing_matplotlib_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r'"plot" extra.*pip install "matplotlib"'):
        Sampler(cars_rs.Normal()).plot()
