"""A whole recording as a file, in the format that the file's suffix names."""

import csv
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, time
from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from alssm import InputError
from alssm.lattices import Calibration, Decompressed
from alssm.recordings.formats.wfdb_annotations import write_annotation_file
from alssm.recordings.table.source import spans
from alssm.system.files import staged_file, staged_folder
from alssm_cli.output.csv_files import as_text

# Formats that `alssm run` reads, but nothing here writes.
_UNWRITTEN = ".bdf", ".flac", ".h5", ".mat", ".npz", ".parquet", ".wav", ".xls", ".xlsx"
_UNNAMED_ANNOTATOR = "ann"
_MOST_DECIMALS = 9
_EDF_YEARS = range(1985, 2085)


@dataclass(frozen=True)
class _Digitised:
    """A channel in whole codes, with NaN for lost samples."""

    codes: NDArray[np.float64]
    calibration: Calibration


def write_recording(path: Path, recording: Decompressed, *, with_times: bool) -> list[str]:
    """Writes WFDB, EDF, npy, or with any other suffix CSV. Returns notes on what it changed."""
    suffix = path.suffix.lower()
    if suffix in _UNWRITTEN:
        raise InputError(f"{path}: its name gives the format; end it in .csv, .npy, .hea or .edf")
    if not recording.rate and (with_times or suffix in (".hea", ".dat", ".edf")):
        need = "--times" if with_times else f"a file {suffix}"
        raise InputError(f"the file holds no sample rate, which {need} needs; give --rate")
    notes: list[str] = []
    if suffix in (".hea", ".dat"):
        _write_wfdb(path, recording, notes)
        return notes
    with staged_file(path) as staging:
        if suffix == ".edf":
            _write_edf(staging, recording, notes)
        else:
            write = _write_npy if suffix == ".npy" else _write_csv
            write(staging, recording, recording.rate if with_times else None)
            if left_out := [*_beyond_a_table(recording)]:
                notes.append(f"a table has no place for the {', '.join(left_out)}; .hea keeps all")
    return notes


def _beyond_a_table(recording: Decompressed) -> Iterator[str]:
    if any(stated and (stated.gain != 1 or stated.zero) for stated in recording.calibrations):
        yield "gain and unit (its values are codes)"
    for name, held in vars(recording.context).items():
        if held:
            yield "start time" if name == "start" else name


def _write_csv(path: Path, recording: Decompressed, rate: float | None) -> None:
    """With a `rate`, the first column is the time."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        if rate or any(recording.labels):
            writer.writerow([*(["time (s)"] if rate else []), *_labels(recording, as_text)])
        for start, stop in spans(len(recording.samples)):
            columns = [np.arange(start, stop) / rate] if rate else []
            columns += [*recording.samples[start:stop].T]
            cells = ([*map(_shortest, column.tolist())] for column in columns)
            writer.writerows(zip(*cells, strict=True))


def _shortest(value: float) -> str:
    return repr(value).removesuffix(".0")


def _write_npy(path: Path, recording: Decompressed, rate: float | None) -> None:
    times = [np.arange(len(recording.samples)) / rate] if rate else []
    with path.open("wb") as file:
        np.save(file, np.column_stack([*times, recording.samples]))


def _write_wfdb(path: Path, recording: Decompressed, notes: list[str]) -> None:
    import wfdb

    if not re.fullmatch(r"[A-Za-z0-9_-]+", path.stem):
        raise InputError(
            f"{path}: a WFDB record's name has only letters, digits, _ and -; rename it"
        )
    # The lowest code of a format marks a lost sample.
    channels = [*_digitised(recording, range(1 - 2**31, 2**31), notes)]
    codes = np.column_stack([channel.codes for channel in channels])
    bits = 16 if np.nanmax(np.abs(codes), initial=0) < 2**15 else 32
    stated = [channel.calibration for channel in channels]
    if any(abs(each.zero - round(each.zero)) > 0.01 for each in stated):
        notes.append("WFDB's baselines are whole, so the zero has moved by up to half a code")
    labels = _labels(recording, _in_ascii)
    if len({*labels}) < len(labels):
        labels = [f"{label} {number}" for number, label in enumerate(labels, 1)]
    context = recording.context
    day, time_of_day = _date_and_time(context.start)
    with staged_folder(path.parent) as folder:
        wfdb.wrsamp(
            path.stem,
            recording.rate,
            units=[re.sub(r"[^\w^?%/-]", "_", _in_ascii(each.unit)) or "NU" for each in stated],
            sig_name=labels,
            d_signal=np.nan_to_num(codes, nan=-(2 ** (bits - 1))).astype(np.int64),
            fmt=[str(bits)] * len(stated),
            adc_gain=[float(each.gain) for each in stated],
            baseline=[round(each.zero) for each in stated],
            comments=[*map(_in_ascii, context.comments)],
            base_time=time_of_day,
            base_date=day,
            write_dir=str(folder),
        )
        for annotator in {note.annotator for note in context.annotations}:
            of_file = [note for note in context.annotations if note.annotator == annotator]
            name = f"{path.stem}.{annotator or _UNNAMED_ANNOTATOR}"
            write_annotation_file(folder / name, of_file, recording.rate)
    if any(note.duration for note in context.annotations):
        notes.append("WFDB's annotations have no duration; .edf keeps it")


def _write_edf(path: Path, recording: Decompressed, notes: list[str]) -> None:
    import edfio

    if np.isnan(recording.samples).any():
        raise InputError("EDF cannot mark lost samples; write a WFDB record (.hea), .npy or .csv")
    rate = Fraction(recording.rate or 1).limit_denominator(1000)
    padding = -len(recording.samples) % rate.numerator
    if padding:
        notes.append(
            "EDF holds whole data records, so the last one is filled up with copies of the"
            f" last sample ({padding:,})"
        )
    limits = -(2**15), 2**15 - 1
    channels = _digitised(recording, range(limits[0], limits[1] + 1), notes)
    context = recording.context
    day, time_of_day = _date_and_time(context.start)
    kept_day = day if day and day.year in _EDF_YEARS else None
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
    try:
        signals = []
        for label, channel in zip(_labels(recording, _in_ascii), channels, strict=True):
            stated = channel.calibration
            lowest, highest = ((code - stated.zero) / stated.gain for code in limits)
            signal = edfio.EdfSignal.from_digital(
                np.pad(channel.codes, (0, padding), "edge").astype(np.int16),
                float(rate),
                label=label[:16],
                physical_dimension=_in_ascii(stated.unit)[:8],
                physical_range=(lowest, highest),
                digital_range=limits,
            )
            signals.append(signal)
        with warnings.catch_warnings(action="ignore"):
            edfio.Edf(
                signals,
                recording=edfio.Recording(startdate=kept_day),
                starttime=time_of_day,
                data_record_duration=rate.denominator,
                annotations=annotations,
            ).write(path)
    except ValueError as error:
        raise InputError(f"EDF cannot hold this recording ({error}); write .hea or .npy") from None


def _date_and_time(start: datetime | time | None) -> tuple[date | None, time | None]:
    return (start.date(), start.time()) if isinstance(start, datetime) else (None, start)


def _labels(recording: Decompressed, cleaned: Callable[[str], str]) -> list[str]:
    return [cleaned(label) or f"channel {n}" for n, label in enumerate(recording.labels, 1)]


def _in_ascii(text: str) -> str:
    return re.sub(r"[^ -~]", "?", re.sub("[µμ]", "u", text)).strip()


def _digitised(recording: Decompressed, codes: range, notes: list[str]) -> Iterator[_Digitised]:
    """Codes stay as they are, and decimals become whole. What does not fit is scaled to fit."""
    channels = zip(recording.samples.T, recording.labels, recording.calibrations, strict=True)
    for number, (values, label, stated) in enumerate(channels, 1):
        stated = stated or Calibration("")
        present = values[~np.isnan(values)]
        factor = _exact_factor(present, codes)
        if factor is None:
            factor = codes[-1] / np.abs(present).max()
            notes.append(
                f"the format's codes cannot hold every digit of {label or f'channel {number}'!r}, "
                f"which is rounded to steps of {1 / factor:.2g}; .npy and .csv keep all"
            )
        sign = np.sign(stated.gain)
        scaled = Calibration(stated.unit, abs(stated.gain) * factor, sign * stated.zero * factor)
        yield _Digitised(np.rint(sign * factor * values).clip(codes[0], codes[-1]), scaled)


def _exact_factor(values: NDArray[np.float64], codes: range) -> float | None:
    """Returns the least power of ten that makes all values whole, if they then fit the codes."""
    for factor in (10.0**decimals for decimals in range(_MOST_DECIMALS + 1)):
        whole = np.rint(values * factor)
        if whole.min(initial=0) < codes[0] or whole.max(initial=0) > codes[-1]:
            return None
        if np.array_equal(whole / factor, values):
            return factor
    return None
