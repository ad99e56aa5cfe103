"""The same seed and calls give the same values, on any vector level and number of threads."""

import json

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from cars_rs import Gamma, Normal, Sampler, _core, sample, sample_gamma
from validation.pin import CALLS, FIXTURE, summary

SIZES = pytest.mark.parametrize("size", [None, 10, 10**5])


@pytest.fixture
def on_each_vector_level():
    def results(call):
        for level in _core.vector_levels():
            _core.set_vector_level(level)
            yield call()

    yield results
    _core.set_vector_level(None)


def shared_values(first, second):
    return np.intersect1d(first, second).size


@pytest.mark.parametrize("name", CALLS)
def test_pinned_values(name):
    pinned = json.loads(FIXTURE.read_text())[name]
    assert summary(CALLS[name](1)) == pinned, "if intended, run `python -m validation.pin`"


@pytest.mark.parametrize("name", CALLS)
def test_workers_do_not_change_the_values(name):
    expected = CALLS[name](1)
    for workers in 2, 7, -1:
        assert_array_equal(CALLS[name](workers), expected)


@pytest.mark.parametrize("name", CALLS)
def test_vector_level_does_not_change_the_values(name, on_each_vector_level):
    expected = CALLS[name](1)
    for draws in on_each_vector_level(lambda: CALLS[name](1)):
        assert_array_equal(draws, expected)


def test_vector_level_does_not_change_the_random_words(on_each_vector_level):
    def words():
        out = np.zeros(3 * _core.CHUNK, np.uint64)
        _core.random_words(bytes(range(32)), 5, out)
        return out

    expected = words()
    assert np.unique(expected).size == expected.size
    for found in on_each_vector_level(words):
        assert_array_equal(found, expected)


def test_workers_do_not_change_what_a_sampler_learns():
    def state(workers):
        sampler = Sampler(Gamma(2, 2), nodes=[0.1, 0.2, 3, 20], rng=1)
        sampler.sample(5 * 10**6, workers=workers)
        stats = sampler.stats
        return sampler.nodes.tolist(), stats.proposals, stats.swaps, sampler.sample(9).tolist()

    assert state(1) == state(2) == state(5)


@pytest.mark.parametrize("offset", range(8))
def test_out_and_its_alignment_do_not_change_the_values(offset):
    buffer = np.zeros(100_011)
    out = buffer[offset : offset + 100_003]
    sample_gamma(2, 2, out.size, rng=1, out=out)
    assert_array_equal(out, sample_gamma(2, 2, out.size, rng=1))
    assert np.count_nonzero(buffer) == out.size


@SIZES
def test_every_spelling_of_a_seed_agrees(size):
    expected = sample(Normal(), size, rng=7)
    seeds = [np.int64(7), [7], np.random.SeedSequence(7), np.random.PCG64(7)]
    for rng in [*seeds, np.random.default_rng(7)]:
        assert_array_equal(sample(Normal(), size, rng=rng), expected)


@SIZES
def test_different_seeds_and_no_seed_share_no_values(size):
    draws = [sample(Normal(), size, rng=rng) for rng in (1, 2, 2**64 + 1, None, None)]
    # Two among 500,000 doubles coincide by chance about once in 50,000 runs.
    assert np.unique(draws).size == np.size(draws)


@SIZES
@pytest.mark.parametrize("bits", ["PCG64", "MT19937", "Philox", "SFC64"])
def test_generator_is_advanced_and_its_state_replays(bits, size):
    rng = np.random.Generator(getattr(np.random, bits)(3))
    state = rng.bit_generator.state
    first, second = (sample(Normal(), size, rng=rng) for _ in range(2))
    assert shared_values(first, second) == 0
    rng.bit_generator.state = state
    assert_array_equal(sample(Normal(), size, rng=rng), first)
    assert_array_equal(sample(Normal(), size, rng=rng), second)


@SIZES
def test_a_call_takes_256_bits_from_a_generator(size):
    rng = np.random.default_rng(4)
    sample(Normal(), size, rng=rng)
    assert rng.bit_generator.random_raw() == np.random.PCG64(4).advance(4).random_raw()


def test_sampler_is_independent_of_later_use_of_its_generator():
    rng = np.random.default_rng(5)
    sampler = Sampler(Normal(), rng=rng)
    rng.random(10)
    assert_array_equal(sampler.sample(1000), Sampler(Normal(), rng=5).sample(1000))


def test_looking_at_a_sampler_does_not_change_its_draws():
    watched, unwatched = Sampler(Gamma(2, 2), rng=6), Sampler(Gamma(2, 2), rng=6)
    for size in 1, 500, 10**5, 3:
        repr((watched, watched.stats, watched.log_normalizer_bounds))
        watched.log_envelope(watched.nodes)
        assert_array_equal(watched.sample(size), unwatched.sample(size))


def test_numpys_global_state_is_neither_read_nor_changed():
    np.random.seed(0)
    first = sample(Normal(), 10)
    assert np.random.random() == np.random.RandomState(0).random()
    np.random.seed(0)
    assert shared_values(sample(Normal(), 10), first) == 0


@pytest.mark.parametrize("nodes", [None, 3])
@pytest.mark.parametrize("size", [0, 1, 17, 4000, 4001, 2**18, 2**18 + 1])
def test_the_shorthand_is_the_general_call_and_a_samplers(size, nodes):
    for shape in 0.3, 1, 2.5, 1e300:
        draws = sample_gamma(shape, 2, size, nodes, rng=12)
        assert_array_equal(sample(Gamma(shape, 2), size, nodes=nodes, rng=12), draws, strict=True)
        assert_array_equal(Sampler(Gamma(shape, 2), nodes=nodes, rng=12).sample(size), draws)
