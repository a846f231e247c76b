"""Rows that wait in a temporary file, so that a long recording can be gone through many times."""

import pickle
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import IO

import numpy as np

from alssm.recordings.table.source import Floats, Lines
from alssm.system.errors import FlowError


@dataclass(frozen=True)
class Rows:
    """`values` has the samples, then the weights. `intervals` is the time since the row before."""

    values: Floats
    lines: Lines | None
    intervals: Floats | None

    def __len__(self) -> int:
        return len(self.values)


class Spool:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.length = 0
        self._places: list[int] = []

    def close(self) -> None:
        with suppress(OSError):  # after a failure to write
            self._file.close()

    def append(self, rows: Rows) -> None:
        with np.errstate(invalid="ignore"):
            short = rows.values.astype(np.int16)
        values = short if np.array_equal(short, rows.values) else rows.values
        try:
            self._places.append(self._file.seek(0, 2))
            pickle.dump((values, rows.lines, rows.intervals), self._file)
            self._file.flush()
        except OSError as error:
            raise FlowError(
                f"cannot keep the samples in {tempfile.gettempdir()}: {error.strerror}; free some "
                "space, or set TMPDIR to another folder"
            ) from None
        self.length += len(rows.values)

    def __iter__(self) -> Iterator[Rows]:
        for place in self._places:
            self._file.seek(place)
            values, lines, intervals = pickle.load(self._file)
            yield Rows(values.astype(float, copy=False), lines, intervals)

    def intervals(self) -> Iterator[Floats]:
        return (rows.intervals for rows in self if rows.intervals is not None)

    def place(self, row: int) -> str:
        """Where a row stands in its file, for a message."""
        rest = row
        for rows in self:
            if rest < len(rows.values) and rows.lines is not None:
                return f"line {rows.lines[rest]}"
            rest -= len(rows.values)
        return f"row {row + 1}"
