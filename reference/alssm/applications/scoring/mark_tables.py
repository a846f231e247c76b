"""Marks in a CSV file, such as the one that `alssm run` prints."""

import csv
import math
import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from alssm.applications.scoring.marks import Marks
from alssm.recordings.text.cells import number
from alssm.recordings.text.layout import TextOptions, content, delimiter_of, split
from alssm.system.errors import InputError, shortened
from alssm.system.files import read_text

_MOST_MEGABYTES = 200
# In this order of preference. An index is exact, and a time may be rounded.
_HEADINGS = {"index": r"index|samples?", "time": r"time|time ?[(\[]s[)\]]|time_s|seconds"}


def marks_in_table(path: Path, rate: float, length: int, record_length: int | None = None) -> Marks:
    """A column `index`, or `time` in seconds. A column `detector` says whose each mark is.

    If the recording is a run of records, a column `record` says in which each mark lies. Without
    that column, each mark is in every record. A column `label` gives each mark's kind.
    """
    text = read_text(path, most_megabytes=_MOST_MEGABYTES)
    try:
        return _marks([*content(text.split("\n"), 1)], rate, length, record_length)
    except (InputError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from None


def _marks(
    lines: list[tuple[int, str]], rate: float, total: int, record_length: int | None
) -> Marks:
    length = record_length or total
    for start, (_, line) in enumerate(lines[:20]):
        delimiter = delimiter_of([line], TextOptions()) or "\t"
        names = [name.lower() for name in split(line, delimiter)]
        if found := _place_column(names):
            body = lines[start + 1 :]
            break
    else:
        raise InputError("it has no heading `index`, or `time` in seconds; add one")
    kind, column = found
    indices: list[int] = []
    detectors: list[str] = []
    labels: list[str] = []
    for line_number, line in body:
        cells = split(line, delimiter)
        cells += [""] * (len(names) - len(cells))
        # A comma in an index parts thousands, and in a time it is the decimal mark.
        decimal = "," if kind == "time" and "," in cells[column] else "."
        try:
            place = number(cells[column], decimal) * (rate if kind == "time" else 1)
        except InputError as error:
            raise InputError(f"line {line_number}: {error}") from None
        if math.isnan(place) or not -0.5 <= place < length:
            raise InputError(
                f"line {line_number}: the {kind} {shortened(cells[column])} is not within the "
                f"recording's {length:,} samples; correct it, or check --rate"
            )
        starts = range(0, total, length)
        if "record" in names and record_length:
            starts = starts[_record(cells[names.index("record")], len(starts), line_number) :][:1]
        indices += (start + round(place) for start in starts)
        detectors += [cells[names.index("detector")] if "detector" in names else ""] * len(starts)
        labels += [cells[names.index("label")] if "label" in names else "N"] * len(starts)
    return Marks(np.array(indices, np.int64), tuple(labels), detectors=tuple(detectors))


def _record(cell: str, count: int, line_number: int) -> int:
    with suppress(InputError):
        if (row := number(cell, ".")).is_integer() and 0 <= row < count:
            return int(row)
    raise InputError(
        f"line {line_number}: there is no record {shortened(cell)}; give a row from 0 to "
        f"{count - 1:,}"
    )


def _place_column(names: list[str]) -> tuple[str, int] | None:
    for kind, pattern in _HEADINGS.items():
        for column, name in enumerate(names):
            if re.fullmatch(pattern, name):
                return kind, column
    return None
