"""PhysioNet's WFDB records, read with the `wfdb` package."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from alssm.compiler.spec.units import Calibration, unit_ratio
from alssm.recordings.formats.wfdb_annotations import annotations_beside
from alssm.recordings.table.context import Context
from alssm.recordings.table.source import (
    Floats,
    RawRows,
    Source,
    as_bad_input,
    check_size,
    lost_rows,
    spans,
)
from alssm.system.errors import InputError

_LONG_WORD = re.compile(rb"(?<!\S)\S{1001}")
_CURE = "check that its header and data files are all there, and not cut short"
_DIFFERENCE_FORMAT = "8"
# wfdb parses the header again for each read, which takes as long as 400,000 values do.
_VALUES_IN_A_READ = 1 << 20


def header_of(path: Path) -> Path | None:
    """The header, if a path names a record: by its header, its data file or its bare name."""
    if path.suffix == ".hea":
        return path
    if path.suffix in (".dat", ".mat") or (path.name and not path.exists()):
        headers = (path.with_suffix(".hea"), path.with_name(f"{path.name}.hea"))
        return next((header for header in headers if header.is_file()), None)
    return None


@dataclass(frozen=True)
class _Segment:
    """A stretch of a record. `signals` says which of its own holds each column that it has."""

    frames: int
    header: Any
    signals: dict[int, int]


class WfdbSource(Source):
    """Each signal is the ADC's codes less its zero, with NaN for the format's invalid value.

    In a record of several segments, all take the gain and baseline of the one with the finest
    steps. A signal is lost in the segments that lack it.
    """

    def __init__(self, header: Path) -> None:
        import wfdb  # it loads pandas

        self._folder = header.absolute().parent
        with as_bad_input("record", _CURE):
            _check_words(header)
            for name in getattr(wfdb.rdheader(str(self._folder / header.stem)), "seg_name", ()):
                if (segment := self._folder / f"{name}.hea").is_file():
                    _check_words(segment)
            record = wfdb.rdheader(str(self._folder / header.stem), rd_segments=True)
        if not record.sig_name:
            raise InputError("the record holds no signals; give another")
        names = [name or "" for name in record.sig_name]
        super().__init__([names], len(names))
        self._header = header
        self._record = record
        self._frame_rate = record.fs
        self._segments = [*_segments(record, header.stem, names)]

    def rate(self, column: int) -> float:
        return float(self._frame_rate * self._per_frame(column))

    def calibration(self, column: int, wanted: str | None) -> Calibration:
        first, *others = (
            _calibration(segment.header, segment.signals[column])
            for segment in self._holding(column)
        )
        return max([first, *others], key=lambda stated: abs(self._gain_in(first.unit, stated)))

    def is_inverted(self, column: int) -> bool:
        return self.calibration(column, None).gain < 0

    def context(self, rate: float) -> Context:
        record = self._record
        skipped: list[str] = []
        annotations = tuple(annotations_beside(self._header, rate, skipped))
        self.notes += [f"{name} holds no WFDB annotations, and is left out" for name in skipped]
        start = record.base_datetime or record.base_time
        return Context(start, annotations, tuple(record.comments or ()))

    def blocks(self, columns: Sequence[int], time: int | None) -> Iterator[RawRows]:
        per_frame = self._per_frame(columns[0])
        total = sum(segment.frames for segment in self._segments)
        check_size(total * per_frame)
        common = {column: self.calibration(column, None) for column in columns}
        passed = 0
        for segment in self._segments:
            if not common.keys() & segment.signals.keys():
                yield from lost_rows(segment.frames * per_frame, len(columns), passed / total)
            else:
                for start, stop in self._stretches(segment, columns):
                    signals = self._read(segment, common, start, stop)
                    lost = np.full_like(next(iter(signals.values())), np.nan)
                    values = np.column_stack([signals.get(column, lost) for column in columns])
                    for first, end in spans(len(values)):
                        done = (passed + start + end / per_frame) / total if stop else 1
                        yield RawRows(values[first:end], done)
            passed += segment.frames

    def _stretches(
        self, segment: _Segment, columns: Sequence[int]
    ) -> Iterable[tuple[int, int | None]]:
        if not segment.frames or _DIFFERENCE_FORMAT in segment.header.fmt:
            return [(0, None)]  # wfdb can read these only whole
        step = max(1, _VALUES_IN_A_READ // sum(segment.header.samps_per_frame))
        if len(self._segments) > 1:
            return spans(segment.frames, step)
        # A record that is cut short fails here, at once.
        first = {columns[0]: self.calibration(columns[0], None)}
        self._read(segment, first, max(0, segment.frames - 100), segment.frames)
        # The file ends before a skewed signal does.
        return spans(segment.frames - max(segment.header.skew[n] or 0 for n in columns), step)

    def _read(
        self, segment: _Segment, common: dict[int, Calibration], start: int, stop: int | None
    ) -> dict[int, Floats]:
        """The samples of the columns that the segment has, in their `common` calibration."""
        import wfdb

        header = segment.header
        columns = sorted(common.keys() & segment.signals.keys(), key=segment.signals.__getitem__)
        # wfdb reads format 61 only with `smooth_frames`, which would average a frame's samples.
        is_plain = all(count == 1 for count in header.samps_per_frame)
        with as_bad_input("record", _CURE):
            record = wfdb.rdrecord(
                str(self._folder / header.record_name),
                start,
                stop,
                channels=[segment.signals[column] for column in columns],
                physical=False,
                smooth_frames=is_plain,
            )
            digital = record.d_signal.T if is_plain else record.e_d_signal
            physical = [None] * len(columns)
            if any(map(_may_have_invalid, digital)):
                physical = record.dac().T if is_plain else record.dac(expanded=True)
        signals = {}
        for column, codes, values in zip(columns, digital, physical, strict=True):
            baseline = header.baseline[segment.signals[column]] or 0
            stated = _calibration(header, segment.signals[column])
            factor = common[column].gain / self._gain_in(common[column].unit, stated)
            with as_bad_input("record", _CURE), np.errstate(all="raise"):
                signals[column] = (codes.astype(float) - baseline) * factor + common[column].zero
            if values is not None:
                signals[column][np.isnan(values)] = np.nan
        return signals

    def _holding(self, column: int) -> list[_Segment]:
        if not (segments := [segment for segment in self._segments if column in segment.signals]):
            raise InputError(
                f"no segment holds {self.headings[0][column]!r}; choose another with --column"
            )
        return segments

    def _per_frame(self, column: int) -> int:
        count, *others = {
            segment.header.samps_per_frame[segment.signals[column]]
            for segment in self._holding(column)
        }
        if others:
            raise InputError("a signal's rate changes between segments; give one segment's header")
        return int(count)

    @staticmethod
    def _gain_in(unit: str, stated: Calibration) -> float:
        ratio = 1 if unit == stated.unit else unit_ratio(stated.unit, unit)
        if ratio is None:
            raise InputError(
                f"a signal's unit changes from {unit!r} to {stated.unit!r} between segments; "
                "give one segment's header"
            )
        return stated.gain / ratio


def _may_have_invalid(codes: np.ndarray) -> bool:
    """Each format's invalid value is its lowest, and so a negative power of two."""
    least = int(codes.min(initial=0))
    return least < 0 and least.bit_count() == 1


def _segments(record: Any, file_name: str, names: list[str]) -> Iterator[_Segment]:
    in_order = {n: n for n in range(len(names))}
    if not hasattr(record, "segments"):
        record.record_name = file_name
        yield _Segment(record.sig_len or 0, record, in_order)
        return
    for name, frames, header in zip(record.seg_name, record.seg_len, record.segments, strict=True):
        if header is None:
            yield _Segment(frames, None, {})
        elif frames:
            header.record_name = name
            held = header.sig_name or []
            by_name = {n: held.index(signal) for n, signal in enumerate(names) if signal in held}
            yield _Segment(frames, header, in_order if record.layout == "fixed" else by_name)


def _calibration(header: Any, signal: int) -> Calibration:
    zero = (header.baseline[signal] or 0) - (header.adc_zero[signal] or 0)
    return Calibration(header.units[signal], header.adc_gain[signal], zero)


def _check_words(header: Path) -> None:
    """wfdb takes minutes over a very long word."""
    if _LONG_WORD.search(header.read_bytes()):
        raise InputError(f"{header.name} has a word of over 1,000 characters; correct it")
