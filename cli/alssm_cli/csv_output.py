"""Events and traces as CSV. Floats are printed in full, so that they read back exactly."""

import csv
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

import numpy as np

from alssm import Event, Result
from alssm.outline import Outline, most_amplitudes, trace_columns


def write_events(
    file: TextIO, outline: Outline, events: Iterable[Event], rate: float | None
) -> None:
    writer = csv.writer(file, lineterminator="\n")
    is_tagged = outline.streams > 1
    amplitudes = [f"amplitude.{slot}" for slot in range(most_amplitudes(outline))]
    writer.writerow(
        ["index", "time", "detector", "hypothesis", "lcr", *amplitudes, *["stream"] * is_tagged]
    )
    for event in events:
        time = "" if rate is None else event.index / rate
        own = [*event.amplitudes, *[""] * (len(amplitudes) - len(event.amplitudes))]
        own += [event.stream] * is_tagged
        writer.writerow([event.index, time, event.detector, event.hypothesis, event.lcr, *own])


@contextmanager
def trace_writer(path: Path | None, outline: Outline) -> Iterator[Callable[[Result], None]]:
    """A function that appends results to a trace file."""
    if path is None:
        yield lambda result: None
        return
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["index", *trace_columns(outline), *["stream"] * (outline.streams > 1)])

        def append(result: Result) -> None:
            columns = [np.repeat(result.index, outline.streams), *result.trace.values()]
            if outline.streams > 1:
                columns.append(np.tile(np.arange(outline.streams), len(result.index)))
            writer.writerows(zip(*(column.ravel().tolist() for column in columns), strict=True))

        yield append
