"""The tables of a benchmark run."""

from collections.abc import Callable, Iterator
from statistics import median, quantiles

from benches.markdown import duration, significant, table
from benches.measure import CaseResult, Measurement, Verdict
from benches.model import OURS, Role

NONE = "-"
NUMPY = "NumPy PCG64"


def times(ratio: float) -> str:
    return f"{significant(ratio)} x"


def with_role(result: CaseResult, role: Role) -> list[Measurement]:
    return [m for m in result.measurements if m.role is role]


def points(m: Measurement) -> str:
    if m.evaluations is None:
        return NONE
    if m.evaluations >= m.count:
        return f"{significant(m.evaluations / m.count)} a draw"
    return f"{m.evaluations:,.0f} a call"


def fit(m: Measurement) -> str:
    if m.p_value is None:
        return NONE
    return f"WRONG ({m.p_value:.1e})" if m.wrong else f"{m.p_value:.2g}"


def spread(m: Measurement) -> str:
    lower, middle, upper = quantiles(m.whole, n=4, method="inclusive")
    return f"{(upper - lower) / middle:.0%}"


def case_table(result: CaseResult) -> str:
    mine = with_role(result, Role.OURS)
    header = ["Contender", "Draws a call", "ns a draw", "Spread", "Relative"]
    header += ["Set-up", "Warm, ns a draw", "Evaluations", "Fit, p"]
    rows = [
        [
            m.name,
            f"{m.count:,}",
            significant(m.per_draw * 1e9),
            spread(m),
            times(m.per_draw / mine[0].per_draw) if mine else NONE,
            duration(median(m.setup)) if m.setup else NONE,
            significant(median(m.warm) / m.count * 1e9) if m.warm else NONE,
            points(m),
            fit(m),
        ]
        for m in sorted(result.measurements, key=lambda m: m.per_draw)
    ]
    used = [i for i in range(len(header)) if any(row[i] != NONE for row in rows)] or [0]
    body = table([header[i] for i in used], ([row[i] for i in used] for row in rows))
    skipped = [f"Skipped: {s.name}. Install with `{s.install}`." for s in result.skipped]
    return "\n\n".join([f"### {result.title} (`{result.key}`)", body, *skipped])


def verdict_cells(v: Verdict) -> list[str]:
    measured = NONE if v.measured is None else f"{significant(v.measured)} {v.unit}"
    return [v.ours, v.target, measured, v.outcome if v.outcome == "met" else f"**{v.outcome}**"]


def targets_table(results: list[CaseResult]) -> str:
    rows = [[r.title, *verdict_cells(v)] for r in results for v in r.verdicts]
    met = sum(v.outcome == "met" for r in results for v in r.verdicts)
    body = table(["Work", "Ours", "Target", "Measured", "Outcome"], rows)
    return f"{body}\n\n{met} of {len(rows)} targets are met."


def summary_table(results: list[CaseResult]) -> str:
    """Each of our contenders beside NumPy's default generator and the fastest other peer."""

    def row(result: CaseResult, mine: Measurement) -> list[str]:
        peers = with_role(result, Role.PEER) or with_role(result, Role.YARDSTICK)
        numpy = [peer for peer in peers if peer.name == NUMPY]
        others = sorted((peer for peer in peers if peer.name != NUMPY), key=lambda m: m.per_draw)
        variant = mine.name.removeprefix(OURS)
        return [
            result.title + variant,
            significant(mine.per_draw * 1e9),
            times(numpy[0].per_draw / mine.per_draw) if numpy else NONE,
            f"{times(others[0].per_draw / mine.per_draw)} {others[0].name}" if others else NONE,
        ]

    rows = [row(result, mine) for result in results for mine in with_role(result, Role.OURS)]
    return table(["Work", "ns a draw", "Speed against NumPy", "Against the next best"], rows)


def limits_table(results: list[CaseResult]) -> str:
    rows = [
        [
            result.title,
            significant(mine.per_draw * 1e9),
            limit.name,
            significant(limit.per_draw * 1e9),
            times(mine.per_draw / limit.per_draw),
        ]
        for result in results
        for limit in with_role(result, Role.LIMIT)
        for mine in with_role(result, Role.OURS)[:1]
    ]
    return table(["Work", "cars_rs, ns a draw", "Limit", "ns an element", "Distance"], rows)


COSTS: dict[str, Callable[[Measurement], float | None]] = {
    "time": lambda m: m.per_draw,
    "set-up": lambda m: median(m.setup) if m.setup else None,
    "evaluations": lambda m: m.evaluations / m.count if m.evaluations else None,
}


def peer_wins(result: CaseResult) -> Iterator[list[str]]:
    """A row for each cost on which some peer beats one of our contenders."""
    for mine in with_role(result, Role.OURS):
        for name, cost in COSTS.items():
            if (ours := cost(mine)) is None:
                continue
            winners = sorted(
                (theirs, peer.name)
                for peer in with_role(result, Role.PEER)
                if (theirs := cost(peer)) is not None and theirs < ours
            )
            if winners:
                listed = "; ".join(f"{peer} ({times(ours / theirs)})" for theirs, peer in winners)
                yield [result.title, mine.name, name, listed]


def wins_table(results: list[CaseResult]) -> str:
    rows = [row for result in results for row in peer_wins(result)]
    header = ["Work", "Ours", "On", "Peers that win, and by how much"]
    return table(header, rows) if rows else "No peer wins in these cases."


def machine_table(facts: dict[str, str], results: list[CaseResult]) -> str:
    peers = sorted({m.version for result in results for m in result.measurements if m.version})
    return table(["Item", "Version or setting"], [*facts.items(), *peers])


def sections(facts: dict[str, str], results: list[CaseResult]) -> dict[str, str]:
    """Every table, by name."""
    return {
        "summary": summary_table(results),
        "cases": "\n\n".join(case_table(r) for r in results if r.contested),
        "machine": machine_table(facts, results),
        "limits": limits_table(results),
        "peer-wins": wins_table(results),
        "targets": targets_table(results),
    }
