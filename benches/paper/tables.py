"""Our results in tables, beside the paper's."""

from collections.abc import Iterable
from itertools import product

from benches.markdown import duration, significant, table
from benches.paper import published
from benches.paper.experiments import (
    ARS,
    CARS,
    SCHEMES,
    SWEEP_NODE_COUNTS,
    SWEEP_SIZE,
    TABLE_PATH,
    Grid,
    Results,
    Snapshot,
)

CELLS = list(product(published.SIZES, published.NODE_COUNTS))


def acceptance_table(grid: Grid) -> str:
    header = ["Method", "N", "Starting nodes", "Paper: rate", "Accepted / proposed", "c_π / c_T"]
    header += ["Paper: final nodes", "Final nodes"]
    rows = []
    for scheme, (size, count) in product(SCHEMES, CELLS):
        ours, paper = grid[scheme, size, count], published.TABLE.get((scheme, size, count))
        rows.append(
            [
                *(scheme, f"{size:,}", str(count)),
                f"{paper.acceptance:.4f}" if paper else "-",
                *(f"{ours.accepted_share:.4f}", f"{ours.area_ratio:.4f}"),
                f"{paper.nodes:.2f}" if paper else "-",
                f"{ours.nodes:.2f}",
            ]
        )
    return table(header, rows)


def time_table(grid: Grid) -> str:
    unit = grid[ARS, *CELLS[0]].seconds
    header = ["N", "Starting nodes", "Paper: ARS", "Paper: CARS", "Paper: CARS / ARS"]
    header += ["ARS", "CARS", "CARS / ARS", "Table path"]
    rows, ratios = [], []
    for size, count in CELLS:
        paper_ars, paper_cars = (published.TABLE[s, size, count].time for s in (ARS, CARS))
        ars, cars, fast = (grid[s, size, count].seconds / unit for s in (ARS, CARS, TABLE_PATH))
        values = (paper_ars, paper_cars, paper_cars / paper_ars, ars, cars, cars / ars, fast)
        rows.append([f"{size:,}", str(count), *(f"{value:.2f}" for value in values)])
        ratios.append(cars / ars)
    return (
        f"{table(header, rows)}\n\n"
        f"Our unit of time is {duration(unit)}. Sequential CARS is faster than ARS in "
        f"{sum(ratio < 1 for ratio in ratios)} of the {len(ratios)} cells, and takes "
        f"{min(ratios):.2f} to {max(ratios):.2f} times as long."
    )


def sweep_table(grid: Grid) -> str:
    def nanoseconds(scheme: str, count: int) -> float:
        return grid[scheme, SWEEP_SIZE, count].seconds / SWEEP_SIZE * 1e9

    def fastest(scheme: str) -> int:
        return min(SWEEP_NODE_COUNTS, key=lambda count: nanoseconds(scheme, count))

    header = ["Starting nodes", *(f"{scheme}, ns a draw" for scheme in SCHEMES), "CARS: c_π / c_T"]
    rows = [
        [
            str(count),
            *(significant(nanoseconds(scheme, count)) for scheme in SCHEMES),
            f"{grid[CARS, SWEEP_SIZE, count].area_ratio:.4f}",
        ]
        for count in SWEEP_NODE_COUNTS
    ]
    return (
        f"{table(header, rows)}\n\n"
        f"At N = {SWEEP_SIZE:,} the paper finds CARS fastest near "
        f"M = {published.FASTEST_NODE_COUNT}. Of the counts tried here, sequential CARS is "
        f"fastest at M = {fastest(CARS)} and the table path at M = {fastest(TABLE_PATH)}."
    )


def path_table(path: list[Snapshot]) -> str:
    def row(label: str, nodes: Iterable[float]) -> list[str]:
        return [label, *(f"{node:.4f}" for node in nodes)]

    return table(
        ["Nodes", "First", "Second", "Third"],
        [
            row("At the start", path[0].nodes),
            row(f"Ours, after {path[-1].draws:,} draws", path[-1].nodes),
            row("The paper's run", published.PATH_END),
            row("The optimum", published.PATH_OPTIMUM),
        ],
    )


def sections(facts: dict[str, str], results: Results) -> dict[str, str]:
    """The generated sections of docs/paper.md, by marker name."""
    conditions = [("Runs a cell", str(results.runs)), *facts.items()]
    return {
        "acceptance": acceptance_table(results.gaussian),
        "times": time_table(results.gaussian),
        "path": path_table(results.path),
        "sweep": sweep_table(results.gamma_sweep),
        "machine": table(["Item", "Value"], conditions),
    }
