"""What all engines share: samples go in, whole or in chunks; a trace and events come out."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from alssm.compiler.rules.correlations import Sums
from alssm.compiler.rules.detector import Event, in_index_order
from alssm.compiler.rules.interface import Interface
from alssm.engines.runtime.block import Block
from alssm.engines.runtime.checks import checked_chunk, checked_recording


def chunk_size(interface: Interface) -> int:
    """Enough samples that the windows which neighbouring chunks share cost little."""
    return max((1 << 16) // interface.streams, 8 * interface.window_length)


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
        [*chain(*(part.events for part in parts))],
        [*chain(*(part.sums for part in parts))],
    )


def shifted(result: Result, samples: int) -> Result:
    """The result of a recording that starts so many samples later."""
    if not samples:
        return result
    events = [replace(event, index=event.index + samples) for event in result.events]
    sums = [replace(each, index=each.index + samples) for each in result.sums]
    return Result(result.index + samples, result.trace, events, sums)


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

    def __init__(self, interface: Interface) -> None:
        self._interface = interface
        self._received = 0

    def run(self, samples: ArrayLike, weights: ArrayLike | None = None) -> Result:
        """The result for a whole recording, given in codes."""
        whole = joined([*self.stream(samples, weights)])
        return replace(whole, events=in_index_order(whole.events, self._interface.detectors))

    def stream(self, samples: ArrayLike, weights: ArrayLike | None = None) -> Iterator[Result]:
        """The result for a whole recording, in parts of a bounded size."""
        if self._received:
            self.push([], last=True)
        whole = checked_recording(self._interface, samples, weights, whole=self.needs_whole_codes)
        step = chunk_size(self._interface)
        for start in range(0, len(whole), step):
            yield self._take(whole[start : start + step], last=start + step >= len(whole))

    def push(
        self, samples: ArrayLike, weights: ArrayLike | None = None, *, last: bool = False
    ) -> Result:
        """What further samples settle. `last` ends the recording; the next push starts a new one.

        The chunks' sizes have no effect on the results.
        """
        whole = self.needs_whole_codes
        chunk = checked_chunk(self._interface, samples, weights, self._received, whole=whole)
        return self._take(chunk, last=last)

    def _take(self, chunk: Block, *, last: bool) -> Result:
        result = self._advance(chunk, last)
        self._received = 0 if last else chunk.stop
        return result

    @abstractmethod
    def _advance(self, chunk: Block, last: bool) -> Result:
        """Take the next checked samples of this recording."""
