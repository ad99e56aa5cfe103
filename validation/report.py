"""The results of the long run, as Markdown."""

from collections.abc import Sequence

from benches import machine
from benches.markdown import table
from validation.battery import TAIL_PROBABILITIES
from validation.dieharder import DieharderResult
from validation.streams import StreamResult


def format_report(
    streams: Sequence[StreamResult],
    generator: Sequence[DieharderResult],
    not_run: Sequence[str],
    command: str,
    seconds: float,
) -> str:
    facts = machine.describe()
    failures = [line for result in (*streams, *generator) for line in result.failures]
    checks = sum(len(result.checks) for result in streams)
    p_values = sum(len(result.p_values) for result in generator)
    parts = [
        f"`{command}` took {seconds / 60:.1f} minutes on {facts['Date']}, with cars_rs "
        f"{facts['cars_rs']} ({facts['Processor']}). It made {checks} checks of the draws and got "
        f"{p_values} p-values from dieharder. **Failures: {len(failures)}.**",
        "\n".join(f"- {line}" for line in failures),
        _streams(streams),
        _dieharder(generator),
    ]
    if not_run:
        parts.append(f"Not run, for lack of time: {', '.join(f'`{each}`' for each in not_run)}.")
    return "\n\n".join(filter(None, parts))


def _streams(streams: Sequence[StreamResult]) -> str:
    rarest = f"{TAIL_PROBABILITIES[-1]:.0e}"

    def row(result: StreamResult) -> list[str]:
        tails = [f"{check.observed:,}" for check in result.checks if check.name.endswith(rarest)]
        least = min(check.p_value for check in result.checks)
        figures = [f"{result.draws:,}", f"{result.acceptance_rate:.5f}", f"{least:.2g}"]
        return [result.name, *figures, " / ".join(tails) or "-"]

    tails = f"In each tail of {rarest} ({streams[0].draws * TAIL_PROBABILITIES[-1]:g} expected)"
    return table(["Sampler", "Draws", "Accepted", "Smallest p", tails], map(row, streams))


def _dieharder(results: Sequence[DieharderResult]) -> str:
    verdicts = [verdict.lower() for result in results for verdict in result.verdicts]
    counts = ", ".join(f"{verdicts.count(word)} {word}" for word in sorted(set(verdicts)))
    return (
        f"dieharder finished {len(results)} tests: {counts or 'no verdicts'}. "
        "It calls about one p-value in a hundred weak by chance."
    )
