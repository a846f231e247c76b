"""Whole recordings to compressed files, and back."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel, Field, ValidationError

from alssm.lattices import container
from alssm.lattices.coding import ORDER, WHOLE_STEP, Encoder, Frames, Integers, frame_shape
from alssm.lattices.reflection import Floats
from alssm.system.errors import InputError

MOST_VALUES = 50_000_000
MOST_SNR = 120

_LARGEST_CODE = 2**31
# A value that is no decimal of up to 9 digits keeps 8 of them, or about 160 dB.
_DIGITS = 8
_MOST_DECIMALS = 300
_TRIALS = 12
# The search for a step ends this near to the asked ratio, in dB.
_CLOSE_ENOUGH = 0.05


@dataclass(frozen=True)
class Decompressed:
    """A recording with a column for each channel, and NaN for lost samples."""

    samples: Floats
    labels: tuple[str, ...]
    rate: float | None


class _Channel(BaseModel):
    """A value is its code over 10^decimals. `changes` counts the ends of runs of lost samples.

    Where codes cannot keep what is asked, the channel is `patched` with the bits that differ.
    """

    label: str
    decimals: int = Field(ge=-_MOST_DECIMALS, le=_MOST_DECIMALS)
    step: int = Field(ge=WHOLE_STEP, le=WHOLE_STEP << 36)
    changes: int = Field(ge=0, le=MOST_VALUES)
    patched: bool = False


class _Description(BaseModel):
    length: int = Field(ge=1)
    rate: float | None = Field(gt=0, allow_inf_nan=False)
    channels: list[_Channel] = Field(min_length=1)


def compress(
    samples: ArrayLike,
    *,
    snr: float | None = None,
    labels: Sequence[str] = (),
    rate: float | None = None,
) -> bytes:
    """A file's contents. Each channel, less its mean, keeps `snr` dB, or with None every digit."""
    values = _checked(samples)
    if snr is not None and not 0 < snr <= MOST_SNR:
        raise InputError(
            f"a ratio of {snr:g} dB is not possible; use up to {MOST_SNR}, or lose nothing"
        )
    if len(labels) not in (0, values.shape[1]) or not 0 < (rate or 1) < math.inf:
        raise InputError("give a label for each channel or none, and a rate above 0 or none")
    channels = []
    lists = []
    for column, label in zip(values.T, labels or [""] * values.shape[1], strict=True):
        channel, channel_bytes = _encoded(column, label, snr)
        channels.append(channel)
        lists += channel_bytes
    description = _Description(length=len(values), rate=rate or None, channels=channels)
    return container.packed(description.model_dump(exclude_defaults=True), lists)


def decompress(file: bytes) -> Decompressed:
    """From what `compress` gave. A damaged file is an `InputError`."""
    written, parts = container.unpacked(file)
    try:
        description = _Description.model_validate(written)
    except ValidationError:
        raise InputError(container.DAMAGED) from None
    if description.length * len(description.channels) > MOST_VALUES:
        raise InputError(container.DAMAGED)
    columns = [_decoded(channel, description.length, parts) for channel in description.channels]
    labels = tuple(channel.label for channel in description.channels)
    return Decompressed(np.column_stack(columns), labels, description.rate)


def _encoded(column: Floats, label: str, snr: float | None) -> tuple[_Channel, list[Integers]]:
    is_lost = np.isnan(column)
    # A lost sample is coded as the one before it.
    held = np.maximum.accumulate(np.where(is_lost, is_lost.argmin(), np.arange(len(column))))
    values = np.nan_to_num(column[held]) + 0.0
    decimals = _decimals(values)
    exact = _moved(values, decimals)
    codes = np.rint(exact).astype(np.int64)
    allowed = 0.0 if snr is None or is_lost.all() else np.var(exact[~is_lost]) * 10 ** (-snr / 10)
    frames = _coarsest(Encoder(codes), exact, ~is_lost, allowed)

    changes = np.diff(np.flatnonzero(np.diff(is_lost, prepend=False)), prepend=0)
    side = [np.diff(frames.levels, prepend=0), frames.coefficients.T.ravel(), changes]
    lists = [np.concatenate(side), frames.residuals.ravel()[: len(column)]]
    flips = values.view(np.int64) ^ _moved(codes, -decimals).view(np.int64)
    is_enough = allowed and np.mean((codes - exact)[~is_lost] ** 2) <= allowed
    if is_patched := bool(frames.step == WHOLE_STEP and flips.any() and not is_enough):
        lists += [flips >> 32, flips & 0xFFFF_FFFF]
    keys = {"decimals": decimals, "step": frames.step, "changes": len(changes)}
    return _Channel(label=label, patched=is_patched, **keys), lists


def _decoded(channel: _Channel, length: int, parts: Iterator[bytes]) -> Floats:
    count, width = frame_shape(length)
    side = container.numbers_of(next(parts), (1 + ORDER) * count + channel.changes)
    levels, coefficients, changes = np.split(side, [count, (1 + ORDER) * count])
    residuals = np.pad(container.numbers_of(next(parts), length), (0, count * width - length))
    by_frame = np.cumsum(levels), coefficients.reshape(ORDER, -1).T, residuals.reshape(-1, width)
    values = _moved(Frames(channel.step, *by_frame).samples(length), -channel.decimals)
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
    return min(_MOST_DECIMALS, max(-_MOST_DECIMALS, _DIGITS - math.floor(math.log10(peak))))


def _coarsest(encoder: Encoder, exact: Floats, is_present: np.ndarray, allowed: float) -> Frames:
    """Within a mean squared error. That grows about as the step does, which guides a bisection."""
    best = encoder.encoded(WHOLE_STEP)[0]
    too_coarse = math.inf
    step = round(WHOLE_STEP * math.sqrt(12 * allowed))
    for _ in range(_TRIALS):
        if step <= best.step:
            break
        frames, decoded = encoder.encoded(step)
        share = max(np.mean((decoded - exact)[is_present] ** 2) / allowed, 0.1)
        if share > 1:
            too_coarse = step
        else:
            best = frames
            if share >= 10 ** (-_CLOSE_ENOUGH / 10):
                break
        step = round(0.998 * step / math.sqrt(share))
        if not best.step < step < too_coarse:
            step = round(math.sqrt(best.step * min(too_coarse, 4 * best.step + step)))
    return best
