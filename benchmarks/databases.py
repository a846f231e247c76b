"""The records of a database, and the folds that cross-validation puts their patients in."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb

FOLDS = 4
FOLDS_FOLDER = Path(__file__).with_name("folds")
LUDB_LEADS = "i", "ii", "v2", "v5"
_FITTED_FROM = "# From here on, all is fitted to marked waves.\n"


@dataclass(frozen=True)
class Record:
    header: Path
    fold: int

    @property
    def signals(self) -> int:
        return int(wfdb.rdheader(self.header.with_suffix("")).n_sig)

    def read(self, columns: list[int] | None = None) -> tuple[np.ndarray, int, list[str]]:
        """The codes less the converter's zero, their rate, and the signals' names."""
        record = wfdb.rdrecord(self.header.with_suffix(""), channels=columns, physical=False)
        return record.d_signal - np.array(record.adc_zero), round(record.fs), record.sig_name


def write_record(
    path: Path, rate: int, codes: np.ndarray, marks: list[tuple[int, str, str]], fold: int
) -> Record:
    """Writes one signal with its marks, each of which is an index, a symbol and a rhythm's name."""
    signal = np.rint(codes).astype(int)[:, np.newaxis]
    formats = {"fmt": ["16"], "adc_gain": [200], "baseline": [0], "write_dir": path.parent}
    wfdb.wrsamp(path.name, rate, ["mV"], ["ECG"], d_signal=signal, **formats)
    indices, symbols, names = map(list, zip(*sorted(marks), strict=True))
    wfdb.wrann(path.name, "atr", np.array(indices), symbols, aux_note=names, write_dir=path.parent)
    return Record(path.with_suffix(".hea"), fold)


def records_in(folder: Path) -> list[Record]:
    """In the order of their names. Patients are dealt to the folds in turn."""
    headers = sorted(folder.glob("*.hea"), key=lambda header: (len(header.name), header.name))
    if not headers:
        raise SystemExit(f"{folder} holds no WFDB record (.hea); name a database's folder")
    patients = [*dict.fromkeys(map(_patient, headers))]
    return [Record(header, patients.index(_patient(header)) % FOLDS) for header in headers]


def marked_records(folder: Path) -> list[Record]:
    """Those that have marks of their beats."""
    return [record for record in records_in(folder) if record.header.with_suffix(".atr").exists()]


def with_fit(preset: str, fitted: str) -> str:
    """The text of `delineate`, with other blends and searches."""
    return preset.partition(_FITTED_FROM)[0] + _FITTED_FROM + fitted


def _patient(header: Path) -> str:
    """CPSC 2021 names a record data_PATIENT_NUMBER."""
    several = re.fullmatch(r"(data_\d+)_\d+", header.stem)
    return several[1] if several else header.stem
