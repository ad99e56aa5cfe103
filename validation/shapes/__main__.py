"""The long sweep: some ten thousand densities, of every kind."""

import argparse
import sys
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor

from benches.markdown import DOCS, rewrite_sections, table
from validation.shapes import KINDS, Outcome, run_kind

FAILURES = (Outcome.FALSELY_REFUSED, Outcome.SILENTLY_WRONG)


def _count(name: str, seeds: range) -> Counter:
    counts = Counter()
    for seed, _, outcome, detail in run_kind(KINDS[name], seeds):
        counts[outcome] += 1
        if outcome in FAILURES:
            print(f"{name}, seed {seed}: {outcome.value}: {detail}", file=sys.stderr)
    return counts


def main(argv: Sequence[str]) -> int:
    """Print the counts, and return 1 if any density was falsely refused or silently wrong."""
    parser = argparse.ArgumentParser(prog="python -m validation.shapes", description=__doc__)
    add = parser.add_argument
    add("--each", type=int, default=400, help="densities of each kind (default: 400)")
    add("--jobs", type=int, default=2, help="kinds swept at once (default: 2)")
    add("--publish", action="store_true", help="rewrite the counts in docs/validation.md")
    options = parser.parse_args(argv)
    with ProcessPoolExecutor(options.jobs) as pool:
        seeds = [range(options.each)] * len(KINDS)
        counts = dict(zip(KINDS, pool.map(_count, KINDS, seeds), strict=True))
    counts["**All**"] = total = sum(counts.values(), Counter())
    rows = ([name, *(f"{row[outcome]:,}" for outcome in Outcome)] for name, row in counts.items())
    report = table(["Kind", *(outcome.value for outcome in Outcome)], rows)
    print(report)
    if options.publish:
        rewrite_sections(DOCS / "validation.md", {"shapes": report})
    return int(any(total[outcome] for outcome in FAILURES))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
