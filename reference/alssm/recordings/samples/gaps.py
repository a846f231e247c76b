"""Lost samples, for a design that takes no weights: bridging them, and voiding what is found there.

A short gap becomes a straight line between its neighbours. In a long gap the line arrives after a
few windows and then stays level, since the steps of a slow, rounded ramp would look like events.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike, NDArray

from alssm.compiler.rules.detector import Event, EventWithFields
from alssm.compiler.rules.interface import Interface
from alssm.compiler.stages.flags import FLAGS_FIELD, Doubt
from alssm.engines.runtime.block import Block
from alssm.engines.runtime.engine import Result
from alssm.recordings.recording import Recording
from alssm.recordings.samples.health import runs_of
from alssm.recordings.table.source import Floats
from alssm.recordings.table.timeline import Part
from alssm.system.errors import InputError

_RAMP_WINDOWS = 32
# A gap of up to this share of the window cannot hide an event, so events in it are kept.
_SHORT_SHARE = 1 / 8

# An index and the value there.
_Knot = tuple[int, float]


def longest_ramp(interface: Interface) -> int:
    return _RAMP_WINDOWS * interface.window_length


def longest_short_gap(interface: Interface) -> int:
    return max(1, int(_SHORT_SHARE * interface.window_length))


def outside_gaps(
    events: Iterable[Event], interface: Interface, has_gap: Callable[[int, int, int], bool]
) -> Iterator[Event]:
    """Yields the events that lie in no gap, without those fields that span one.

    One that has flags gets `gap` if its window touches one. An episode keeps its start and its end.

    `has_gap` says whether a long gap of a stream touches any index from a first to a last.
    """
    spans = {name for name, added in interface.further_fields.items() if added.is_span}
    episodes = {rule.name for rule in interface.detectors if rule.episode}
    for event in events:
        if event.detector not in episodes and has_gap(event.stream, event.index, event.index):
            continue
        if isinstance(event, EventWithFields):
            further = dict(event.further)
            for name in spans & further.keys():
                if has_gap(event.stream, event.index - int(further[name] or 0), event.index):
                    further[name] = None
            window = event.index - interface.samples_before, event.index + interface.samples_after
            if "flags" in further and has_gap(event.stream, *window):
                further["flags"] = FLAGS_FIELD.shown(FLAGS_FIELD.code(further["flags"]) | Doubt.GAP)
            event = replace(event, further=tuple(further.items()))
        yield event


class Gaps:
    """The gaps of one recording. A stream is blind where all its channels are lost for long.

    Attributes:
        lost: The number of indices at which any channel is lost.
    """

    def __init__(self, recording: Recording, interface: Interface) -> None:
        self._length = recording.length
        self._cause = f" ({recording.missing_rows})" if recording.missing_rows else ""
        self._ramp = longest_ramp(interface)
        self._longest_short = longest_short_gap(interface)
        self._interface = interface
        self._streams = interface.streams
        self.lost = 0
        self._count = 0
        self._first = 0
        self._is_open = False
        # By a part's start: the first and last samples that each channel has in that part.
        self._ends: dict[int, list[list[_Knot]]] = {}
        spans: list[list[list[int]]] = [[] for _ in range(interface.streams)]
        for part in recording.parts():
            self._survey(part, spans)
        self._blind = [
            np.array([span for span in stream if self._is_long(span)], np.int64).reshape(-1, 2)
            for stream in spans
        ]
        self._before = self._neighbours([*self._ends], -1)
        self._after = self._neighbours([*self._ends][::-1], 0)
        if self.lost == recording.length and not any(chain(*self._ends.values())):
            raise InputError(f"{recording.name}: every sample is lost; choose another --column")

    def note(self) -> str:
        gaps = "1 gap" if self._count == 1 else f"{self._count:,} gaps"
        where = " in all channels" if len(self._ends[0]) > self._streams else ""
        return (
            f"{self.lost:,} of {self._length:,} samples ({100 * self.lost / self._length:.3g}%) "
            f"are lost, in {gaps} from index {self._first} on{self._cause}. Lines bridge them, "
            f"and no event is given inside a gap of over {self._longest_short:,} samples{where}. "
            "A core needs its host to bridge gaps too, or a spec with input.weights = 1; "
            "--gaps refuse stops instead"
        )

    def bridged(self, part: Part) -> Floats:
        """The part's values, with none lost. A channel that is lost throughout is NaN still."""
        is_lost = np.isnan(part.values)
        values = part.values.copy()
        for channel in np.flatnonzero(is_lost.any(axis=0)):
            column = values[:, channel]
            starts, stops = runs_of(is_lost[:, channel])
            left = np.array([part.start + starts - 1, column[starts - 1]])
            right = np.array([part.start + stops, column[stops % len(column)]])
            if starts[0] == 0:
                left[:, 0] = self._before[part.start][channel]
            if stops[-1] == len(column):
                right[:, -1] = self._after[part.start][channel]
            rows = np.flatnonzero(is_lost[:, channel])
            gap = np.repeat(np.arange(len(starts)), stops - starts)
            column[rows] = self._line(part.start + rows, left[:, gap], right[:, gap])
        return values

    def hides(self, indices: ArrayLike, stream: int = 0) -> NDArray[np.bool_]:
        """Whether each index is in a long gap, or is a sample at its edge."""
        starts, stops = self._blind[stream].T
        begun = np.searchsorted(starts - 1, indices, "right")
        return np.asarray(begun > np.searchsorted(stops, indices, "left"))

    def without_events(self, result: Result) -> Result:
        """The result, less the events and sums in long gaps."""
        return replace(
            result,
            events=[*outside_gaps(result.events, self._interface, self._has_gap)],
            sums=[sums for sums in result.sums if not self.hides(sums.index)],
        )

    def _has_gap(self, stream: int, first: int, last: int) -> bool:
        starts, stops = self._blind[stream].T
        return bool(starts.searchsorted(last + 1, "right") > stops.searchsorted(first, "left"))

    def unweighted(self, block: Block) -> Block:
        """One stream's samples, with the weight 0 in long gaps."""
        is_shown = ~self.hides(np.arange(block.start, block.stop))
        return replace(block, weights=block.weights * is_shown[:, None])

    def blanked(self, result: Result) -> Result:
        """The result, with NaN for the trace in long gaps."""
        hidden = np.column_stack([self.hides(result.index, n) for n in range(self._streams)])
        trace = {
            name: np.where(hidden.reshape(column.shape), np.nan, column)
            for name, column in result.trace.items()
        }
        return replace(result, trace=trace)

    def _survey(self, part: Part, spans: list[list[list[int]]]) -> None:
        is_lost = np.isnan(part.values)
        self._ends[part.start] = [
            [(part.start + int(row), values[row]) for row in _first_and_last(~lost)]
            for values, lost in zip(part.values.T, is_lost.T, strict=True)
        ]
        starts, stops = runs_of(is_lost.any(axis=1))
        if len(starts):
            self._first = self._first if self.lost else part.start + int(starts[0])
            self.lost += int((stops - starts).sum())
            self._count += len(starts) - int(self._is_open and starts[0] == 0)
        self._is_open = bool(is_lost[-1].any())
        for stream, channels in zip(spans, np.hsplit(is_lost, self._streams), strict=True):
            for start, stop in (part.start + np.array(runs_of(channels.all(axis=1)))).T.tolist():
                if stream and stream[-1][1] == start:
                    stream[-1][1] = stop
                    continue
                if stream and not self._is_long(stream[-1]):
                    stream.pop()
                stream.append([start, stop])

    def _is_long(self, span: list[int]) -> bool:
        return span[1] - span[0] > self._longest_short

    def _neighbours(self, order: list[int], end: int) -> dict[int, list[tuple[float, float]]]:
        """For each part, each channel's nearest sample in the parts before it in this order."""
        nearest = [(np.nan, np.nan)] * len(self._ends[0])
        neighbours = {}
        for start in order:
            neighbours[start] = nearest
            pairs = zip(self._ends[start], nearest, strict=True)
            nearest = [ends[end] if ends else earlier for ends, earlier in pairs]
        return neighbours

    def _line(self, indices: NDArray[np.intp], left: Floats, right: Floats) -> Floats:
        """At a recording's end one neighbour is NaN, and the other's value is held."""
        share = (indices - left[0]) / np.minimum(right[0] - left[0], self._ramp)
        with np.errstate(invalid="ignore"):
            line = left[1] + np.minimum(share, 1) * (right[1] - left[1])
        return np.asarray(np.where(np.isnan(line), np.fmax(left[1], right[1]), line))


def _first_and_last(mask: NDArray[np.bool_]) -> list[int]:
    return [int(mask.argmax()), len(mask) - 1 - int(mask[::-1].argmax())] if mask.any() else []
