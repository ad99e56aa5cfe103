"""The data of a tabulated density."""

from __future__ import annotations

import zlib
from functools import cached_property
from typing import Any

import numpy as np

from cars_rs import _core
from cars_rs._arguments import as_column, must_be

_KINDS = ("linear", "step")


class Table:
    """Checked columns. They are copies, so a pickle holds what is being drawn from."""

    # Pickles name this class and its arguments.
    def __init__(self, x: object, pdf: object, kind: object) -> None:
        if not isinstance(kind, str) or kind not in _KINDS:
            raise ValueError(must_be("kind", f"one of {_KINDS}", kind))
        self.x, self.pdf, self.kind = as_column(x, "x"), as_column(pdf, "pdf"), str(kind)
        self.compiled = _core.Table(self.x, self.pdf, kind == "step")

    @cached_property
    def checksum(self) -> int:
        """Of the kind and both columns, whatever the machine's byte order."""
        total = zlib.crc32(self.kind.encode())
        for column in self.x, self.pdf:
            total = zlib.crc32(np.asarray(column, "<f8").data, total)
        return total

    def __reduce__(self) -> tuple[Any, ...]:
        return Table, (self.x, self.pdf, self.kind)
