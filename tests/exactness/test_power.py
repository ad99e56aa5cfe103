"""The battery catches planted faults at the sizes that test_exactness uses."""

import itertools
import shutil

import numpy as np
import pytest
from scipy import stats

from cars_rs import Normal
from cars_rs._core import BLOCK, CHUNK, LANES
from tests.exactness.table_model import Fault, Table, fresh_hull_draws
from tests.exactness.test_exactness import BULK_DRAWS, FRESH_DRAWS
from validation import run
from validation.battery import Battery, examine, failures
from validation.dieharder import run_dieharder
from validation.streams import Stream

COARSE = {"nodes": 10, "slots": 2048}
# Under 1% of this table's draws are slow, which makes faults in them the hardest to see.
FINE = {"nodes": 128, "slots": 4096}


def failed_groups(draws):
    return {check.group for check in examine(draws, stats.norm()) if check.failed}


@pytest.mark.parametrize("shape", [COARSE, FINE], ids=["coarse", "fine"])
def test_table_without_a_fault_passes(shape):
    assert failures(Table(**shape).sample(BULK_DRAWS, seed=1), stats.norm()) == []


@pytest.mark.parametrize(
    ("fault", "shape", "group"),
    [
        (Fault.LOWER_TAIL_CUT, FINE, "tails"),
        (Fault.UPPER_TAIL_CUT, FINE, "tails"),
        (Fault.RETRY_IN_REMAINDER, COARSE, "tails"),
        (Fault.SLOW_DRAWS_LAST, FINE, "position"),
        (Fault.SHARED_LANES, FINE, "repeats"),
        (Fault.SHARED_CHUNKS, FINE, "repeats"),
    ],
)
def test_fault_in_the_table_is_caught(fault, shape, group):
    assert group in failed_groups(Table(**shape, fault=fault).sample(BULK_DRAWS, seed=1))


def test_fresh_hulls_without_a_fault_pass():
    assert failures(fresh_hull_draws(FRESH_DRAWS, seed=1), stats.norm()) == []


@pytest.mark.parametrize("fault", [Fault.LENIENT_ACCEPTANCE, Fault.SQUEEZE_AS_ACCEPTANCE])
def test_wrong_acceptance_on_fresh_hulls_is_caught(fault):
    assert "body" in failed_groups(fresh_hull_draws(FRESH_DRAWS, seed=1, fault=fault))


@pytest.fixture
def normals():
    return np.random.default_rng(2).standard_normal(BULK_DRAWS)


@pytest.mark.parametrize("lag", [1, 2, 3, LANES, BLOCK, CHUNK])
def test_correlation_of_one_percent_is_caught_at_its_lag(normals, lag):
    draws = (normals + 0.01 * np.roll(normals, lag)) / np.hypot(1, 0.01)
    failed = [check.name for check in examine(draws, stats.norm()) if check.failed]
    assert failed == [f"lag {lag}"]


def test_shift_in_the_first_block_of_each_chunk_is_caught(normals):
    normals.reshape(-1, CHUNK)[:, :BLOCK] += 0.5
    assert "in chunk" in [check.name for check in examine(normals, stats.norm()) if check.failed]


def test_shift_of_one_percent_is_caught(normals):
    assert "body" in failed_groups(normals + 0.01)


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
def test_one_draw_that_is_not_finite_is_caught(normals, value):
    normals[12345] = value
    assert failed_groups(normals) == {"support"}


def test_repeated_chunk_is_caught_when_few_values_are_kept(normals):
    normals[3 * CHUNK : 4 * CHUNK] = normals[:CHUNK]
    battery = Battery(stats.norm(), planned_draws=10**10)
    battery.feed(normals)
    assert "repeats" in [check.group for check in battery.checks() if check.failed]


def test_results_do_not_depend_on_how_the_stream_is_cut(normals):
    battery = Battery(stats.norm(), normals.size)
    for piece in np.split(normals, [1, 3, 3, BLOCK + 5, CHUNK - 1, 3 * CHUNK + 7]):
        battery.feed(piece)
    assert battery.checks() == examine(normals, stats.norm())


def test_tail_counts_match_a_direct_count():
    reference = stats.gamma(2, scale=2)
    draws = np.random.default_rng(3).gamma(2, 2, 10**6)
    counts = {check.name: check.observed for check in examine(draws, reference)}
    for probability in 1e-2, 1e-3, 1e-4, 1e-5:
        assert counts[f"lower {probability:.0e}"] == (draws < reference.ppf(probability)).sum()
        assert counts[f"upper {probability:.0e}"] == (draws > reference.isf(probability)).sum()


@pytest.mark.skipif(not shutil.which("dieharder"), reason="needs Debian's dieharder")
class TestLongRun:
    @pytest.mark.parametrize(("scale", "status"), [(1, 0), (1.02, 1)])
    def test_status_and_page_follow_the_draws(self, scale, status, tmp_path, monkeypatch):
        page = tmp_path / "page.md"
        page.write_text(run.PAGE.read_text())
        monkeypatch.setattr(run, "PAGE", page)
        monkeypatch.setattr(run, "STREAMS", [Stream("Trial", Normal(0, scale), None, stats.norm())])
        monkeypatch.setitem(run.SCALES, "small", (10**6, ["-d 100 -p 10"]))
        assert run.main(["--scale", "small", "--publish"]) == status
        assert ("- Trial: tails" in page.read_text()) == bool(status)

    def test_a_stuck_bit_fails_dieharder(self):
        stream = np.random.PCG64(4)
        words = (stream.random_raw(CHUNK) | np.uint64(1) for _ in itertools.count())
        assert run_dieharder("-d 100 -p 10", words, lambda: False).failures

    def test_dieharder_is_stopped_when_time_is_up(self):
        polls = itertools.count()
        words = itertools.repeat(np.random.PCG64(5).random_raw(CHUNK))
        assert run_dieharder("-d 17", words, lambda: next(polls) > 3) is None
