"""What format 2 checks, and what format 1 stored differently.

``python -m tests.storage.test_pickle_formats`` made the fixture with a release of format 1.
"""

import operator
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from cars_rs import Density, Sampler, sample
from cars_rs._storage import FORMAT
from tests.oracle.fit import assert_fits, bins_of

FIXTURE = Path(__file__).parents[1] / "fixtures" / "format_1_foreign.pickle"


def rate(value):
    return Density(operator.mul, params=(value,), domain=(0, 1), vectorized=True)


@pytest.mark.parametrize(
    "kind", [np.float64, np.float32, np.longdouble, np.int64, np.uint8, np.bool_, bool]
)
def test_the_checksum_covers_numpy_scalars(kind):
    state = Sampler(rate(kind(1)), rng=1).__getstate__()
    with np.printoptions(legacy="1.13"):
        restored = object.__new__(Sampler)
        restored.__setstate__(pickle.loads(pickle.dumps(state)))
    assert_fits(1 - restored.sample(10_000), bins_of(stats.truncexpon(1)))
    with pytest.raises(ValueError, match="damaged"):
        object.__new__(Sampler).__setstate__(state | {"target": rate(kind(0))})


# SciPy's own objects stay out of the fixture, as their pickles last only for a SciPy release.
FOREIGN = {
    "gamma": stats.gamma,
    "normal": stats.Normal(mu=-3, sigma=2),
    "shifted": 3 * stats.Normal(mu=-3, sigma=2) + 1,
    "standard": stats.Normal(),
}
# name: (target, distribution)
STORED = {
    "numpy scalar": (rate(np.float32(-1)), stats.truncexpon(1)),
    "frozen": (stats.gamma(np.int64(3), scale=np.float64(2)), stats.gamma(3, scale=2)),
    "normal": (FOREIGN["normal"], stats.norm(-3, 2)),
    "shifted": (FOREIGN["shifted"], stats.norm(-8, 6)),
    "standard": (FOREIGN["standard"], stats.norm()),
}


class Pickler(pickle.Pickler):
    def persistent_id(self, value):
        if type(value) is type(stats.gamma):
            return "gamma"
        return next((name for name, each in FOREIGN.items() if each is value), None)


class Unpickler(pickle.Unpickler):
    def persistent_load(self, name):
        return pickle.loads(pickle.dumps(FOREIGN[name]))


@pytest.mark.parametrize("name", STORED)
def test_format_1_opens_whole(name):
    with FIXTURE.open("rb") as file:
        sampler = Unpickler(file).load()[name]
    reference = STORED[name][1]
    x = reference.ppf([0.1, 0.5, 0.9])
    assert_allclose(np.diff(sampler.target.logpdf(x)), np.diff(reference.logpdf(x)), atol=1e-12)
    assert sampler.stats.samples == 300
    assert_fits(sampler.sample(50_000), bins_of(reference))
    assert_fits(
        sample(pickle.loads(pickle.dumps(sampler)).target, 50_000, rng=2), bins_of(reference)
    )


if __name__ == "__main__":
    assert FORMAT == 1
    samplers = {name: Sampler(target, nodes=8, rng=3) for name, (target, _) in STORED.items()}
    for each in samplers.values():
        each.sample(300)
    with FIXTURE.open("wb") as file:
        Pickler(file, protocol=4).dump(samplers)
