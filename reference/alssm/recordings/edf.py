"""EDF and BDF files, read with `edfio`."""

import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from alssm.recordings.source import BLOCK_ROWS, RawRows, Source, as_bad_input, check_size, spans
from alssm.spec.units import Calibration
from alssm.system.errors import InputError

_LONGEST_HEADER = 256 * 10_000
_BLOCK_BYTES = 1 << 22
# edfio replaces this field by the number of records that it finds, so it is taken from the header.
_RECORD_COUNT = slice(236, 244)


class EdfSource(Source):
    """Each signal's digital values. A range with no negative code has its zero in the middle.

    edfio reads a BDF file only whole, so it is given the header and a few records at a time.
    """

    def __init__(self, path: Path, *, is_bdf: bool) -> None:
        self._path = path
        self._kind = "BDF file" if is_bdf else "EDF file"
        with path.open("rb") as file:
            opening = file.read(_LONGEST_HEADER)
        parsed = self._parsed(opening)
        self._signals = parsed.signals
        if not self._signals:
            raise InputError("it holds annotations but no signal; give the file with the signals")
        super().__init__([[signal.label.strip() for signal in self._signals]], len(self._signals))
        self._header = opening[: parsed.bytes_in_header_record]
        per_record = sum(signal.samples_per_data_record for signal in parsed._signals)
        self._record_bytes = per_record * (3 if is_bdf else 2)
        self._records, rest = divmod(path.stat().st_size - len(self._header), self._record_bytes)
        stated = int(opening[_RECORD_COUNT])
        if stated > self._records or (rest and stated != self._records):
            raise InputError(
                f"it is cut short after {self._records:,} data records"
                + f", of {stated:,} in its header" * (stated > self._records)
                + "; copy or export it again"
            )

    def rate(self, column: int) -> float:
        return float(self._signals[column].sampling_frequency)

    def calibration(self, column: int, wanted: str | None) -> Calibration | None:
        signal = self._signals[column]
        with as_bad_input(self._kind):
            unit = signal.physical_dimension.strip()
            span = signal.physical_max - signal.physical_min
            if not unit or not span or signal.digital_max == signal.digital_min:
                return None
            gain = (signal.digital_max - signal.digital_min) / span
            zero = signal.digital_min - signal.physical_min * gain - _zero(signal)
        return Calibration(unit, gain, zero)

    def blocks(self, columns: Sequence[int], time: int | None) -> Iterator[RawRows]:
        chosen = [self._signals[column] for column in columns]
        per_record = chosen[0].samples_per_data_record
        check_size(self._records * per_record)
        with as_bad_input(self._kind):
            zeros = [_zero(signal) for signal in chosen]
            self.notes += [
                f"{signal.label!r} is stored upside down; --scale -1 turns it over"
                for signal in chosen
                if signal.physical_min > signal.physical_max and not self.is_converted
            ]
        at_once = min(_BLOCK_BYTES // self._record_bytes, BLOCK_ROWS // max(1, per_record))
        with self._path.open("rb") as file:
            for start, stop in spans(self._records, max(1, at_once)):
                # The record before is read again, to see that this one follows it.
                overlap = min(start, 1)
                file.seek(len(self._header) + (start - overlap) * self._record_bytes)
                records = file.read((stop - start + overlap) * self._record_bytes)
                part = self._parsed(self._header + records)
                with as_bad_input(self._kind):
                    if part.reserved[3:5] == "+D" and not part.is_continuous:
                        raise InputError("it has pauses in time; export each part on its own")
                    values = np.column_stack([part.signals[column].digital for column in columns])
                yield RawRows(
                    values[overlap * per_record :] - np.array(zeros, float), stop / self._records
                )

    def _parsed(self, data: bytes) -> Any:
        import edfio

        read = edfio.read_bdf if self._kind.startswith("BDF") else edfio.read_edf
        with as_bad_input(self._kind), warnings.catch_warnings(action="ignore"):
            return read(data, header_encoding="latin-1")


def _zero(signal: Any) -> int:
    return int((signal.digital_min + signal.digital_max + 1) // 2) if signal.digital_min >= 0 else 0
