"""Reproduce the paper's table and figures: python -m benches.paper [--runs N] [--publish]."""

import argparse
import json
from typing import Any

from benches import machine
from benches.markdown import DOCS, RESULTS, ROOT, rewrite_sections
from benches.paper import experiments, figures, tables

PAPER_RUNS = 500


def records(grid: experiments.Grid) -> list[dict[str, Any]]:
    return [
        {"scheme": scheme, "draws": size, "starting_nodes": count, **outcome._asdict()}
        for (scheme, size, count), outcome in grid.items()
    ]


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benches.paper", description="Reproduce the paper's table and figures."
    )
    parser.add_argument("--runs", type=int, default=PAPER_RUNS, help="runs a cell (%(default)s)")
    parser.add_argument(
        "--publish", action="store_true", help="rewrite docs/paper.md and its figures"
    )
    arguments = parser.parse_args()
    if arguments.runs < 1:
        parser.error(f"--runs must be at least 1, not {arguments.runs}")

    facts = machine.describe()
    results = experiments.run_all(arguments.runs)
    sections = tables.sections(facts, results)
    text = "\n\n".join(sections.values())
    print(text)

    raw = {
        "machine": facts,
        "runs": results.runs,
        "gaussian": records(results.gaussian),
        "gamma": records(results.gamma),
        "gamma_sweep": records(results.gamma_sweep),
        "path": [snapshot._asdict() for snapshot in results.path],
    }
    RESULTS.mkdir(exist_ok=True)
    (RESULTS / "paper.json").write_text(json.dumps(raw, indent=1))
    (RESULTS / "paper.md").write_text(text + "\n", encoding="utf-8")
    figures.save(results, RESULTS)
    print(f"\nResults are in {RESULTS.relative_to(ROOT)}/.")

    if arguments.publish:
        rewrite_sections(DOCS / "paper.md", sections)
        figures.save(results, DOCS / "img")


if __name__ == "__main__":
    main()
