"""From a recording's values to the codes and weights that a design takes."""

import logging
import math
from collections.abc import Callable, Iterator
from functools import reduce
from operator import add

import numpy as np
from numpy.typing import NDArray

from alssm.engine import chunk_size
from alssm.errors import InputError, SampleError
from alssm.outline import Outline, check_length, checked_chunk, code_range
from alssm.recordings.reading import Part, Recording
from alssm.recordings.source import Floats
from alssm.stretch import Stretch

_log = logging.getLogger(__name__)

AUTOMATIC = "auto"

Given = tuple[NDArray[np.int64], NDArray[np.int64] | None]


class Codes:
    """A recording that has been checked from end to end, and found to fit a design.

    Whole values are codes. Others are multiplied by `scale` and rounded; with none, or with
    `AUTOMATIC`, by the largest of 1, 2, 5, 10… that fits. With `clip`, what is out of range is
    clipped and counted, and otherwise it is refused. `unsigned` codes lose half their range.
    """

    def __init__(
        self,
        recording: Recording,
        outline: Outline,
        scale: float | str | None = None,
        *,
        unsigned: bool = False,
        clip: bool = False,
    ) -> None:
        self.recording, self._outline, self._clips = recording, outline, clip
        self.notes = [*recording.notes]
        self._least, self._most, is_whole = self._survey()
        is_automatic = scale == AUTOMATIC or (scale is None and not is_whole)
        self.scale = self._fitting_scale() if is_automatic else float(scale or 1)
        if is_automatic:
            self.notes.append(
                f"the values, from {self._least:g} to {self._most:g}, are multiplied by "
                f"{self.scale:g} to fill input.bits = {outline.bits}; --scale sets another factor"
            )
        is_shifted = unsigned and not is_automatic and not recording.has_own_zero
        self._zero = is_shifted << outline.bits - 1
        self._check()

    def __len__(self) -> int:
        return self.recording.length

    def tell_notes(self) -> None:
        for note in self.notes:
            _log.warning("Note: %s", note)

    def chunks(self, size: int) -> Iterator[Stretch]:
        """Stretches of `size` samples, and a last one of up to so many."""
        waiting: list[Stretch] = []
        for part in self.recording.parts():
            waiting.append(self._converted(part)[0])
            if waiting[-1].stop - waiting[0].start > size:
                joined = reduce(add, waiting)
                starts = range(0, len(joined), size)
                yield from (joined[start : start + size] for start in starts[:-1])
                waiting = [joined[starts[-1] :]]
        yield reduce(add, waiting)

    def between(self, start: int, stop: int) -> Stretch:
        """The samples at those of the indices that the recording has."""
        parts = (
            p for p in self.recording.parts() if start < p.start + len(p.values) and p.start < stop
        )
        stretches = [self._converted(part)[0] for part in parts]
        samples, weights = zip(*((s.samples, s.weights) for s in stretches), strict=True)
        joined = Stretch(np.concatenate(samples), np.concatenate(weights), stretches[0].start)
        return joined[max(0, start - joined.start) : stop - joined.start]

    def given(self, stretch: Stretch) -> Given:
        """The samples and the weights, as an engine takes them."""
        return stretch.samples, stretch.weights if self._outline.weight_bits else None

    def pushes(
        self, progress: Callable[[float], object] = lambda done: None
    ) -> Iterator[tuple[Given, bool]]:
        """The whole recording for an engine: each chunk, and whether it is the last."""
        for chunk in self.chunks(chunk_size(self._outline)):
            yield self.given(chunk), chunk.stop == len(self)
            progress(chunk.stop / len(self))

    def _survey(self) -> tuple[float, float, bool]:
        least, most, is_whole = math.inf, -math.inf, True
        for part in self.recording.parts():
            values = _counting(part)
            values = values[np.isfinite(values)]
            least, most = values.min(initial=least), values.max(initial=most)
            is_whole &= bool((values == np.rint(values)).all())
        return float(least), float(most), is_whole

    def _fitting_scale(self) -> float:
        peak = max(-self._least, self._most)
        if peak <= 0:
            return 1
        room = code_range(self._outline.bits)[1] / max(peak, 1e-290)
        decade = math.floor(math.log10(room))
        scales = (
            float(f"{digit}e{power}") for power in (decade, decade - 1) for digit in (5, 2, 1)
        )
        return next(scale for scale in scales if scale <= room)

    def _check(self) -> None:
        lost, clipped = (
            _Tally("weigh 0"),
            _Tally(f"are clipped to input.bits = {self._outline.bits}"),
        )
        for part in self.recording.parts():
            stretch, outside = self._converted(part)
            lost.add(part.start, stretch.weights == 0)
            clipped.add(part.start, outside)
        try:
            check_length(self._outline, len(self))
        except InputError as error:
            raise InputError(f"{self.recording.name}: {error}") from None
        self.notes += [tally.note(len(self)) for tally in (lost, clipped) if tally.count]

    def _converted(self, part: Part) -> tuple[Stretch, NDArray[np.bool_]]:
        """The codes, and which of them are clipped."""
        lowest, highest = code_range(self._outline.bits)
        with np.errstate(over="ignore"):
            codes = np.rint(_counting(part) * self.scale) - self._zero
        outside = (codes < lowest) | (codes > highest)
        try:
            if outside.any() and not self._clips:
                row, channel = np.argwhere(outside)[0]
                raise SampleError(part.start + row, self._out_of_range(part.values[row, channel]))
            codes = np.clip(codes, lowest, highest)
            return checked_chunk(
                self._outline, codes, part.weights, part.start, whole=True
            ), outside
        except SampleError as error:
            raise InputError(f"{self.recording.place(part, error.sample)}: {error}") from None
        except InputError as error:
            raise InputError(f"{self.recording.name}: {error}") from None

    def _out_of_range(self, value: float) -> str:
        if math.isinf(value):
            return "is infinite; correct it, or write nan for a lost sample"
        bits = self._outline.bits
        lowest, highest = (limit + self._zero for limit in code_range(bits))
        cure = f"raise input.bits, or give --scale {self._fitting_scale():g} or --clip"
        if self._zero:
            cure = "correct input.bits or input.unsigned, or give --scale auto or --clip"
        elif (
            self.scale == 1
            and self._least >= 0
            and self._most < 2**bits
            and not self.recording.has_own_zero
        ):
            cure = f"for unsigned codes set input.unsigned = true, or else {cure}"
        return (
            f"is {value * self.scale:.12g}{' when scaled' * (self.scale != 1)}, outside "
            f"{lowest} to {highest}, the range of input.bits = {bits}; {cure}"
        )


class _Tally:
    def __init__(self, fate: str) -> None:
        self._fate, self._first, self.count = fate, 0, 0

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
