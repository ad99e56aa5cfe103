"""The programs under examples/ run, and give the right answers."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread
from scipy import integrate, signal, special, stats

from examples import gibbs_poisson, spectrum
from tests.oracle.fit import assert_fits
from tests.oracle.shapes import bins_from

EXAMPLES = Path(__file__).parents[2] / "examples"

# Few groups, some with no events, so that the conditionals are far from normal.
COUNTS = np.array([0.0, 0, 1, 2, 3, 7, 12, 40])
EXPOSURE = np.array([0.5, 6, 2, 9, 1, 4, 20, 8])


def run_example(name, *arguments):
    command = [sys.executable, EXAMPLES / name, *arguments]
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout


def posterior_moments_by_quadrature(power):
    """E[mean**power], E[precision**power] and each E[log_rate**power], with no sampling."""
    mean, log_precision = np.meshgrid(np.linspace(-6, 5, 89), np.linspace(-4.5, 3.5, 49))
    mean, precision = mean.ravel(), np.exp(log_precision.ravel())
    log_rate = np.linspace(-25, 5, 601)

    likelihood = stats.poisson.pmf(COUNTS, EXPOSURE * np.exp(log_rate[:, None]))
    population = stats.norm.pdf(log_rate, mean[:, None], precision[:, None] ** -0.5)
    evidence = population @ likelihood
    group_moments = (population * log_rate**power) @ likelihood / evidence

    weights = special.softmax(
        np.log(evidence).sum(axis=1)
        + stats.norm.logpdf(mean, scale=gibbs_poisson.MEAN_PRIOR_SCALE)
        + stats.gamma.logpdf(
            precision,
            gibbs_poisson.PRECISION_PRIOR_SHAPE,
            scale=1 / gibbs_poisson.PRECISION_PRIOR_RATE,
        )
        + np.log(precision)  # the grid is even in the logarithm
    )
    return weights @ np.column_stack([mean**power, precision**power, group_moments])


@pytest.fixture(scope="module")
def gibbs_draws():
    posterior = gibbs_poisson.gibbs(
        COUNTS, EXPOSURE, np.random.default_rng(0), chains=200, sweeps=200
    )
    return np.dstack(posterior)


@pytest.mark.parametrize("power", [1, 2])
def test_gibbs_sampler_agrees_with_quadrature(gibbs_draws, power):
    # The chains are independent, so their spread gives the error whatever the autocorrelation.
    by_chain = (gibbs_draws**power).mean(axis=0)
    error = stats.sem(by_chain)
    spread = (gibbs_draws**power).std(axis=(0, 1))
    assert np.all(error < 0.02 * spread), "too noisy to show anything"
    z = (by_chain.mean(axis=0) - posterior_moments_by_quadrature(power)) / error
    assert np.abs(z).max() < 4


def test_gibbs_example_prints_both_parameters_and_both_speeds():
    rows = [line.split()[0] for line in run_example("gibbs_poisson.py").splitlines()[1:] if line]
    assert rows == ["mean", "sd", "effective", "cars_rs", "Metropolis"]


def test_the_effective_share_is_that_of_a_known_chain():
    noise = np.random.default_rng(1).normal(size=(2000, 500))
    chains = signal.lfilter([1], [1, -0.6], noise, axis=0)
    assert gibbs_poisson.effective_share(chains) == pytest.approx(0.4 / 1.6, rel=0.2)


def test_dask_reduction_agrees_with_quadrature():
    _, estimate, _, error = run_example("dask_reduction.py", "2e7").splitlines()[1].split()
    mass, moment = (integrate.quad(lambda x, k=k: x**k * np.exp(-(x**4)), -9, 9)[0] for k in (0, 2))
    assert float(estimate) == pytest.approx(moment / mass, abs=4 * float(error))


def test_moving_nodes_writes_a_picture(tmp_path):
    run_example("moving_nodes.py", tmp_path / "nodes.png")
    assert imread(tmp_path / "nodes.png")[..., :3].std() > 0.05


def test_three_ways_writes_its_pictures(tmp_path):
    run_example("three_ways.py", tmp_path)
    for name in "hull", "table", "lanes":
        assert imread(tmp_path / f"way-{name}.png")[..., :3].std() > 0.05


def test_spectrum_has_its_peak_and_writes_a_picture(tmp_path):
    def primitive(energy):
        half = spectrum.WIDTH / 2
        return -50 * (energy / 100) ** -2 + 8 * half * np.arctan((energy - spectrum.PEAK) / half)

    events = spectrum.draw_events(300_000)
    assert_fits(events, bins_from(primitive, spectrum.WINDOW, [124.5, 125, 125.5]))
    spectrum.draw_figure(events).savefig(tmp_path / "spectrum.png", dpi=50)
    assert imread(tmp_path / "spectrum.png")[..., :3].std() > 0.05
