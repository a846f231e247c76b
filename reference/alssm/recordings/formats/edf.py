"""EDF and BDF files, read with `edfio`."""

import re
import warnings
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from alssm.compiler.spec.units import Calibration
from alssm.recordings.table.context import Annotation, Context
from alssm.recordings.table.source import (
    BLOCK_ROWS,
    MOST_SAMPLES,
    RawRows,
    Source,
    as_bad_input,
    check_size,
    lost_rows,
    spans,
)
from alssm.system.errors import InputError

_LONGEST_HEADER = 256 * 10_000
_ANNOTATIONS = "DF Annotations"
_BLOCK_BYTES = 1 << 22
# edfio replaces this field by the number of records that it finds, so it is taken from the header.
_RECORD_COUNT = slice(236, 244)
_ONSET = re.compile(rb"([-+]\d+\.?\d*(?:[eE][-+]?\d\d?)?)[\x14\x15]")
# Programs round the times of data records, in seconds, by up to this.
_ONSET_ROUNDING = 1e-3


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
        self._record_bytes = 0
        self._annotations_at: int | None = None
        is_discontinuous = parsed.reserved[3:5] == "+D"
        for signal in parsed._signals:
            if is_discontinuous and self._annotations_at is None and _ANNOTATIONS in signal.label:
                self._annotations_at = self._record_bytes
            self._record_bytes += signal.samples_per_data_record * (3 if is_bdf else 2)
        self._records, rest = divmod(path.stat().st_size - len(self._header), self._record_bytes)
        stated = int(opening[_RECORD_COUNT])
        if stated > self._records or (rest and stated != self._records):
            raise InputError(
                f"it is cut short after {self._records:,} data records"
                + (f", of {stated:,} in its header" if stated > self._records else "")
                + "; copy or export it again"
            )

    def rate(self, column: int) -> float:
        return float(self._signals[column].sampling_frequency)

    def calibration(self, column: int, wanted: str | None) -> Calibration | None:
        signal = self._signals[column]
        with as_bad_input(self._kind):
            unit = signal.physical_dimension.strip()
            span = signal.physical_max - signal.physical_min
            if not span or signal.digital_max == signal.digital_min:
                return None
            gain = (signal.digital_max - signal.digital_min) / span
            zero = signal.digital_min - signal.physical_min * gain - _zero(signal)
        return Calibration(unit, gain, zero)

    def is_inverted(self, column: int) -> bool:
        signal = self._signals[column]
        with as_bad_input(self._kind):
            span = signal.physical_max - signal.physical_min
            return bool(span * (signal.digital_max - signal.digital_min) < 0)

    def context(self, rate: float) -> Context:
        import edfio

        whole = self._parsed(self._path.read_bytes())
        with as_bad_input(self._kind):
            try:
                start = datetime.combine(whole.startdate, whole.starttime)
            except edfio.AnonymizedDateError:
                start = whole.starttime
            annotations = (
                Annotation(note.onset * rate, note.text, note.duration and note.duration * rate)
                for note in whole.annotations
            )
            return Context(start, tuple(annotations))

    def blocks(self, columns: Sequence[int], time: int | None) -> Iterator[RawRows]:
        chosen = [self._signals[column] for column in columns]
        per_record = chosen[0].samples_per_data_record
        check_size(self._records * per_record)
        with as_bad_input(self._kind):
            zeros = np.array([_zero(signal) for signal in chosen], float)
        clock = _RecordClock(self.rate(columns[0]), per_record)
        at_once = min(_BLOCK_BYTES // self._record_bytes, BLOCK_ROWS // max(1, per_record))
        with self._path.open("rb") as file:
            file.seek(len(self._header))
            for start, stop in spans(self._records, max(1, at_once)):
                records = file.read((stop - start) * self._record_bytes)
                part = self._parsed(self._header + records)
                with as_bad_input(self._kind):
                    values = np.column_stack([part.signals[n].digital for n in columns]) - zeros
                done = stop / self._records
                given = 0
                for record, onset in enumerate(self._onsets(records)):
                    if pause := clock.pause_before(onset):
                        yield RawRows(values[given : record * per_record], done)
                        yield from lost_rows(pause, len(columns), done)
                        given = record * per_record
                yield RawRows(values[given:], done)

    def _onsets(self, records: bytes) -> Iterator[float]:
        """Each data record's time, if the file may have pauses. Its annotations start with that."""
        if self._annotations_at is None:
            return
        for start in range(self._annotations_at, len(records), self._record_bytes):
            if not (onset := _ONSET.match(records, start)):
                raise InputError("one of its data records has no time; export it again")
            yield float(onset[1])

    def _parsed(self, data: bytes) -> Any:
        import edfio

        read = edfio.read_bdf if self._kind.startswith("BDF") else edfio.read_edf
        with as_bad_input(self._kind), warnings.catch_warnings(action="ignore"):
            return read(data, header_encoding="latin-1")


class _RecordClock:
    """Follows the times of data records, to find the pauses between them."""

    def __init__(self, rate: float, per_record: int) -> None:
        self._rate = rate
        self._per_record = per_record
        self._origin: float | None = None
        self._samples = 0

    def pause_before(self, onset: float) -> int:
        """The number of samples that are missing before the next record."""
        self._origin = onset if self._origin is None else self._origin
        late = (onset - self._origin) * self._rate - self._samples
        if not abs(late) < MOST_SAMPLES:
            raise InputError(f"one of its data records has the time {onset:g} s; export it again")
        pause = round(late) if abs(late) > _ONSET_ROUNDING * self._rate else 0
        if pause < 0:
            raise InputError(
                f"its data record at {onset:g} s overlaps the one before; export it as EDF+C"
            )
        self._samples += pause + self._per_record
        return pause


def _zero(signal: Any) -> int:
    return int((signal.digital_min + signal.digital_max + 1) // 2) if signal.digital_min >= 0 else 0
