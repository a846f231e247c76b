"""Formats that hold named vectors, which become the columns of a table."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

from alssm.compiler.spec.units import Calibration
from alssm.recordings.table.source import (
    MOST_COLUMNS,
    OPENING_ROWS,
    Floats,
    RawRows,
    Source,
    as_bad_input,
    check_size,
    spans,
)
from alssm.system.errors import InputError

RATE_NAME = re.compile(
    r"(.*\.)?(f_?s|sr|s_?rate|rate|f_?sampl\w*|sampl\w*[ _]?(rate|freq\w*))(_hz)?", re.I
)


@dataclass(frozen=True)
class Vector:
    """Numbers that may still be on the disk. `read` takes a start and a stop."""

    length: int
    read: Callable[[int, int], Any]
    rate: float | None = None
    unit: str = ""


class VectorSource(Source):
    """Only the longest vectors are read by default. `kind` names the format in messages."""

    lack = "is shorter than others"

    def __init__(self, kind: str, vectors: Mapping[str, Vector]) -> None:
        if not vectors:
            raise InputError(
                "no vector or matrix of real numbers is found in it; tables and other objects "
                "are not read, so save the signal as a plain array"
            )
        if len(vectors) > 10 * MOST_COLUMNS:
            raise InputError(f"it has over {10 * MOST_COLUMNS:,} vectors; save the signal alone")
        super().__init__([[*vectors]], len(vectors))
        self._kind = kind
        self._vectors = [*vectors.values()]
        longest = max(vector.length for vector in self._vectors)
        check_size(longest)
        self.numeric = [n for n, vector in enumerate(self._vectors) if vector.length == longest]
        self.opening = {n: self._between(n, 0, min(OPENING_ROWS, longest)) for n in self.numeric}

    def rate(self, column: int) -> float | None:
        rate = self._vectors[column].rate
        return rate if rate and 0 < rate < np.inf else None

    def calibration(self, column: int, wanted: str | None) -> Calibration | None:
        unit = self._vectors[column].unit
        return Calibration(unit) if unit else super().calibration(column, wanted)

    def blocks(self, columns: Sequence[int], time: int | None) -> Iterator[RawRows]:
        wanted = [*columns, *([] if time is None else [time])]
        length, *others = dict.fromkeys(self._vectors[n].length for n in wanted)
        if others:
            raise InputError(
                f"the variables have {length:,} and {others[0]:,} values; choose some of one "
                "length with --column, or give --time none"
            )
        for start, stop in spans(length):
            values = np.column_stack([self._between(n, start, stop) for n in wanted])
            yield RawRows(values, stop / length)

    def _between(self, column: int, start: int, stop: int) -> Floats:
        with as_bad_input(self._kind), np.errstate(invalid="ignore"):
            return np.asarray(self._vectors[column].read(start, stop), float).reshape(stop - start)


def library(module: str, extra: str, kind: str) -> ModuleType:
    """A module that is installed only on request."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"a {kind} needs {module.partition('.')[0]}, which is missing; install it with: "
            f"pip install 'alssm-hdl[{extra}]'"
        ) from None
