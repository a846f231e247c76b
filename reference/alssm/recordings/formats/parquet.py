"""Parquet files, read with pyarrow."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from alssm.recordings.formats.vectors import library
from alssm.recordings.table.source import (
    BLOCK_ROWS,
    OPENING_ROWS,
    Floats,
    RawRows,
    Source,
    as_bad_input,
    check_size,
)
from alssm.system.errors import InputError, shortened

_KIND = "Parquet file"
_TICKS_IN_A_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_SECONDS_IN_A_DAY = 86_400


class ParquetSource(Source):
    """A null is a lost sample. Timestamps, times of day and durations are read as seconds."""

    def __init__(self, path: Path, stack: ExitStack) -> None:
        parquet = library("pyarrow.parquet", "parquet", _KIND)
        types = library("pyarrow.types", "parquet", _KIND)
        with as_bad_input(_KIND):
            self._file = stack.enter_context(parquet.ParquetFile(path))
            schema = self._file.schema_arrow
            super().__init__([schema.names], len(schema.names))
            are_numbers = types.is_integer, types.is_floating, types.is_decimal, types.is_boolean
            kinds = [*enumerate(schema.types)]
            self.numeric = [n for n, kind in kinds if any(test(kind) for test in are_numbers)]
            self.clocks = [n for n, kind in kinds if hasattr(kind, "unit")]
            self._length = self._file.metadata.num_rows
            if not (self.numeric and self._length):
                raise InputError("it holds no column of numbers; save the samples in one")
            check_size(self._length)
            first = next(self._file.iter_batches(OPENING_ROWS))
            self._midnights: dict[int, int] = {}
            self.opening = {n: self._values(n, first[n]) for n in (*self.numeric, *self.clocks)}

    def blocks(self, columns: Sequence[int], time: int | None) -> Iterator[RawRows]:
        wanted = [*columns, *([] if time is None else [time])]
        names = [self.headings[0][n] for n in wanted]
        for position, name in zip(wanted, names, strict=True):
            if position not in self.opening:
                raise InputError(f"column {shortened(name)} holds no numbers; choose another")
        taken = 0
        with as_bad_input(_KIND):
            for batch in self._file.iter_batches(BLOCK_ROWS, columns=[*dict.fromkeys(names)]):
                taken += len(batch)
                values = [
                    self._values(n, batch[name]) for n, name in zip(wanted, names, strict=True)
                ]
                yield RawRows(np.column_stack(values), taken / self._length)

    def _values(self, position: int, column: Any) -> Floats:
        if position not in self.clocks:
            return np.asarray(column.cast("float64", safe=False).to_numpy(zero_copy_only=False))
        # Times count from their first midnight, since a float cannot hold nanoseconds since 1970.
        per_second = _TICKS_IN_A_SECOND[column.type.unit]
        ticks = column.view(f"int{column.type.bit_width}").cast("int64").fill_null(0).to_numpy()
        day = _SECONDS_IN_A_DAY * per_second
        midnight = self._midnights.setdefault(position, int(ticks[0]) // day * day)
        is_null = column.is_null().to_numpy(zero_copy_only=False)
        return np.where(is_null, np.nan, (ticks - midnight) / per_second)
