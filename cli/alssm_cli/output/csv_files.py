"""Events and traces as CSV. Floats are printed in full, so that they read back exactly."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

import numpy as np

from alssm import Event, InputError, Result
from alssm.compiler.rules.interface import Interface

# Takes a result, and the number of its record.
ResultWriter = Callable[[Result, int], None]
_CURES = {
    "sums": "give a detector 'harmonics', or a lattice a 'block'",
    "snippets": "give a detector a 'snippet'",
}


def event_writer(
    file: TextIO,
    interface: Interface,
    rate: float | None,
    settled: dict[tuple[str, int, int], int] | None = None,
    *,
    has_records: bool = False,
) -> Callable[..., None]:
    """Writes the headings, and returns a function that appends events, and takes their record.

    It takes each one's sample out of `settled`, by its detector, stream and index.
    """
    amplitudes = interface.most_amplitudes
    features = interface.most_features
    tags = ["cluster"] if interface.has_clusters else []
    if interface.streams > 1:
        tags.append("stream")
    csv.writer(file, lineterminator="\n").writerow(
        [
            *("index", "time", "detector", "hypothesis", "lcr"),
            *(f"amplitude.{slot}" for slot in range(amplitudes)),
            *(f"feature.{slot}" for slot in range(features)),
            *tags,
            *interface.further_fields,
            *_record_cell("record", has_records),
            *([] if settled is None else ["settled"]),
        ]
    )

    named = [*tags, *interface.further_fields]

    def row_of(record: int, event: Event) -> list[object]:
        time = "" if rate is None else (event.index + getattr(event, "fraction", 0)) / rate
        row: list[object] = [event.index, time, event.detector, event.hypothesis, event.lcr]
        if amplitudes or features or named:
            row += _padded(event.amplitudes, amplitudes)
            row += _padded(event.features, features)
            row += (getattr(event, name, None) for name in named)
        row += _record_cell(record, has_records)
        if settled is not None:
            row.append(settled.pop((event.detector, event.stream, event.index)))
        return row

    def write(events: Iterable[Event], record: int = 0) -> None:
        # Standard output may be unbuffered, and would then take a system call for each row.
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(row_of(record, e) for e in events)
        file.write(text.getvalue())

    return write


def as_text(label: str) -> str:
    """A user's label, which no spreadsheet takes for a formula."""
    return f"'{label}" if label.lstrip().startswith(("=", "+", "-", "@")) else label


def _record_cell(record: object, has_records: bool) -> list[object]:
    return [record] if has_records else []


def _padded(values: tuple[float, ...], count: int) -> list[object]:
    return [*values, *[""] * (count - len(values))]


@contextmanager
def trace_writer(
    path: Path | None, interface: Interface, *, has_records: bool = False
) -> Iterator[ResultWriter]:
    """A function that appends results to a trace file."""
    if path is None:
        yield lambda result, record: None
        return
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        stream = ["stream"] if interface.streams > 1 else []
        if has_records and "record" in interface.trace_columns:
            raise InputError(
                "--records: the trace has a column 'record' already; rename that estimate"
            )
        writer.writerow(
            ["index", *interface.trace_columns, *stream, *_record_cell("record", has_records)]
        )

        def append(result: Result, record: int) -> None:
            columns = [np.repeat(result.index, interface.streams), *result.trace.values()]
            if stream:
                columns.append(np.tile(np.arange(interface.streams), len(result.index)))
            if has_records:
                columns.append(np.full(len(result.index), record))
            writer.writerows(zip(*(column.ravel().tolist() for column in columns), strict=True))

        yield append


@contextmanager
def sums_writer(
    files: Mapping[str, Path], interface: Interface, *, has_records: bool = False
) -> Iterator[ResultWriter]:
    """The same for the file `sums` or `snippets`, with a row for each block or event."""
    rule = interface.correlations
    offered = rule and ("snippets" if rule.is_snippet else "sums")
    for option in files.keys() & _CURES.keys() - {offered}:
        raise InputError(f"--{option}: the spec has none; {_CURES[option]}")
    if not (rule and offered and offered in files):
        yield lambda result, record: None
        return
    with files[offered].open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        names = rule.names(interface.channels)
        writer.writerow(["index", *names, *_record_cell("record", has_records)])
        yield lambda result, record: writer.writerows(
            [sums.index, *sums.values, *_record_cell(record, has_records)] for sums in result.sums
        )
