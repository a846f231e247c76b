"""A recording as an EDF+ file, after the specification by Kemp and Olivan (2003).

The header has only eight characters for each number. edfio writes no exponents there, and times its
data records in floating point, which EDFlib refuses; so the file is put together here.
"""

import math
import re
from collections.abc import Iterator, Sequence
from datetime import date, time
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import numpy as np

from alssm import InputError
from alssm.lattices import Decompressed
from alssm.recordings.table.context import Annotation
from alssm_cli.output.digitising import (
    Digitised,
    channel_labels,
    date_and_time,
    digitised,
    in_ascii,
)

_FIELD = 8
_CODES = range(-(2**15), 2**15)
_YEARS = range(1985, 2085)
_MONTHS = "JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"
# The standard advises data records of up to 61,440 bytes.
_MOST_RECORD_VALUES = 30_720
# In codes: an end of a range that is so near counts as exact, and one that is so far as wrong.
_EXACT = 1e-6
_WRONG = 0.5


class _End(NamedTuple):
    """A code, and the value that it stands for."""

    code: int
    value: str


class _Signal(NamedTuple):
    label: str
    unit: str
    lowest: _End
    highest: _End
    per_record: int


def write_edf(path: Path, recording: Decompressed, notes: list[str]) -> None:
    if np.isnan(recording.samples).any():
        raise InputError("EDF cannot mark lost samples; write a WFDB record (.hea), .npy or .csv")
    per_record, duration = _data_record(recording, notes)
    if padding := -len(recording.samples) % per_record:
        notes.append(
            "EDF holds whole data records, so the last one is filled up with copies of the"
            f" last sample ({padding:,})"
        )
    context = recording.context
    day, time_of_day = date_and_time(context.start)
    kept_day = day if day and day.year in _YEARS else None
    if context.comments or kept_day != day:
        notes.append("EDF has no place for comments, or for a date before 1985; .hea keeps them")
    start = time_of_day or time()

    channels = [*digitised(recording, _CODES, notes)]
    signals = [
        _Signal(label, in_ascii(channel.calibration.unit), *_range(channel), per_record)
        for label, channel in zip(channel_labels(recording, in_ascii), channels, strict=True)
    ]
    padded = (np.pad(channel.codes, (0, padding), "edge").astype("<i2") for channel in channels)
    records = np.hstack([codes.reshape(-1, per_record) for codes in padded])
    texts = _annotations(context.annotations, len(records), per_record, duration, start)
    words = -(-max(map(len, texts)) // 2)
    signals.append(
        _Signal("EDF Annotations", "", _End(_CODES[0], "-1"), _End(_CODES[-1], "1"), words)
    )
    with path.open("wb") as file:
        file.writelines(_header(signals, len(records), duration, kept_day, start))
        for record, text in zip(records, texts, strict=True):
            file.write(record.tobytes() + text.ljust(2 * words, b"\0"))


def _header(
    signals: Sequence[_Signal], records: int, duration: Decimal, day: date | None, start: time
) -> Iterator[bytes]:
    named_day = f"{day.day:02}-{_MONTHS[day.month - 1]}-{day.year}" if day else "X"
    fields: list[tuple[int, Sequence[object]]] = [
        (8, ["0"]),
        (80, ["X X X X", f"Startdate {named_day} X X X"]),
        (8, [f"{day or date(_YEARS[0], 1, 1):%d.%m.%y}", f"{start:%H.%M.%S}"]),
        (8, [256 * (1 + len(signals))]),
        (44, ["EDF+C"]),
        (8, [records, f"{duration:f}"]),
        (4, [len(signals)]),
        (16, [signal.label for signal in signals]),
        (80, [""] * len(signals)),
        (8, [signal.unit for signal in signals]),
        (8, [signal.lowest.value for signal in signals]),
        (8, [signal.highest.value for signal in signals]),
        (8, [signal.lowest.code for signal in signals]),
        (8, [signal.highest.code for signal in signals]),
        (80, [""] * len(signals)),
        (8, [signal.per_record for signal in signals]),
        (32, [""] * len(signals)),
    ]
    for width, values in fields:
        yield from (str(value)[:width].ljust(width).encode() for value in values)


def _annotations(
    notes: Sequence[Annotation], records: int, per_record: int, duration: Decimal, start: time
) -> list[bytes]:
    """Each data record's own time, and then the notes that fall in it."""
    origin = Decimal(start.microsecond) / 10**6

    def seconds(samples: float) -> Decimal:
        return Decimal(f"{samples * float(duration) / per_record:.12f}")

    texts = [f"{origin + record * duration:+f}\x14\x14\0" for record in range(records)]
    for note in notes:
        onset = f"{(origin + seconds(note.index)).normalize():+f}"
        length = "" if note.duration is None else f"\x15{seconds(note.duration).normalize():f}"
        words = re.sub("[\0\x14\x15]", " ", " ".join(filter(None, (note.symbol, note.text))))
        record = min(max(int(note.index // per_record), 0), records - 1)
        texts[record] += f"{onset}{length}\x14{words}\x14\0"
    return [text.encode(errors="replace") for text in texts]


def _data_record(recording: Decompressed, notes: list[str]) -> tuple[int, Decimal]:
    """The samples in a data record and its seconds, whose ratio is the rate as nearly as can be."""
    rate = recording.rate or 1
    length, channels = recording.samples.shape
    counts = np.arange(1, max(1, _MOST_RECORD_VALUES // channels) + 1)
    seconds = counts / rate
    whole_digits = np.floor(np.log10(np.maximum(seconds, 1))) + 1
    powers = 10 ** np.maximum(_FIELD - 1 - whole_digits, 0)
    written = np.rint(seconds * powers) / powers
    errors = np.where(
        (whole_digits > _FIELD) | (written < 1e-4), np.inf, np.abs(written / seconds - 1)
    )
    # Over the whole recording, a good rate is off by less than a hundredth of a sample.
    is_good = errors < min(1e-6, 0.01 / length)
    preferences = np.abs(np.log(seconds)), errors > 1e-12, counts > length, errors * ~is_good
    best = np.lexsort(preferences)[0]
    if errors[best] > 1e-4:
        raise InputError(f"EDF cannot state a rate of {rate:g} Hz; write .hea or .npy")
    if errors[best] > 1e-12:
        notes.append(f"EDF's nearest rate is {counts[best] / written[best]:.10g} Hz")
    return int(counts[best]), Decimal(repr(float(written[best]))).normalize()


def _range(channel: Digitised) -> tuple[_End, _End]:
    """A code below all samples and one above, each with the value that it stands for.

    The lower one is negative, since readers put the zero of other ranges in their middle.
    """
    below = range(_CODES[0], min(int(channel.codes.min()), -1) + 1)
    above = range(_CODES[-1], max(int(channel.codes.max()), 0) - 1, -1)
    return _end(channel, below), _end(channel, above)


def _end(channel: Digitised, codes: range) -> _End:
    """The first of some codes whose value fits a field exactly, or else the one that fits best."""
    stated = channel.calibration
    least_error = math.inf
    best = _End(codes[0], "")
    for code in codes:
        text = _as_field((code - stated.zero) / stated.gain)
        error = abs(float(text) * stated.gain + stated.zero - code)
        if error < least_error:
            least_error, best = error, _End(code, text)
        if error < _EXACT:
            break
    if not least_error < _WRONG:
        raise InputError("EDF's header has too few digits for this range; write .hea or .npy")
    return best


def _as_field(value: float) -> str:
    """The nearest number of eight characters. It has an exponent only where that is nearer."""
    plain = f"{value:.{max(0, _FIELD - 1 - len(f'{value:.0f}'))}f}"
    plain = plain.rstrip("0").rstrip(".") if "." in plain else plain
    forms = [plain]
    for digits in (5, 4, 3, 2, 1):
        mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
        forms.append(f"{mantissa.replace('.', '')}e{int(exponent) - digits + 1}")
    return min((form for form in forms if len(form) <= _FIELD), key=lambda f: abs(float(f) - value))
