"""A short sweep of every kind of density: right bounds, or a refusal that names the fault."""

import numpy as np
import pytest

import cars_rs
from validation.shapes import KINDS, Outcome, run_kind, trial, valid

SEEDS = range(1000, 1020)


@pytest.mark.parametrize("kind", KINDS)
def test_none_is_silently_wrong_or_falsely_refused(kind):
    refusals = []
    for seed, shape, outcome, detail in run_kind(KINDS[kind], SEEDS):
        assert outcome in (Outcome.RIGHT, Outcome.REFUSED), f"seed {seed}: {detail}"
        if outcome is Outcome.REFUSED:
            refusals.append(shape.finding in detail)
    # A fault that barely shows may pass for a plain bend.
    assert sum(refusals) >= 0.9 * len(refusals)


@pytest.mark.parametrize(("bound", "shift"), [("log_envelope", -1e-3), ("log_squeeze", 1e-3)])
def test_the_sweep_sees_a_bound_that_is_off_by_a_thousandth(bound, shift, monkeypatch):
    true_bound = getattr(cars_rs.Sampler, bound)
    monkeypatch.setattr(cars_rs.Sampler, bound, lambda self, x: true_bound(self, x) + shift)
    for seed in range(5):
        rng = np.random.default_rng(seed)
        assert trial.judge(valid.plain(rng), rng)[0] is Outcome.SILENTLY_WRONG
