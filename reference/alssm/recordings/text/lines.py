"""Cutting text into blocks of lines, with one row of a table on each line."""

import re
from collections.abc import Iterator

from alssm.system.errors import InputError

_LONGEST_LINE = 20_000_000
_MOST_LINES_IN_A_CELL = 50
_CLOSED_CELL = re.compile(r'"[^"]*"')
_OPEN_CELL = re.compile(r'(?:^|[,;\t|]) *"[^"]*$')
_CELL_END = re.compile(r'(?:[^"]|"")*"\s*(?:$|[,;\t|])')
# It stands for a line that was joined to an earlier one, so that later lines keep their numbers.
JOINED = "#"


def whole_lines(texts: Iterator[str]) -> Iterator[list[str]]:
    """Blocks of text, cut anew at the rows' ends. A quoted cell may hold line breaks."""
    rest = ""
    for text in texts:
        if "\n" not in text and len(rest) + len(text) <= _LONGEST_LINE:
            rest += text
            continue
        block = rest + text
        *lines, rest = block.split("\n")
        if len(rest) > _LONGEST_LINE:
            raise InputError(
                f"a line is over the limit of {_LONGEST_LINE:,} characters; "
                "write one sample to a line"
            )
        if '"' in block:
            recent = range(max(0, len(lines) - _MOST_LINES_IN_A_CELL), len(lines))
            unsure = next((row for row in recent if lines[row].count('"') % 2), len(lines))
            settled = _join_cells(lines, unsure)
            rest = "\n".join([*lines[settled:], rest])
            lines = lines[:settled]
        yield lines
    lines = rest.split("\n")
    _join_cells(lines, len(lines))
    yield lines


def without_first(blocks: Iterator[list[str]], count: int) -> Iterator[list[str]]:
    for lines in blocks:
        yield lines[count:]
        count = max(0, count - len(lines))


def _join_cells(lines: list[str], stop: int) -> int:
    """Join the rows that start before `stop`, in place. Returns how many lines are settled."""
    row = 0
    while row < stop:
        following = row + 1
        while (end := _cell_end(lines, row, following)) is not None:
            lines[row] = " ".join([lines[row], *lines[following : end + 1]])
            lines[following : end + 1] = [JOINED] * (end + 1 - following)
            following = end + 1
        row = following
    return row


def _cell_end(lines: list[str], row: int, following: int) -> int | None:
    """The line that closes a quoted cell which the row leaves open. A stray quote has none."""
    line = lines[row]
    if not line.count('"') % 2 or not _OPEN_CELL.search(_CLOSED_CELL.sub("", line)):
        return None
    for later in range(following, min(row + _MOST_LINES_IN_A_CELL, len(lines))):
        if '"' in lines[later].replace('""', ""):
            return later if _CELL_END.match(lines[later]) else None
    return None
