"""A design as seen from outside, and the checks on the samples that go into it."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from alssm.errors import InputError, SampleError
from alssm.events import DetectorRule
from alssm.window.blocks import Stretch

PRESENCE_COLUMN = "present"


class Outline(Protocol):
    """What both a composite cost and a plan say of their input and output."""

    @property
    def bits(self) -> int: ...
    @property
    def weight_bits(self) -> int: ...
    @property
    def samples_before(self) -> int: ...
    @property
    def samples_after(self) -> int: ...
    @property
    def detectors(self) -> Sequence[DetectorRule]: ...


def window_length(outline: Outline) -> int:
    """How many samples one result needs."""
    return outline.samples_before + 1 + outline.samples_after


def padding(outline: Outline) -> tuple[int, int]:
    """How many samples of weight 0 go before and after a recording, so that all have a result."""
    return (outline.samples_before, outline.samples_after) if outline.weight_bits else (0, 0)


def trace_columns(outline: Outline) -> list[str]:
    """Each LCR as `DETECTOR.HYPOTHESIS`; then, with weights, the share of the window present."""
    lcrs = [column for rule in outline.detectors for column in rule.columns]
    return [*lcrs, PRESENCE_COLUMN] if outline.weight_bits else lcrs


def code_range(bits: int) -> tuple[int, int]:
    """The lowest and highest signed code."""
    return -(1 << bits - 1), (1 << bits - 1) - 1


def full_weight(outline: Outline) -> int:
    """The code of a sample that counts in full."""
    return max(1, (1 << outline.weight_bits) - 1)


def checked_recording(
    outline: Outline, samples: ArrayLike, weights: ArrayLike | None = None, *, whole: bool = True
) -> Stretch:
    """A whole recording, if it is in range and long enough for one result."""
    recording = checked_chunk(outline, samples, weights, 0, whole=whole)
    if not len(recording):
        raise InputError("the recording is empty; give at least one sample")
    if len(recording) + sum(padding(outline)) < (needed := window_length(outline)):
        raise InputError(
            f"the recording has {len(recording):,} samples, shorter than the window of {needed:,}; "
            "use a longer recording, or bring 'from' and 'to' closer"
        )
    return recording


def checked_chunk(
    outline: Outline, samples: ArrayLike, weights: ArrayLike | None, start: int, *, whole: bool
) -> Stretch:
    """Samples from index `start` on, with a weight for each. What weighs 0 becomes the code 0."""
    values = _numbers(samples, "samples")
    lost = np.isnan(values)
    if not outline.weight_bits:
        if weights is not None:
            raise InputError("weights are given, but the spec takes none; set input.weights")
        if lost.any():
            raise SampleError(start + int(lost.argmax()), LOST_WITHOUT_WEIGHTS)
    codes = _weight_codes(outline, weights, lost, start)
    values = np.where(codes > 0, values, 0)

    lowest, highest = code_range(outline.bits)
    if (outside := (values < lowest) | (values > highest)).any():
        position = int(outside.argmax())
        raise SampleError(
            start + position,
            f"is {values[position]:.12g}, outside {lowest} to {highest}, the range of input.bits = "
            f"{outline.bits}; raise input.bits, or scale the recording down (--scale)",
        )
    if not whole:
        return Stretch(values, codes, start)
    if (broken := values != np.rint(values)).any():
        position = int(broken.argmax())
        raise SampleError(
            start + position,
            f"is {values[position]:.12g}, not a whole code; scale the recording to codes "
            f"(--scale, up to about {highest / np.abs(values).max():.4g} here)",
        )
    return Stretch(values.astype(np.int64), codes, start)


LOST_WITHOUT_WEIGHTS = (
    "is lost, and the spec takes no weights; set input.weights = 1 to fit around lost samples"
)


def _weight_codes(
    outline: Outline, weights: ArrayLike | None, lost: NDArray[np.bool_], start: int
) -> NDArray[np.int64]:
    full = full_weight(outline)
    if weights is None:
        return np.where(lost, 0, full)
    given = _numbers(weights, "weights")
    if len(given) != len(lost):
        raise InputError(f"there are {len(given)} weights for {len(lost)} samples; give one each")
    given = np.where(np.isnan(given), 0, given)
    if (wrong := (given < 0) | (given > full) | (given != np.rint(given))).any():
        position = int(wrong.argmax())
        raise SampleError(
            start + position,
            f"has the weight {given[position]:.12g}; with input.weights = {outline.weight_bits}, "
            f"use whole numbers from 0 to {full}, where {full} counts in full",
        )
    return np.where(lost, 0, given).astype(np.int64)


def _numbers(given: ArrayLike, name: str) -> NDArray[Any]:
    values = np.asarray(given)
    if values.ndim != 1 or values.dtype.kind not in "biuf":
        raise InputError(
            f"the {name} have shape {values.shape} and type {values.dtype}; "
            "give one channel, as a flat array of numbers"
        )
    return values.astype(np.float64, copy=False)
