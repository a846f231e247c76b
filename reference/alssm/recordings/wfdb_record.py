"""PhysioNet's WFDB records, read with the `wfdb` package."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alssm.errors import InputError
from alssm.recordings.table import find_column


def header_of(path: Path) -> Path | None:
    """The header, if a path names a record: by its header, its data file or its bare name."""
    if path.suffix == ".hea":
        return path
    if path.suffix in (".dat", ".mat") or (path.name and not path.exists()):
        headers = (path.with_suffix(".hea"), path.with_name(f"{path.name}.hea"))
        return next((header for header in headers if header.is_file()), None)
    return None


@dataclass(frozen=True)
class Channel:
    """The ADC's codes less its zero, with NaN for the format's invalid value."""

    values: NDArray[np.float64]
    rate: float


def read_channel(header: Path, column: str | None) -> Channel:
    """One signal, by its name in any letter case or its number from 1."""
    import wfdb  # it loads pandas

    record_name = str(header.resolve().with_suffix(""))
    with _as_bad_input():
        described: Any = wfdb.rdheader(record_name, rd_segments=True)
    names = [name or "" for name in described.sig_name or []]
    if not names:
        raise InputError("the record holds no signals; give another")
    if column is None and len(names) > 1:
        raise InputError(f"it has several signals: {', '.join(names)}; choose one with --column")
    number = find_column(column or "1", [names], len(names))
    with _as_bad_input():
        record = wfdb.rdrecord(record_name, channels=[number], physical=False, smooth_frames=False)
        invalid = np.isnan(record.dac(expanded=True)[0])
    zero = (record.adc_zero or [0])[0] or 0
    values = np.where(invalid, np.nan, record.e_d_signal[0] - float(zero))
    return Channel(values, float(record.fs * record.samps_per_frame[0]))


@contextmanager
def _as_bad_input() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # wfdb has no error type of its own
        raise InputError(
            f"cannot read the record ({error}); check that its header and data files are whole"
        ) from None
