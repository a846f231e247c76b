"""What all engines share: samples go in, whole or in chunks; a trace and events come out."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from alssm.errors import InputError, SampleError
from alssm.events import DetectorRule, Event, Picker, in_index_order
from alssm.window.blocks import Stretch

_CHUNK = 1 << 16


class Outline(Protocol):
    """A design as seen from outside. Both a composite cost and a plan have this."""

    @property
    def bits(self) -> int: ...
    @property
    def samples_before(self) -> int: ...
    @property
    def samples_after(self) -> int: ...
    @property
    def detectors(self) -> Sequence[DetectorRule]: ...


def window_length(outline: Outline) -> int:
    """How many samples the first result needs."""
    return outline.samples_before + 1 + outline.samples_after


def trace_columns(outline: Outline) -> list[str]:
    """The names of all LCRs, each `DETECTOR.HYPOTHESIS`."""
    return [column for rule in outline.detectors for column in rule.columns]


def code_range(bits: int) -> tuple[int, int]:
    """The lowest and highest signed code."""
    return -(1 << bits - 1), (1 << bits - 1) - 1


@dataclass(frozen=True)
class Result:
    """The LCRs at the samples `index`, by the name `DETECTOR.HYPOTHESIS`, and the events."""

    index: NDArray[np.int64]
    trace: dict[str, NDArray[np.float64]]
    events: list[Event]


class Engine(ABC):
    """Runs one design on one recording after another."""

    takes_fractions: ClassVar[bool] = False

    def __init__(self, outline: Outline) -> None:
        self._outline = outline
        self._received = 0

    def run(self, samples: ArrayLike) -> Result:
        """The result for a whole recording, given in codes."""
        parts = list(self.stream(samples))
        return Result(
            np.concatenate([part.index for part in parts]),
            {name: np.concatenate([part.trace[name] for part in parts]) for name in parts[0].trace},
            in_index_order((e for part in parts for e in part.events), self._outline.detectors),
        )

    def stream(self, samples: ArrayLike) -> Iterator[Result]:
        """The result for a whole recording, in parts of a bounded size."""
        if self._received:
            self.push([], last=True)
        codes = checked_recording(samples, self._outline, fractions=self.takes_fractions)
        step = max(_CHUNK, 8 * window_length(self._outline))
        for start in range(0, len(codes), step):
            yield self.push(codes[start : start + step], last=start + step >= len(codes))

    def push(self, samples: ArrayLike, *, last: bool = False) -> Result:
        """What further samples settle. `last` ends the recording; the next push starts a new one.

        The chunks' sizes have no effect on the results.
        """
        codes = _checked_codes(samples, self._outline.bits, self._received, self.takes_fractions)
        result = self._advance(codes, last)
        self._received = 0 if last else self._received + len(codes)
        return result

    @abstractmethod
    def _advance(self, codes: NDArray[Any], last: bool) -> Result:
        """Take checked samples, which follow the `_received` ones of this recording."""


class SoftwareEngine(Engine):
    """An engine whose LCRs depend only on the last two windows of samples, which it keeps."""

    def __init__(self, outline: Outline) -> None:
        super().__init__(outline)
        self._start_recording()

    def _start_recording(self) -> None:
        self._history: NDArray[Any] = np.empty(0, np.int64)
        self._pickers = [Picker(rule) for rule in self._outline.detectors]

    def _advance(self, codes: NDArray[Any], last: bool) -> Result:
        outline = self._outline
        stretch = Stretch(
            np.concatenate([self._history, codes]), self._received - len(self._history)
        )
        first = max(outline.samples_before, self._received - outline.samples_after)
        indices = range(first, max(first, self._received + len(codes) - outline.samples_after))
        columns = trace_columns(outline)
        lcrs = self._log_cost_ratios(stretch, indices) if indices else [np.empty(0)] * len(columns)
        trace = dict(zip(columns, lcrs, strict=True))
        events = [
            event
            for rule, picker in zip(outline.detectors, self._pickers, strict=True)
            for event in picker.push(first, np.array([trace[c] for c in rule.columns]), last=last)
        ]
        self._history = stretch.samples[-2 * window_length(outline) :]
        if last:
            self._start_recording()
        index = np.arange(indices.start, indices.stop)
        return Result(index, trace, in_index_order(events, outline.detectors))

    @abstractmethod
    def _log_cost_ratios(self, stretch: Stretch, indices: range) -> list[NDArray[np.float64]]:
        """Each column of the trace at some indices, whose whole windows lie in the stretch."""


def checked_recording(
    samples: ArrayLike, outline: Outline, *, fractions: bool = False
) -> NDArray[Any]:
    """A whole recording as an array of codes, if it is in range and fills the window."""
    codes = _checked_codes(samples, outline.bits, 0, fractions)
    if len(codes) < (needed := window_length(outline)):
        raise InputError(
            f"the recording has {len(codes):,} samples, shorter than the window of {needed:,}; "
            "use a longer recording, or bring 'from' and 'to' closer"
        )
    return codes


def _checked_codes(samples: ArrayLike, bits: int, first: int, fractions: bool) -> NDArray[Any]:
    values = np.asarray(samples)
    if values.ndim != 1 or values.dtype.kind not in "iuf":
        raise InputError(
            f"the samples have shape {values.shape} and type {values.dtype}; "
            "give one channel, as a flat array of numbers"
        )
    lowest, highest = code_range(bits)
    # Compared as doubles: a float32 cannot hold the highest code of a wide input.
    values = values.astype(np.float64) if values.dtype.kind == "f" else values
    if (outside := np.flatnonzero(~((values >= lowest) & (values <= highest)))).size:
        position = int(outside[0])
        problem = (
            "is lost, and this version does not support lost samples; cut the recording there"
            if np.isnan(values[position])
            else f"is {values[position]:.12g}, outside {lowest} to {highest}, the range of "
            f"input.bits = {bits}; raise input.bits, or scale the recording down (--scale)"
        )
        raise SampleError(first + position, problem)
    if fractions:
        return values.astype(np.float64)
    codes = values.astype(np.int64)
    if (broken := np.flatnonzero(codes != values)).size:
        raise SampleError(
            first + int(broken[0]),
            f"is {values[broken[0]]:.12g}, not a whole code; scale the recording to codes "
            f"(--scale, up to about {highest / np.abs(values).max():.4g} here)",
        )
    return codes
