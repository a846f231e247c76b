"""NumPy's .npy files."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alssm.recordings.table.source import (
    BLOCK_ROWS,
    OPENING_ROWS,
    RawRows,
    Source,
    as_bad_input,
    check_size,
    spans,
)
from alssm.system.errors import InputError

_CURE = "save a whole array of numbers with numpy.save"


class ArraySource(Source):
    """A flat array, a table with time along its longer side, or an array with named fields."""

    def __init__(self, path: Path) -> None:
        self._path = path
        array = _mapped(path)
        kinds = [array.dtype[name] for name in array.dtype.names or ()] or [array.dtype]
        most_axes = 1 if array.dtype.names else 2
        if (
            not 0 < array.ndim <= most_axes
            or not array.size
            or any(k.kind not in "biuf" for k in kinds)
        ):
            raise InputError(
                f"the array has shape {array.shape} and type {array.dtype}; "
                "save real numbers, flat or with a column for each channel"
            )
        columns = _columns(array)
        super().__init__([array.dtype.names] if array.dtype.names else [], len(columns))
        self._length = len(columns[0])
        check_size(self._length)
        self.opening = {n: column[:OPENING_ROWS].astype(float) for n, column in enumerate(columns)}

    def blocks(self, columns: Sequence[int], time: int | None) -> Iterator[RawRows]:
        wanted = [*columns, *([] if time is None else [time])]
        for start, stop in spans(self._length):
            mapped = _columns(_mapped(self._path))  # anew, so that what was read leaves the memory
            values = np.column_stack([mapped[n][start:stop].astype(float) for n in wanted])
            yield RawRows(values, stop / self._length)


class RowsSource(Source):
    """A table of which each row is a recording. They are read as one signal, row after row."""

    def __init__(self, path: Path) -> None:
        self._path = path
        array = _mapped(path)
        if array.ndim != 2 or not array.size or array.dtype.kind not in "biuf":
            raise InputError(
                f"the array has shape {array.shape} and type {array.dtype}; for --records rows, "
                "save real numbers with a row for each recording"
            )
        super().__init__([], 1)
        check_size(array.size)
        self._rows, self.record_length = array.shape
        self.opening = {0: array[0, :OPENING_ROWS].astype(float)}

    def blocks(self, columns: Sequence[int], time: int | None) -> Iterator[RawRows]:
        for start, stop in spans(self._rows, max(1, BLOCK_ROWS // (self.record_length or 1))):
            yield RawRows(
                _mapped(self._path)[start:stop].astype(float).reshape(-1, 1), stop / self._rows
            )


def _mapped(path: Path) -> NDArray[Any]:
    with as_bad_input("array", _CURE):
        return np.asarray(np.load(path, mmap_mode="r", allow_pickle=False))


def _columns(array: NDArray[Any]) -> list[NDArray[Any]]:
    if array.dtype.names:
        return [array[name] for name in array.dtype.names]
    table = np.atleast_2d(array)
    return [*(table if table.shape[0] < table.shape[1] else table.T)]
