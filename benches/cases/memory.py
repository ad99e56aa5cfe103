"""Peak memory, from the probes that the tests use. Each runs in a fresh process."""

import subprocess
import sys
from functools import partial

from benches.markdown import ROOT
from benches.model import Case, MemoryBudget

PROBES = ROOT / "tests" / "runtime" / "memory_probes.py"


def megabytes_needed(probe: str) -> float | None:
    if sys.platform != "linux":
        return None
    return max(0, int(subprocess.check_output([sys.executable, PROBES, probe]))) / 1e6


def working_memory() -> Case:
    budgets = [
        (16, "10⁸ gamma draws", "gamma"),
        (64, "10⁷ built-in densities", "many built-ins"),
        (64, "10⁷ vectorised densities", "many vectorized densities"),
    ]
    return Case(
        "Memory beyond inputs and output",
        cdf=None,
        contenders=[],
        targets=[
            MemoryBudget(megabytes, work, partial(megabytes_needed, probe))
            for megabytes, work, probe in budgets
        ],
    )
