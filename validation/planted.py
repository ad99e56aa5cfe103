"""Plants faults in a copy of the Rust, one at a time, and requires the lanes' tests to fail."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from benches.markdown import ROOT

FAMILY, USER = "src/crowd/family_block/mod.rs", "src/crowd/user_block.rs"

# name: (file, the sound code, the faulty code). White space in the sound code is free.
FAULTS = {
    "a family's rejected draw is kept": (
        "src/crowd/known_envelope.rs",
        "(TOP + log_height <= value)",
        "(TOP + log_height <= value + 0.2)",
    ),
    "a function's rejected draw is kept": (
        USER,
        "was_asked & (log_height <= value)",
        "was_asked & (log_height <= value + 0.2)",
    ),
    "a family's column is closed up out of step": (
        FAMILY,
        "self.link .set_first(P::link([0.0; 3]).count_of_numbers(), lane, member.link);",
        "self.link.set_first(3, (lane + 1) % WIDTH, member.link);",
    ),
    "a function's column is closed up out of step": (
        USER,
        "self.envelope .set_first(N::ENVELOPE_NUMBERS, lane, other.envelope);",
        "self.envelope.set_first(N::ENVELOPE_NUMBERS, lane.saturating_sub(1), other.envelope);",
    ),
    "a swap comes before its test": (
        USER,
        "let has_drawn =",
        "let lowered = this.point.0[1][lane] + (top - old_top);"
        "let is_late = swaps & !is_forced & (lowered <= this.answer.0[0][lane]);"
        "this.events[lane] |= flag(is_late, event::ACCEPTED);"
        "let has_drawn =",
    ),
}


def _tests_pass(tree: Path) -> bool:
    """Whether the statistical tests pass. A copy that does not compile is an error."""
    # Unoptimised, a build for each fault takes seconds.
    settings = {"CARGO_PROFILE_TEST_OPT_LEVEL": "0", "CARGO_TARGET_DIR": str(tree / "target")}
    command = ["cargo", "test", "--locked", "--quiet", "--lib"]
    options = {"cwd": tree, "env": os.environ | settings}
    subprocess.run([*command, "--no-run"], check=True, **options)
    run = subprocess.run([*command, "crowd::tests::draws_"], capture_output=True, **options)
    return run.returncode == 0


def main() -> int:
    """Return 1 if the sound code fails, or a fault passes."""
    with tempfile.TemporaryDirectory() as folder:
        tree = Path(folder)
        shutil.copytree(ROOT / "src", tree / "src")
        (tree / "benches").mkdir()
        for name in "Cargo.toml", "Cargo.lock", "benches/core.rs":
            shutil.copy(ROOT / name, tree / name)
        is_sound = _tests_pass(tree)
        print(f"No fault: {'passed' if is_sound else 'FAILED'}")
        for name, (file, sound, faulty) in FAULTS.items():
            source = (ROOT / file).read_text()
            planted, count = re.subn(r"\s*".join(map(re.escape, sound.split())), faulty, source)
            if count != 1:
                raise ValueError(f"{file} has {count} places for the fault {name!r}")
            (tree / file).write_text(planted)
            is_missed = _tests_pass(tree)
            (tree / file).write_text(source)
            print(f"{name.capitalize()}: {'MISSED' if is_missed else 'caught'}", flush=True)
            is_sound &= not is_missed
    return int(not is_sound)


if __name__ == "__main__":
    sys.exit(main())
