"""Time a case's contenders in turns, check their draws, and judge the targets."""

import math
import random
import statistics
from dataclasses import dataclass

import numpy as np
from scipy import stats

from benches.model import (
    Case,
    Cdf,
    Contender,
    EvaluationBudget,
    MemoryBudget,
    Role,
    Skipped,
    Speedup,
    Target,
    Timer,
)

# Short calls are repeated for this long, so that the clock's own cost does not show.
MIN_SECONDS = 0.02
# A run makes about a hundred checks, so a false alarm comes once in 10,000 runs.
MIN_P_VALUE = 1e-6
MIN_CHECKED, MAX_CHECKED = 5_000, 200_000


@dataclass(frozen=True)
class Measurement:
    """Seconds a call, one entry a round. `setup` and `warm` are empty where not measured."""

    name: str
    role: Role
    count: int
    whole: list[float]
    setup: list[float]
    warm: list[float]
    evaluations: float | None
    p_value: float | None
    version: tuple[str, str] | None

    @property
    def per_draw(self) -> float:
        return statistics.median(self.whole) / self.count

    @property
    def wrong(self) -> bool:
        return self.p_value is not None and not self.p_value >= MIN_P_VALUE


@dataclass(frozen=True)
class Verdict:
    ours: str
    target: str
    measured: float | None
    unit: str
    outcome: str


@dataclass(frozen=True)
class CaseResult:
    key: str
    title: str
    measurements: list[Measurement]
    skipped: list[Skipped]
    verdicts: list[Verdict]

    @property
    def contested(self) -> bool:
        """False for a case that only has budgets, and so no table of its own."""
        return bool(self.measurements or self.skipped)


def fit_p_value(contender: Contender, cdf: Cdf) -> float:
    """Kolmogorov-Smirnov test of draws spread evenly over the output of the call that is timed."""
    uniforms = []
    for _ in range(math.ceil(MIN_CHECKED / contender.count)):
        draws = np.ravel(contender.draws())
        if draws.shape != (contender.count,) or not np.isfinite(draws).all():
            return 0.0
        uniforms.append(cdf(draws[:: math.ceil(contender.count / MAX_CHECKED)]))
    return float(stats.kstest(np.concatenate(uniforms), "uniform").pvalue)


def repeats_for(timer: Timer) -> int:
    """How many calls fill `MIN_SECONDS`. Finding out also warms the contender up."""
    repeats = 1
    while (seconds := timer(repeats)) < MIN_SECONDS:
        repeats = math.ceil(1.2 * repeats * MIN_SECONDS / max(seconds, MIN_SECONDS / 100))
    return repeats


def interleave(timers: list[Timer], rounds: int) -> dict[Timer, list[float]]:
    """Seconds a call for each timer. Taking turns in shuffled order spreads drift evenly."""
    turns = [(timer, repeats_for(timer)) for timer in timers]
    seconds: dict[Timer, list[float]] = {timer: [] for timer in timers}
    order = random.Random(0)
    for _ in range(rounds):
        order.shuffle(turns)
        for timer, repeats in turns:
            seconds[timer].append(timer(repeats) / repeats)
    return seconds


def judge_budget(ours: str, unit: str, budget: float, used: float | None) -> Verdict:
    outcome = "skipped" if used is None else "met" if used <= budget else "missed"
    return Verdict(ours, f"at most {budget:,g} {unit}", used, unit, outcome)


def judge_speedup(target: Speedup, measured: dict[str, Measurement]) -> Verdict:
    if any(name not in measured for name in (target.ours, *target.against)):
        wanted = f"{target.factor:.3g} x {' or '.join(target.against)}"
        return Verdict(target.ours, wanted, None, "x", "skipped")
    mine = measured[target.ours]
    rival = min((measured[name] for name in target.against), key=lambda m: m.per_draw)
    ratio = rival.per_draw / mine.per_draw
    outcome = "met" if ratio >= target.factor else "missed"
    if mine.wrong or rival.wrong:
        outcome = "wrong draws"
    return Verdict(target.ours, f"{target.factor:.3g} x {rival.name}", ratio, "x", outcome)


def judge(target: Target, measured: dict[str, Measurement]) -> Verdict:
    match target:
        case Speedup():
            return judge_speedup(target, measured)
        case EvaluationBudget(points, ours):
            used = measured[ours].evaluations if ours in measured else None
            return judge_budget(ours, "evaluations", points, used)
        case MemoryBudget(megabytes, work, measure):
            return judge_budget(work, "MB", megabytes, measure())


def named_in_targets(case: Case) -> set[str]:
    names = {target.ours for target in case.targets if not isinstance(target, MemoryBudget)}
    names.update(*(target.against for target in case.targets if isinstance(target, Speedup)))
    if unknown := names - {contender.name for contender in case.contenders}:
        raise ValueError(f"the targets of {case.title!r} name unknown contenders: {unknown}")
    return names


def run_case(key: str, case: Case, rounds: int, *, quick: bool) -> CaseResult:
    """Measure one case. `quick` leaves out the peers that no target names."""
    needed = named_in_targets(case)
    contenders = [c for c in case.contenders if isinstance(c, Contender)]
    if quick and needed:
        contenders = [c for c in contenders if c.name in needed or c.role is not Role.PEER]

    timers = [c.whole for c in contenders]
    for c in contenders:
        if c.setup and c.warm and (c.role is Role.OURS or not quick):
            timers += [c.setup, c.warm]
    p_values = {
        c.name: fit_p_value(c, case.cdf)
        for c in contenders
        if case.cdf and c.role in (Role.OURS, Role.PEER)
    }
    seconds = interleave(timers, rounds)

    measured = {
        c.name: Measurement(
            c.name,
            c.role,
            c.count,
            whole=seconds[c.whole],
            setup=seconds.get(c.setup, []) if c.setup else [],
            warm=seconds.get(c.warm, []) if c.warm else [],
            evaluations=c.evaluations() if c.evaluations else None,
            p_value=p_values.get(c.name),
            version=c.version,
        )
        for c in contenders
    }
    skipped = [c for c in case.contenders if isinstance(c, Skipped)]
    verdicts = [judge(target, measured) for target in case.targets]
    return CaseResult(key, case.title, list(measured.values()), skipped, verdicts)
