"""From a recording's values to the codes and weights that a design takes."""

import logging
from collections.abc import Callable, Iterator
from functools import reduce
from itertools import pairwise
from operator import add

import numpy as np
from numpy.typing import NDArray

from alssm.compiler.rules.interface import Interface
from alssm.compiler.spec.costs import CostSet
from alssm.compiler.spec.schema import Input
from alssm.engines.runtime.block import Block
from alssm.engines.runtime.checks import check_length, checked_chunk
from alssm.engines.runtime.engine import chunk_size
from alssm.recordings.recording import Recording
from alssm.recordings.samples.gaps import Gaps
from alssm.recordings.samples.health import ChannelHealth
from alssm.recordings.samples.preparation import Preparation, Treatment
from alssm.recordings.table.timeline import Part
from alssm.system.errors import InputError, SampleError

_log = logging.getLogger(__name__)

Given = tuple[NDArray[np.int64], NDArray[np.int64] | None]


class CheckedRecording:
    """A recording that has been checked from end to end, and found to fit a design.

    `Preparation` says how its values become codes.

    Attributes:
        gaps: The gaps that are bridged, if there are any.
        notes: What was done to the recording.
        troubles: For each channel that cannot give a right result, a sentence on why.
    """

    def __init__(
        self,
        recording: Recording,
        interface: Interface,
        taken: Input,
        whole: CostSet | None,
        treatment: Treatment,
    ) -> None:
        self._prepared = prepared = Preparation(recording, interface, taken, whole, treatment)
        self.recording = prepared.recording
        self.scaling = prepared.scaling
        self._interface = interface
        self.notes = [*recording.notes, *prepared.notes]
        self.troubles: list[str] = []
        self.gaps: Gaps | None = None
        if treatment.bridge and prepared.survey.has_lost and not interface.weight_bits:
            self.gaps = Gaps(self.recording, interface)
            self.notes = [note for note in self.notes if note != recording.missing_rows]
            self.notes.append(self.gaps.note())
        self._check()

    def __len__(self) -> int:
        return self.recording.length

    @property
    def record_length(self) -> int:
        """Without `--records`, the whole recording is one record."""
        return self.recording.record_length or len(self)

    @property
    def warnings(self) -> list[str]:
        """Why the result is doubtful, and the cure. Of many troubled channels, one is named."""
        warnings = [*self._prepared.doubts]
        if self.troubles:
            others = len(self.troubles) - 1
            more = f" ({others} more are doubtful too)" if others else ""
            warnings.append(self.troubles[0] + more)
        return warnings

    def tell_notes(self) -> None:
        for note in self.notes:
            _log.warning("Note: %s", note)
        for warning in self.warnings:
            _log.warning("Warning: %s", warning)

    def chunks(self, size: int) -> Iterator[Block]:
        """Stretches of `size` samples, and a last one of up to so many."""
        waiting: list[Block] = []
        for part in self.recording.parts():
            waiting.append(self._converted(part)[0])
            if waiting[-1].stop - waiting[0].start >= size:
                joined = reduce(add, waiting)
                whole = len(joined) - len(joined) % size
                yield from (joined[start : start + size] for start in range(0, whole, size))
                waiting = [joined[whole:]] if whole < len(joined) else []
        if waiting:
            yield reduce(add, waiting)

    def between(self, start: int, stop: int) -> Block:
        """The samples at those of the indices that the recording has."""
        parts = (
            p for p in self.recording.parts() if start < p.start + len(p.values) and p.start < stop
        )
        stretches = [self._converted(part)[0] for part in parts]
        samples, weights = zip(*((s.samples, s.weights) for s in stretches), strict=True)
        joined = Block(np.concatenate(samples), np.concatenate(weights), stretches[0].start)
        return joined[max(0, start - joined.start) : stop - joined.start]

    def given(self, block: Block) -> Given:
        """The samples and the weights, as an engine takes them."""
        return block.samples, block.weights if self._interface.weight_bits else None

    def pushes(
        self, progress: Callable[[float], object] = lambda done: None
    ) -> Iterator[tuple[Given, bool]]:
        """The whole recording for an engine: each chunk, and whether it ends a record."""
        length = self.record_length
        for chunk in self.chunks(chunk_size(self._interface)):
            ends = range(length - chunk.start % length, len(chunk), length)
            for start, stop in pairwise([0, *ends, len(chunk)]):
                yield self.given(chunk[start:stop]), (chunk.start + stop) % length == 0
            progress(chunk.stop / len(self))

    def _check(self) -> None:
        lost = _Tally("weigh 0")
        clipped = _Tally(f"are clipped to input.bits = {self._interface.bits}")
        survey = self._prepared.survey
        ranges = zip(survey.least, survey.most, self.scaling.factors, strict=True)
        watched = self._interface.detectors
        channels = [ChannelHealth(self._interface, *scaling) for scaling in ranges if watched]
        are_all_codes = self._prepared.converter.fits_all
        for part in self.recording.parts():
            if not are_all_codes or part.weights is not None:
                block, outside = self._converted(part)
                lost.add(part.start, block.weights == 0)
                clipped.add(part.start, outside)
            for health, values in zip(channels, part.counting.T, strict=False):
                health.add(values)
        for number, health in enumerate(channels):
            if trouble := health.trouble():
                self.troubles.append(f"{self._prepared.channel_name(number)} {trouble}")
        try:
            check_length(self._interface, self.record_length)
        except InputError as error:
            raise InputError(f"{self.recording.name}: {error}") from None
        self.notes += [tally.note(len(self)) for tally in (lost, clipped) if tally.count]

    def _converted(self, part: Part) -> tuple[Block, NDArray[np.bool_]]:
        """The codes, and which of them are clipped."""
        values = self.gaps.bridged(part) if self.gaps else part.counting
        try:
            codes, clipped = self._prepared.converter.unrounded(part, values)
            np.rint(codes, out=codes)
            if self.gaps:
                codes[np.isnan(codes)] = 0
            if part.weights is None and not np.isnan(codes.min()):
                return Block.in_full(codes.astype(np.int64), self._interface, part.start), clipped
            block = checked_chunk(self._interface, codes, part.weights, part.start, whole=True)
        except SampleError as error:
            place = self.recording.place(part, error.sample)
            in_record = error.at(error.sample % self.record_length)
            raise InputError(f"{place}: {in_record}") from None
        except InputError as error:
            raise InputError(f"{self.recording.name}: {error}") from None
        return block, clipped


class _Tally:
    def __init__(self, fate: str) -> None:
        self._fate = fate
        self._first = 0
        self.count = 0

    def add(self, start: int, by_channel: NDArray[np.bool_]) -> None:
        marked = by_channel.any(axis=1)
        if not self.count:
            self._first = start + int(marked.argmax())
        self.count += int(marked.sum())

    def note(self, length: int) -> str:
        return (
            f"{self.count:,} of {length:,} samples {self._fate}, the first at index {self._first}"
        )
