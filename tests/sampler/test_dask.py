"""cars_rs.dask.sample, on local schedulers and on a real cluster of two processes."""

import os
import pickle
import signal
import subprocess
import sys
import tracemalloc

import dask
import dask.array as da
import numpy as np
import pytest
from distributed import Client, LocalCluster
from scipy import stats

import cars_rs
from cars_rs import Density, Gamma, Normal
from cars_rs.dask import sample


def assert_fits(draws, reference):
    assert stats.kstest(np.ravel(draws), reference.cdf).pvalue > 1e-4


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.mark.parametrize(
    ("target", "reference"),
    [
        (Gamma(2, 2), stats.gamma(2, scale=2)),
        (lambda x: -(x**4), stats.gennorm(4)),
        (stats.logistic(3), stats.logistic(3)),
    ],
)
def test_draws_fit(target, reference):
    assert_fits(sample(target, 1e5, chunks=30_000, rng=0).compute(), reference)


@pytest.mark.parametrize("loc", [0.0, np.zeros(1), da.zeros(())], ids=["scalar", "array", "lazy"])
@pytest.mark.parametrize("size", [(), (0,), (7,), (5, 0), (5, 4, 3)])
def test_shapes(size, loc):
    size = size or np.shape(loc)
    draws = sample(Normal(loc), size, chunks=2, rng=0)
    assert isinstance(draws, da.Array)
    assert draws.shape == draws.compute().shape == size
    assert draws.dtype == np.float64


@pytest.mark.parametrize("loc", [0.0, np.zeros(20_000)], ids=["one density", "many"])
def test_chunks_are_independent(loc):
    draws = sample(Normal(loc), (6, 20_000), chunks=(1, 5000), rng=0).compute()
    assert np.unique(draws).size == draws.size
    correlations = np.corrcoef(draws.reshape(24, 5000))[np.triu_indices(24, 1)]
    assert np.abs(correlations).max() < 4.8 / np.sqrt(5000)


def test_rng_decides_the_values():
    generator = np.random.default_rng(1)
    first, second, seeded = dask.compute(
        *(sample(Normal(), 100, rng=rng) for rng in (generator, generator, 1))
    )
    np.testing.assert_array_equal(first, seeded)
    assert not np.isin(first, second).any()


def test_two_densities_with_one_seed_stay_apart_in_one_graph():
    arrays = [sample(lambda x, m=m: -((x - m) ** 2), 1000, rng=0) for m in (0, 50)]
    np.testing.assert_allclose(da.stack(arrays).mean(axis=1).compute(), [0, 50], atol=0.2)


def test_the_hull_is_learnt_once():
    points = []
    draws = sample(lambda x: points.append(x) or -x * x, 10**6, chunks=10**4, rng=0)
    learning = len(points)
    draws.compute(scheduler="sync")
    assert len(points) - learning < 2 * learning + 1000, "100 chunks cost far more than one hull"


def test_method_and_nodes_reach_the_chunks():
    points = []
    density = Density(lambda x: points.append(x) or -x * x, lambda x: -2 * x)
    sample(density, 4000, chunks=1000, method="rs", nodes=[-2, 2], rng=0).compute()
    assert len(points) > 4000  # this loose hull, never improved, needs a call for most proposals


def test_a_huge_array_is_lazy():
    assert sample(Normal(), 10**12, chunks=10**8, rng=0).shape == (10**12,)


def test_a_reduction_holds_only_a_few_chunks():
    mean = sample(Gamma(2, 2), 10**8, chunks=10**6, rng=0).mean()
    tracemalloc.start()
    try:
        assert mean.compute(num_workers=2) == pytest.approx(4, abs=0.0015)
        assert tracemalloc.get_traced_memory()[1] < 80e6  # a tenth of the array
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("wrap", [np.asarray, lambda array: da.from_array(array, chunks=7)])
def test_parameters_and_domain_broadcast(wrap):
    loc, scale, lower = np.linspace(-3, 3, 40)[:, None], np.linspace(1, 2, 30), np.arange(30) / 10
    target = Normal(wrap(loc), wrap(scale), domain=(wrap(lower), np.inf))
    draws = sample(target, (10, 40, 30), chunks=(6, 25, 11), rng=0).compute()
    uniform = stats.truncnorm.cdf(draws, (lower - loc) / scale, np.inf, loc, scale)
    assert_fits(uniform, stats.uniform)


def test_index_parameters_keep_their_dtype():
    centres = np.linspace(-50, 50, 2000)
    density = Density(
        lambda x, i: -((x - centres[i]) ** 2) / 2,
        params=(da.arange(2000, chunks=600),),
        x0=centres,
        vectorized=True,
    )
    draws = sample(density, None, rng=0)
    assert draws.chunks == ((600, 600, 600, 200),)
    assert_fits(draws.compute() - centres, stats.norm)


def test_dask_parameters_are_not_computed_early():
    def refuse(*_, **__):
        raise AssertionError("computed while the graph was built")

    with dask.config.set(scheduler=refuse):
        draws = sample(Normal(da.full(10, 5.0).mean()), 10**4, chunks=3000, rng=0)
    assert_fits(draws.compute(), stats.norm(5))


def test_numpy_parameters_enter_the_graph_once():
    loc = np.arange(10.0**5)
    assert len(pickle.dumps(sample(Normal(loc), None, chunks=10**4))) < 1.5 * loc.nbytes


def test_a_bad_lazy_parameter_is_located():
    scale = da.from_array(np.array([1.0, 1, 1, 1, 1, -1]), chunks=2)
    with pytest.raises(ValueError, match=r"(?s)scale.*chunk, which is at \(4,\)"):
        sample(Normal(0, scale), 6).compute()


@pytest.mark.parametrize(
    ("target", "size", "options", "message"),
    [
        (Normal(), -1, {}, "size"),
        (Normal(), 10, {"method": "best"}, "method"),
        (Normal([0, 1]), 2, {"method": "best"}, "method"),
        (Normal([0, 1]), 3, {}, "broadcast"),
        (Normal([[0], [1]]), 2, {}, "broadcast"),
        (lambda x: x * x, 10, {}, None),
    ],
)
def test_mistakes_are_refused_before_any_computation(target, size, options, message):
    with pytest.raises(ValueError, match=message):
        sample(target, size, **options)


def test_unknown_chunk_sizes_are_refused():
    loc = da.arange(10)
    with pytest.raises(ValueError, match="compute_chunk_sizes"):
        sample(Normal(loc[loc > 3]), 6)


UNDER_EITHER_PLANNER = """
import pickle, sys
import cloudpickle, dask.array as da, numba, numpy as np
from cars_rs import Density, Gamma, Normal
from cars_rs.dask import sample

portable = [
    Gamma(2, 2),
    Normal(np.arange(4.0)),
    Normal(da.arange(4, chunks=3), domain=(da.zeros(()), np.inf)),
    *[lambda x, m=m: -((x - m) ** 4) for m in (0, 50)],
]
native = Density(numba.cfunc("float64(float64)")(lambda x: -x * x))
*arrays, compiled = [sample(each, (500, 4), chunks=(200, 2), rng=0) for each in (*portable, native)]
draws = [*pickle.loads(cloudpickle.dumps(da.stack(arrays))).compute(), compiled.compute()]
pickle.dump((type(compiled).__module__, np.array(draws)), sys.stdout.buffer)
"""


def test_query_planning_changes_no_value():
    def under(planning):
        environment = os.environ | {"DASK_ARRAY__QUERY_PLANNING": planning}
        command = [sys.executable, "-c", UNDER_EITHER_PLANNER]
        return pickle.loads(subprocess.check_output(command, env=environment))

    (old_kind, expected), (new_kind, draws) = under("False"), under("True")
    assert old_kind != new_kind
    np.testing.assert_array_equal(draws, expected)
    assert_fits(draws[0], stats.gamma(2, scale=2))
    assert_fits(draws[4], stats.gennorm(4, 50))


def test_missing_dask_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "dask.array", None)
    with pytest.raises(ImportError, match=r'"dask" extra.*pip install "dask\[array\]"'):
        cars_rs.dask.sample(Normal(), 10)


@pytest.mark.parametrize(
    "target",
    [
        Gamma(2, 2),
        lambda x: -(x**4),
        Density(lambda x, m: -((x - m) ** 2), params=(da.arange(4, chunks=3),), vectorized=True),
    ],
    ids=["family", "lambda", "arrays"],
)
def test_every_scheduler_gives_the_same_values(client, target):
    draws = sample(target, (20_000, 4), chunks=(6000, 2), rng=0)
    expected = draws.compute(scheduler="sync")
    np.testing.assert_array_equal(draws.compute(scheduler="threads"), expected)
    np.testing.assert_array_equal(client.compute(draws).result(timeout=60), expected)
    np.testing.assert_array_equal(draws[12_000:, 2:].compute(), expected[12_000:, 2:])


def test_a_worker_lost_in_mid_run_changes_nothing(client, tmp_path):
    draws = sample(lambda x: -(x**4), 400_000, chunks=10_000, rng=0)
    first_half = client.persist(draws[:200_000])  # finished chunks, to be lost with the worker
    client.compute(first_half.sum()).result(timeout=60)
    marker = tmp_path / "killed"

    def die_once(block, block_id):
        if block_id == (30,) and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return block

    workers_before = set(client.run(os.getpid).values())
    both = da.concatenate([first_half, draws[200_000:]]).map_blocks(die_once, meta=np.empty(0))
    result = client.compute(both).result(timeout=60)

    assert len(workers_before - set(client.run(os.getpid).values())) == 1
    np.testing.assert_array_equal(result, draws.compute(scheduler="sync"))
