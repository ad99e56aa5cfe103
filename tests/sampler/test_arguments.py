"""What `size`, `out`, `workers`, `rng`, `nodes` and the rest accept, and how they refuse."""

import math
from math import inf, nan

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

import cars_rs
from cars_rs import Density, Gamma, Normal, Sampler, sample, sample_gamma, sample_gaussian
from tests.oracle.fit import assert_fits, bins_of

NORMAL = bins_of(stats.norm())
TANGENTS = Density(lambda x: -x * x / 2, lambda x: -x)
SECANTS = Density(lambda x: -x * x / 2)

# Each draws standard normals, or gammas, from (size, rng=, out=, workers=).
ENTRY_POINTS = {
    "sample_gamma": lambda size, **options: sample_gamma(2, 2, size, **options),
    "sample_gaussian": lambda size, **options: sample_gaussian(0, 1, size, **options),
    "sample": lambda size, **options: sample(TANGENTS, size, **options),
    "Sampler": lambda size, rng=None, **options: Sampler(Normal(), rng=rng).sample(size, **options),
}


@pytest.fixture(params=ENTRY_POINTS)
def draw(request):
    return ENTRY_POINTS[request.param]


def refused(argument):
    """Expect an error that names the argument as a word of its own."""
    return pytest.raises((ValueError, TypeError), match=rf"\b({argument})\b")


def test_no_size_gives_a_float(draw):
    assert type(draw(None)) is float


@pytest.mark.parametrize(
    ("size", "shape"),
    [
        (0, (0,)),
        (1, (1,)),
        (1e3, (1000,)),
        (np.int8(7), (7,)),
        (np.float32(4), (4,)),
        (np.array(5), (5,)),
        ((), ()),
        ((2, 3), (2, 3)),
        ([2, 3], (2, 3)),
        (np.array([2, 3]), (2, 3)),
        ((1e2, 2), (100, 2)),
        ((4, 0, 2), (4, 0, 2)),
    ],
)
def test_size_gives_the_shape(draw, size, shape):
    draws = draw(size)
    assert (type(draws), draws.shape, draws.dtype) == (np.ndarray, shape, np.float64)


@pytest.mark.parametrize(
    "size", [-1, 2.5, nan, inf, "10", 1j, (2, -1), (-2, -3), (2, 0.5), (None,)]
)
def test_bad_size(draw, size):
    with refused("size|N"):
        draw(size)


def test_errors_use_the_name_and_value_that_the_caller_used():
    with pytest.raises(ValueError, match=r"\bN\b.*-17"):
        sample_gamma(2, 2, -17)
    with pytest.raises(ValueError, match=r"\bsize\b.*-17"):
        sample(Normal(), -17)
    with pytest.raises(ValueError, match=r"\bM\b.*-17"):
        sample_gaussian(0, 1, 10, -17)
    with pytest.raises(ValueError, match=r"\bnodes\b.*-17"):
        sample(Normal(), 10, nodes=-17)


@pytest.mark.parametrize("size", [10**15, 2**63, 10**30, 1e300, (2**32, 2**32)])
def test_an_impossible_size(draw, size):
    with pytest.raises((MemoryError, ValueError)):
        draw(size)


@pytest.mark.parametrize("size", [1, 2, 7, 63, 511, 513, 4097, 65_537, 2**18 + 1])
def test_out_is_filled_to_its_ends_and_no_further(draw, size):
    padded = np.full(size + 2, nan)
    out = padded[1:-1]
    assert draw(size, out=out, rng=1) is out
    assert_array_equal(out, draw(size, rng=1))
    assert np.isnan(padded[[0, -1]]).all()


@pytest.mark.parametrize("shape", [(), (0,), (30, 20)])
def test_out_gives_the_size(draw, shape):
    out = np.full(shape, nan)
    assert draw(None, out=out) is out
    assert np.isfinite(out).all()


def test_out_in_fortran_order():
    out = np.full((300, 200), nan, order="F")
    assert_fits(sample(Normal(), out=out, rng=2), NORMAL)


def test_out_may_be_a_memmap(tmp_path):
    out = np.lib.format.open_memmap(tmp_path / "draws.npy", "w+", shape=(50_000,))
    assert sample(Normal(), out=out, rng=3) is out
    out.flush()
    assert_fits(np.load(tmp_path / "draws.npy"), NORMAL)


UNFIT_OUTS = {
    "list": lambda: [0.0] * 10,
    "float16": lambda: np.zeros(10, np.float16),
    "int64": lambda: np.zeros(10, np.int64),
    "byte-swapped": lambda: np.zeros(10, np.dtype(float).newbyteorder()),
    "strided": lambda: np.zeros(20)[::2],
    "reversed": lambda: np.zeros(10)[::-1],
    "read-only": lambda: np.frombuffer(bytes(80)),
    "misaligned": lambda: np.frombuffer(bytearray(81), offset=1),
    "too short": lambda: np.zeros(9),
    "other shape": lambda: np.zeros((2, 5)),
}


@pytest.mark.parametrize("kind", UNFIT_OUTS)
def test_an_unfit_out_is_refused_and_left_alone(draw, kind):
    out = UNFIT_OUTS[kind]()
    with refused("out"):
        draw(10, out=out)
    assert not np.any(out)


@pytest.mark.parametrize("workers", [2, 3, -1, np.int64(2), 1000])
def test_workers_never_change_the_values(draw, workers):
    assert_array_equal(draw(700_001, rng=4, workers=workers), draw(700_001, rng=4))


@pytest.mark.parametrize("size", [None, 10])
@pytest.mark.parametrize("workers", [0, -(10**6), 1.5, nan, "2"])
def test_bad_workers(draw, workers, size):
    with refused("workers"):
        draw(size, workers=workers)


@pytest.mark.parametrize(
    "make",
    [
        int,
        np.uint8,
        lambda seed: 2**200 + seed,
        lambda seed: [1, seed],
        np.random.SeedSequence,
        np.random.MT19937,
        np.random.Philox,
        np.random.default_rng,
    ],
)
def test_rng_takes_what_default_rng_takes(draw, make):
    draws = draw(20, rng=make(5))
    assert_array_equal(draws, draw(20, rng=np.random.default_rng(make(5))))
    assert np.intersect1d(draws, draw(20, rng=make(6))).size == 0


@pytest.mark.parametrize("size", [None, 20])
def test_a_generator_is_advanced_and_its_state_replays(draw, size):
    rng = np.random.default_rng(7)
    state = rng.bit_generator.state
    first, second = draw(size, rng=rng), draw(size, rng=rng)
    assert np.intersect1d(first, second).size == 0
    rng.bit_generator.state = state
    assert_array_equal(draw(size, rng=rng), first)


def test_no_rng_gives_fresh_draws(draw):
    assert np.intersect1d(draw(20), draw(20)).size == 0


@pytest.mark.parametrize("rng", [-1, 1.5, "seed", object()])
def test_bad_rng(draw, rng):
    with refused("rng"):
        draw(10, rng=rng)


@pytest.mark.parametrize("value", [0, -1, nan, inf, -inf, "2", None, 1j])
def test_bad_positive_parameters(value):
    with refused("r"):
        sample_gamma(value, 2, 10)
    with pytest.raises((ValueError, TypeError), match=r"(^|[`'(])a\b"):
        sample_gamma(2, value, 10)
    with refused("sigma"):
        sample_gaussian(0, value, 10)


@pytest.mark.parametrize("value", [nan, inf, -inf, "2", None, 10**400])
def test_bad_mean(value):
    with refused("mu"):
        sample_gaussian(value, 1, 10)


def test_bad_parameters_are_refused_even_for_no_draws():
    with refused("r"):
        sample_gamma(-1, 2, 0)


def test_the_shorthands_take_a_scale_and_a_standard_deviation():
    assert_fits(sample_gamma(3, 5, 10**5, 10, rng=8), bins_of(stats.gamma(3, scale=5)))
    assert_fits(sample_gamma(0.5, 2, 10**5, 5, rng=8), bins_of(stats.gamma(0.5, scale=2)))
    assert_fits(sample_gaussian(-3, 5, 10**5, 3, rng=8), bins_of(stats.norm(-3, 5)))


@pytest.mark.parametrize(
    "target", [Normal(), TANGENTS, SECANTS], ids=["family", "tangents", "secants"]
)
class TestNodes:
    @pytest.mark.parametrize("count", [3, np.int16(10), 1000, 100_000])
    def test_a_count_is_kept(self, target, count):
        sampler = Sampler(target, nodes=count, rng=9)
        assert sampler.nodes.size == count
        assert_fits(sampler.sample(50_000), NORMAL)
        assert sampler.nodes.size == count
        assert np.all(np.diff(sampler.nodes) > 0)

    @pytest.mark.parametrize("kind", [list, tuple, np.array, np.float32])
    def test_a_sequence_in_any_order(self, target, kind):
        nodes = kind([2, -3, 0, -1])
        sampler = Sampler(target, method="rs", nodes=nodes, rng=10)
        assert_fits(sampler.sample(50_000), NORMAL)
        assert_array_equal(sampler.nodes, [-3, -1, 0, 2])
        assert_array_equal(nodes, [2, -3, 0, -1])

    @pytest.mark.parametrize(
        "nodes",
        [[-1, 0, 1e-300, 1], [-1, 0.5, math.nextafter(0.5, 1), 1], [-30, 1, 40], [-1e6, 3, 1e6]],
    )
    def test_awkward_nodes_give_right_draws(self, target, nodes):
        assert_fits(sample(target, 50_000, nodes=nodes, rng=11), NORMAL)

    @pytest.mark.parametrize(
        "nodes", [[-1, -1, 0, 1], [-1, 0, 0, 1, 1], [1, 1, 1], [0.0, -0.0, 1, -1]]
    )
    def test_repeated_nodes_give_right_draws_or_a_clear_error(self, target, nodes):
        try:
            draws = sample(target, 50_000, nodes=nodes, rng=12)
        except ValueError as error:
            assert "nodes" in str(error)
        else:
            assert_fits(draws, NORMAL)

    @pytest.mark.parametrize(
        "nodes",
        [
            *(0, 1, -3, 100_001, 10**30, 3.5, nan, "5", [], [0.5]),
            *([-1, nan, 1], [-1, 0, inf], [[-1, 0], [1, 2]], ["a", "b", "c"]),
            np.linspace(-5, 5, 100_001),
        ],
    )
    def test_bad_nodes(self, target, nodes):
        with refused("nodes"):
            sample(target, 10, nodes=nodes)

    @pytest.mark.parametrize("nodes", [[1, 2, 3], [-3, -2, -1], [0, 1, 2]])
    def test_nodes_on_one_side_of_the_mode(self, target, nodes):
        with pytest.raises(ValueError, match=r"nodes.*mode") as caught:
            sample(target, 10, nodes=nodes)
        assert not isinstance(caught.value, cars_rs.DensityError)


@pytest.mark.parametrize("nodes", [2, [-1, 1]])
def test_two_nodes_need_a_derivative(nodes):
    assert_fits(sample(TANGENTS, 50_000, nodes=nodes, rng=13), NORMAL)
    with refused("nodes"):
        sample(SECANTS, 10, nodes=nodes)


@pytest.mark.parametrize("nodes", [[-1, 1, 5], [0, 1, 5]])
@pytest.mark.parametrize(
    "target", [Gamma(2), Gamma(0.5), Density(lambda x: math.log(x) - x, domain=(0, inf))]
)
def test_nodes_outside_the_domain(target, nodes):
    with pytest.raises(ValueError, match=r"nodes.*domain"):
        sample(target, 10, nodes=nodes)


def test_one_side_of_the_mode_is_enough_where_the_other_is_bounded():
    assert_fits(sample_gamma(2, 2, 50_000, [3, 5, 9], rng=14), bins_of(stats.gamma(2, scale=2)))


def test_changing_the_returned_nodes_does_not_change_the_sampler():
    sampler = Sampler(Normal(), nodes=[-1, 0, 1])
    sampler.nodes[:] = 9
    assert_array_equal(sampler.nodes, [-1, 0, 1])


@pytest.mark.parametrize("method", ["CARS", "", None, 3])
def test_a_bad_method_lists_the_good_ones(method):
    with pytest.raises((ValueError, TypeError), match=r"method.*cars-eager"):
        sample(Normal(), 10, method=method)


@pytest.mark.parametrize("target", [None, 3, "normal", [1.0], Normal])
def test_bad_target(target):
    with pytest.raises(TypeError, match="target"):
        sample(target, 10)


@pytest.mark.parametrize(
    "domain",
    [(1, 1), (2, 1), (nan, 1), (0, nan), (inf, inf), (0,), (0, 1, 2), 5, "ab", (1, 1 + 2e-16)],
)
def test_bad_domain(domain):
    with refused("domain"):
        sample(Normal(domain=domain))
    with refused("domain"):
        sample(Density(lambda x: -x * x, domain=domain))


@pytest.mark.parametrize(
    ("argument", "value"),
    [
        ("logpdf", 3),
        ("dlogpdf", 3),
        ("x0", nan),
        ("x0", inf),
        ("x0", -1),
        ("x0", "a"),
        ("transform", "exp"),
        ("transform", np.log),
    ],
)
def test_bad_density_arguments(argument, value):
    with refused(argument):
        sample(Density(**{"logpdf": lambda x: -x, "domain": (0, inf), argument: value}))


def test_a_hint_may_be_a_mode_on_the_boundary():
    density = Density(lambda x: -x if x > 0 else nan, domain=(0, inf), x0=0)
    assert_fits(sample(density, 50_000, rng=15), bins_of(stats.expon()))
