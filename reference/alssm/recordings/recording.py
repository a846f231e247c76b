"""A recording that has been read: its channels, its weights and its rate."""

import copy
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Self

import numpy as np

from alssm.compiler.spec.units import Calibration
from alssm.recordings.table.columns import Roles, TimeColumn, column_name, heading_of
from alssm.recordings.table.context import Context
from alssm.recordings.table.grid import Grid, IrregularTimesError, coarse_grid, regular_grid
from alssm.recordings.table.source import Floats, Source, check_size
from alssm.recordings.table.spool import Rows, Spool
from alssm.recordings.table.timeline import Extent, Part, parts_of
from alssm.system.errors import InputError

Correction = Callable[[Floats], Floats]

_RATES = 1e-12, 1e15


class Recording:
    """A file that has been read to its end. Its samples wait on the disk, until it is closed.

    Attributes:
        labels: Each channel's heading, which may be empty.
        calibrations: Each channel's unit and gain, if the file states them.
        scales: The same, but also where the file states a gain with no unit.
        inverted: Whether each channel is stored with a negative gain, and has been turned over.
        rate: From the file's header or its time column, if either gives one.
        rate_origin: Which of those it is, for a message.
        extent: What the time column shows, if it lies on a grid.
        has_own_zero: Whether the format says where the ADC's zero is, which is then taken off.
        notes: What the user should be told, once the recording is accepted.
        context: What it holds beside its signals, if that was asked for.
        missing_rows: The one of the notes that counts the rows which a time column skips.
        record_length: With `--records`, the samples of each record. They follow each other.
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
        self.record_length = source.record_length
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
        self.rate_origin = "its header"
        self._spool = spool
        self._signals = len(roles.signals)
        self._corrections: tuple[Correction, ...] = ()
        self.extent: Extent | None = None
        self.missing_rows: str | None = None
        if roles.time and (grid := self._grid(roles.time, is_demanded=trusts_time)):
            self._follow(grid, roles.time, source)
        self.rate = self.rate or source.rate_by_step
        self.length = spool.length + (self.extent.missing if self.extent else 0)
        check_size(self.length)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._spool.close()

    def parts(self) -> Iterator[Part]:
        has_gaps = self.extent and self.extent.missing
        return self.placed(self._spool, self.extent.grid if self.extent and has_gaps else None)

    def placed(self, blocks: Iterable[Rows], grid: Grid | None) -> Iterator[Part]:
        """Rows that have this recording's columns, on a grid of times."""
        for part in parts_of(blocks, grid, self._signals):
            values = part.values[:, : len(self.labels)]
            for correct in self._corrections:
                values = correct(values)
            yield replace(part, values=values)

    def corrected(self, correction: Correction) -> Self:
        """A view whose values have gone through a function."""
        view = copy.copy(self)
        view._corrections = (*self._corrections, correction)
        return view

    def leading(self, channels: int) -> Self:
        """A view of its first channels."""
        view = copy.copy(self)
        view.labels = self.labels[:channels]
        view.inverted = self.inverted[:channels]
        view.calibrations = self.calibrations[:channels]
        return view

    def place(self, part: Part, sample: int) -> str:
        """The file and the line of a sample, for a message."""
        if self.record_length:
            return f"{self.name}, record {sample // self.record_length:,}"
        if self.has_own_zero:
            return self.name
        line = self._spool.place(int(part.rows[sample - part.start]))
        if part.missing[sample - part.start]:
            line = f"where the time leaps before {line} (--time none ignores the times)"
        return f"{self.name}, {line}"

    def _grid(self, time: TimeColumn, *, is_demanded: bool) -> Grid | None:
        with np.errstate(over="ignore", invalid="ignore"):
            try:
                return regular_grid(self._spool.intervals)
            except IrregularTimesError as error:
                problem = f"{self._spool.place(error.row)}: {error}"
                if is_demanded or (error.is_fatal and time.is_certain):
                    raise InputError(f"{problem}; correct the times, or give --time none") from None
                grid = None if error.is_fatal else coarse_grid(self._spool.intervals)
        self._irregularity = problem
        if grid is None:
            self.notes.append(f"the rows are taken as consecutive samples, despite {problem}")
        return grid

    def _follow(self, grid: Grid, time: TimeColumn, source: Source) -> None:
        """Takes the gaps and the rate from the times."""
        extent = Extent.of(self._spool, grid)
        if grid.tick:
            # A column that merely rises may be a signal, whose leaps are no gaps.
            extent = extent if time.is_certain else replace(extent, missing=0)
            between = " between the time's leaps" if extent.missing else ""
            self.notes.append(
                f"the rows{between} are taken as consecutive samples, despite {self._irregularity}"
            )
        elif extent.uneven:
            self.notes.append(
                f"rows ({extent.uneven:,}) have a time that does not rise, and are kept in order"
            )
        self.extent = extent if time.is_certain or not grid.tick else None
        if extent.missing:
            self.missing_rows = (
                f"rows ({extent.missing:,}) are missing from the grid of times; if the times are "
                "only rounded, give --time none"
            )
            self.notes.append(self.missing_rows)
        if self.rate or time.counts_samples or extent.span <= 0:
            return
        # Steps of 1 or more, with no unit, are as likely to be milliseconds or samples.
        if time.unit or grid.step < 1:
            self._take_rate(extent.rate(time.unit or 1), time, source)
        elif time.is_certain and not source.rate_by_step:
            self.notes.append("the time column has no unit, such as (ms), and so gives no rate")

    def _take_rate(self, rate: float, time: TimeColumn, source: Source) -> None:
        origin = f"the times in column {column_name(source, time.position)}"
        stated = source.rate_by_step
        if not _RATES[0] < rate < _RATES[1]:
            self.notes.append(f"{origin} give no rate that can be true")
        elif stated and not time.unit and not 0.5 < rate / stated < 2:
            self.notes.append(f"{origin} are not in seconds, so the stated step gives the rate")
        else:
            self.rate = rate
            self.rate_origin = origin + ("" if time.unit else ", taken as seconds")
