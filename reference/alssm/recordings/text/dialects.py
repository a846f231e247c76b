"""Devices' own ways to print samples. Each is rewritten, line for line, as a plain table."""

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import chain

from alssm.recordings.text.cells import is_lost, is_numeric, number
from alssm.recordings.text.layout import TextOptions, body_of, content, delimiter_of, split
from alssm.recordings.text.lines import JOINED
from alssm.system.errors import InputError

_PAIR = re.compile(
    r"(?<![\w.])(?P<label>[^\W\d][\w.\-/()\[\]]{0,30}(?: [^\W\d][\w.\-/()\[\]]{0,30}){0,3})"
    r" ?[:=](?P<space> *)(?P<value>[-+]?\d[\d.]*(?:,\d+)*(?:[eE][-+]?\d+)?(?![\d:])|nan\b)",
    re.IGNORECASE,
)
_LONGEST_LABELLED_LINE = 10_000
_STAMP = re.compile(r"\W*(\d[\d:.]*)[\s,;\]]")
_RADIX_ROW = re.compile(r"Radix - ", re.IGNORECASE)
_BASES = {"HEX": 16, "OCTAL": 8, "BINARY": 2}
_HEXADECIMAL = re.compile(r"(?:0x)?([\da-f]{1,64})h?", re.IGNORECASE)
# Neither 12e3 nor a word shows that a column is hexadecimal.
_ONLY_HEXADECIMAL = re.compile(r"0x.*|.*\dh|(?=.*\d).*[a-df].*", re.IGNORECASE)
_BIOPAC_CHANNELS = re.compile(r"(\d{1,3}) channels?")
_MOST_TITLES = 30


@dataclass(frozen=True)
class Dialect:
    """`rewritten` takes each block of lines in turn, and keeps their number.

    Attributes:
        headings: Rows that name the last of the columns with values, if the dialect has them.
        rate: The sample rate, if the dialect states it.
    """

    rewritten: Callable[[list[str]], list[str]] = lambda lines: lines
    headings: list[list[str]] = field(default_factory=list)
    rate: float | None = None
    notes: list[str] = field(default_factory=list)


def dialect_of(opening: Sequence[str], options: TextOptions) -> Dialect:
    """Judged by the first lines."""
    for recognised in (_labelled, _other_base, _biopac, _empatica):
        if dialect := recognised(opening, options):
            return dialect
    return Dialect()


def _labelled(opening: Sequence[str], options: TextOptions) -> Dialect | None:
    """As in `IR=512 RED=300`, or with one label to a line. Labels that are rare are left out."""
    body = body_of(opening)
    pairs = [_pairs(line) for line in body]
    if options.delimiter or 2 * sum(map(bool, pairs)) <= len(body):
        return None
    counts = Counter(pair["label"] for pair in chain(*pairs))
    most = max(counts.values())
    in_order = dict.fromkeys(pair["label"] for pair in chain(*map(_pairs, opening)))
    labels = [label for label in in_order if 2 * counts[label] >= most]
    if most < 2:
        return None
    is_one_line = 2 * sum(len(line) >= len(labels) for line in pairs) > len(body)
    is_spaced = all(pair["space"] for pair in chain(*pairs))
    if is_one_line and is_spaced and delimiter_of(body, options) is None:
        return Dialect(headings=[labels])  # the labels are cells already, and count as columns
    has_stamps = 2 * sum(bool(_STAMP.match(line)) for line in body) > len(body)
    rows = _LabelledRows(labels, is_one_line=is_one_line, has_stamps=has_stamps)
    return Dialect(lambda lines: [*map(rows.rewritten, lines)], [labels])


def _pairs(line: str) -> list[re.Match[str]]:
    has_mark = ("=" in line or ":" in line) and len(line) < _LONGEST_LABELLED_LINE
    return [*_PAIR.finditer(line)] if has_mark else []


class _LabelledRows:
    """Gathers labelled values into rows. A label that a row lacks is a lost sample."""

    def __init__(self, labels: list[str], *, is_one_line: bool, has_stamps: bool) -> None:
        self._labels = labels
        self._is_one_line = is_one_line
        self._has_stamps = has_stamps
        self._values: dict[str, str] = {}

    def rewritten(self, line: str) -> str:
        pairs = _pairs(line) if any(content([line], 1)) else []
        found = {pair["label"]: pair["value"] for pair in pairs if pair["label"] in self._labels}
        if not found:
            return f"# {line}" if pairs else line
        if self._is_one_line:
            return self._row(line, found)
        if found.keys() & self._values.keys():  # the last label of the row before never came
            earlier, self._values = self._values, found
            return self._row(line, earlier)
        self._values |= found
        if self._labels[-1] not in found:
            return JOINED
        whole, self._values = self._values, {}
        return self._row(line, whole)

    def _row(self, line: str, values: dict[str, str]) -> str:
        stamp = _STAMP.match(line)
        front = [stamp[1] if stamp else "nan"] if self._has_stamps else []
        return "\t".join([*front, *(values.get(label, "nan") for label in self._labels)])


def _other_base(opening: Sequence[str], options: TextOptions) -> Dialect | None:
    """Columns that are hexadecimal by their digits, or have a base in a logic analyser's row."""
    body = body_of(opening)
    delimiter = delimiter_of(body, options)
    notes = []
    if radixes := next(filter(_RADIX_ROW.search, opening[:_MOST_TITLES]), None):
        names = split(_RADIX_ROW.sub("", radixes).upper(), delimiter)
        bases = {n: _BASES[name] for n, name in enumerate(names) if name in _BASES}
    else:
        columns = zip(*(split(line, delimiter) for line in body[:-1] or body), strict=False)
        bases = {n: 16 for n, cells in enumerate(columns) if _is_hexadecimal(cells)}
        notes = [f"column {n + 1} is read as hexadecimal" for n in bases]
    if not bases:
        return None

    def rewritten(line: str) -> str:
        cells = split(line, delimiter) if any(content([line], 1)) else []
        if len(cells) <= max(bases) or not any(_HEXADECIMAL.fullmatch(cells[n]) for n in bases):
            return line
        for position, base in bases.items():
            cells[position] = _in_decimal(cells[position], base)
        return (delimiter or " ").join(f'"{c}"' if (delimiter or " ") in c else c for c in cells)

    # A heading such as ADC is made of hexadecimal digits.
    titles = {line for line in opening[:2] if not re.search(r"\d", line) and line not in body}
    titles = {line for line in titles if len(line) != len(body[0])}
    return Dialect(lambda lines: [x if x in titles else rewritten(x) for x in lines], notes=notes)


def _is_hexadecimal(cells: Sequence[str]) -> bool:
    given = [cell for cell in cells if not is_lost(cell)]
    telling = {cell for cell in given if _ONLY_HEXADECIMAL.fullmatch(cell)}
    is_marked = any(cell.lower().startswith("0x") for cell in telling)
    return (is_marked or len(telling) > 2) and all(map(_HEXADECIMAL.fullmatch, given))


def _in_decimal(cell: str, base: int) -> str:
    """A cell with a wrong digit must not pass for a decimal number."""
    if is_lost(cell) or re.fullmatch(r"[XZU]+", cell, re.IGNORECASE):  # unknown bits
        return "nan"
    try:
        return str(int(cell[:80].rstrip("hH"), base))
    except ValueError:
        return f"{cell} (base {base})"


def _biopac(opening: Sequence[str], options: TextOptions) -> Dialect | None:
    """A step, a count of channels, and two lines for each: its title and its unit.

    Then may come a row of names such as CH1, and one with each channel's number of samples.
    """
    top = [line.strip().strip(",;\t") for line in opening[:3]]
    if (
        len(top) < 3
        or "/sample" not in top[1]
        or not (stated := _BIOPAC_CHANNELS.fullmatch(top[2]))
    ):
        return None
    end = 3 + 2 * int(stated[1])
    described = [line.strip().strip(",;\t") for line in opening[3:end]]
    below = [[*filter(None, re.split(r"[\t,; ]+", line))] for line in opening[end : end + 2]]
    hidden = {*range(end)}
    names = []
    if len(below) == 2 and below[0] and re.fullmatch(r"CH\d+", below[0][-1]):
        names = [below[0][-int(stated[1]) :]]
        counts = [cell for cell in below[1] if cell != "samples"]
        are_counts = len(counts) == int(stated[1]) and all(map(str.isdecimal, counts))
        has_time = len(below[0]) > len(counts)
        # With no time, a first sample could be whole too, but hardly so large among fractions.
        has_fractions = any(re.search(r"\d[.,]\d", line) for line in opening[end + 2 :])
        is_large = are_counts and float(max(counts, key=float)) >= len(opening) - end - 3
        if (are_counts and has_time) or (is_large and has_fractions):
            hidden.add(end + 1)
    return Dialect(_as_comments(hidden), [*names, described[::2], described[1::2]])


def _empatica(opening: Sequence[str], options: TextOptions) -> Dialect | None:
    """The first row is the start in Unix time, and the second is the rate, in every column."""
    delimiter = delimiter_of(body_of(opening), options)
    rows = []
    for row, line in content(opening[:_MOST_TITLES], 0):
        cells = [*filter(None, split(line, delimiter))]
        if cells and all(map(is_numeric, cells)):
            rows.append((row, {*map(_either_way, cells)}))
    if len(rows) < 3 or len(rows[0][1]) > 1 or len(rows[1][1]) > 1:
        return None
    (first, (start,)), (second, (rate,)) = rows[:2]
    is_apart = all(abs(value) < start / 10 for value in rows[2][1])
    if not (1e9 <= start < 1e10 and 1 <= rate < 10_000 and is_apart):
        return None
    numbers = (options.skip_rows + row + 1 for row in (first, second))
    note = "lines {} and {} are taken for a start time and a rate of {:g} Hz".format(*numbers, rate)
    return Dialect(_as_comments({first, second}), rate=rate, notes=[note])


def _either_way(cell: str) -> float:
    """A lone comma is a decimal mark."""
    try:
        return number(cell, "," if cell.count(",") == 1 and "." not in cell else ".")
    except InputError:
        return math.nan


def _as_comments(rows: set[int]) -> Callable[[list[str]], list[str]]:
    """Turns some rows of the first block into comments, which cannot pass for headings."""

    def rewritten(lines: list[str]) -> list[str]:
        for row in rows & {*range(len(lines))} if rows else ():
            lines[row] = f"{JOINED}{JOINED} {lines[row]}"
        rows.clear()
        return lines

    return rewritten
