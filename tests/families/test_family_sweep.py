"""Each family against quadrature, at random parameters and truncations.

CARS_RS_FUZZ_EXAMPLES sets the number of cases for each family.
"""

import os
from math import inf

import mpmath as mp
import numpy as np
import pytest

import cars_rs
from tests.oracle.families import PARAMETERS, family_bins, law_of
from tests.oracle.fit import LARGEST, assert_fits, assert_inside
from tests.oracle.quadrature import Unresolvable, reach

EXAMPLES = int(os.environ.get("CARS_RS_FUZZ_EXAMPLES", 20))


def random_parameters(name, rng, decades):
    values = {}
    for parameter, kind in PARAMETERS[name].items():
        size = 10 ** (rng.choice([1, decades / 3, decades]) * rng.uniform(-1, 1))
        values[parameter] = float(size if kind == "positive" else size * rng.choice([-1, 1]))
    # Keep to the parameters that some change of variable serves.
    if name == "GeneralizedNormal":
        values["beta"] += 1
    if name == "ModifiedHalfNormal" and values["gamma"] > 0:
        values["alpha"] += 1
    return tuple(values.values())


def random_domain(name, parameters, rng, digits):
    """No truncation, a tail or an interval, from the body to where the log-density is -1e8."""
    with mp.workdps(digits):
        law = law_of(name, parameters)
        side, fall = int(rng.choice([-1, 1])), 10 ** rng.uniform(-2, 8)
        distance = reach(law.log_density, law.mode, side * mp.inf, fall) * rng.uniform(0.5, 1)
        start = law.mode + side * distance
        end = start + int(rng.choice([-3, 1])) * side * distance * 10 ** rng.uniform(-6, 0)
        a, b = sorted(float(law.variable.to_x(y)) for y in (start, end))
    lower, upper = [law.support, (a, inf), (-inf, b), (a, b)][rng.integers(4)]
    lower, upper = max(lower, law.support[0]), min(upper, law.support[1])
    return (lower, upper) if np.nextafter(lower, inf) < upper else law.support


def draws_on_both_paths(name, parameters, domain, rng):
    family = getattr(cars_rs, name)
    yield cars_rs.sample(family(*parameters, domain=domain), 100_000, rng=rng)
    columns = [np.full(10_000, value) for value in parameters]
    yield cars_rs.sample(family(*columns, domain=domain), rng=rng)


def check_case(name, rng, decades, may_refuse):
    digits = 60 + 2 * decades
    parameters = random_parameters(name, rng, decades)
    domain = random_domain(name, parameters, rng, digits)
    try:
        try:
            bins = family_bins(name, parameters, domain, digits)
        except Unresolvable:
            bins = None
        try:
            for draws in draws_on_both_paths(name, parameters, domain, rng):
                assert_inside(draws, domain)
                if bins:
                    assert_fits(draws, bins)
        except ValueError as error:
            # A built-in is never at fault, so a DensityError is always a false alarm.
            if isinstance(error, cars_rs.DensityError) or not (may_refuse or strains_doubles(bins)):
                raise
    except Exception as error:
        error.add_note(f"{name}(*{parameters}, domain={domain})")
        raise


def strains_doubles(bins):
    """Whether the law reaches the largest doubles, or lies wholly among the smallest."""
    return not bins or not 1e-290 < np.abs(bins.edges).max() < LARGEST / 1e10


@pytest.mark.parametrize("name", PARAMETERS)
def test_right_draws_over_24_orders_of_magnitude(name):
    for case in range(EXAMPLES):
        check_case(name, np.random.default_rng([1, case]), decades=12, may_refuse=False)


@pytest.mark.parametrize("name", PARAMETERS)
def test_right_draws_or_a_refusal_over_the_whole_range_of_doubles(name):
    for case in range(EXAMPLES // 5):
        check_case(name, np.random.default_rng([2, case]), decades=300, may_refuse=True)
