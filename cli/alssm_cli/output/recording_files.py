"""A whole recording as a file, in the format that the file's suffix names."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from alssm import InputError
from alssm.lattices import Decompressed
from alssm.recordings.formats.wfdb_annotations import write_annotation_file
from alssm.recordings.table.source import spans
from alssm.system.files import require_size, staged_file, staged_folder
from alssm_cli.output.csv_files import as_text
from alssm_cli.output.digitising import channel_labels, date_and_time, digitised, in_ascii
from alssm_cli.output.edf_file import write_edf

# Formats that `alssm run` reads, but nothing here writes.
_UNWRITTEN = ".bdf", ".flac", ".h5", ".mat", ".npz", ".parquet", ".wav", ".xls", ".xlsx"
_UNNAMED_ANNOTATOR = "ann"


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
            write_edf(staging, recording, notes)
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
            writer.writerow([*(["time (s)"] if rate else []), *channel_labels(recording, as_text)])
        for start, stop in spans(len(recording.samples)):
            columns = [np.arange(start, stop) / rate] if rate else []
            columns += [*recording.samples[start:stop].T]
            cells = ([*map(_shortest, column.tolist())] for column in columns)
            writer.writerows(zip(*cells, strict=True))


def _shortest(value: float) -> str:
    return repr(value).removesuffix(".0")


def _write_npy(path: Path, recording: Decompressed, rate: float | None) -> None:
    times = [np.arange(len(recording.samples)) / rate] if rate else []
    table = np.ascontiguousarray(np.column_stack([*times, recording.samples]))
    with path.open("wb") as file:  # np.save would overlook a full disk
        np.lib.format.write_array_header_1_0(file, np.lib.format.header_data_from_array_1_0(table))
        file.write(table.data)


def _write_wfdb(path: Path, recording: Decompressed, notes: list[str]) -> None:
    import wfdb

    if not re.fullmatch(r"[A-Za-z0-9_-]+", path.stem):
        raise InputError(
            f"{path}: a WFDB record's name has only letters, digits, _ and -; rename it"
        )
    # The lowest code of a format marks a lost sample.
    channels = [*digitised(recording, range(1 - 2**31, 2**31), notes)]
    codes = np.column_stack([channel.codes for channel in channels])
    bits = 16 if np.nanmax(np.abs(codes), initial=0) < 2**15 else 32
    stated = [channel.calibration for channel in channels]
    if any(abs(each.zero - round(each.zero)) > 0.01 for each in stated):
        notes.append("WFDB's baselines are whole, so the zero has moved by up to half a code")
    labels = channel_labels(recording, in_ascii)
    if len({*labels}) < len(labels):
        labels = [f"{label} {number}" for number, label in enumerate(labels, 1)]
    context = recording.context
    day, time_of_day = date_and_time(context.start)
    with staged_folder(path.parent) as folder:
        wfdb.wrsamp(
            path.stem,
            recording.rate,
            units=[re.sub(r"[^\w^?%/-]", "_", in_ascii(each.unit)) or "NU" for each in stated],
            sig_name=labels,
            d_signal=np.nan_to_num(codes, nan=-(2 ** (bits - 1))).astype(np.int64),
            fmt=[str(bits)] * len(stated),
            adc_gain=[float(each.gain) for each in stated],
            baseline=[round(each.zero) for each in stated],
            comments=[*map(in_ascii, context.comments)],
            base_time=time_of_day,
            base_date=day,
            write_dir=str(folder),
        )
        require_size(folder / f"{path.stem}.dat", codes.size * bits // 8)
        for annotator in {note.annotator for note in context.annotations}:
            of_file = [note for note in context.annotations if note.annotator == annotator]
            name = f"{path.stem}.{annotator or _UNNAMED_ANNOTATOR}"
            write_annotation_file(folder / name, of_file, recording.rate)
    if any(note.duration for note in context.annotations):
        notes.append("WFDB's annotations have no duration; .edf keeps it")
