"""Faults that proposals would seldom meet are found, and harmless flaws far out are passed over."""

import math
import pickle
from math import inf, pi

import numpy as np
import pytest
from scipy import special, stats

from cars_rs import Density, DensityError, NotLogConcaveError, Sampler, sample
from tests.oracle.fit import assert_fits, bins_of

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
both_envelopes = pytest.mark.parametrize("tangents", [True, False], ids=["tangents", "secants"])
both_forms = pytest.mark.parametrize("vectorized", [False, True], ids=["scalar", "vectorised"])


def two_normals(x, first, second, deviation=1.0):
    return np.logaddexp(
        -(((x - first) / deviation) ** 2) / 2, -(((x - second) / deviation) ** 2) / 2
    )


@pytest.mark.parametrize(
    "reference",
    [
        stats.burr12(10, 4),
        stats.betaprime(8.75, 55.6),
        stats.betaprime(10.4, 56),
        stats.t(31.8, scale=0.106),
    ],
    ids=lambda reference: f"{reference.dist.name}{reference.args}",
)
@pytest.mark.parametrize("plain", [False, True])
def test_a_tail_that_is_slightly_convex(reference, plain):
    density = Density(reference.logpdf, domain=reference.support(), vectorized=True)
    try:
        sampler = Sampler(density if plain else reference, rng=1)
        draws = sampler.sample(10**5)
    except NotLogConcaveError as error:
        assert "heavy" in str(error)
    else:
        assert_fits(draws, bins_of(reference))
        x = reference.isf(np.geomspace(1e-10, 0.5, 2000))
        assert np.all(sampler.log_envelope(x) >= reference.logpdf(x) - 1e-9)


@both_forms
@pytest.mark.parametrize(
    "params", [(0, 20, 1), (0, 3000, 1), (0, 0.2, 0.01), (100, 170, 10), (0, -1e6, 1)]
)
def test_a_second_mode_is_named(params, vectorized):
    with pytest.raises(NotLogConcaveError, match="second mode") as caught:
        sample(Density(two_normals, params=params, vectorized=vectorized), 1000, rng=2)
    places = [float(part.split()[0].rstrip(",.")) for part in str(caught.value).split("x = ")[1:]]
    np.testing.assert_allclose(places, sorted(params[:2]), rtol=0.01, atol=params[2])


@pytest.mark.parametrize(("nearest", "farthest", "width"), [(4, 100, 1 / 16), (100, 1e6, 1 / 6)])
def test_the_narrowest_modes_that_are_promised(nearest, farthest, width):
    def logpdf(x, place):
        return np.logaddexp(-x * x / 2, -(((x - place) / width) ** 2) / 2)

    rng = np.random.default_rng(3)
    for place in np.exp(rng.uniform(*np.log([nearest, farthest]), 300)) * rng.choice([-1, 1], 300):
        with pytest.raises(NotLogConcaveError, match="second mode"):
            sample(Density(logpdf, params=(place,), vectorized=True), 200, rng=rng)


@pytest.mark.parametrize(
    "density",
    [
        Density(lambda x: 20 * math.cos(x - 0.1), domain=(0, 2 * pi)),
        Density(lambda x: 50 * math.cos((x - 20) * pi / 12), domain=(0, 24)),
    ],
)
def test_a_density_that_wraps_round(density):
    with pytest.raises(NotLogConcaveError, match="second mode"):
        sample(density, 1000, rng=4)


@both_forms
@pytest.mark.parametrize("seed", range(5))
def test_an_array_of_faulty_densities_is_refused(seed, vectorized):
    means = np.random.default_rng(seed).normal(size=10**5)
    density = Density(two_normals, params=(means, means + 30), vectorized=vectorized)
    with pytest.raises(NotLogConcaveError, match=r"second mode.*\d"):
        sample(density, rng=seed)


@pytest.mark.parametrize("count", [1, 100])
def test_a_gibbs_sampler_over_faulty_densities_is_soon_refused(count):
    rng = np.random.default_rng(5)
    # Each density has one chance in 256, so all of 5,000 are passed with a chance of 3e-9.
    for _ in range(10):
        with pytest.raises(NotLogConcaveError):
            for _ in range(5000 // count):
                means = rng.normal(size=count).squeeze()
                sample(Density(two_normals, params=(means, means + 3000)), rng=rng)


def test_spot_checks_take_about_a_twentieth_of_the_evaluations():
    points = []

    def logpdf(x, mean):
        points.append(x - mean)
        return -((x - mean) ** 2) / 2

    sample(Density(logpdf, params=(np.linspace(-2, 2, 10**5),), vectorized=True), rng=6)
    far = np.mean(abs(np.concatenate(points)) > 100)
    assert 0.005 < far < 0.05


@both_envelopes
@pytest.mark.parametrize(
    ("mean", "options", "size"),
    [
        (1e6, {"method": "cars-eager", "nodes": 6}, 300_000),
        (5e6, {"method": "cars-eager", "nodes": 50}, 300_000),
        (5e6, {"nodes": 50}, 2 * 10**7),
    ],
)
def test_swaps_do_not_select_rounding_noise(mean, options, size, tangents):
    density = Density(
        lambda x: -(x * x - 2 * mean * x + mean * mean) / 2,
        (lambda x: mean - x) if tangents else None,
        vectorized="method" not in options,
    )
    assert_fits(sample(density, size, rng=7, **options) - mean, bins_of(stats.norm()))


@both_envelopes
@pytest.mark.parametrize("constant", [1e6, 1e12])
def test_noise_on_a_line_does_not_thin_out_its_tail(constant, tangents):
    """Only proposals beyond the nodes are evaluated, so only those can clash."""
    density = Density(
        lambda x, _: (constant - x) - constant,
        (lambda x, _: -1.0) if tangents else None,
        domain=(0, inf),
        params=(np.zeros(4000),),
    )
    assert_fits(sample(density, (5, 4000), rng=8), bins_of(stats.expon()))


@pytest.mark.parametrize("size", [None, 100, 10**5])
@both_forms
def test_overflow_is_not_taken_for_the_end_of_the_support(size, vectorized):
    def logpdf(x):
        return 5 * x - 5 * np.log(1 + np.exp(x)) - x * x / 2e6

    with pytest.raises(DensityError, match=r"7\.097\de2.*overflow"):
        for seed in range(1 if size else 20):
            sample(Density(logpdf, x0=600, vectorized=vectorized), size, rng=seed)


@both_forms
def test_a_real_wall_before_an_overflow(vectorized):
    density = Density(
        lambda x: np.where(x < 0.5, x - np.exp(x) + 0 * np.exp(1400 * x - 1e3), -inf),
        vectorized=vectorized,
    )
    assert_fits(sample(density, 10**5, rng=9), bins_of(stats.gumbel_l(), (-inf, 0.5)))


def bins_on_a_grid(logpdf, x):
    pdf = np.exp(logpdf(x) - logpdf(x).max())
    return bins_of(stats.rv_histogram((pdf[1:] + pdf[:-1], x), density=True))


@both_forms
@pytest.mark.parametrize("copies", [(), 20_000], ids=["bulk", "one each"])
def test_a_nan_where_the_density_has_vanished(copies, vectorized):
    def logpdf(x, _):
        p = special.expit(x)
        return 7 * np.log(p) + 0 * np.log(1 - p) - x * x / 50

    density = Density(logpdf, params=(np.zeros(copies),), vectorized=vectorized)
    bins = bins_on_a_grid(
        lambda x: 7 * special.log_expit(x) - x * x / 50, np.linspace(-9, 40, 10**5)
    )
    assert_fits(sample(density, 20_000, rng=10), bins)


@both_forms
@pytest.mark.parametrize("copies", [(), 2000], ids=["bulk", "one each"])
def test_a_nan_at_the_first_step(copies, vectorized):
    rng = np.random.default_rng(11)
    covariates = rng.uniform(1000, 5000, 100)
    outcomes = rng.random(100) < special.expit(2e-4 * covariates)

    def logpdf(slope, _):
        p = special.expit(np.multiply.outer(slope, covariates))
        return (outcomes * np.log(p) + (1 - outcomes) * np.log(1 - p)).sum(axis=-1)

    def exact(slope):
        signed = np.where(outcomes, covariates, -covariates)
        return special.log_expit(np.multiply.outer(slope, signed)).sum(axis=-1)

    density = Density(logpdf, params=(np.zeros(copies),), x0=2e-4, vectorized=vectorized)
    bins = bins_on_a_grid(exact, np.linspace(-5e-4, 1e-3, 20_000))
    assert_fits(sample(density, 2000, rng=rng), bins)


@pytest.mark.parametrize(
    ("density", "said", "unsaid"),
    [
        (Density(lambda x: -math.log1p(x * x)), 'heavy .* tail.*transform="asinh"', 'log"'),
        (Density(lambda x: -3 * math.log(x), domain=(1, inf)), 'heavy upper.*"log"', "asinh"),
        (Density(lambda x: -math.log(x) / 2 - x, domain=(0, inf)), 'pole at x = 0.*"log"', "logit"),
        (
            Density(lambda x: -math.log(x - x * x) / 2, domain=(0, 1)),
            'pole at x = 0.*"logit"',
            "asinh",
        ),
        (Density(two_normals, params=(0, 5)), "second mode", "transform"),
        (Density(lambda x: -x * x, lambda x: -3 * x), "derivative is wrong", "transform"),
        (Density(lambda x: math.sin(1e9 * x) - x * x), "noise of about", "transform"),
        (Density(lambda x: math.log(math.exp(-x * x) + 1e-5)), "floor, 11.5 below", "transform"),
        (Density(lambda x: x * x / 2), "sign", "transform"),
        (Density(lambda x: 5 * x - math.exp(min(x, 9))), "rises again.*domain", "sign"),
    ],
)
def test_an_error_gives_the_finding_and_one_cure(density, said, unsaid):
    with pytest.raises(NotLogConcaveError, match=said) as caught:
        sample(density, 1000, rng=12)
    assert unsaid not in str(caught.value)
    assert "float32" not in str(caught.value)


def test_given_nodes_on_a_floor_do_not_bias_a_short_call():
    density, nodes = Density(lambda x: np.logaddexp(-x * x / 2, -46)), [-12.3, -11, 0, 11, 12.3]
    draws = [sample(density, nodes=nodes, rng=seed) for seed in range(1000)]
    assert_fits(draws, bins_of(stats.norm()))


SETTINGS = {"mean": 0.0}


def movable(x):
    return -((x - SETTINGS["mean"]) ** 2) / 2


@pytest.mark.parametrize("drawn", [0, 10**5])
def test_a_restored_sampler_notices_that_its_function_has_changed(drawn, monkeypatch):
    sampler = Sampler(movable, rng=14)
    sampler.sample(drawn)
    restored = pickle.loads(pickle.dumps(sampler))
    with monkeypatch.context() as patch:
        patch.setitem(SETTINGS, "mean", 1e-3)
        for each in (restored, pickle.loads(pickle.dumps(sampler)).spawn(1)[0]):
            with pytest.raises(ValueError, match="has changed since"):
                each.sample()
    np.testing.assert_array_equal(restored.sample(1000), sampler.sample(1000))
