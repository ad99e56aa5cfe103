"""The command line as a process: files, pipes, terminals, signals and memory."""

import os
import pty
import signal
import stat
import subprocess
import sys
import termios
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest

import cars_rs
from cars_rs._cli import main

SAMPLE = [sys.executable, "-m", "cars_rs", "sample"]
FIVE = ["normal", "-n", "5", "--seed", "1"]
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="uses /proc or /dev/full")


@pytest.fixture(autouse=True)
def in_empty_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def old_file():
    path = Path("old.txt")
    path.write_text("precious")
    return path


@contextmanager
def started(*arguments, prefix=(), **streams):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    with subprocess.Popen([*prefix, *SAMPLE, *arguments], **streams) as process:
        try:
            yield process
        finally:
            process.kill()


def assert_five_draws(text):
    expected = cars_rs.sample(cars_rs.Normal(), 5, rng=1)
    np.testing.assert_array_equal([float(line) for line in text.splitlines()], expected)


def assert_untouched(old_file):
    assert os.listdir() == [old_file.name]
    assert old_file.read_text() == "precious"


def test_a_new_file_follows_the_umask():
    previous = os.umask(0o027)
    try:
        assert main(["sample", *FIVE, "-o", "new.txt"]) == 0
    finally:
        os.umask(previous)
    assert os.listdir() == ["new.txt"]
    assert stat.S_IMODE(os.stat("new.txt").st_mode) == 0o640


def test_a_replaced_file_keeps_its_mode_and_its_symbolic_link(old_file):
    old_file.chmod(0o604)
    Path("link.txt").symlink_to(old_file)
    assert main(["sample", *FIVE, "-o", "link.txt"]) == 0
    assert Path("link.txt").is_symlink()
    assert stat.S_IMODE(old_file.stat().st_mode) == 0o604
    assert_five_draws(old_file.read_text())


def test_a_read_only_file_is_not_replaced(old_file, monkeypatch, capsys):
    old_file.chmod(0o444)
    if os.geteuid() == 0:  # root may write anything
        monkeypatch.setattr(os, "access", lambda *_: False)
    assert main(["sample", *FIVE, "-o", old_file.name]) == 1
    assert "Permission denied" in capsys.readouterr().err
    assert_untouched(old_file)


def test_a_fifo_is_written_through():
    os.mkfifo("fifo")
    with open(os.open("fifo", os.O_RDONLY | os.O_NONBLOCK)) as reader:
        assert main(["sample", *FIVE, "-o", "fifo"]) == 0
        assert_five_draws(reader.read())
    assert Path("fifo").is_fifo()


def test_dev_stdout_appends_where_the_shell_said(old_file):
    with old_file.open("a") as file:
        subprocess.run([*SAMPLE, *FIVE, "-o", "/dev/stdout"], stdout=file, check=True)
    before, _, draws = old_file.read_text().partition("precious")
    assert before == ""
    assert_five_draws(draws)


def test_a_non_blocking_pipe_gets_every_byte():
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    with started("normal", "--format", "raw", stdout=writer), open(reader, "rb") as pipe:
        os.close(writer)
        assert len(pipe.read()) == 8 * 10**6


@pytest.mark.parametrize("format_name", ["text", "raw"])
def test_a_closed_pipe_ends_the_run_quietly(format_name):
    with started("normal", "-n", "1e15", "--format", format_name) as process:
        process.stdout.read(100)
        process.stdout.close()
        assert process.wait(timeout=30) == 0
        assert process.stderr.read() == b""


@linux_only
@pytest.mark.parametrize("options", [[], ["-o", "-"]], ids=["summary", "draws"])
def test_a_full_device_is_one_line(options):
    with open("/dev/full", "wb") as full, started(*FIVE, *options, stdout=full) as process:
        assert process.wait(timeout=30) == 1
        message = b"cars-rs: error: cannot write standard output: No space left on device\n"
        assert process.stderr.read() == message


def test_running_out_of_room_keeps_the_old_file(old_file):
    small_files = ["sh", "-c", 'ulimit -f 100 && exec "$@"', "sh"]
    with started("normal", "-o", old_file.name, prefix=small_files) as process:
        assert process.wait(timeout=30) == 1
        assert process.stderr.read() == b"cars-rs: error: cannot write old.txt: File too large\n"
    assert_untouched(old_file)


def test_a_refused_density_keeps_the_old_file(old_file, tmp_path_factory):
    model = tmp_path_factory.mktemp("model") / "model.py"
    model.write_text("from math import log\ndef cauchy(x): return -log(1 + x * x)")
    assert main(["sample", "--density", f"{model}:cauchy", "-o", old_file.name]) == 1
    assert_untouched(old_file)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_keeps_the_old_file(old_file, stop):
    # A background job or nohup would hand the child an ignored signal.
    restore = {"preexec_fn": lambda: signal.signal(stop, signal.SIG_DFL)}
    with started("normal", "-n", "3e7", "-o", old_file.name, **restore) as process:
        while not any(path.stat().st_size for path in Path().glob(".*.part")):
            assert process.poll() is None
            time.sleep(0.01)
        process.send_signal(stop)
        assert process.wait(timeout=30) == -stop
        assert process.stderr.read().decode() == f"cars-rs: stopped by {stop.name}\n"
    assert_untouched(old_file)


def on_terminal(*arguments):
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    shown = b""
    with started(*arguments, stdout=terminal, stderr=terminal) as process:
        os.close(terminal)
        with suppress(OSError):  # how Linux says that the other end is closed
            while piece := os.read(screen, 4096):
                shown += piece
        os.close(screen)
        return process.wait(timeout=30), shown.decode()


def test_a_terminal_gets_a_progress_bar():
    status, shown = on_terminal("normal", "-o", "x.npy")
    assert status == 0
    assert "%|" in shown and "draws/s" in shown


def test_draws_on_a_terminal_are_not_mixed_with_a_bar():
    assert_five_draws(on_terminal(*FIVE, "-o", "-")[1])


def test_a_terminal_gets_no_binary():
    status, shown = on_terminal(*FIVE, "--format", "raw")
    assert status == 2
    assert "not a terminal" in shown


@linux_only
@pytest.mark.parametrize(("format_name", "length"), [("raw", 400e6), ("text", 5e6)])
def test_memory_does_not_grow_with_the_count(format_name, length):
    with started("gamma", "2", "-n", "1e12", "--format", format_name) as process:
        for _ in range(int(length / 1e6)):
            assert len(process.stdout.read(10**6)) == 10**6
        status = Path(f"/proc/{process.pid}/status").read_text()
    peak_kilobytes = int(status.partition("VmHWM:")[2].split()[0])
    assert peak_kilobytes < 200_000
