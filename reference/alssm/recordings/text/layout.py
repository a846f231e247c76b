"""How a text file is laid out, judged by its first lines."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise

from alssm.recordings.table.source import OPENING_ROWS
from alssm.recordings.text.cells import SPREADSHEET_ERROR, duration, is_clock, is_lost, is_numeric
from alssm.recordings.text.lines import JOINED
from alssm.system.errors import InputError, shortened

Row = tuple[int, list[str]]

_COMMENT_MARKS = "#", "%", "//", "```"
# LabChart writes #* before a comment on all channels, and #2 before one on the second.
_TRAILING_COMMENT = re.compile(r"(?:\t| +)#(?:[*\d]*\s.*|\*$)(?<!\")")
_FIGURE = re.compile(r"\d|nan", re.IGNORECASE)
_DIGIT_GROUP = re.compile(r"(?<=\d)[\u00a0\u202f’'](?=\d{3}(?!\d))")
_COMMA_NUMBER = re.compile(r"[-+−]?\d+(,\d+)?([eE][-+]?\d+)?|nan", re.IGNORECASE)
# No whole number is written -0 or 05.
_HALF_A_NUMBER = re.compile(r"^\s*[-−]0,|,0\d")


@dataclass(frozen=True)
class TextOptions:
    """What the user says of a table. A `delimiter` of " " stands for runs of spaces.

    With `blank_is_lost`, a blank line inside a lone column is a lost sample.
    With `is_live`, the layout is judged as soon as enough lines have come.
    """

    decimal: str | None = None
    delimiter: str | None = None
    skip_rows: int = 0
    blank_is_lost: bool = False
    is_live: bool = False


@dataclass(frozen=True)
class Layout:
    """`delimiter` is None for runs of spaces. The samples start at the line `first_line`."""

    delimiter: str | None
    width: int
    numeric: list[int]
    clocks: list[int]
    first_line: int
    headings: list[list[str]]

    @classmethod
    def of(cls, lines: Sequence[str], options: TextOptions, notes: list[str]) -> "Layout":
        """`lines` are the first ones after the skipped rows."""
        opening = [*content(lines, 1 + options.skip_rows)]
        body = body_of(lines)
        delimiter = delimiter_of(body, options)
        later = [split(line, delimiter) for line in body]
        width = Counter(map(len, later)).most_common(1)[0][0] if later else 0
        numeric, clocks = _valued_columns(later, width)
        if not numeric:
            raise InputError(
                "it holds no samples"
                + (f" in its first {len(lines):,} lines" if len(lines) >= OPENING_ROWS else "")
                + "; write one number to a line, or give --delimiter or --skip-rows"
            )

        rows = [(number, split(line, delimiter)) for number, line in opening]
        start = _first_sample_row(rows, numeric, clocks, width)
        first_line = rows[start][0]
        titles = [line for _, line in opening[:start]]
        if titles and any(map(is_numeric, re.split(r"[\s,;]+", titles[-1]))):
            notes.append(
                f"line {rows[start - 1][0]}, {shortened(titles[-1])}, is taken for a heading"
            )
        # NumPy writes its headings as a comment.
        above = lines[: first_line - 1 - options.skip_rows]
        comments = [line.lstrip("#%/ ") for line in above if _could_be_names(line)]
        headings = (_heading(line, delimiter, width) for line in (*titles, *comments[-1:]))
        whole = [(cells + [""] * width)[:width] for cells in headings if len(cells) > numeric[-1]]
        if (
            titles
            and delimiter
            and (beyond := [*filter(None, split(titles[-1], delimiter)[width:])])
        ):
            notes.append(f"the heading {shortened(beyond[0])} has no column of values below it")
        return cls(delimiter, width, numeric, clocks, first_line, whole)

    def could_be_a_footer(self, line: str) -> bool:
        """Blank lines, comments, and text such as a row of totals."""
        if not any(content([line], 1)):
            return True
        cells = split(line, self.delimiter)
        judged = cells[:1] if cells[0] and 0 in (*self.numeric, *self.clocks) else cells
        return not any(is_numeric(c) or is_clock(c) or (c and is_lost(c)) for c in judged)


def content(lines: Iterable[str], first_number: int) -> Iterator[tuple[int, str]]:
    """Numbered lines, without comments and blank ones."""
    for number, line in enumerate(lines, first_number):
        if line.strip().strip(",;\t ") and not _is_comment(line):
            yield number, line


def split(line: str, delimiter: str | None) -> list[str]:
    if "#" in line:
        line = _TRAILING_COMMENT.sub("", line)
    if "'" in line or not line.isascii():
        line = _DIGIT_GROUP.sub("", line)
    if '"' in line:
        cells = next(
            csv.reader([line.strip(" ")], delimiter=delimiter or " ", skipinitialspace=True)
        )
    else:
        cells = line.split(delimiter)
    return [cell.strip().strip("'") for cell in cells] or [""]


def _is_comment(line: str) -> bool:
    text = line.lstrip()
    return text.startswith(_COMMENT_MARKS) and not SPREADSHEET_ERROR.match(text)


def _could_be_names(line: str) -> bool:
    return _is_comment(line) and line != JOINED and not line.startswith(2 * JOINED)


def body_of(lines: Sequence[str]) -> list[str]:
    """The later half of the lines with figures, which is past any titles."""
    figures = [line for _, line in content(lines, 1) if _FIGURE.search(line)]
    return figures[len(figures) // 2 :]


def delimiter_of(body: Sequence[str], options: TextOptions) -> str | None:
    """None for runs of spaces."""
    if options.delimiter:
        return None if options.delimiter == " " else options.delimiter
    decimal = options.decimal
    unquoted = [re.sub(r'"[^"]*"', "", line) for line in body]
    found = next((d for d in "\t;|," if 2 * sum(d in line for line in unquoted) > len(body)), None)
    return None if found == "," and _commas_are_in_numbers(body, decimal) else found


def _commas_are_in_numbers(body: Sequence[str], decimal: str | None) -> bool:
    words = [line.split() for line in body]

    def is_one_value(word: str) -> bool:
        is_time = len(words[0]) > 1 and is_clock(word) and word[-1].isdecimal()
        return bool(_COMMA_NUMBER.fullmatch(word)) or is_lost(word) or is_time

    if not all(map(is_one_value, chain(*(words[:-1] or words)))):
        return False
    if decimal == "," or len(words[0]) > 1:
        return True
    fronts = [line.partition(",")[0].strip() for line in body]
    counts_up = all(map(str.isdecimal, fronts)) and all(
        float(a) < float(b) for a, b in pairwise(fronts)
    )
    return not counts_up and any(map(_HALF_A_NUMBER.search, body))


def _valued_columns(rows: Sequence[list[str]], width: int) -> tuple[list[int], list[int]]:
    """The columns of numbers, and those of times with their unit or of times of day."""
    numeric = []
    clocks = []
    for position in range(width):
        cells = [row[position] for row in rows if position < len(row)]
        given = [cell for cell in cells if not is_lost(cell)]
        if given and (2 * sum(map(is_clock, given)) > len(given) or _are_rising_durations(given)):
            clocks.append(position)
        elif 2 * sum(map(is_numeric, given)) >= len(given) and (
            given or "nan" in map(str.lower, cells)
        ):
            numeric.append(position)
    return numeric, clocks


def _are_rising_durations(cells: Sequence[str]) -> bool:
    times = [seconds for cell in cells if (seconds := duration(cell)) is not None]
    return len(times) == len(cells) > 2 and all(a < b for a, b in pairwise(times))


def _first_sample_row(
    rows: Sequence[Row], numeric: list[int], clocks: list[int], width: int
) -> int:
    """Where the titles and headings end. A damaged first sample must not pass for one of them."""
    valued = sorted([*numeric, *clocks])

    def judged(row: int) -> list[str]:
        return [cell for position, cell in enumerate(rows[row][1]) if position in valued]

    def is_value(cell: str) -> bool:
        return is_numeric(cell) or is_clock(cell) or bool(clocks and duration(cell) is not None)

    def is_whole(row: int) -> bool:
        return sum(map(is_value, judged(row))) == len(valued) and not any(rows[row][1][width:])

    def holds_samples(row: int) -> bool:
        cells = judged(row)
        if rows[row][1] in (["!"], ["nan"]):  # it stands for all columns
            return True
        if len(valued) == 1:
            is_title = any(re.search(r"[^\W\d]{2}", cell) for cell in rows[row][1][width:])
            return not is_title and any(is_numeric(cell) or is_lost(cell) for cell in cells)
        if any(
            not (is_lost(cell) or re.search(r"\d|^-?inf", cell, re.IGNORECASE)) for cell in cells
        ):
            return False
        # A row of units can be all dashes, but a row of samples has its time.
        return any(map(is_value, cells)) or {*map(str.lower, cells)} == {"nan"}

    start = next(filter(is_whole, range(len(rows))), len(rows) - 1)
    while start and holds_samples(start - 1):
        start -= 1
    if start and rows[start][1] == [""] and not is_whole(start - 1):
        start += 1  # the empty row that a spreadsheet leaves below a title
    if start == 0 and rows[0][1] == ["", *map(str, range(width - 1))] and len(valued) > 1:
        return 1  # the heading that pandas gives to columns without names
    return start


def _heading(line: str, delimiter: str | None, width: int) -> list[str]:
    if delimiter is not None:
        return split(line, delimiter)
    if width == 1:
        return [" ".join(split(line, None))]
    cells = split(re.sub(r" (?=[(\[])", "", line), None)  # a unit belongs to the name before it
    return cells if len(cells) == width else re.split(r"\s{2,}", line.strip())
