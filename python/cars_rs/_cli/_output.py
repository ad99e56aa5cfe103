"""Where the bytes go: a file that appears whole or not at all, or a stream."""

import errno
import os
import shutil
import stat
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from io import FileIO
from pathlib import Path
from select import select

from cars_rs._cli._errors import CommandError, ReaderGone
from cars_rs._cli._streams import inherited

STANDARD_OUTPUT = "-"
_MAX_LINKS = 40  # the kernel's own limit on a chain of symbolic links


class Output:
    """An open destination. It has no buffer, so nothing is left to flush after a failure."""

    def __init__(self, file: FileIO, name: str) -> None:
        self._file = file
        self._name = name
        self.is_terminal = file.isatty()

    def write(self, data: bytes | memoryview) -> None:
        """Write all of the data."""
        rest = memoryview(data)
        with _explained(self._name):
            while rest:
                written = self._file.write(rest)
                if written is None:  # a full pipe that the parent made non-blocking
                    select([], [self._file], [])
                else:
                    rest = rest[written:]


def open_output(name: str, least_bytes: int = 0) -> AbstractContextManager[Output]:
    """Open a path, or ``-``, for output that takes at least so many bytes."""
    if name == STANDARD_OUTPUT:
        return _stream(1, "standard output")
    with _explained(name):
        if (descriptor := _named_descriptor(name)) is not None:
            return _stream(descriptor, name)
        if not os.path.basename(name):
            raise CommandError(f"cannot write {name!r}: it is not the name of a file")
        try:
            existing = os.stat(name)
        except FileNotFoundError:
            return _replacement(name, None, least_bytes)
    if stat.S_ISREG(existing.st_mode):
        return _replacement(name, existing, least_bytes)
    return _stream(name, name)  # renaming over a FIFO or a device would destroy it


def _named_descriptor(name: str) -> int | None:
    """The descriptor behind a name like /dev/stdout, whose file the shell opened for us."""
    path = Path(name)
    for _ in range(_MAX_LINKS):
        if path.name.isdecimal() and os.path.realpath(path.parent) == os.path.realpath("/dev/fd"):
            return int(path.name)
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


@contextmanager
def _stream(source: int | str, name: str) -> Iterator[Output]:
    with _explained(name):
        if isinstance(source, str):
            file = FileIO(source, "w")
        else:
            file = FileIO(inherited(source), "w", closefd=False)
    with file:
        yield Output(file, name)


@contextmanager
def _replacement(name: str, existing: os.stat_result | None, least_bytes: int) -> Iterator[Output]:
    final = Path(os.path.realpath(name))  # a symbolic link stays one
    partial = final.with_name(f".cars-rs-{os.urandom(6).hex()}.part")
    try:
        with _explained(name):
            if existing is not None and not os.access(final, os.W_OK):
                raise OSError(errno.EACCES, os.strerror(errno.EACCES))
            _check_space(final.parent, least_bytes)
            file = FileIO(partial, "x")
        with file:
            if existing is not None:
                _copy_access(existing, partial)
            yield Output(file, name)
            with _explained(name):
                file.close()  # a network file system may report a full disk only now
                partial.replace(final)
    finally:
        with suppress(OSError):
            partial.unlink()


def _check_space(directory: Path, least_bytes: int) -> None:
    """Fail at once, not after filling the disk."""
    disk = shutil.disk_usage(directory)
    # A total of zero comes from file systems that do not keep count.
    if disk.total and least_bytes > disk.free:
        raise OSError(
            errno.ENOSPC,
            f"the draws need at least {least_bytes / 1e9:,.2f} GB "
            f"and the disk has {disk.free / 1e9:,.2f} GB free",
        )


def _copy_access(existing: os.stat_result, path: Path) -> None:
    """Keep the old file's owner and mode, as far as this user and file system allow."""
    if hasattr(os, "chown"):
        with suppress(OSError):
            os.chown(path, -1, existing.st_gid)
            os.chown(path, existing.st_uid, -1)
    with suppress(OSError):
        path.chmod(stat.S_IMODE(existing.st_mode))


@contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise ReaderGone from None
    except OSError as error:
        raise CommandError(f"cannot write {name}: {error.strerror}") from None
