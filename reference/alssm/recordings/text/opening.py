"""The first lines of a text, by which its layout is judged."""

import re
from collections.abc import Iterator
from itertools import pairwise, takewhile

from alssm.recordings.table.source import OPENING_ROWS
from alssm.recordings.text.cells import is_lost, is_numeric
from alssm.recordings.text.layout import body_of, content, split

# Of live input, so many rows are enough; and more if they may hold times, whose step is needed.
_LIVE_ROWS = 32
_LIVE_ROWS_WITH_TIMES = 200
_MOST_LOST_LINES = 1_000_000
_NUMBER = re.compile(r"\d+")


def opening_lines(blocks: Iterator[list[str]], *, is_live: bool) -> tuple[list[str], int]:
    """At least enough lines, and how many of them are to be judged.

    Lost samples at the start show no layout, and so do not count.
    """
    lines: list[str] = []
    lost = 0
    for block in blocks:
        lines += block
        rest = lines[lost:]
        if lost or "!" in rest[:OPENING_ROWS]:
            lost += len([*takewhile(lambda line: not _NUMBER.search(line), rest)])
        lost = min(lost, _MOST_LOST_LINES)
        if len(lines) >= lost + OPENING_ROWS or (is_live and _are_enough(lines[lost:])):
            break
    return lines, lost + OPENING_ROWS


def _are_enough(lines: list[str]) -> bool:
    body = body_of(lines)
    if 2 * len(body) < _LIVE_ROWS:
        return False
    # Where the leading numbers never fall, they may be a time, in whatever form.
    rows = [_NUMBER.findall(line[:200]) for line in body]
    fronts = [(len(row[0]), row[0]) for row in rows if len(row) > 1]
    falls = sum(later < earlier for earlier, later in pairwise(fronts))
    has_times = fronts and falls <= 1 and len(re.split(r"[\s,;|]+", body[-1].strip())) > 1
    return not has_times or 2 * len(body) >= _LIVE_ROWS_WITH_TIMES


def as_column(lines: list[str]) -> list[str]:
    """A recording that is one long row becomes a column."""
    filled = [line for _, line in content(lines[:OPENING_ROWS], 1)]
    if len(filled) == 1 and len(lines) < OPENING_ROWS:
        cells = split(filled[0].strip("[] "), next((d for d in "\t;," if d in filled[0]), None))
        if len(cells) > 64 and (is_numeric(cells[0]) or is_lost(cells[0])):
            return cells
    return lines
