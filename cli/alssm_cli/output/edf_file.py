"""A recording as an EDF+ file, whose header has only eight characters for each number."""

import io
import math
import warnings
from pathlib import Path

import numpy as np

from alssm import InputError
from alssm.lattices import Decompressed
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
# The standard advises data records of up to 61,440 bytes.
_MOST_RECORD_VALUES = 30_720
# In codes: an end of a range that is so near counts as exact, and one that is so far as wrong.
_EXACT = 1e-6
_WRONG = 0.5
# The header has 256 bytes, and then each signal's label, transducer and unit before the ranges.
_HEADER = 256
_BEFORE_RANGES = 16 + 80 + 8
_SIGNAL_COUNT = slice(252, 256)


def write_edf(path: Path, recording: Decompressed, notes: list[str]) -> None:
    import edfio

    if np.isnan(recording.samples).any():
        raise InputError("EDF cannot mark lost samples; write a WFDB record (.hea), .npy or .csv")
    per_record, duration = _data_record(recording, notes)
    rate = per_record / duration
    if padding := -len(recording.samples) % per_record:
        notes.append(
            "EDF holds whole data records, so the last one is filled up with copies of the"
            f" last sample ({padding:,})"
        )
    channels = [*digitised(recording, _CODES, notes)]
    ranges = [*map(_range, channels)]
    context = recording.context
    day, time_of_day = date_and_time(context.start)
    kept_day = day if day and day.year in _YEARS else None
    if context.comments or kept_day != day:
        notes.append("EDF has no place for comments, or for a date before 1985; .hea keeps them")
    annotations = [
        edfio.EdfAnnotation(
            note.index / rate,
            note.duration and note.duration / rate,
            f"{note.symbol} {note.text}" if note.symbol and note.text else note.symbol or note.text,
        )
        for note in context.annotations
    ]
    contents = io.BytesIO()
    described = zip(channel_labels(recording, in_ascii), channels, ranges, strict=True)
    try:
        signals = [
            edfio.EdfSignal.from_digital(
                np.pad(channel.codes, (0, padding), "edge").astype(np.int16),
                rate,
                label=label[:16],
                physical_dimension=in_ascii(channel.calibration.unit)[:_FIELD],
                physical_range=(lowest, highest),
                digital_range=(lowest, highest),
            )
            for label, channel, ((lowest, _), (highest, _)) in described
        ]
        with warnings.catch_warnings(action="ignore"):
            edfio.Edf(
                signals,
                recording=edfio.Recording(startdate=kept_day),
                starttime=time_of_day,
                data_record_duration=duration,
                annotations=annotations,
            ).write(contents)
    except ValueError as error:
        raise InputError(f"EDF cannot hold this recording ({error}); write .hea or .npy") from None
    _put_physical_ranges(contents, ranges)
    path.write_bytes(contents.getbuffer())


def _data_record(recording: Decompressed, notes: list[str]) -> tuple[int, float]:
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
    return int(counts[best]), float(written[best])


_End = tuple[int, str]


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
    best = codes[0], ""
    for code in codes:
        text = _as_field((code - stated.zero) / stated.gain)
        error = abs(float(text) * stated.gain + stated.zero - code)
        if error < least_error:
            least_error, best = error, (code, text)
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


def _put_physical_ranges(contents: io.BytesIO, ranges: list[tuple[_End, _End]]) -> None:
    """edfio writes no exponents, and would round a small range to nothing."""
    count = int(bytes(contents.getbuffer()[_SIGNAL_COUNT]))
    for number, ends in enumerate(ranges):
        for side, (_, text) in enumerate(ends):
            contents.seek(_HEADER + count * _BEFORE_RANGES + (side * count + number) * _FIELD)
            contents.write(text.ljust(_FIELD).encode())
