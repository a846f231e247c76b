"""Rows in their places in time, with lost samples where rows are missing."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from alssm.recordings.table.grid import Counts, Grid, roundest
from alssm.recordings.table.source import Floats, spans
from alssm.recordings.table.spool import Rows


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

    @property
    def counting(self) -> Floats:
        """The values, with NaN for those that weigh 0, which may be anything."""
        if self.weights is None:
            return self.values
        return np.where(self.weights > 0, self.values, np.nan)


@dataclass(frozen=True)
class Extent:
    """How far a grid's rows reach: `steps` samples in the time `span`, with `missing` among them.

    Attributes:
        uneven: The rows whose time does not rise.
    """

    grid: Grid
    span: float
    steps: int
    missing: int
    uneven: int

    @classmethod
    def of(cls, blocks: Iterable[Rows], grid: Grid) -> "Extent":
        span = 0.0
        steps = missing = uneven = 0
        for rows, skipped in _with_skips(blocks, grid):
            assert rows.intervals is not None
            # Where the clock starts again, or leaps past all limits, it measures nothing.
            counts = np.abs(rows.intervals) <= (skipped + 1 + grid.patience) * grid.step
            counts |= (rows.intervals > 0) & (rows.intervals < 100 * (grid.tick or 0))
            span += float(rows.intervals[counts].sum())
            steps += int((skipped + 1)[counts].sum())
            missing += int(skipped.sum())
            uneven += int((rows.intervals <= 0).sum())
        return cls(grid, span, steps, missing, uneven)

    @property
    def tolerance(self) -> float:
        return max(2 * self.grid.jitter / self.span, 1e-9)

    def rate(self, unit: float) -> float:
        """The roundest rate that the times allow."""
        return roundest(self.steps / self.span / unit, self.tolerance)


def parts_of(blocks: Iterable[Rows], grid: Grid | None, signals: int) -> Iterator[Part]:
    """With no grid, the rows are consecutive. The columns after the `signals` are weights."""
    start = 0
    first_row = 0
    placed = _with_skips(blocks, grid) if grid else ((rows, None) for rows in blocks)
    for block, skipped in placed:
        for values, rows, missing in _stretches(block.values, skipped):
            weights = values[:, signals:] if values.shape[1] > signals else None
            yield Part(start, values[:, :signals], weights, first_row + rows, missing)
            start += len(values)
        first_row += len(block)


def _stretches(
    values: Floats, skipped: Counts | None
) -> Iterator[tuple[Floats, NDArray[np.int64], NDArray[np.bool_]]]:
    """A block's samples, with each one's row and whether it is missing."""
    if skipped is None or not skipped.any():
        for first, stop in spans(len(values)):
            yield values[first:stop], np.arange(first, stop), np.zeros(stop - first, bool)
        return
    offsets = np.cumsum(skipped + 1) - 1
    for first, stop in spans(int(offsets[-1]) + 1):
        wanted = np.arange(first, stop)
        rows = np.searchsorted(offsets, wanted)
        missing = offsets[rows] != wanted
        stretch = values[rows]
        stretch[missing] = np.nan
        yield stretch, rows, missing


def _with_skips(blocks: Iterable[Rows], grid: Grid) -> Iterator[tuple[Rows, Counts]]:
    """Rows, and the samples that are missing before each. A row that seems to follow a gap waits
    for the next few, so that it does not matter where a block ends."""
    waiting: Floats | None = None
    intervals = np.empty(0)
    for block in blocks:
        assert block.intervals is not None
        values = block.values if waiting is None else np.vstack([waiting, block.values])
        intervals = np.concatenate([intervals, block.intervals])
        skipped = grid.skipped(intervals)
        first = len(intervals) - len(values)
        recent = max(first, len(intervals) - grid.patience)
        stop = min(recent + np.flatnonzero(skipped[recent:]), default=len(intervals))
        yield Rows(values[: stop - first], None, intervals[first:stop]), skipped[first:stop]
        waiting = values[stop - first :] if stop < len(intervals) else None
        intervals = intervals[max(0, stop - 2 * grid.patience) :]
    if waiting is not None:
        first = len(intervals) - len(waiting)
        yield Rows(waiting, None, intervals[first:]), grid.skipped(intervals)[first:]
