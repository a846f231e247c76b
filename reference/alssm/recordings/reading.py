"""From a file to a recording: its channels, its weights and its rate."""

import copy
import csv
import math
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from alssm.compiler.spec.schema import Input
from alssm.compiler.spec.units import Calibration
from alssm.recordings.formats.recognition import STANDARD_INPUT, open_file, open_source
from alssm.recordings.formats.wfdb_record import WfdbSource, header_of
from alssm.recordings.table.columns import Roles, TimeColumn, assign_roles, heading_of
from alssm.recordings.table.context import Context
from alssm.recordings.table.grid import (
    Grid,
    IrregularTimesError,
    Stopwatch,
    mean_grid,
    regular_grid,
)
from alssm.recordings.table.source import Floats, Source, check_size, common_rate, spans
from alssm.recordings.table.spool import Rows, Spool
from alssm.recordings.text.layout import TextOptions
from alssm.recordings.text.text_source import TextSource
from alssm.system.errors import InputError

_SECONDS_IN_A_DAY = 86_400
_DECIMAL_MARKS = {None: None, "point": ".", "comma": ","}


@dataclass(frozen=True)
class Choices:
    """The options that settle how a file is read. Columns are names, or numbers from 1.

    With `first_signals`, a format that has no time column gives its first signals by default.
    With `any_count`, there are as many channels as `columns`, or else as the file has signals.
    With `keeps_context`, the start time and the annotations are read too.
    """

    columns: Sequence[str] = ()
    weights: Sequence[str] = ()
    time: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    first_signals: bool = False
    any_count: bool = False
    delimiter: str | None = None
    skip_rows: int = 0
    keeps_context: bool = False


@dataclass(frozen=True)
class Part:
    """Samples from the index `start` on, as they are stored, with NaN for lost ones.

    Attributes:
        rows: Each sample's row in the file; for one that is `missing` there, the next row.
    """

    start: int
    values: Floats
    weights: Floats | None
    rows: NDArray[np.int64]
    missing: NDArray[np.bool_]


class Recording:
    """A file that has been read to its end. Its samples wait on the disk, until it is closed.

    Attributes:
        labels: Each channel's heading, which may be empty.
        calibrations: Each channel's unit and gain, if the file states them.
        scales: The same, but also where the file states a gain with no unit.
        inverted: Whether each channel is stored with a negative gain, and has been turned over.
        rate: From the file's header or its time column, if either gives one.
        has_own_zero: Whether the format says where the ADC's zero is, which is then taken off.
        notes: What the user should be told, once the recording is accepted.
        context: What it holds beside its signals, if that was asked for.
        missing_rows: The one of the notes that counts the rows which a time column skips.
    """

    def __init__(
        self,
        name: str,
        source: Source,
        roles: Roles,
        spool: Spool,
        *,
        trusts_time: bool,
        unit: str | None,
    ) -> None:
        self.name = name
        self.notes = source.notes
        self.context = Context()
        self.has_own_zero = not source.is_table
        self.labels = [heading_of(source, column) for column in roles.signals]
        self.scales = [source.calibration(column, unit) for column in roles.signals]
        self.inverted = [*map(source.is_inverted, roles.signals)]
        for channel in np.flatnonzero(self.inverted):
            self.notes.append(f"{self.labels[channel]!r} has a negative gain, and is turned over")
            if stated := self.scales[channel]:
                self.scales[channel] = Calibration(stated.unit, -stated.gain, -stated.zero)
        self.calibrations = [stated if stated and stated.unit else None for stated in self.scales]
        self.rate = source.rate(roles.signals[0])
        self._spool = spool
        self._gaps = None
        self.missing_rows: str | None = None
        self._signals = len(roles.signals)
        if roles.time and (grid := self._grid(roles.time, is_demanded=trusts_time)):
            self._take_rate(grid, roles.time, source.rate_by_step)
            if grid.missing:
                self._gaps = grid
                self.missing_rows = (
                    f"rows ({grid.missing:,}) are missing from the grid of times; if the times are "
                    "only rounded, give --time none"
                )
                self.notes.append(self.missing_rows)
        self.rate = self.rate or source.rate_by_step
        self.length = spool.length + (self._gaps.missing if self._gaps else 0)
        check_size(self.length)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._spool.close()

    def parts(self) -> Iterator[Part]:
        channels = len(self.labels)
        start = 0
        first_row = 0
        for block in self._spool:
            for values, rows, missing in self._on_grid(block):
                weights = values[:, self._signals :] if values.shape[1] > self._signals else None
                yield Part(start, values[:, :channels], weights, first_row + rows, missing)
                start += len(values)
            first_row += len(block.values)

    def _on_grid(
        self, block: Rows
    ) -> Iterator[tuple[Floats, NDArray[np.int64], NDArray[np.bool_]]]:
        """Stretches of a block's samples, with each one's row and whether it is missing."""
        if not self._gaps or block.intervals is None:
            for first, stop in spans(len(block.values)):
                yield block.values[first:stop], np.arange(first, stop), np.zeros(stop - first, bool)
            return
        offsets = np.cumsum(self._gaps.steps_in(block.intervals)).astype(np.int64) - 1
        for first, stop in spans(int(offsets[-1]) + 1):
            wanted = np.arange(first, stop)
            rows = np.searchsorted(offsets, wanted)
            missing = offsets[rows] != wanted
            values = block.values[rows]
            values[missing] = np.nan
            yield values, rows, missing

    def leading(self, channels: int) -> Self:
        """A view of its first channels."""
        view = copy.copy(self)
        view.labels = self.labels[:channels]
        view.inverted = self.inverted[:channels]
        view.calibrations = self.calibrations[:channels]
        return view

    def place(self, part: Part, sample: int) -> str:
        """The file and the line of a sample, for a message."""
        if self.has_own_zero:
            return self.name
        line = self._spool.place(int(part.rows[sample - part.start]))
        if part.missing[sample - part.start]:
            line = f"where the time leaps before {line} (--time none ignores the times)"
        return f"{self.name}, {line}"

    def _grid(self, time: TimeColumn, *, is_demanded: bool) -> Grid | None:
        try:
            return regular_grid(self._spool.intervals)
        except IrregularTimesError as error:
            problem = f"{self._spool.place(error.row)}: {error}"
            if is_demanded or (error.is_fatal and time.is_certain):
                raise InputError(f"{problem}; correct the times, or give --time none") from None
            self.notes.append(f"the rows are taken as consecutive samples, despite {problem}")
            return None if error.is_fatal else mean_grid(self._spool.intervals)

    def _take_rate(self, grid: Grid, time: TimeColumn, rate_by_step: float | None) -> None:
        if self.rate or time.counts_samples:
            return
        # Steps of 1 or more, with no unit, are as likely to be milliseconds or samples.
        if time.unit or grid.step < 1:
            self.rate = grid.rate(time.unit or 1)
        elif time.is_certain and not rate_by_step:
            self.notes.append("the time column has no unit, such as (ms), and so gives no rate")


def read_recording(
    path: Path,
    taken: Input,
    choices: Choices | None = None,
    progress: Callable[[float], object] = lambda done: None,
    key: str | None = None,
) -> Recording:
    """A recording in any format, for a spec that has the input `taken`. `-` is standard input.

    If there is no spec, `key` is what messages call the number of channels.
    """
    choices = choices or Choices()
    count = taken.channels * taken.streams
    key = key or "input.channels" + (" × streams" if taken.streams > 1 else "")
    if not choices.any_count:
        _check_counts(choices, count, key)
    name = "standard input" if path == STANDARD_INPUT else str(path)
    with ExitStack() as stack, ExitStack() as on_failure:
        header = header_of(path)
        spool = Spool(on_failure.enter_context(tempfile.TemporaryFile()))
        file = open_file(header or path, stack)
        try:
            options = TextOptions(
                _DECIMAL_MARKS[choices.decimal],
                choices.delimiter,
                choices.skip_rows,
                blank_is_lost=bool(taken.weights),
            )
            source = (
                WfdbSource(header)
                if header
                else open_source(path, file, stack, choices.sheet, options)
            )
            if (choices.delimiter or choices.skip_rows) and not isinstance(source, TextSource):
                raise InputError("it is no text; leave out --delimiter and --skip-rows")
            columns = choices.columns
            if choices.first_signals and not (columns or source.is_table):
                columns = [str(number) for number in range(1, count + 1)]
            needed = None if choices.any_count else (count, key)
            roles = assign_roles(source, needed, columns, choices.weights, choices.time)
            _fill(spool, source, roles, progress)
            trusts_time = choices.time is not None
            recording = Recording(
                name, source, roles, spool, trusts_time=trusts_time, unit=taken.unit
            )
            if choices.keeps_context:
                recording.context = _context(source, roles)
        except (InputError, csv.Error) as error:
            raise InputError(f"{name}: {error}") from None
        on_failure.pop_all()
        return recording


def _context(source: Source, roles: Roles) -> Context:
    """A table starts at the first time of day in its clock's column."""
    if roles.time and roles.time.position in source.clocks:
        seconds = float(source.opening[roles.time.position][0]) % _SECONDS_IN_A_DAY
        if math.isfinite(seconds):
            return Context((datetime.min + timedelta(seconds=seconds)).time())
    return source.context(source.rate(roles.signals[0]) or 1)


def _fill(spool: Spool, source: Source, roles: Roles, progress: Callable[[float], object]) -> None:
    columns = [*roles.signals, *roles.weights]
    time = roles.time.position if roles.time else None
    common_rate(map(source.rate, columns))
    stopwatch = Stopwatch(is_clock=time in source.clocks)
    signs = np.where([*map(source.is_inverted, columns)], -1, 1)
    for block in source.blocks(columns, time):
        if len(block.values):
            intervals = None if time is None else stopwatch.intervals(block.values[:, -1])
            spool.append(Rows(block.values[:, : len(columns)] * signs, block.lines, intervals))
        check_size(spool.length)
        progress(block.done)


def _check_counts(choices: Choices, channels: int, key: str) -> None:
    def times(count: int) -> str:
        return "once" if count == 1 else f"{count} times"

    for option, given, counts in (
        ("column", choices.columns, {channels}),
        ("weights", choices.weights, {1, channels}),
    ):
        if given and len(given) not in counts:
            raise InputError(
                f"--{option} is given {times(len(given))}, but {key} is {channels}; "
                f"give it {' or '.join(map(times, sorted(counts)))}"
            )
