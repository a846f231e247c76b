"""Recordings in text: one sample to a line, alone or in a column of a table."""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, repeat

import numpy as np

from alssm.recordings.table.source import MOST_COLUMNS, Floats, RawRows, Source, spans
from alssm.recordings.text.cells import clock_seconds, decimal_mark, is_lost, number
from alssm.recordings.text.dialects import dialect_of
from alssm.recordings.text.layout import Layout, TextOptions, content, split
from alssm.recordings.text.lines import without_first
from alssm.recordings.text.opening import as_column, opening_lines
from alssm.recordings.text.preamble import opensignals_names, rate_by_step, stated_rate
from alssm.recordings.text.siemens import siemens_log
from alssm.system.errors import InputError, shortened

_MOST_FOOTER_LINES = 100
# A block that is not all plain is tried again in slices, so that a few odd lines cost little.
_SLICE_LINES = 2000

# Each wanted column, with what reads its cells.
_Readers = list[tuple[int, Callable[[str], float]]]


class _BadLineError(InputError):
    def __init__(self, line: int, problem: str) -> None:
        super().__init__(f"line {line}{problem}")
        self.line = line


class TextSource(Source):
    """Blocks of lines, which are read once. `done` gives the share that has been taken."""

    def __init__(
        self, blocks: Iterator[list[str]], done: Callable[[], float], options: TextOptions
    ) -> None:
        notes: list[str] = []
        decimal = options.decimal
        blocks = without_first(blocks, options.skip_rows)
        lines, judged = opening_lines(blocks, is_live=options.is_live)
        lines, logged_rate = siemens_log(lines[:judged]) or (as_column(lines), None)
        dialect = dialect_of(lines[:judged], options)
        notes += dialect.notes
        lines = dialect.rewritten(lines)
        self._layout = layout = Layout.of(lines[:judged], options, notes)
        if layout.width > MOST_COLUMNS:
            raise InputError(
                f"it has {layout.width:,} columns, over the limit of {MOST_COLUMNS:,}; "
                "write one sample to a line, and each channel in a column"
            )
        super().__init__(layout.headings, layout.width)
        self.numeric = layout.numeric
        self.clocks = layout.clocks
        self.notes = notes
        self._preamble = lines[: layout.first_line - 1 - options.skip_rows]
        self.rate_by_step = rate_by_step(self._preamble, layout.delimiter)
        if names := opensignals_names(self._preamble, layout.width):
            self.headings = [names]
        self._name_last_columns(dialect.headings)
        self._rate = dialect.rate or logged_rate or stated_rate(self._preamble)
        body = lines[len(self._preamble) :]
        self._blocks = chain([body], map(dialect.rewritten, blocks))
        self._done = done

        numbers, kept = zip(*content(body[:judged], 0), strict=True)
        rows = [split(line, layout.delimiter) for line in kept]
        cells = [[row[n] for row in rows if n < len(row)] for n in range(layout.width)]
        self._decimal = decimal or decimal_mark((cells[n] for n in self.numeric), notes)
        self.opening = {
            n: np.array([*map(self._time_reader(n), cells[n])])
            for n in (*self.numeric, *self.clocks)
        }
        is_double_spaced = len(numbers) > 2 and (np.diff(numbers) > 1).all()
        self._minds_blanks = layout.width == 1 and not is_double_spaced
        self._blank_is_lost = options.blank_is_lost
        self._blanks = 0
        self._has_times = False

    def rate(self, column: int) -> float | None:
        return self._rate

    def _name_last_columns(self, headings: list[list[str]]) -> None:
        """The columns in front of them, such as a time, keep what stands above them."""
        if headings:
            above = [*self.headings[-1]] if self.headings else [""] * self.width
            self.headings = [[*above] for _ in headings]
            for row, names in zip(self.headings, headings, strict=True):
                for position, name in zip(self.numeric[::-1], names[::-1], strict=False):
                    row[position] = name

    def blocks(self, columns: Sequence[int], time: int | None) -> Iterator[RawRows]:
        readers: _Readers = [
            *((n, partial(number, decimal=self._decimal)) for n in columns),
            *([] if time is None else [(time, self._time_reader(time))]),
        ]
        self._has_times = time is not None
        for first, lines in self._without_footer():
            try:
                yield self._read(first, lines, readers)
            except _BadLineError as error:
                if error.line > first:  # live input still has events before it
                    yield self._read(first, lines[: error.line - first], readers)
                raise
        if self._blanks:
            fate = "skipped; if they are lost samples, set input.weights = 1"
            fate = "taken for lost samples" if self._blank_is_lost else fate
            self.notes.append(f"blank lines ({self._blanks:,}) are {fate}")

    def _without_footer(self) -> Iterator[tuple[int, list[str]]]:
        """Blocks, each with the number of its first line. What may be the end is held back."""
        first = self._layout.first_line
        held = list[str]()
        for block in self._blocks:
            lines = held + block
            stop = len(lines)
            texts = 0
            while stop and self._layout.could_be_a_footer(lines[stop - 1]):
                stop -= 1
                texts += any(content([lines[stop]], 0))
                if texts > _MOST_FOOTER_LINES:
                    stop = len(lines)
                    break
            if stop:
                yield first, lines[:stop]
            first = first + stop
            held = lines[stop:]
        if footer := next(content(held, first), None):
            self.notes.append(f"the text from line {footer[0]}, {shortened(footer[1])}, is skipped")

    def _read(self, first: int, lines: list[str], readers: _Readers) -> RawRows:
        if (values := self._read_at_once(lines, [n for n, _ in readers])) is not None:
            return RawRows(values, self._done(), range(first, first + len(lines)))
        if len(lines) <= _SLICE_LINES:
            return self._read_by_line(first, lines, readers)
        slices = [
            self._read(first + start, lines[start:stop], readers)
            for start, stop in spans(len(lines), _SLICE_LINES)
        ]
        values = np.concatenate([rows.values for rows in slices])
        if len(values) == len(lines):
            return RawRows(values, self._done(), range(first, first + len(lines)))
        numbers = np.concatenate([np.asarray(rows.lines, np.int64) for rows in slices])
        return RawRows(values, self._done(), numbers)

    def _read_at_once(self, lines: list[str], columns: list[int]) -> Floats | None:
        """The quick way, if all lines are plain."""
        text = "\n".join(lines)
        delimiter = self._layout.delimiter
        if any(mark in text for mark in '#%"`') or "//" in text:
            return None
        if self._decimal == ",":
            if "." in text or delimiter == ",":
                return None
            lines = text.replace(",", ".").split("\n")
        if delimiter and {*map(str.count, lines, repeat(delimiter))} != {self.width - 1}:
            return None
        # Between spaces, all columns are read, so that a missing cell is noticed.
        taken, shape = (columns, len(columns)) if delimiter else (None, self.width)
        with suppress(ValueError), warnings.catch_warnings(action="ignore"):  # all may be blank
            values = np.loadtxt(lines, delimiter=delimiter, usecols=taken, comments=None, ndmin=2)
            if values.shape == (len(lines), shape):
                return values if delimiter else values[:, columns]
        return None

    def _read_by_line(self, first: int, lines: list[str], readers: _Readers) -> RawRows:
        delimiter = self._layout.delimiter
        values = []
        numbers = []
        if self._minds_blanks:
            self._blanks += sum(not line.strip() for line in lines)
            if self._blank_is_lost:
                lines = [line if line.strip() else "nan" for line in lines]
        # Between spaces, a missing cell would move its neighbours into this column.
        needed = 1 + max(n for n, _ in readers) if delimiter else self.width
        for line_number, line in content(lines, first):
            cells = split(line, delimiter)
            if len(cells) == 1 < self.width and is_lost(cells[0]):
                if self._has_times:  # they show the gap
                    continue
                cells *= self.width
            if len(cells) < needed or any(cells[self.width :]):
                raise _BadLineError(
                    line_number,
                    f" has {len(cells)} cells, where the others have {self.width}; correct or "
                    "remove it, or give --delimiter or --skip-rows",
                )
            try:
                values += [read(cells[n]) for n, read in readers]
            except InputError as error:
                raise _BadLineError(line_number, f": {error}") from None
            numbers.append(line_number)
        return RawRows(np.reshape(values, (-1, len(readers))), self._done(), np.array(numbers))

    def _time_reader(self, column: int) -> Callable[[str], float]:
        def leniently(cell: str) -> float:
            try:
                return number(cell, self._decimal)
            except InputError:
                return math.inf

        return clock_seconds if column in self.clocks else leniently
