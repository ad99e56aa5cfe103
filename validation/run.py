"""The long run: ten billion draws from each of nine samplers, then dieharder while time lasts."""

import argparse
import shutil
import sys
import threading
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed

from benches.markdown import DOCS, rewrite_sections
from validation.dieharder import TESTS, DieharderResult, consecutive_chunks, run_dieharder
from validation.report import format_report
from validation.streams import STREAMS, StreamResult, run_stream

PAGE = DOCS / "validation.md"

# Draws from each sampler, and dieharder's tests.
SCALES = {"full": (10**10, TESTS), "small": (10**7, TESTS[:3])}


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m validation.run", description=__doc__)
    add = parser.add_argument
    add("--scale", choices=SCALES, default="full", help="small takes seconds (default: full)")
    add("--minutes", type=float, default=30, help="when dieharder is stopped (default: 30)")
    add("--jobs", type=int, default=2, help="tests run at once (default: 2)")
    add("--publish", action="store_true", help=f"rewrite the results in docs/{PAGE.name}")
    options = parser.parse_args(argv)
    if shutil.which("dieharder") is None:
        parser.error("dieharder is not installed; on Debian: apt-get install dieharder")
    return options


def _run(options: argparse.Namespace) -> tuple[list[StreamResult], list[DieharderResult]]:
    draws, tests = SCALES[options.scale]
    started, stop = time.monotonic(), threading.Event()

    def out_of_time() -> bool:
        return stop.is_set() or time.monotonic() - started > 60 * options.minutes

    # Threads are enough: the sampler, the battery's kernels and a pipe all release the GIL.
    with ThreadPoolExecutor(options.jobs) as pool:
        streams = [pool.submit(run_stream, stream, draws, stop) for stream in STREAMS]
        generator = [
            pool.submit(run_dieharder, test, consecutive_chunks(test), out_of_time)
            for test in tests
        ]
        try:
            for job in as_completed([*streams, *generator]):
                if result := job.result():
                    verdict = "; ".join(result.failures) or f"{result.name}: passed"
                    print(f"{time.monotonic() - started:4.0f} s  {verdict}", file=sys.stderr)
        finally:
            stop.set()  # Otherwise Ctrl-C or an error would wait for every job.
    finished = [result for job in generator if (result := job.result())]
    return [job.result() for job in streams], finished


def main(argv: Sequence[str]) -> int:
    """Print the report, and return 1 if anything failed or dieharder finished no test."""
    options = _parse(argv)
    started = time.monotonic()
    streams, generator = _run(options)
    finished = {result.options for result in generator}
    not_run = [test for test in TESTS if test not in finished]
    command = " ".join(["python -m validation.run", *argv])
    report = format_report(streams, generator, not_run, command, time.monotonic() - started)
    print(report)
    if options.publish:
        rewrite_sections(PAGE, {"results": report})
    if not generator:
        print("dieharder finished no test: raise --minutes", file=sys.stderr)
    return int(not generator or any(result.failures for result in (*streams, *generator)))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
