"""The results of the long run, as Markdown."""

from collections.abc import Sequence

from benches import machine
from benches.markdown import table
from validation.battery import TAIL_PROBABILITIES
from validation.dieharder import DieharderResult
from validation.streams import StreamResult

_GROUPS = ("body", "tails", "neighbours", "position", "repeats")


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
        "The smallest p-value in each group of checks:",
        _smallest_p_values(streams),
        "Draws beyond the quantiles, lower / upper:",
        _tail_counts(streams),
        "dieharder, which calls about one p-value in a hundred weak by chance:",
        _dieharder(generator),
    ]
    if not_run:
        parts.append(f"Not run, for lack of time: {', '.join(f'`{each}`' for each in not_run)}.")
    return "\n\n".join(filter(None, parts))


def _smallest_p_values(streams: Sequence[StreamResult]) -> str:
    def smallest(result: StreamResult, group: str) -> str:
        values = [check.p_value for check in result.checks if check.group == group]
        return f"{min(values):.2g}" if values else "-"

    rows = (
        [result.name, f"{result.draws:,}", str(result.nodes), f"{result.acceptance_rate:.5f}"]
        + [smallest(result, group) for group in _GROUPS]
        for result in streams
    )
    return table(["Sampler", "Draws", "Nodes", "Accepted", *map(str.title, _GROUPS)], rows)


def _tail_counts(streams: Sequence[StreamResult]) -> str:
    def counts(result: StreamResult, probability: float) -> str:
        seen = [c.observed for c in result.checks if c.name.endswith(f" {probability:.0e}")]
        return " / ".join(f"{count:,}" for count in seen) or "-"

    levels = TAIL_PROBABILITIES[-4:]
    rows = [["Expected", *(f"{streams[0].draws * level:,g}" for level in levels)]]
    rows += [[result.name, *(counts(result, level) for level in levels)] for result in streams]
    return table(["Tail probability", *(f"{level:.0e}" for level in levels)], rows)


def _dieharder(results: Sequence[DieharderResult]) -> str:
    def p_values(values: Sequence[float]) -> str:
        if len(values) > 2:
            return f"{len(values)}, from {min(values):.4f} to {max(values):.4f}"
        return ", ".join(f"{value:.4f}" for value in values)

    def verdicts(words: Sequence[str]) -> str:
        return ", ".join(f"{words.count(word)} {word.lower()}" for word in sorted(set(words)))

    rows = (
        [result.name, f"`{result.options}`", p_values(result.p_values), verdicts(result.verdicts)]
        for result in results
    )
    return table(["Test", "Options", "p-values", "Verdicts"], rows)
