"""The hardware and versions that a set of results belongs to."""

import datetime
import os
import platform
import subprocess
from importlib.metadata import version
from pathlib import Path


def first_line(*command: str) -> str | None:
    """What a command prints, or None where it is missing or fails."""
    try:
        output = subprocess.check_output(
            command, text=True, stderr=subprocess.DEVNULL, cwd=Path(__file__).parent
        )
    except (OSError, subprocess.CalledProcessError):
        return None
    return output.partition("\n")[0] or None


def processor() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    fields = {key.strip(): value.strip() for key, _, value in (s.partition(":") for s in lines)}
    name = fields.get("model name") or first_line("sysctl", "-n", "machdep.cpu.brand_string")
    flags = fields.get("flags", "").split()
    known = {"avx2": "AVX2", "avx512f": "AVX-512", "hypervisor": "virtual machine"}
    notes = [note for flag, note in known.items() if flag in flags]
    return ", ".join([name or platform.machine(), f"{os.cpu_count()} cores", *notes])


def huge_pages() -> str | None:
    """The kernel's setting, which decides much of what a fresh array costs."""
    setting = Path("/sys/kernel/mm/transparent_hugepage/enabled")
    return setting.read_text().partition("[")[2].partition("]")[0] if setting.exists() else None


def describe() -> dict[str, str]:
    facts = {
        "Date": datetime.date.today().isoformat(),
        "Processor": processor(),
        "System": f"{platform.system()} {platform.machine()}",
        "Transparent huge pages": huge_pages(),
        "cars_rs": version("cars_rs"),
        "Commit": first_line("git", "describe", "--always", "--dirty"),
        "Rust": first_line("rustc", "--version"),
        "Python": platform.python_version(),
        "NumPy": version("numpy"),
        "SciPy": version("scipy"),
        # The library cannot be asked for its version.
        "libunuran": first_line("dpkg-query", "-W", "-f", "${Version}", "libunuran-dev"),
    }
    return {name: value for name, value in facts.items() if value}


def caption(facts: dict[str, str]) -> str:
    """One line for the foot of a plot."""
    versions = ", ".join(f"{name} {facts[name]}" for name in ("cars_rs", "NumPy", "SciPy"))
    return f"{facts['Processor']}. {versions}."
