"""What the writers of WFDB and EDF share: channels in whole codes, and text in ASCII."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, time

import numpy as np
from numpy.typing import NDArray

from alssm.lattices import Calibration, Decompressed

_MOST_DECIMALS = 22


@dataclass(frozen=True)
class Digitised:
    """A channel in whole codes, with NaN for lost samples."""

    codes: NDArray[np.float64]
    calibration: Calibration


def date_and_time(start: datetime | time | None) -> tuple[date | None, time | None]:
    return (start.date(), start.time()) if isinstance(start, datetime) else (None, start)


def channel_labels(recording: Decompressed, cleaned: Callable[[str], str]) -> list[str]:
    return [cleaned(label) or f"channel {n}" for n, label in enumerate(recording.labels, 1)]


def in_ascii(text: str) -> str:
    return re.sub(r"[^ -~]", "?", re.sub("[µμ]", "u", text)).strip()


def digitised(recording: Decompressed, codes: range, notes: list[str]) -> Iterator[Digitised]:
    """Codes stay as they are, and decimals become whole. What does not fit is scaled to fit."""
    channels = zip(recording.samples.T, recording.labels, recording.calibrations, strict=True)
    for number, (values, label, stated) in enumerate(channels, 1):
        stated = stated or Calibration("")
        present = values[~np.isnan(values)]
        factor = _exact_factor(present, codes)
        if factor is None:
            factor = codes[-1] / _rounded_up(np.abs(present).max())
            notes.append(
                f"the format's codes cannot hold every digit of {label or f'channel {number}'!r}, "
                f"which is rounded to steps of {1 / factor:.2g}; .npy and .csv keep all"
            )
        sign = np.sign(stated.gain)
        scaled = Calibration(stated.unit, abs(stated.gain) * factor, sign * stated.zero * factor)
        yield Digitised(np.rint(sign * factor * values).clip(codes[0], codes[-1]), scaled)


def _exact_factor(values: NDArray[np.float64], codes: range) -> float | None:
    """Returns the least power of ten that makes all values whole, if they then fit the codes."""
    for factor in (10.0**decimals for decimals in range(_MOST_DECIMALS + 1)):
        whole = np.rint(values * factor)
        if whole.min(initial=0) < codes[0] or whole.max(initial=0) > codes[-1]:
            return None
        if np.array_equal(whole / factor, values):
            return factor
    return None


def _rounded_up(peak: float) -> float:
    """To three digits, which a header can state exactly."""
    unit = 10.0 ** (math.floor(math.log10(peak)) - 2)
    return math.ceil(peak / unit) * unit
