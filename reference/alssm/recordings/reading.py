"""From a file to the codes and weights that a design takes."""

import csv
import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from alssm.errors import InputError, SampleError
from alssm.files import read_text
from alssm.outline import Outline, checked_recording
from alssm.recordings.grid import IrregularTimesError, grid_indices
from alssm.recordings.table import Table
from alssm.recordings.wfdb_record import header_of, read_signals, record_rate

_log = logging.getLogger(__name__)

_MOST_MEGABYTES = 200
NO_TIME_COLUMN = "none"


@dataclass(frozen=True)
class Recording:
    """Channels as they are stored, one to a column, with NaN for lost samples.

    Attributes:
        lines: The line of each sample in a text file; for a missing one, that of the next.
        empty_lines: Where a lone column has blank lines, as the samples that follow them.
        missing: Which samples had no row, if a time column shows any.
    """

    path: Path
    values: NDArray[np.float64]
    weights: NDArray[np.float64] | None = None
    lines: Sequence[int] | NDArray[np.int64] | None = None
    empty_lines: Sequence[int] = ()
    missing: NDArray[np.bool_] | None = None

    def codes(
        self, outline: Outline, scale: float | None = None
    ) -> tuple[NDArray[np.int64], NDArray[np.int64] | None]:
        """Checked codes, and weights if the design takes them. `scale` multiplies, then rounds."""
        values, lines = self.values, self.lines
        if self.empty_lines and outline.weight_bits:
            values = np.insert(values, self.empty_lines, np.nan, axis=0)
            lines = np.insert(np.array(lines), self.empty_lines, 0)
        try:
            with np.errstate(over="ignore"):
                scaled = values if scale is None else np.rint(values * scale)
            checked = checked_recording(outline, scaled, self.weights)
        except InputError as error:
            place = str(self.path)
            if isinstance(error, SampleError) and lines is not None:
                is_missing = self.missing is not None and self.missing[error.sample]
                place += ", where the time leaps before line" if is_missing else ", line"
                place += f" {lines[error.sample]}"
            raise InputError(f"{place}: {error}") from None
        self._note_doubts(
            (checked.weights == 0).any(axis=1), takes_weights=bool(outline.weight_bits)
        )
        return checked.samples, checked.weights if outline.weight_bits else None

    def _note_doubts(self, lost: NDArray[np.bool_], *, takes_weights: bool) -> None:
        if self.empty_lines:
            fate = "skipped; if they are lost samples, set input.weights = 1"
            fate = "taken for lost samples" if takes_weights else fate
            _log.warning("Note: blank lines (%d) are %s", len(self.empty_lines), fate)
        if self.missing is not None:
            _log.warning("Note: rows (%d) are missing from the grid of times", self.missing.sum())
        if lost.any():
            share = f"{lost.sum():,} of {len(lost):,}"
            _log.warning("Note: %s samples weigh 0, the first at index %d", share, lost.argmax())


def read_recording(
    path: Path,
    *,
    channels: int = 1,
    columns: Sequence[str] = (),
    weights: Sequence[str] = (),
    time: str | None = None,
) -> Recording:
    """A text file or a WFDB record. Columns are headings in any letter case, or numbers from 1.

    `columns` is needed only if more hold numbers than there are channels, apart from those of the
    weights and the time. One column of weights serves all channels.
    """
    for option, given, counts in (
        ("column", columns, {channels}),
        ("weights", weights, {1, channels}),
    ):
        if given and len(given) not in counts:
            raise InputError(
                f"--{option} is given {_times(len(given))}, but input.channels is {channels}; "
                f"give it {' or '.join(map(_times, sorted(counts)))}"
            )
    header = header_of(path)
    text = "" if header else read_text(path, most_megabytes=_MOST_MEGABYTES)
    try:
        if header is None:
            return _from_text(path, text.rstrip().split("\n"), channels, columns, weights, time)
        if time is not None:
            raise InputError("a WFDB record has no time column; leave out --time")
        values = read_signals(header, columns, channels)
        return Recording(
            path, values, read_signals(header, weights, len(weights)) if weights else None
        )
    except (InputError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from None


def stated_rate(path: Path, columns: Sequence[str] = ()) -> float | None:
    """The sample rate that a recording states, without reading its samples."""
    try:
        return (
            record_rate(header, next(iter(columns), None)) if (header := header_of(path)) else None
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _times(count: int) -> str:
    return "once" if count == 1 else f"{count} times"


def _from_text(
    path: Path,
    lines: list[str],
    channels: int,
    columns: Sequence[str],
    weights: Sequence[str],
    time: str | None,
) -> Recording:
    table = Table.of(lines)
    weight_columns = [*map(table.find, weights)]
    named_time = table.find(time) if time not in (None, NO_TIME_COLUMN) else table.time_column
    signals = [*map(table.find, columns)] or table.signals(
        channels, apart_from={*weight_columns, named_time}
    )
    if set(signals) & set(weight_columns):
        raise InputError("the samples and the weights are one column; change --column or --weights")
    read = {position: table.read(lines, position) for position in (*signals, *weight_columns)}
    values, line_numbers = np.column_stack([read[n][0] for n in signals]), read[signals[0]][1]
    given = np.column_stack([read[n][0] for n in weight_columns]) if weights else None
    if table.width == 1:
        return Recording(
            path, values, lines=line_numbers, empty_lines=_empty_cells(lines, line_numbers)
        )

    clock = table.numeric[0] if named_time is None else named_time
    if time == NO_TIME_COLUMN or (time is None and clock in read):
        return Recording(path, values, given, lines=line_numbers)
    indices = _indices(
        table, lines, clock, is_demanded=time is not None, is_named=named_time is not None
    )
    if indices is None or indices[-1] < len(indices):
        return Recording(path, values, given, lines=line_numbers)

    grid = np.arange(indices[-1] + 1)
    rows = np.searchsorted(indices, grid)
    missing = indices[rows] != grid
    values, given = (
        np.where(missing[:, None], np.nan, values[rows]),
        None if given is None else given[rows],
    )
    return Recording(path, values, given, lines=np.array(line_numbers)[rows], missing=missing)


def _indices(
    table: Table, lines: list[str], clock: int, *, is_demanded: bool, is_named: bool
) -> NDArray[np.int64] | None:
    """Each row's index by a column of times, or None if a column that was only guessed has none."""
    cure = "correct the times, or give --time none"
    try:
        times, line_numbers = table.read(lines, clock)
        if (unknown := ~np.isfinite(times)).any():
            raise InputError(f"line {line_numbers[int(unknown.argmax())]} has no time")
        return grid_indices(times)
    except IrregularTimesError as error:
        problem = f"line {line_numbers[error.row]}: {error}"
        if is_demanded:
            raise InputError(f"{problem}; {cure}") from None
        if is_named:
            _log.warning("Note: the rows are taken as consecutive samples, despite %s", problem)
    except InputError as error:
        # One damaged cell must not hide the gaps in all the other times.
        if is_named:
            raise InputError(f"{str(error).partition(';')[0]}; {cure}") from None
    return None


def _empty_cells(lines: list[str], line_numbers: Sequence[int]) -> list[int]:
    """Blank lines between the samples of a lone column, unless they follow every sample."""
    if line_numbers[-1] - line_numbers[0] < len(line_numbers):
        return []
    blank = [n + 1 for n in range(line_numbers[0], line_numbers[-1]) if not lines[n].strip()]
    places: list[int] = np.searchsorted(line_numbers, blank).tolist()
    is_double_spaced = len(line_numbers) > 2 and places == list(range(1, len(line_numbers)))
    return [] if is_double_spaced else places
