"""Events and traces as CSV. Floats are printed in full, so that they read back exactly."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

import numpy as np

from alssm import Event, InputError, Result
from alssm.compiler.rules.interface import Interface


def event_writer(
    file: TextIO,
    interface: Interface,
    rate: float | None,
    settled: dict[tuple[str, int, int], int] | None = None,
) -> Callable[[Iterable[Event]], None]:
    """Writes the headings, and returns a function that appends events.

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
            *([] if settled is None else ["settled"]),
        ]
    )

    named = [*tags, *interface.further_fields]

    def row_of(event: Event) -> list[object]:
        time = "" if rate is None else (event.index + getattr(event, "fraction", 0)) / rate
        row: list[object] = [event.index, time, event.detector, event.hypothesis, event.lcr]
        if amplitudes or features or named:
            row += _padded(event.amplitudes, amplitudes)
            row += _padded(event.features, features)
            row += (getattr(event, name, None) for name in named)
        if settled is not None:
            row.append(settled.pop((event.detector, event.stream, event.index)))
        return row

    def write(events: Iterable[Event]) -> None:
        # Standard output may be unbuffered, and would then take a system call for each row.
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(map(row_of, events))
        file.write(text.getvalue())

    return write


def as_text(label: str) -> str:
    """A user's label, which no spreadsheet takes for a formula."""
    return f"'{label}" if label.lstrip().startswith(("=", "+", "-", "@")) else label


def _padded(values: tuple[float, ...], count: int) -> list[object]:
    return [*values, *[""] * (count - len(values))]


@contextmanager
def trace_writer(path: Path | None, interface: Interface) -> Iterator[Callable[[Result], None]]:
    """A function that appends results to a trace file."""
    if path is None:
        yield lambda result: None
        return
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(
            ["index", *interface.trace_columns, *(["stream"] if interface.streams > 1 else [])]
        )

        def append(result: Result) -> None:
            columns = [np.repeat(result.index, interface.streams), *result.trace.values()]
            if interface.streams > 1:
                columns.append(np.tile(np.arange(interface.streams), len(result.index)))
            writer.writerows(zip(*(column.ravel().tolist() for column in columns), strict=True))

        yield append


@contextmanager
def sums_writer(path: Path | None, interface: Interface) -> Iterator[Callable[[Result], None]]:
    """The same for the sums, with a row for each block or event."""
    if path is None:
        yield lambda result: None
        return
    if not (rule := interface.correlations):
        raise InputError(
            "--sums: the spec has none; give a detector 'harmonics', or a lattice a 'block'"
        )
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["index", *rule.names(interface.channels)])
        yield lambda result: writer.writerows([sums.index, *sums.values] for sums in result.sums)
