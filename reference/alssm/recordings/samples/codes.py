"""From a recording's values to the codes and weights that a design takes."""

import logging
import math
from collections.abc import Callable, Iterator
from functools import reduce
from operator import add

import numpy as np
from numpy.typing import NDArray

from alssm.compiler.rules.interface import Interface
from alssm.compiler.spec.costs import CostSet
from alssm.compiler.spec.schema import Input
from alssm.engines.runtime.block import Block
from alssm.engines.runtime.checks import check_length, checked_chunk
from alssm.engines.runtime.engine import chunk_size
from alssm.maths.fixed_point import code_range
from alssm.recordings.reading import Part, Recording
from alssm.recordings.samples.gaps import Gaps
from alssm.recordings.samples.health import ChannelHealth
from alssm.recordings.samples.scaling import Survey, fitting_factor, scaling_for
from alssm.recordings.table.source import Floats
from alssm.system.errors import InputError, SampleError, shortened

_log = logging.getLogger(__name__)

Given = tuple[NDArray[np.int64], NDArray[np.int64] | None]


class CheckedRecording:
    """A recording that has been checked from end to end, and found to fit a design.

    `scaling_for` says how its values become codes. With `clip`, what is out of range is clipped
    and counted, and otherwise it is refused. Unsigned codes lose half their range. With `bridge`,
    a design that takes no weights gets lines in place of lost samples, and otherwise refuses them.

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
        scale: float | str | None = None,
        *,
        clip: bool = False,
        bridge: bool = False,
    ) -> None:
        self.recording = recording
        self._interface = interface
        self._clips = clip
        self._survey = self._surveyed()
        self.scaling = scaling_for(recording, self._survey, taken, whole, scale, clip=clip)
        self.notes = [*recording.notes, *self.scaling.notes]
        self.troubles: list[str] = []
        is_shifted = taken.unsigned and self.scaling.is_chosen and not recording.has_own_zero
        self._zero = is_shifted << (interface.bits - 1)
        self._is_converted = taken.unit is not None and scale is None
        self.gaps: Gaps | None = None
        if bridge and self._survey.has_lost and not interface.weight_bits:
            self.gaps = Gaps(recording, interface)
            self.notes = [note for note in self.notes if note != recording.missing_rows]
            self.notes.append(self.gaps.note())
        self._check()

    def __len__(self) -> int:
        return self.recording.length

    @property
    def warnings(self) -> list[str]:
        """Why the result is doubtful, and the cure. Of many troubled channels, one is named."""
        warnings = [self.scaling.doubt] if self.scaling.doubt else []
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
        """The whole recording for an engine: each chunk, and whether it is the last."""
        for chunk in self.chunks(chunk_size(self._interface)):
            yield self.given(chunk), chunk.stop == len(self)
            progress(chunk.stop / len(self))

    def _surveyed(self) -> Survey:
        count = len(self.recording.labels)
        is_whole = True
        has_lost = False
        is_all_finite = True
        least = np.full(count, math.inf)
        most = np.full(count, -math.inf)
        for part in self.recording.parts():
            values = _counting(part)
            is_finite: NDArray[np.bool_] | bool = np.isfinite(values)
            if np.all(is_finite):
                is_finite = True  # NumPy is many times as fast without a mask
            else:
                is_all_finite = False
                has_lost |= bool(np.isnan(values).any())
            least = np.minimum(least, values.min(axis=0, where=is_finite, initial=math.inf))
            most = np.maximum(most, values.max(axis=0, where=is_finite, initial=-math.inf))
            is_whole &= bool((values == np.rint(values)).all(where=is_finite))
        return Survey(least, most, is_whole, has_lost, is_all_finite)

    def _check(self) -> None:
        lost = _Tally("weigh 0")
        clipped = _Tally(f"are clipped to input.bits = {self._interface.bits}")
        ranges = zip(self._survey.least, self._survey.most, self.scaling.factors, strict=True)
        watched = self._interface.detectors
        channels = [ChannelHealth(self._interface, *scaling) for scaling in ranges if watched]
        lowest, highest = code_range(self._interface.bits)
        ends = np.rint(self._scaled(np.array([self._survey.least, self._survey.most]))) - self._zero
        are_all_codes = self._survey.is_finite and ((lowest <= ends) & (ends <= highest)).all()
        for part in self.recording.parts():
            if not are_all_codes or part.weights is not None:
                block, outside = self._converted(part)
                lost.add(part.start, block.weights == 0)
                clipped.add(part.start, outside)
            for health, values in zip(channels, _counting(part).T, strict=False):
                health.add(values)
        for number, health in enumerate(channels):
            if trouble := health.trouble():
                self.troubles.append(f"{self._channel_name(number)} {trouble}")
        try:
            check_length(self._interface, len(self))
        except InputError as error:
            raise InputError(f"{self.recording.name}: {error}") from None
        self.notes += [tally.note(len(self)) for tally in (lost, clipped) if tally.count]

    def _channel_name(self, number: int) -> str:
        labels = self.recording.labels
        if len(labels) == 1:
            return "the signal"
        return f"channel {number}" + (f" ({shortened(labels[number])})" if labels[number] else "")

    def _scaled(self, values: Floats) -> Floats:
        with np.errstate(over="ignore", invalid="ignore"):
            scaled: Floats = values - self.scaling.offsets
            scaled *= self.scaling.factors
        return scaled

    def _converted(self, part: Part) -> tuple[Block, NDArray[np.bool_]]:
        """The codes, and which of them are clipped."""
        lowest, highest = code_range(self._interface.bits)
        values = self.gaps.bridged(part) if self.gaps else _counting(part)
        scaled = self._scaled(values)
        codes = np.rint(scaled)
        codes -= self._zero
        if self.gaps:
            codes[np.isnan(codes)] = 0
        outside = (codes < lowest) | (codes > highest)
        if part.weights is None and lowest <= codes.min() and codes.max() <= highest:
            return Block.in_full(codes.astype(np.int64), self._interface, part.start), outside
        try:
            if outside.any() and not self._clips:
                # The sample at the end of a bridge is the cause, and not the bridge.
                causes = outside & ~np.isnan(part.values)
                row, channel = np.argwhere(causes if causes.any() else outside)[0]
                problem = self._out_of_range(values[row, channel], scaled[row, channel])
                raise SampleError(part.start + row, problem)
            codes = np.clip(codes, lowest, highest)
            return checked_chunk(
                self._interface, codes, part.weights, part.start, whole=True
            ), outside
        except SampleError as error:
            raise InputError(f"{self.recording.place(part, error.sample)}: {error}") from None
        except InputError as error:
            raise InputError(f"{self.recording.name}: {error}") from None

    def _out_of_range(self, value: float, scaled: float) -> str:
        if math.isinf(value):
            return "is infinite; correct it, or write nan for a lost sample"
        bits = self._interface.bits
        lowest, highest = (limit + self._zero for limit in code_range(bits))
        least = self._survey.least.min()
        most = self._survey.most.max()
        is_as_stored = (self.scaling.factors == 1).all() and not self.scaling.offsets.any()
        fitting = fitting_factor(max(-least, most), bits)
        cure = f"raise input.bits, or give --scale {fitting:g} or --clip"
        if self._zero:
            cure = "correct input.bits or input.unsigned, or give --scale auto or --clip"
        elif self._is_converted and not self.scaling.is_chosen:
            cure = "raise input.bits, lower input.gain, or give --clip"
        elif is_as_stored and least >= 0 and most < 2**bits and not self.recording.has_own_zero:
            cure = f"for unsigned codes set input.unsigned = true, or else {cure}"
        return (
            f"is {scaled:.12g}{'' if is_as_stored else ' when scaled'}, outside "
            f"{lowest} to {highest}, the range of input.bits = {bits}; {cure}"
        )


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


def _counting(part: Part) -> Floats:
    """The values, with NaN for those that weigh 0, which may be anything."""
    return part.values if part.weights is None else np.where(part.weights > 0, part.values, np.nan)
