"""Targets and samplers survive pickling and copying, and a bad state is refused.

``python -m tests.storage.test_pickle`` stores a sample of the current format. Once a format has
been released, its sample must never change.
"""

import copy
import ctypes
import math
import operator
import pickle
from dataclasses import astuple
from math import inf
from pathlib import Path

import cloudpickle
import numba
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

import cars_rs
from cars_rs import Density, Gamma, Normal, NotLogConcaveError, Sampler, sample
from cars_rs._storage import FORMAT
from tests.oracle.families import PARAMETERS
from tests.oracle.fit import assert_fits, assert_independent, bins_of

FIXTURES = Path(__file__).parents[1] / "fixtures"


def logpdf(x, mean=0.0):
    return -((x - mean) ** 2) / 2


def slope(x, mean=0.0):
    return mean - x


def cauchy(x):
    return -math.log1p(x * x)


def pickled(value):
    return pickle.loads(pickle.dumps(value))


every_copy = pytest.mark.parametrize("duplicate", [pickled, copy.copy, copy.deepcopy])

TARGETS = {
    "family": Gamma(0.5, 2, domain=(0, 9)),
    "secants": Density(logpdf),
    "tangents": Density(logpdf, slope, params=(3,), x0=2.5, domain=(1, inf)),
    "vectorized": Density(logpdf, vectorized=True),
    "transformed": Density(cauchy, transform="asinh"),
    "scipy": Density.from_scipy(stats.gamma(0.5, loc=3), transform="log"),
}
ARRAYS = {
    "families": Normal(np.arange(6).reshape(2, 3), domain=([0, 1, 2], inf)),
    "densities": Density(logpdf, params=(np.arange(4),), x0=np.arange(4.0), vectorized=True),
}


@every_copy
@pytest.mark.parametrize("name", TARGETS | ARRAYS)
def test_a_copied_target_gives_the_same_draws(name, duplicate):
    target = (TARGETS | ARRAYS)[name]
    other = duplicate(target)
    assert repr(other) == repr(target)
    assert_array_equal(sample(other, rng=1), sample(target, rng=1))


@pytest.mark.parametrize("name", PARAMETERS)
def test_a_family_is_rebuilt_from_its_pickle_or_its_repr(name):
    target = getattr(cars_rs, name)(*[2] * len(PARAMETERS[name]), domain=(0.25, inf))
    for other in pickled(target), eval(repr(target), {**vars(cars_rs), "inf": inf}):
        assert sample(other, rng=2) == sample(target, rng=2)


def assert_continues(original, other):
    assert repr(other) == repr(original)
    for size in None, 7, 3000, 100_001, None:
        assert_array_equal(other.sample(size), original.sample(size))
    assert other.stats == original.stats
    assert_array_equal(other.nodes, original.nodes)
    assert other.spawn(1)[0].sample() == original.spawn(1)[0].sample()


@every_copy
@pytest.mark.parametrize("name", TARGETS)
@pytest.mark.parametrize("drawn", [0, 5, 999, 300_001])
def test_a_copied_sampler_continues_where_the_original_stood(name, drawn, duplicate):
    sampler = Sampler(TARGETS[name], rng=3)
    sampler.sample(drawn)
    sampler.spawn(2)
    assert_continues(sampler, duplicate(sampler))


@pytest.mark.parametrize("method", ["cars", "cars-eager", "ars", "rs"])
@pytest.mark.parametrize("sequential", [False, True])
@pytest.mark.parametrize("nodes", [5, [-2, 0.5, 3]])
def test_the_options_are_kept(method, sequential, nodes):
    sampler = Sampler(Normal(), method=method, nodes=nodes, sequential=sequential, rng=4)
    sampler.sample(20_000)
    assert_continues(sampler, pickled(sampler))


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_every_protocol(protocol):
    sampler = Sampler(Gamma(2), rng=5)
    assert_continues(sampler, pickle.loads(pickle.dumps(sampler, protocol)))


def test_a_lambda_travels_by_cloudpickle():
    sampler = Sampler(lambda x: -(x**4), rng=6)
    assert_continues(sampler, pickle.loads(cloudpickle.dumps(sampler)))


NATIVE = {
    "numba": lambda: numba.cfunc("float64(float64)")(lambda x: -x * x),
    "ctypes": lambda: ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(logpdf),
}


@pytest.mark.parametrize("kind", NATIVE)
def test_a_native_density_is_copied_but_its_address_is_never_pickled(kind):
    sampler = Sampler(NATIVE[kind](), rng=7)
    assert_continues(sampler, copy.deepcopy(sampler))
    assert_continues(sampler, copy.copy(sampler))
    with pytest.raises(TypeError, match="native"):
        pickle.dumps(sampler)


class Model:
    def __init__(self):
        self.mean = 4.0
        self.sampler = Sampler(self.logpdf, rng=8)

    def logpdf(self, x):
        return logpdf(x, self.mean)


@pytest.mark.parametrize("duplicate", [pickled, copy.deepcopy])
def test_an_object_that_holds_a_sampler_of_its_own_method(duplicate):
    model = Model()
    assert_continues(model.sampler, duplicate(model).sampler)
    assert_continues(model.sampler, duplicate(model.sampler))


class ChiSquared(Gamma):
    def __init__(self, df):
        super().__init__(df / 2, 2)
        self.df = df


def test_a_subclass_keeps_its_attributes():
    other = pickled(ChiSquared(5))
    assert (type(other), other.df) == (ChiSquared, 5)
    assert sample(other, rng=9) == sample(Gamma(2.5, 2), rng=9)


def test_a_sampler_that_has_refused_still_refuses():
    sampler = Sampler(Density(cauchy), nodes=[-1, 0, 1], rng=10)
    with pytest.raises(NotLogConcaveError) as first:
        sampler.sample(1000)
    with pytest.raises(NotLogConcaveError) as again:
        pickled(sampler).sample()
    assert str(again.value) == str(pickled(first.value))


def test_spawned_samplers_share_the_nodes_and_no_draws():
    parent = Sampler(Normal(), nodes=6, rng=11)
    parent.sample(10_000)
    children = [pickled(child) for child in parent.spawn(2) + parent.spawn(1)]
    for child in children:
        assert_array_equal(child.nodes, parent.nodes)
    draws = np.array([each.sample(50_000) for each in (parent, *children)])
    assert np.unique(draws).size == draws.size
    assert_fits(draws, bins_of(stats.norm()))
    for other in draws[1:]:
        assert_independent(stats.norm.cdf(draws[0]), other)


@pytest.mark.parametrize("n", [-1, 1.5, "2", None, 10**15, 10**30])
def test_a_bad_number_of_children(n):
    with pytest.raises((TypeError, ValueError, MemoryError)):
        Sampler(Normal()).spawn(n)


def restore(original, state):
    object.__new__(type(original)).__setstate__(state)


@pytest.mark.parametrize("original", [Gamma(2), Density(logpdf), Sampler(Gamma(2))], ids=repr)
def test_a_newer_format_or_a_missing_field_is_refused(original):
    state = original.__getstate__()
    with pytest.raises(ValueError, match="upgrade"):
        restore(original, state | {"format": FORMAT + 1})
    for bad in [None, b"", *({k: v for k, v in state.items() if k != name} for name in state)]:
        with pytest.raises(ValueError, match="damaged"):
            restore(original, bad)


def test_any_damage_to_the_engine_or_a_change_of_target_is_refused():
    sampler = Sampler(Gamma(2), nodes=4, rng=12)
    sampler.sample(10)
    state = sampler.__getstate__()
    good = state["engine"]
    flipped = [good[:i] + bytes([good[i] ^ 4]) + good[i + 1 :] for i in range(len(good))]
    changes = [{"engine": engine} for engine in (*flipped, good[:-1], good + b"\0", b"", None)]
    changes += [{"target": other} for other in (Gamma(3), Normal(2), Gamma([2]), None)]
    for change in changes:
        with pytest.raises(ValueError, match="damaged"):
            restore(sampler, state | change)


# name: (target, options, distribution). The functions are Python's own, so any release finds them.
STORED = {
    "family": (Gamma(0.5, 2), {}, stats.gamma(0.5, scale=2)),
    "sequential": (Normal(domain=(1, 3)), {"method": "ars"}, stats.truncnorm(1, 3)),
    "secants": (Density(math.log, domain=(0, 1)), {"nodes": 5}, stats.beta(2, 1)),
    "params": (Density(operator.mul, params=(-1,), transform="log", x0=1), {}, stats.expon()),
    "any shape": (
        Density.from_pdf(operator.pow, params=(-3,), domain=(1, math.inf), points=[2]),
        {},
        stats.pareto(2),
    ),
    "table": (Density.from_table([0, 1, 4], [0, 1, 0]), {}, stats.triang(0.25, 0, 4)),
    # Nodes are stored in each curve's own unit, which must therefore never change.
    "gamma": (Gamma(3), {"nodes": 4}, stats.gamma(3)),
    "beta": (cars_rs.Beta(3, 7), {"nodes": 4}, stats.beta(3, 7)),
    "beta in odds": (cars_rs.Beta(0.5, 7), {"nodes": 4}, stats.beta(0.5, 7)),
    "gumbel": (cars_rs.Gumbel(), {"nodes": 4}, stats.gumbel_r()),
    "laplace": (cars_rs.Laplace(), {"nodes": 4}, stats.laplace()),
    "student": (cars_rs.StudentT(3), {"nodes": 4}, stats.t(3)),
    "weibull": (cars_rs.Weibull(3), {"nodes": 4}, stats.weibull_min(3)),
    "gennorm": (cars_rs.GeneralizedNormal(3), {"nodes": 4}, stats.gennorm(3)),
    "gig": (cars_rs.GeneralizedInverseGaussian(2, 1, 1), {"nodes": 4}, stats.geninvgauss(2, 1)),
}


def store_current_format():
    stored = {}
    for name, (target, options, _) in STORED.items():
        sampler = Sampler(target, rng=13, **options)
        first = sampler.sample(5000)[:20].tolist()
        stored[name] = sampler, first, sampler.nodes.tolist(), astuple(sampler.stats)
    FIXTURES.mkdir(exist_ok=True)
    (FIXTURES / f"format_{FORMAT}.pickle").write_bytes(pickle.dumps(stored, protocol=4))


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_every_format_is_still_read(version):
    stored = pickle.loads((FIXTURES / f"format_{version}.pickle").read_bytes())
    for name, (sampler, first, nodes, counts) in stored.items():
        assert sampler.nodes.tolist() == pytest.approx(nodes, rel=1e-14, abs=0)
        assert astuple(sampler.stats) == counts
        draws = sampler.sample(100_000)
        assert_fits(draws, bins_of(STORED[name][2]))
        assert not np.isin(first, draws).any(), "the stream was replayed"


if __name__ == "__main__":
    store_current_format()
