"""Events and traces as CSV. Floats are printed in full, so that they read back exactly."""

import csv
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from alssm import Event, Result
from alssm.outline import Outline, most_amplitudes, trace_columns


def write_events(
    file: TextIO, outline: Outline, events: Iterable[Event], rate: float | None
) -> None:
    writer = csv.writer(file, lineterminator="\n")
    amplitudes = [f"amplitude.{slot}" for slot in range(most_amplitudes(outline))]
    writer.writerow(["index", "time", "detector", "hypothesis", "lcr", *amplitudes])
    for event in events:
        time = "" if rate is None else event.index / rate
        own = [*event.amplitudes, *[""] * (len(amplitudes) - len(event.amplitudes))]
        writer.writerow([event.index, time, event.detector, event.hypothesis, event.lcr, *own])


@contextmanager
def trace_writer(path: Path | None, outline: Outline) -> Iterator[Callable[[Result], None]]:
    """A function that appends results to a trace file."""
    if path is None:
        yield lambda result: None
        return
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["index", *trace_columns(outline)])

        def append(result: Result) -> None:
            columns = (column.tolist() for column in (result.index, *result.trace.values()))
            writer.writerows(zip(*columns, strict=True))

        yield append
