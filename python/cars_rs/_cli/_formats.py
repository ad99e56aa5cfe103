"""Draws as bytes."""

import io
from pathlib import PurePath
from typing import Any

import numpy as np

from cars_rs._arguments import Draws
from cars_rs._cli._errors import UsageError

NAMES = ("npy", "text", "raw")

_BY_SUFFIX = {
    ".npy": "npy",
    "": "text",
    ".txt": "text",
    ".csv": "text",
    ".tsv": "text",
    ".raw": "raw",
    ".bin": "raw",
    ".f64": "raw",
}


def from_suffix(path: str) -> str:
    """Choose the format that a file's name promises."""
    suffix = PurePath(path).suffix.lower()
    if suffix not in _BY_SUFFIX:
        raise UsageError(
            f"cannot tell the format from {suffix!r}: "
            f"end the name in .npy, .txt or .raw, or give --format {'|'.join(NAMES)}"
        )
    return _BY_SUFFIX[suffix]


def least_bytes(format_name: str, size: int, dtype: np.dtype[Any]) -> int:
    """A lower bound on the length of the output."""
    return size * (len("0.0\n") if format_name == "text" else dtype.itemsize)


def header(format_name: str, size: int, dtype: np.dtype[Any]) -> bytes:
    """What comes before the draws. It needs no later change, so .npy can go to a pipe."""
    buffer = io.BytesIO()
    if format_name == "npy":
        layout = {"descr": dtype.newbyteorder("<").str, "fortran_order": False, "shape": (size,)}
        np.lib.format.write_array_header_1_0(buffer, layout)
    return buffer.getvalue()


def encode(format_name: str, draws: Draws) -> bytes | memoryview:
    """Encode one or more draws."""
    if format_name == "text":
        # repr gives the shortest digits that read back as the same double. Nine do for a single.
        write = repr if draws.itemsize == 8 else "{:#.9g}".format
        return ("\n".join(map(write, draws.tolist())) + "\n").encode("ascii")
    return draws.astype(draws.dtype.newbyteorder("<"), copy=False).data.cast("B")
