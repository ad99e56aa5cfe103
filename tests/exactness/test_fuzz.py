"""Any doubles at all end in valid draws or a documented error: never a panic, hang or NaN.

CARS_RS_FUZZ_EXAMPLES scales the number of examples; the default is 20.
"""

import faulthandler
import math
import os
import sys
from fractions import Fraction
from math import inf

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cars_rs
from cars_rs import Density, Sampler
from tests.oracle.families import PARAMETERS
from tests.oracle.fit import assert_fits, assert_inside
from tests.oracle.quadrature import quadrature_bins

EXAMPLES = int(os.environ.get("CARS_RS_FUZZ_EXAMPLES", 20))
SECONDS_THAT_MEAN_A_HANG = 120

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def magnitudes(low, high):
    return st.floats(low, high).map(lambda exponent: 10.0**exponent)


def signed(sizes):
    return st.builds(math.copysign, sizes, st.sampled_from([1, -1]))


positives = st.one_of(
    magnitudes(-2, 2),
    magnitudes(-323, 308),
    st.sampled_from([5e-324, sys.float_info.min, 1 - 2**-53, 1.0, 1 + 2**-52, sys.float_info.max]),
)
reals = signed(positives) | st.just(0.0)
domains = st.one_of(
    st.just((-inf, inf)),
    st.tuples(reals, st.just(inf)),
    st.tuples(st.just(-inf), reals),
    st.tuples(reals, reals).map(sorted),
    st.builds(lambda x, ulps: (x, x + ulps * math.ulp(x)), reals, st.integers(1, 1000)),
)
methods = st.sampled_from(["cars", "cars-eager", "ars", "rs"])
node_counts = st.none() | st.integers(2, 60)
any_nodes = node_counts | st.lists(reals, min_size=2, max_size=6)
sizes = st.sampled_from([1, 40, 5000])


@pytest.fixture(autouse=True)
def _disarm_watchdog():
    yield
    faulthandler.cancel_dump_traceback_later()


def arm_watchdog():
    """End the process on a hang: native code cannot be interrupted from Python."""
    faulthandler.dump_traceback_later(SECONDS_THAT_MEAN_A_HANG, exit=True, file=sys.__stderr__)


def assert_valid_or_refused(make_target, domain, size, **options):
    arm_watchdog()
    try:
        sampler = Sampler(make_target(), rng=1, **options)
        draws = sampler.sample(size)
    except ValueError as error:
        assert type(error) in (ValueError, cars_rs.DensityError, cars_rs.NotLogConcaveError)
        return
    assert_inside(draws, domain)
    assert not np.isnan(sampler.nodes).any()
    assert not np.isnan(sampler.log_normalizer_bounds).any()
    assert not np.isnan(sampler.log_envelope(draws)).any()


def parameters_of(name):
    return st.tuples(
        *(reals if kind == "real" else positives for kind in PARAMETERS[name].values())
    )


@pytest.mark.parametrize("name", PARAMETERS)
@settings(max_examples=2 * EXAMPLES)
@given(data=st.data(), domain=domains, size=sizes, method=methods, nodes=any_nodes)
def test_families(name, data, domain, size, method, nodes):
    parameters = data.draw(parameters_of(name))
    family = getattr(cars_rs, name)
    assert_valid_or_refused(
        lambda: family(*parameters, domain=domain), domain, size, method=method, nodes=nodes
    )


@pytest.mark.parametrize("name", PARAMETERS)
@settings(max_examples=2 * EXAMPLES)
@given(data=st.data(), domain=domains)
def test_families_with_arrays_of_parameters(name, data, domain):
    columns = [np.full(20, value) for value in data.draw(parameters_of(name))]
    arm_watchdog()
    try:
        draws = cars_rs.sample(getattr(cars_rs, name)(*columns, domain=domain), rng=2)
    except ValueError as error:
        assert not isinstance(error, cars_rs.NotLogConcaveError)
    else:
        assert_inside(draws, domain)


@settings(max_examples=10 * EXAMPLES)
@given(nodes=st.lists(reals, min_size=2, max_size=8), method=methods, tangents=st.booleans())
def test_starting_nodes(nodes, method, tangents):
    density = Density(lambda x: -x * x / 2, (lambda x: -x) if tangents else None)
    assert_valid_or_refused(lambda: density, (-9, 9), 300, method=method, nodes=nodes)


class Piecewise:
    """The least of some concave parabolas or lines: height + slope d - bend d^2, d = x - at."""

    def __init__(self, pieces):
        self.pieces = pieces

    def _least(self, x):
        return min(
            (height + (slope - bend * (x - at)) * (x - at), slope - 2 * bend * (x - at))
            for at, height, slope, bend in self.pieces
        )

    def logpdf(self, x):
        return self._least(x)[0]

    def dlogpdf(self, x):
        return self._least(x)[1]

    def mode(self, lower, upper):
        """By bisection on the slope, in exact arithmetic."""
        exact = Piecewise([tuple(map(Fraction, piece)) for piece in self.pieces])
        lower, upper = Fraction(max(lower, -1e30)), Fraction(min(upper, 1e30))
        for _ in range(190):
            middle = (lower + upper) / 2
            lower, upper = (middle, upper) if exact.dlogpdf(middle) > 0 else (lower, middle)
        return mp.mpf(float(lower))


@settings(max_examples=20 * EXAMPLES)
@given(
    pieces=st.lists(
        st.tuples(reals, reals, reals, st.just(0.0) | positives), min_size=1, max_size=4
    ),
    domain=domains,
    tangents=st.booleans(),
    transform=st.sampled_from([None, None, None, "log", "logit", "asinh"]),
    size=sizes,
    method=methods,
    nodes=node_counts,
)
def test_concave_functions_of_any_size(pieces, domain, tangents, transform, size, method, nodes):
    function = Piecewise(pieces)

    def logpdf(x):
        assert domain[0] < x < domain[1]
        return function.logpdf(x)

    def make():
        dlogpdf = function.dlogpdf if tangents else None
        return Density(logpdf, dlogpdf, domain=domain, transform=transform)

    assert_valid_or_refused(make, domain, size, method=method, nodes=nodes)


def random_resolvable_function(rng):
    """A concave function with a finite integral that doubles can resolve, and its domain."""
    scale = 10 ** rng.uniform(-9, 9)
    centre = float(np.clip(rng.choice([0, -1, 1]) * scale * 10 ** rng.uniform(0, 6), -1e9, 1e9))
    offset = rng.choice([0, -1, 1]) * 10 ** rng.uniform(0, 6)
    signs = [1, -1, *rng.choice([-1, 0, 1], rng.integers(5))]
    pieces = [
        (
            centre + scale * rng.normal(),
            float(offset + rng.normal()),
            float(sign * 10 ** rng.uniform(-2, 2) / scale),
            float(rng.choice([0, 10 ** rng.uniform(-3, 2)]) / scale**2),
        )
        for sign in signs
    ]
    lower, upper = np.sort(centre + scale * rng.normal(size=2) * 10 ** rng.uniform(-1, 2)).tolist()
    return Piecewise(pieces), [(-inf, inf), (lower, inf), (-inf, upper), (lower, upper)][
        rng.integers(4)
    ]


@pytest.mark.parametrize("case", range(3 * EXAMPLES))
def test_resolvable_concave_functions_give_right_draws(case):
    rng = np.random.default_rng([3, case])
    function, domain = random_resolvable_function(rng)
    bins = quadrature_bins(function.logpdf, function.mode(*domain), domain)
    for dlogpdf in (function.dlogpdf, None):
        arm_watchdog()
        density = Density(function.logpdf, dlogpdf, domain=domain)
        assert_fits(cars_rs.sample(density, 100_000, rng=rng), bins)
        copies = Density(function.logpdf, dlogpdf, domain=(np.full(300, domain[0]), domain[1]))
        assert_fits(cars_rs.sample(copies, rng=rng), bins)
