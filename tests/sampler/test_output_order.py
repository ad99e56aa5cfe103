"""`out` and `size` as NumPy understands them."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import cars_rs
from cars_rs import Density, Gamma, Normal, Sampler, _fortran, sample


@pytest.mark.parametrize("shape", [(2, 3), (300, 200), (7, 1, 11, 13), (1, 9), (0, 4), (1501, 703)])
@pytest.mark.parametrize(
    "draw",
    [
        lambda n, **how: sample(Gamma(2), rng=1, **how),
        lambda n, **how: Sampler(lambda x: -(x**4), rng=1).sample(**how),
        lambda n, **how: sample(Normal(np.arange(n)), rng=1, workers=2, **how),
        lambda n, **how: sample(
            Density(lambda x, m: -((x - m) ** 2), params=(np.arange(n),), vectorized=True),
            rng=1,
            **how,
        ),
    ],
    ids=["one", "sampler", "many", "vectorized"],
)
def test_fortran_order_gets_the_same_values(draw, shape):
    out = np.full(shape, np.nan, order="F")
    assert draw(shape[-1], out=out) is out
    assert_array_equal(out, draw(shape[-1], size=shape))


@pytest.mark.parametrize("scratch", [1, 5, 64])
def test_any_shape_is_reordered_in_little_room(monkeypatch, scratch):
    monkeypatch.setattr(_fortran, "_SCRATCH", scratch)
    rng = np.random.default_rng(scratch)
    for _ in range(60):
        dimensions = rng.integers(2, 5)
        shape = tuple(rng.integers(1, 2000 ** (1 / dimensions), dimensions, endpoint=True))
        out = sample(Normal(), out=np.empty(shape, order="F"), rng=2)
        assert_array_equal(out, sample(Normal(), shape, rng=2))


@pytest.mark.parametrize("shape", [(3, 2_000_001), (2_000_001, 3), (2449, 2451)])
def test_a_file_in_fortran_order_is_filled_without_a_copy(tmp_path, shape):
    out = np.lib.format.open_memmap(tmp_path / "x.npy", "w+", shape=shape, fortran_order=True)
    tracemalloc.start()
    try:
        sample(Normal(), out=out, rng=3)
        assert tracemalloc.get_traced_memory()[1] < 10e6
    finally:
        tracemalloc.stop()
    assert_array_equal(out, sample(Normal(), shape, rng=3))


class Index:
    def __init__(self, value):
        self.value = value

    def __index__(self):
        return self.value


@pytest.mark.parametrize("size", [Index(5), (Index(2), 3), [Index(0)]])
def test_a_size_may_have_only_an_index(size):
    shape = np.empty(size).shape
    assert_array_equal(sample(Normal(), size, rng=4), sample(Normal(), shape, rng=4))
    assert cars_rs.dask.sample(Normal(), size).shape == shape


def test_every_count_may_have_only_an_index():
    sampler = Sampler(Normal(), nodes=Index(7), rng=5)
    assert (sampler.nodes.size, len(sampler.spawn(Index(2)))) == (7, 2)
    assert sampler.sample(3, workers=Index(-1)).shape == (3,)
    with pytest.raises(ValueError, match="size"):
        sampler.sample(Index(-1))
