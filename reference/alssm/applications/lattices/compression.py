"""Whole recordings to compressed files, and back."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import ValidationError

from alssm.applications.lattices import container
from alssm.applications.lattices.coding import (
    SCHEMES,
    WHOLE_STEP,
    Encoder,
    Frames,
    Integers,
    Scheme,
)
from alssm.applications.lattices.description import (
    MOST_DECIMALS,
    MOST_STEP,
    MOST_VALUES,
    Channel,
    Description,
)
from alssm.applications.lattices.reflection import Floats
from alssm.compiler.spec.units import Calibration
from alssm.recordings.table.context import Context
from alssm.system.errors import InputError

MOST_SNR = 120

_LARGEST_CODE = 2**31
# A value that is no decimal of up to 9 digits keeps 8 of them, or about 160 dB.
_DIGITS = 8
_TRIALS = 12
_FIRST_MARGIN = 0.002
# The search for a step ends this near to the asked ratio, in dB.
_CLOSE_ENOUGH = 0.05


@dataclass(frozen=True)
class Decompressed:
    """A recording, as `decompress` gives it back.

    Attributes:
        samples: A column for each channel, with NaN for lost samples.
        labels: Each channel's name, which may be empty.
        rate: The sample rate in Hz, if it is known.
        calibrations: Each channel's unit, gain and zero, if they are known.
        context: The start time, the annotations and the comments.
    """

    samples: Floats
    labels: tuple[str, ...]
    rate: float | None
    calibrations: tuple[Calibration | None, ...] = ()
    context: Context = field(default_factory=Context)


def compress(
    samples: ArrayLike,
    *,
    snr: float | None = None,
    labels: Sequence[str] = (),
    rate: float | None = None,
    calibrations: Sequence[Calibration | None] = (),
    context: Context | None = None,
) -> bytes:
    """Returns the contents of a compressed file.

    Args:
        samples: A column for each channel, with NaN for lost samples.
        snr: The dB that each channel keeps, less its mean. With None, it keeps every digit.
        labels: A name for each channel, or none.
        rate: The sample rate in Hz.
        calibrations: A unit, gain and zero for each channel, or none.
        context: The start time, the annotations and the comments.

    Raises:
        InputError: If the samples are infinite or too many, or an argument does not suit them.
    """
    values = _checked(samples)
    count = values.shape[1]
    if snr is not None and not 0 < snr <= MOST_SNR:
        raise InputError(
            f"a ratio of {snr:g} dB is not possible; use up to {MOST_SNR}, or lose nothing"
        )
    if len(labels) not in (0, count) or not 0 < (rate or 1) < math.inf:
        raise InputError("give a label for each channel or none, and a rate above 0 or none")
    if len(calibrations) not in (0, count):
        raise InputError("give a calibration for each channel, or none")
    channels = []
    lists = []
    described = zip(values.T, labels or [""] * count, calibrations or [None] * count, strict=True)
    try:
        for column, label, calibration in described:
            coding, of_channel = _encoded(column, snr)
            channels.append(Channel(label=label, calibration=calibration, **coding))
            lists += of_channel
        description = Description.of(len(values), rate or None, channels, context or Context())
    except ValidationError as error:
        problem = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise InputError(f"a calibration or an annotation cannot be kept: {problem}") from None
    return container.packed(description.model_dump(mode="json", exclude_defaults=True), lists)


def decompress(file: bytes) -> Decompressed:
    """Returns the recording in a file that `compress` gave, in this or an earlier release.

    Raises:
        InputError: If the file is damaged, or of a later format.
    """
    version, written, parts = container.unpacked(file)
    try:
        description = Description.model_validate(written)
    except ValidationError:
        raise InputError(container.DAMAGED) from None
    channels = description.channels
    if description.length * len(channels) > MOST_VALUES:
        raise InputError(container.DAMAGED)
    columns = [_decoded(SCHEMES[version], each, description.length, parts) for each in channels]
    return Decompressed(
        np.column_stack(columns),
        tuple(channel.label for channel in channels),
        description.rate,
        tuple(channel.calibration for channel in channels),
        description.context,
    )


def _encoded(column: Floats, snr: float | None) -> tuple[dict[str, Any], list[Integers]]:
    """Returns the fields of a `Channel` that say how it is coded, and its lists."""
    is_lost = np.isnan(column)
    # A lost sample is coded as the one before it.
    held = np.maximum.accumulate(np.where(is_lost, is_lost.argmin(), np.arange(len(column))))
    values = np.nan_to_num(column[held]) + 0.0
    decimals = _decimals(values)
    exact = _moved(values, decimals)
    codes = np.rint(exact).astype(np.int64)
    allowed = 0.0 if snr is None or is_lost.all() else np.var(exact[~is_lost]) * 10 ** (-snr / 10)
    frames = _coarsest(Encoder(SCHEMES[container.FORMAT], codes), exact, ~is_lost, allowed)

    changes = np.diff(np.flatnonzero(np.diff(is_lost, prepend=False)), prepend=0)
    side = [np.diff(frames.levels, prepend=0), frames.coefficients.T.ravel(), changes]
    lists = [np.concatenate(side), frames.residuals.ravel()[: len(column)]]
    flips = values.view(np.int64) ^ _moved(codes, -decimals).view(np.int64)
    is_enough = allowed and np.mean((codes - exact)[~is_lost] ** 2) <= allowed
    if is_patched := bool(frames.step == WHOLE_STEP and flips.any() and not is_enough):
        lists += [flips >> 32, flips & 0xFFFF_FFFF]
    keys = {"decimals": decimals, "step": frames.step, "changes": len(changes)}
    return keys | {"patched": is_patched}, lists


def _decoded(scheme: Scheme, channel: Channel, length: int, parts: Iterator[bytes]) -> Floats:
    count, width = scheme.frame_shape(length)
    for_frames = (1 + scheme.order) * count
    side = container.numbers_of(next(parts), for_frames + channel.changes)
    level_steps, coefficients, changes = np.split(side, [count, for_frames])
    residuals = np.pad(container.numbers_of(next(parts), length), (0, count * width - length))
    frames = Frames(
        channel.step,
        np.cumsum(level_steps),
        coefficients.reshape(scheme.order, -1).T,
        residuals.reshape(-1, width),
    )
    values = _moved(frames.samples(scheme, length), -channel.decimals)
    if channel.patched:
        upper, lower = (container.numbers_of(part, length) for part in islice(parts, 2))
        values = (values.view(np.int64) ^ ((upper << 32) | lower)).view(float)
    is_lost = np.searchsorted(np.cumsum(changes), np.arange(length), side="right") % 2 == 1
    return np.where(is_lost, np.nan, values)


def _checked(samples: ArrayLike) -> Floats:
    values = np.asarray(samples, float)
    values = values[:, None] if values.ndim == 1 else values
    if values.ndim != 2 or not 0 < values.size <= MOST_VALUES or np.isinf(values).any():
        raise InputError(
            f"the samples have the shape {values.shape}, or are infinite; give 1 to "
            f"{MOST_VALUES:,} finite values, with a column for each channel"
        )
    return values


def _moved(values: Floats | Integers, decimals: int) -> Floats:
    """Times 10^decimals. Dividing by an exact power gives the double nearest to a decimal."""
    power = float(10 ** abs(decimals))
    return np.asarray(values * power if decimals >= 0 else values / power)


def _decimals(values: Floats) -> int:
    """The fewest that make all values whole; or if none do, as many as a code has room for."""
    peak = np.abs(values).max(initial=0)
    for decimals in range(23):
        if peak > _LARGEST_CODE / 10**decimals:
            break
        if np.array_equal(_moved(np.rint(_moved(values, decimals)), -decimals), values):
            return decimals
    return min(MOST_DECIMALS, max(-MOST_DECIMALS, _DIGITS - math.floor(math.log10(peak))))


def _coarsest(encoder: Encoder, exact: Floats, is_present: np.ndarray, allowed: float) -> Frames:
    """Within a mean squared error. That grows about as the step does, which guides a bisection."""
    best = encoder.encoded(WHOLE_STEP)[0]
    too_coarse = math.inf
    step = round(WHOLE_STEP * math.sqrt(12 * allowed))
    margin = _FIRST_MARGIN
    for _ in range(_TRIALS):
        # A slow ramp is predicted so well that no step is too coarse.
        if (step := min(step, MOST_STEP)) <= best.step:
            break
        frames, decoded = encoder.encoded(step)
        share = max(np.mean((decoded - exact)[is_present] ** 2) / allowed, 0.1)
        if share > 1:
            too_coarse = step
            # Whole codes make the error a staircase, on whose treads small moves change nothing.
            margin = min(3 * margin, 0.5) if best.step == WHOLE_STEP else _FIRST_MARGIN
        else:
            best = frames
            margin = _FIRST_MARGIN
            if share >= 10 ** (-_CLOSE_ENOUGH / 10):
                break
        step = round((1 - margin) * step / math.sqrt(share))
        if not best.step < step < too_coarse:
            step = round(math.sqrt(best.step * min(too_coarse, 4 * best.step + step)))
    return best
