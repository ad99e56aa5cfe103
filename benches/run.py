"""Run the benchmark suite: python -m benches.run [--only PATTERN] [--quick] [--publish]."""

import argparse
import json
import os
import re
import shutil
import sys
import warnings
from dataclasses import asdict

from benches import curves, machine, plots, report
from benches.cases import CASES
from benches.markdown import DOCS, RESULTS, ROOT, rewrite_sections
from benches.measure import CaseResult, run_case

ROUNDS, QUICK_ROUNDS = 9, 5
PUBLISHED = ("summary", "peer-wins", "machine")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m benches.run",
        description="Time cars_rs against its peers and judge the speed targets.",
        epilog=f"cases: {', '.join(CASES)}",
    )
    parser.add_argument("--only", metavar="PATTERN", help="cases whose key this regex matches")
    parser.add_argument(
        "--quick", action="store_true", help="fewer rounds, only the peers in targets, no plot"
    )
    parser.add_argument(
        "--publish", action="store_true", help="rewrite docs/benchmarks.md and its plots"
    )
    arguments = parser.parse_args()
    if arguments.publish and (arguments.only or arguments.quick):
        parser.error("--publish needs the whole suite: leave out --only and --quick")
    try:
        arguments.keys = [key for key in CASES if re.search(arguments.only or "", key)]
    except re.error as error:
        parser.error(f"--only {arguments.only!r} is not a regular expression: {error}")
    if not arguments.keys:
        parser.error(f"--only {arguments.only!r} matches none of: {', '.join(CASES)}")
    return arguments


def save(facts: dict[str, str], results: list[CaseResult], *, plot: bool) -> None:
    RESULTS.mkdir(exist_ok=True)
    raw = {"machine": facts, "cases": [asdict(result) for result in results]}
    (RESULTS / "benchmarks.json").write_text(json.dumps(raw, indent=1))
    tables = "\n\n".join(report.sections(facts, results).values())
    (RESULTS / "benchmarks.md").write_text(tables + "\n", encoding="utf-8")
    if plot and (timed := [result for result in results if result.measurements]):
        plots.save(timed, machine.caption(facts), RESULTS / "benchmarks.png")


def publish(facts: dict[str, str], results: list[CaseResult]) -> None:
    if skipped := sorted({s.install for result in results for s in result.skipped}):
        sys.exit(f"not published, because peers are missing. Run: {'; '.join(skipped)}")
    sections = report.sections(facts, results)
    rewrite_sections(DOCS / "benchmarks.md", {name: sections[name] for name in PUBLISHED})
    plots.save_headline(results, machine.caption(facts), DOCS / "img" / "headline.png")
    shutil.copy(RESULTS / "sizes.png", DOCS / "img")


def main() -> None:
    arguments = parse_arguments()
    # One thread on both sides. MKL reads this when it is first imported.
    os.environ["MKL_NUM_THREADS"] = "1"
    # SciPy's TDR warns each time it declines a new node, which is harmless and costs it time.
    warnings.filterwarnings("ignore", ".*Cannot split interval", RuntimeWarning)
    facts = machine.describe()
    rounds = QUICK_ROUNDS if arguments.quick else ROUNDS

    results = []
    for key in arguments.keys:
        result = run_case(key, CASES[key](), rounds, quick=arguments.quick)
        results.append(result)
        if result.contested:
            print(report.case_table(result), end="\n\n", flush=True)

    sections = report.sections(facts, results)
    for name in ["targets"] if arguments.quick else ["machine", "limits", "peer-wins", "targets"]:
        print(sections[name], end="\n\n")
    save(facts, results, plot=not arguments.quick)
    if not (arguments.quick or arguments.only):
        curves.save(machine.caption(facts), RESULTS / "sizes.png")
    print(f"Results are in {RESULTS.relative_to(ROOT)}/.")

    if wrong := [f"{m.name} in {r.key}" for r in results for m in r.measurements if m.wrong]:
        sys.exit(f"wrong draws from {'; '.join(wrong)}")
    if arguments.publish:
        publish(facts, results)


if __name__ == "__main__":
    main()
