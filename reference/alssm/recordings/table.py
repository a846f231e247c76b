"""Recordings in text files: one sample to a line, alone or in a column of a table."""

import csv
import logging
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from alssm.errors import InputError, shortened, unknown

_log = logging.getLogger(__name__)

_LINES_TO_JUDGE_BY = 200
_LOST = {"", "-", "nan", "na", "n/a", "null", "none"}
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")
_TIME_HEADING = re.compile(r"(t|time|timestamp|seconds|elapsed|index)($|[ _(\[/])", re.IGNORECASE)
# Loose on purpose: a mistyped number must be reported, not skipped as a heading.
_LOOKS_LIKE_A_NUMBER = re.compile(r"[-+−]?([.,]?\d[^\s:/-]*(?:[eE]-\d+)?|inf)", re.IGNORECASE)


def find_column(column: str, headings: Sequence[Sequence[str]], width: int) -> int:
    """The position of a column, given as a heading in any letter case or a number from 1."""
    if column.isdecimal() and len(column) < 10 and 1 <= int(column) <= width:
        return int(column) - 1
    names = [(cell.lower(), n) for row in headings for n, cell in enumerate(row[:width]) if cell]
    matches = {n for name, n in names if name == column.lower()}
    if len(matches) == 1:
        return matches.pop()
    if matches or column.isdecimal() or not names:
        problem = "several columns are named" if matches else "there is no column"
        raise InputError(f"{problem} {shortened(column)}; give a number from 1 to {width}")
    raise InputError(unknown("column", column, (name for name, _ in names)))


@dataclass(frozen=True)
class Table:
    """The layout of a file, judged by its first lines."""

    delimiter: str | None  # None for runs of spaces
    width: int
    numeric: list[int]
    first_line: int
    headings: list[list[str]]

    @classmethod
    def of(cls, lines: Sequence[str]) -> "Table":
        opening = list(islice(_content(lines, 1), _LINES_TO_JUDGE_BY))
        body = [line for _, line in opening[len(opening) // 2 :]]
        delimiter = next(
            (d for d in "\t;|," if 2 * sum(d in line for line in body) > len(body)), None
        )
        rows = list(_rows(opening, delimiter))
        later = [cells for _, cells in rows[len(rows) // 2 :]]
        numbers = Counter(n for cells in later for n, cell in enumerate(cells) if _is_numeric(cell))
        if not numbers:
            raise InputError("it holds no samples; write one number to a line")
        numeric = sorted(numbers)
        width = max(Counter(map(len, later)).most_common(1)[0][0], 1)
        numeric = [n for n in numeric if n < width] or [0]

        start = _first_sample_row(rows, numeric)
        headings = [cells for _, cells in rows[:start] if len(cells) > numeric[-1]]
        if width == 1 and delimiter is None:  # spaces in a lone heading do not divide it
            headings = [[" ".join(cells)] for cells in headings]
        return cls(delimiter, width, numeric, rows[start][0], headings)

    def find(self, column: str) -> int:
        return find_column(column, self.headings, self.width)

    @property
    def time_column(self) -> int | None:
        """A column whose heading says that it holds times or indices."""
        named = (n for row in self.headings for n in self.numeric if _TIME_HEADING.match(row[n]))
        return next(named, None) if len(self.numeric) > 1 else None

    def signals(self, count: int, apart_from: Collection[int | None]) -> list[int]:
        """The columns of numbers that have no other use, if there are just so many."""
        candidates = [n for n in self.numeric if n not in apart_from] or self.numeric
        if len(candidates) < count:
            raise InputError(
                f"input.channels is {count}, but it has samples in only {len(candidates)} of its "
                "columns; give a column for each channel, or lower input.channels"
            )
        if len(candidates) > count:
            choices = ", ".join(self._describe(n) for n in candidates[:12])
            cure = f"choose {'one' if count == 1 else count} with --column"
            if self.delimiter == "," and self.width == 2:
                cure += ", or if these are decimal commas, replace them by points"
            raise InputError(f"several columns hold numbers: {choices}; {cure}")
        return candidates

    def _describe(self, position: int) -> str:
        name = self.headings[0][position] if self.headings else ""
        return f"{position + 1} ({shortened(name)})" if name else str(position + 1)

    def read(
        self, lines: Sequence[str], position: int
    ) -> tuple[NDArray[np.float64], Sequence[int]]:
        """A column's values, with NaN for lost ones, and the line of each."""
        body = lines[self.first_line - 1 :]
        if self.width == 1 and (clean := _clean_column(body)) is not None:
            return clean, range(self.first_line, len(lines) + 1)
        values, line_numbers = [], []
        for number, cells in _rows(_content(body, self.first_line), self.delimiter):
            # Between spaces, a missing cell would move its neighbours into this column.
            if any(cells[self.width :]) or len(cells) < (
                position + 1 if self.delimiter else self.width
            ):
                raise InputError(
                    f"line {number} has {len(cells)} cells, where the others have {self.width}; "
                    "correct or remove it"
                )
            values.append(self._number(cells[position], number))
            line_numbers.append(number)
        return np.array(values), line_numbers

    def _number(self, cell: str, line_number: int) -> float:
        text = unicodedata.normalize("NFKC", cell).replace("−", "-")
        if self.delimiter not in (",", None):
            text = text.replace(",", ".")
        with suppress(ValueError):
            return math.nan if _is_lost(text) else float(text)
        raise InputError(
            f"line {line_number}: {shortened(cell)} is not a plain number; "
            "correct it, or start the line with # to skip it"
        )


def _clean_column(lines: Sequence[str]) -> NDArray[np.float64] | None:
    """The quick way, if every line is one number. Integers parse three times as fast."""
    for kind in (np.int64, np.float64):
        with suppress(ValueError):
            values = np.loadtxt(lines, kind, comments=None, ndmin=2)
            return values[:, 0].astype(float) if values.shape == (len(lines), 1) else None
    return None


def _first_sample_row(rows: Sequence[tuple[int, list[str]]], numeric: Sequence[int]) -> int:
    """Where the titles and headings end. A damaged first sample must not pass for one of them."""

    def judged(row: int) -> list[str]:
        return [cell for position, cell in enumerate(rows[row][1]) if position in numeric]

    def holds_samples(row: int) -> bool:
        cells = judged(row)
        if len(cells) > 1:  # a row of units can be all dashes, but a row of samples has its time
            return any(map(_is_numeric, cells)) or all(cell.lower() == "nan" for cell in cells)
        return any(_is_numeric(cell) or _is_lost(cell) for cell in cells)

    whole = (n for n in range(len(rows)) if sum(map(_is_numeric, judged(n))) == len(numeric))
    start = next(whole, len(rows) - 1)
    while start and holds_samples(start - 1):
        start -= 1
    if start == 0 and rows[0][1] == ["", *map(str, range(len(numeric) - 1))] and len(numeric) > 1:
        return 1  # the heading that pandas gives to columns without names
    if start and any(_is_numeric(word) for cell in rows[start - 1][1] for word in cell.split()):
        number, cells = rows[start - 1]
        _log.warning(
            "Note: line %d, %s, is taken for a heading", number, shortened(" ".join(cells))
        )
    return start


def _content(lines: Iterable[str], first_number: int) -> Iterator[tuple[int, str]]:
    """Numbered lines, without comments and blank ones."""
    for number, line in enumerate(lines, first_number):
        text = line.strip()
        if text.strip(",;\t ") and (not text.startswith("#") or _SPREADSHEET_ERROR.match(text)):
            yield number, line


def _rows(
    lines: Iterable[tuple[int, str]], delimiter: str | None
) -> Iterator[tuple[int, list[str]]]:
    for number, line in lines:
        if '"' in line:
            cells = next(
                csv.reader([line.strip(" ")], delimiter=delimiter or " ", skipinitialspace=True)
            )
        else:
            cells = line.split(delimiter)
        yield number, [cell.strip() for cell in cells]


def _is_numeric(cell: str) -> bool:
    return bool(_LOOKS_LIKE_A_NUMBER.fullmatch(cell))


def _is_lost(cell: str) -> bool:
    return cell.lower() in _LOST or bool(_SPREADSHEET_ERROR.fullmatch(cell))
