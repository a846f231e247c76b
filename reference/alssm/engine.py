"""What all engines share: samples go in, whole or in chunks; a trace and events come out."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from alssm.detection.finder import EventFinder
from alssm.detection.summer import Summer
from alssm.events import Event, in_index_order
from alssm.lattice_rule import LatticeRule
from alssm.maths.lattice import LatticeFilter
from alssm.outline import (
    Outline,
    checked_chunk,
    checked_recording,
    input_columns,
    padding,
    trace_columns,
    window_length,
)
from alssm.stretch import Stretch
from alssm.sums import Sums


def chunk_size(outline: Outline) -> int:
    """Enough samples that the windows which neighbouring chunks share cost little."""
    return max((1 << 16) // outline.streams, 8 * window_length(outline))


@dataclass(frozen=True)
class Result:
    """The trace's columns at the samples `index`, the events, and any sums for the host.

    With several streams, each column of the trace is a table with a column for each stream.
    """

    index: NDArray[np.int64]
    trace: dict[str, NDArray[np.float64]]
    events: list[Event]
    sums: list[Sums] = field(default_factory=list)


def joined(parts: Sequence[Result]) -> Result:
    """Results one after another. The events stay in the order in which they came."""
    return Result(
        np.concatenate([part.index for part in parts]),
        {name: np.concatenate([part.trace[name] for part in parts]) for name in parts[0].trace},
        [event for part in parts for event in part.events],
        [sums for part in parts for sums in part.sums],
    )


def rows_of(result: Result, rows: slice | NDArray[np.bool_]) -> Result:
    """Some rows of the trace, and no events or sums."""
    return Result(result.index[rows], {name: each[rows] for name, each in result.trace.items()}, [])


class Engine(ABC):
    """Runs one design on one recording after another.

    Samples have a column for each channel of each stream; a lone one may be a flat array.
    If the design takes weights, a sample that is NaN weighs 0, and the others weigh as `weights`
    says, or else in full.
    """

    needs_whole_codes: ClassVar[bool] = True

    def __init__(self, outline: Outline) -> None:
        self._outline = outline
        self._received = 0

    def run(self, samples: ArrayLike, weights: ArrayLike | None = None) -> Result:
        """The result for a whole recording, given in codes."""
        whole = joined([*self.stream(samples, weights)])
        return replace(whole, events=in_index_order(whole.events, self._outline.detectors))

    def stream(self, samples: ArrayLike, weights: ArrayLike | None = None) -> Iterator[Result]:
        """The result for a whole recording, in parts of a bounded size."""
        if self._received:
            self.push([], last=True)
        whole = checked_recording(self._outline, samples, weights, whole=self.needs_whole_codes)
        step = chunk_size(self._outline)
        for start in range(0, len(whole), step):
            yield self._take(whole[start : start + step], last=start + step >= len(whole))

    def push(
        self, samples: ArrayLike, weights: ArrayLike | None = None, *, last: bool = False
    ) -> Result:
        """What further samples settle. `last` ends the recording; the next push starts a new one.

        The chunks' sizes have no effect on the results.
        """
        whole = self.needs_whole_codes
        chunk = checked_chunk(self._outline, samples, weights, self._received, whole=whole)
        return self._take(chunk, last=last)

    def _take(self, chunk: Stretch, *, last: bool) -> Result:
        result = self._advance(chunk, last)
        self._received = 0 if last else chunk.stop
        return result

    @abstractmethod
    def _advance(self, chunk: Stretch, last: bool) -> Result:
        """Take the next checked samples of this recording."""


class SoftwareEngine(Engine):
    """An engine that keeps the last two windows of samples, which is all that a cost depends on."""

    def __init__(self, outline: Outline) -> None:
        super().__init__(outline)
        self._start_recording()

    def _start_recording(self) -> None:
        outline = self._outline
        self._history = Stretch.weightless(padding(outline)[0], input_columns(outline))
        self._finders = [EventFinder(outline) for _ in range(outline.streams)]
        self._summer = Summer(outline)
        self._lattice = outline.lattice and self._lattice_filter(outline.lattice)

    def _advance(self, chunk: Stretch, last: bool) -> Result:
        outline, (lead, tail) = self._outline, padding(self._outline)
        stretch = self._history + chunk + Stretch.weightless(tail * last, input_columns(outline))
        # Positions count the padding; indices do not.
        first = max(outline.samples_before, self._history.stop - outline.samples_after)
        positions = range(first, max(first, stretch.stop - outline.samples_after))
        traces, events = [], list[Event]()
        for stream, own in enumerate(stretch.apart(outline.streams)):
            signals: dict[str, NDArray[np.float64]] = defaultdict(lambda: np.empty(0))
            if outline.lattice and self._lattice:
                signals = outline.lattice.output(self._lattice, chunk.samples[:, 0])
            elif positions:
                signals = self._signals(own, positions)
            traces.append([signals[name] for name in trace_columns(outline)])
            findings = self._finders[stream].push(first - lead, signals, last=last)
            events += (
                replace(r.event, stream=stream) for own in findings.values() for r in own.kept
            )
        sums = self._summer.push(chunk, findings)
        self._history = stretch[-2 * window_length(outline) :]
        if last:
            self._start_recording()
        columns = (
            traces[0] if outline.streams == 1 else map(np.column_stack, zip(*traces, strict=True))
        )
        return Result(
            np.arange(positions.start, positions.stop) - lead,
            dict(zip(trace_columns(outline), columns, strict=True)),
            in_index_order(events, outline.detectors),
            sums,
        )

    def _lattice_filter(self, rule: LatticeRule) -> LatticeFilter:
        return (
            LatticeFilter(rule.coefficients) if not self.needs_whole_codes else rule.in_integers()
        )

    @abstractmethod
    def _signals(self, stretch: Stretch, positions: range) -> dict[str, NDArray[np.float64]]:
        """Each LCR and readout at some positions, whose whole windows lie in the stretch."""
