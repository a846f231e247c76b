"""PhysioNet's WFDB records, read with the `wfdb` package."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from alssm.recordings.source import Floats, RawRows, Source, as_bad_input, check_size, spans
from alssm.spec.units import Calibration
from alssm.system.errors import InputError

_CURE = "check that its header and data files are all there, and not cut short"
_DIFFERENCE_FORMAT = "8"


def header_of(path: Path) -> Path | None:
    """The header, if a path names a record: by its header, its data file or its bare name."""
    if path.suffix == ".hea":
        return path
    if path.suffix in (".dat", ".mat") or (path.name and not path.exists()):
        headers = (path.with_suffix(".hea"), path.with_name(f"{path.name}.hea"))
        return next((header for header in headers if header.is_file()), None)
    return None


class WfdbSource(Source):
    """Each signal is the ADC's codes less its zero, with NaN for the format's invalid value."""

    def __init__(self, header: Path) -> None:
        import wfdb  # it loads pandas

        self._name = str(header.absolute().with_suffix(""))
        with as_bad_input("record", _CURE):
            self._header = wfdb.rdheader(self._name, rd_segments=True)
        if not self._header.sig_name:
            raise InputError("the record holds no signals; give another")
        self._segments = [*filter(None, getattr(self._header, "segments", [self._header]))]
        names = [name or "" for name in self._header.sig_name]
        super().__init__([names], len(names))

    def rate(self, column: int) -> float:
        return float(self._header.fs * self._segments[0].samps_per_frame[column])

    def calibration(self, column: int, wanted: str | None) -> Calibration | None:
        header = self._segments[0]
        zero = (header.baseline[column] or 0) - self._zero(column)
        return Calibration(header.units[column], header.adc_gain[column], zero)

    def blocks(self, columns: Sequence[int], time: int | None) -> Iterator[RawRows]:
        frames = self._header.sig_len
        if not frames or any(_DIFFERENCE_FORMAT in segment.fmt for segment in self._segments):
            yield RawRows(self._read(columns, 0, None), 1)  # wfdb can read these only whole
            return
        check_size(frames * self._segments[0].samps_per_frame[columns[0]])
        self._read(columns, max(0, frames - 100), frames)  # a record that is cut short fails here
        # The file ends before a skewed signal does.
        frames -= max(self._segments[-1].skew[n] or 0 for n in columns) * (len(self._segments) == 1)
        for start, stop in spans(frames):
            yield RawRows(self._read(columns, start, stop), stop / frames)

    def _read(self, columns: Sequence[int], start: int, stop: int | None) -> Floats:
        import wfdb

        distinct = sorted({*columns})
        with as_bad_input("record", _CURE):
            record = wfdb.rdrecord(
                self._name, start, stop, channels=distinct, physical=False, smooth_frames=False
            )
            physical = record.dac(expanded=True)
            digital = record.e_d_signal
        signals = {
            column: np.where(np.isnan(physical[n]), np.nan, digital[n] - self._zero(column))
            for n, column in enumerate(distinct)
        }
        return np.column_stack([signals[column] for column in columns])

    def _zero(self, column: int) -> float:
        return float(self._segments[0].adc_zero[column] or 0)
