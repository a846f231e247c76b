"""PhysioNet's WFDB records, read with the `wfdb` package."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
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


def read_signals(header: Path, columns: Sequence[str], count: int) -> NDArray[np.float64]:
    """Signals by name in any letter case or by number from 1; or all, if there are just so many.

    Each is a column of the ADC's codes less its zero, with NaN for the format's invalid value.
    """
    import wfdb  # it loads pandas

    record_name = str(header.resolve().with_suffix(""))
    names = [name or "" for name in _described(header).sig_name]
    if not columns and len(names) > count:
        cure = f"choose {'one' if count == 1 else count} with --column"
        raise InputError(f"it has several signals: {', '.join(names)}; {cure}")
    if not columns and len(names) < count:
        raise InputError(
            f"input.channels is {count}, but it has only {', '.join(names)}; lower input.channels"
        )
    values, rates = [], set()
    for number in [find_column(column, [names], len(names)) for column in columns] or range(count):
        with _as_bad_input():
            record = wfdb.rdrecord(
                record_name, channels=[number], physical=False, smooth_frames=False
            )
            invalid = np.isnan(record.dac(expanded=True)[0])
        zero = (record.adc_zero or [0])[0] or 0
        values.append(np.where(invalid, np.nan, record.e_d_signal[0] - float(zero)))
        rates.add(float(record.fs * record.samps_per_frame[0]))
    if len(rates) > 1:
        raise InputError("the signals have different sample rates; choose some with the same one")
    return np.column_stack(values)


def record_rate(header: Path, column: str | None) -> float:
    """That of a signal, or of the first, from the header alone."""
    described = _described(header)
    names = [name or "" for name in described.sig_name]
    number = find_column(column or "1", [names], len(names))
    segments = getattr(described, "segments", None)
    layout = next(filter(None, segments)) if segments else described
    return float(described.fs * layout.samps_per_frame[number])


def _described(header: Path) -> Any:
    import wfdb

    with _as_bad_input():
        described = wfdb.rdheader(str(header.resolve().with_suffix("")), rd_segments=True)
    if not described.sig_name:
        raise InputError("the record holds no signals; give another")
    return described


@contextmanager
def _as_bad_input() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # wfdb has no error type of its own
        raise InputError(
            f"cannot read the record ({error}); check that its header and data files are whole"
        ) from None
