"""A design as seen from outside, and the checks on the samples that go into it."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from alssm.errors import InputError, SampleError
from alssm.events import PRESENCE_COLUMN, DetectorRule, qualified
from alssm.lattice_rule import LatticeRule
from alssm.stretch import Stretch
from alssm.sums import SumsRule


class Outline(Protocol):
    """What both the costs of a spec and its plan say of their input and output."""

    @property
    def bits(self) -> int: ...
    @property
    def channels(self) -> int: ...
    @property
    def separate(self) -> bool: ...
    @property
    def streams(self) -> int: ...
    @property
    def weight_bits(self) -> int: ...
    @property
    def samples_before(self) -> int: ...
    @property
    def samples_after(self) -> int: ...
    @property
    def detectors(self) -> Sequence[DetectorRule]: ...
    @property
    def estimates(self) -> Sequence[str]: ...
    @property
    def cost_names(self) -> Sequence[str]: ...
    @property
    def lattice(self) -> LatticeRule | None: ...


def input_columns(outline: Outline) -> int:
    """Stream after stream, each with its channels."""
    return outline.streams * outline.channels


def joint_channels(outline: Outline) -> list[range]:
    """The channels whose squares each κ adds up: all together, or each alone."""
    if outline.separate:
        return [range(channel, channel + 1) for channel in range(outline.channels)]
    return [range(outline.channels)]


def window_length(outline: Outline) -> int:
    """How many samples one result needs."""
    return outline.samples_before + 1 + outline.samples_after


def padding(outline: Outline) -> tuple[int, int]:
    """How many samples of weight 0 go before and after a recording, so that all have a result."""
    return (outline.samples_before, outline.samples_after) if outline.weight_bits else (0, 0)


def padded(outline: Outline, recording: Stretch) -> Stretch:
    lead, tail = (
        Stretch.weightless(count, recording.samples.shape[1]) for count in padding(outline)
    )
    return lead + recording + tail


def trace_columns(outline: Outline) -> list[str]:
    """Each LCR as `DETECTOR.HYPOTHESIS`, each estimate, and with weights the share present."""
    lcrs = [column for rule in outline.detectors for column in rule.columns]
    return [*lcrs, *outline.estimates, *presence_columns(outline)]


def presence_columns(outline: Outline) -> list[str]:
    """With weights, one for each cost."""
    return [qualified(cost, PRESENCE_COLUMN) for cost in outline.cost_names if outline.weight_bits]


def most_amplitudes(outline: Outline) -> int:
    """How many an event can carry."""
    return max((rule.most_amplitudes for rule in outline.detectors), default=0)


def most_features(outline: Outline) -> int:
    return max((len(rule.features) for rule in outline.detectors), default=0)


def has_clusters(outline: Outline) -> bool:
    return any(rule.clusters for rule in outline.detectors)


def sums_rule(outline: Outline) -> SumsRule | None:
    """That of a lattice's blocks, or of the one detector that has some."""
    if outline.lattice:
        return outline.lattice.sums
    return next((rule.sums for rule in outline.detectors if rule.sums), None)


def sums_reach(outline: Outline) -> int:
    """The most samples from the first one that is summed to the one that settles it, with both."""
    for rule in outline.detectors:
        if rule.sums:
            return outline.samples_after + rule.distance + 2 - rule.sums.first
    return sums.length if (sums := sums_rule(outline)) else 0


def code_range(bits: int) -> tuple[int, int]:
    """The lowest and highest signed code."""
    return -(1 << bits - 1), (1 << bits - 1) - 1


def full_weight(outline: Outline) -> int:
    """The code of a sample that counts in full."""
    return max(1, (1 << outline.weight_bits) - 1)


def summand_width(outline: Outline, power: int) -> int:
    """The bits of weight · y to this power. The squares of joint channels are added up."""
    if power == 2:
        channels = len(joint_channels(outline)[0])
        return (channels * full_weight(outline) << 2 * outline.bits - 2).bit_length() + 1
    return outline.weight_bits + (outline.bits if power else 1)


def checked_recording(
    outline: Outline, samples: ArrayLike, weights: ArrayLike | None = None, *, whole: bool = True
) -> Stretch:
    """A whole recording, if it is in range and long enough for one result."""
    recording = checked_chunk(outline, samples, weights, 0, whole=whole)
    check_length(outline, len(recording))
    return recording


def check_length(outline: Outline, length: int) -> None:
    if not length:
        raise InputError("the recording is empty; give at least one sample")
    if length + sum(padding(outline)) < (needed := window_length(outline)):
        raise InputError(
            f"the recording has {length:,} samples, shorter than the window of {needed:,}; "
            "use a longer recording, or bring 'from' and 'to' closer"
        )


def checked_chunk(
    outline: Outline, samples: ArrayLike, weights: ArrayLike | None, start: int, *, whole: bool
) -> Stretch:
    """Samples from index `start` on, with a weight for each. What weighs 0 becomes the code 0."""
    values = _table(samples, "samples", {input_columns(outline)})

    def refuse(wrong: NDArray[np.bool_], shown: NDArray[Any], problem: str) -> None:
        if wrong.any():
            row, column = divmod(int(wrong.argmax()), input_columns(outline))
            stream, channel = divmod(column, outline.channels)
            place = f"of channel {channel} " * (outline.channels > 1)
            place += f"of stream {stream} " * (outline.streams > 1)
            raise SampleError(start + row, place + problem.format(f"{shown[row, column]:.12g}"))

    lost, full = np.isnan(values), full_weight(outline)
    if not outline.weight_bits:
        if weights is not None:
            raise InputError("weights are given, but the spec takes none; set input.weights")
        refuse(
            lost,
            values,
            "is lost, and the spec takes no weights; set input.weights = 1 to fit around lost "
            "samples",
        )
    codes = np.where(lost, 0, full)
    if weights is not None:
        given = _weights_for(values, weights)
        refuse(
            (given < 0) | (given > full) | (given != np.rint(given)),
            given,
            f"has the weight {{}}; with input.weights = {outline.weight_bits}, use whole numbers "
            f"from 0 to {full}, where {full} counts in full",
        )
        codes = np.where(lost, 0, given).astype(np.int64)
    values = np.where(codes > 0, values, 0)

    lowest, highest = code_range(outline.bits)
    refuse(
        (values < lowest) | (values > highest),
        values,
        f"is {{}}, outside {lowest} to {highest}, the range of input.bits = {outline.bits}; "
        "raise input.bits, or scale the samples down",
    )
    if not whole:
        return Stretch(values, codes, start)
    refuse(values != np.rint(values), values, "is {}, not a whole code; scale and round it")
    return Stretch(values.astype(np.int64), codes, start)


def _weights_for(samples: NDArray[Any], weights: ArrayLike) -> NDArray[Any]:
    """One column of weights serves all channels."""
    given = _table(weights, "weights", {1, samples.shape[1]})
    if len(given) != len(samples):
        raise InputError(
            f"there are {len(given)} weights for {len(samples)} samples; give one each"
        )
    return np.broadcast_to(np.where(np.isnan(given), 0, given), samples.shape)


def _table(given: ArrayLike, name: str, widths: set[int]) -> NDArray[Any]:
    values = table = np.asarray(given)
    if values.ndim == 1:
        table = values.reshape(-1, 1 if len(values) else max(widths))
    if table.ndim != 2 or table.shape[1] not in widths or table.dtype.kind not in "biuf":
        cure = f"give numbers in {max(widths)} columns, one for each channel"
        raise InputError(
            f"the {name} have shape {values.shape} and type {values.dtype}; "
            + ("give one channel, as a flat array of numbers" if widths == {1} else cure)
        )
    return table.astype(np.float64, copy=False)
