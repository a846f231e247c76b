"""MATLAB's .mat files: up to version 7 with SciPy, and version 7.3, which is HDF5, with h5py."""

import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from alssm.recordings.table.source import (
    OPENING_ROWS,
    Floats,
    RawRows,
    Source,
    as_bad_input,
    check_size,
    spans,
)
from alssm.system.errors import InputError

_KIND = "MATLAB file"
_MOST_COLUMNS = 1000
_RATE_NAME = re.compile(r"(.*\.)?(f_?s|sr|s_?rate|rate|f_?sampl\w*|sampl\w*_?(rate|freq\w*))", re.I)


@dataclass(frozen=True)
class _Column:
    """A vector, or the row or column `position` of a matrix. It may still be on the disk."""

    array: Any
    position: int

    def __len__(self) -> int:
        return int(max(self.array.shape))

    def between(self, start: int, stop: int) -> Floats:
        shape = self.array.shape
        place: list[int | slice] = [self.position] * len(shape)
        place[shape.index(len(self))] = slice(start, stop)
        with as_bad_input(_KIND):
            return np.asarray(self.array[tuple(place)], float)


class MatlabSource(Source):
    """Each vector is a column, with its variable's name, such as `data.ecg` in a struct.

    A matrix `m` has time along its longer side, and gives `m.1`, `m.2` and so on. Only the longest
    columns are read by default. A scalar with a name such as `fs` is the rate.
    """

    def __init__(self, path: Path, stack: ExitStack) -> None:
        with as_bad_input(_KIND), warnings.catch_warnings(action="ignore"):
            arrays = dict(_arrays("", _variables(path, stack)))
            rates = {
                float(np.ravel(array)[0])
                for name, array in arrays.items()
                if array.size == 1 and _RATE_NAME.fullmatch(name)
            }
        if {"data", "datastart", "dataend"} <= arrays.keys():
            raise InputError(
                "LabChart's MATLAB export, which joins its channels end to end, is not read; "
                "export LabChart text instead"
            )
        columns: dict[str, _Column] = {}
        for name, array in arrays.items():
            width = array.size // max(array.shape, default=1)
            if array.size > 1 and array.ndim <= 2 and width <= _MOST_COLUMNS:
                names = [name] if width == 1 else [f"{name}.{n + 1}" for n in range(width)]
                columns |= {label: _Column(array, n) for n, label in enumerate(names)}
        if not columns:
            raise InputError(
                "no vector or matrix of real numbers is found in it; tables and other objects "
                "are not read, so save the signal as a plain array"
            )
        super().__init__([[*columns]], len(columns))
        self._columns = [*columns.values()]
        self._rate = rates.pop() if len(rates) == 1 and 0 < min(rates) < np.inf else None
        longest = max(map(len, self._columns))
        check_size(longest)
        self.numeric = [n for n, column in enumerate(self._columns) if len(column) == longest]
        self.opening = {n: self._columns[n].between(0, OPENING_ROWS) for n in self.numeric}

    def rate(self, column: int) -> float | None:
        return self._rate

    def blocks(self, columns: Sequence[int], time: int | None) -> Iterator[RawRows]:
        wanted = [self._columns[n] for n in (*columns, *([] if time is None else [time]))]
        length, *others = dict.fromkeys(map(len, wanted))
        if others:
            raise InputError(
                f"the variables have {length:,} and {others[0]:,} values; choose some of one "
                "length with --column, or give --time none"
            )
        for start, stop in spans(length):
            values = np.column_stack([column.between(start, stop) for column in wanted])
            yield RawRows(values, stop / length)


def _variables(path: Path, stack: ExitStack) -> Any:
    import h5py
    import scipy.io

    if h5py.is_hdf5(path):
        return stack.enter_context(h5py.File(path, "r"))
    return scipy.io.loadmat(path, appendmat=False, simplify_cells=True)


def _arrays(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """The arrays of real numbers in a variable, by their dotted names."""
    if isinstance(value, Mapping):
        for key in value:
            if not key.startswith(("__", "#")):  # the file's own bookkeeping
                yield from _arrays(f"{name}.{key}".lstrip("."), value[key])
        return
    attributes = getattr(value, "attrs", {})
    is_other = "MATLAB_object_decode" in attributes or "MATLAB_empty" in attributes
    if is_other or attributes.get("MATLAB_class") == b"char":
        return
    array = np.asarray(value) if isinstance(value, int | float) else value
    if hasattr(array, "dtype") and array.dtype.kind in "biuf" and array.size:
        yield name, array
