"""Excel's xlsx workbooks, read with `openpyxl`. A sheet's rows become lines of text."""

import datetime
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from typing import Any

from alssm.recordings.cells import is_numeric
from alssm.recordings.columns import find_named
from alssm.recordings.source import OPENING_ROWS, as_bad_input
from alssm.recordings.text import TextSource
from alssm.system.errors import InputError

_MOST_MEGABYTES = 500
_CURE = "save it again as xlsx or CSV"


def open_sheet(
    path: Path, sheet: str | None, stack: ExitStack, decimal: str | None, *, blank_is_lost: bool
) -> TextSource:
    """A sheet by name or number, or else the one that holds most numbers at its top."""
    import openpyxl

    with as_bad_input("workbook", _CURE), warnings.catch_warnings(action="ignore"):
        _check_archive(path)
        file = stack.enter_context(path.open("rb"))  # given a path, openpyxl goes by its suffix
        sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
        names = [each.title for each in sheets]
        if sheet is None:
            chosen = max(sheets, key=_rows_of_numbers)
        else:
            chosen = sheets[find_named("sheet", sheet, [names], len(names))]
    lines = _lines(chosen)
    stated_rows = chosen.max_row or 0
    taken = 0

    def blocks() -> Iterator[list[str]]:
        nonlocal taken
        while True:
            with as_bad_input("workbook", _CURE), warnings.catch_warnings(action="ignore"):
                block = [*islice(lines, 5 * OPENING_ROWS)]
            if not block:
                return
            taken += len(block)
            yield block

    source = TextSource(
        blocks(), lambda: taken / max(stated_rows, taken), decimal, blank_is_lost=blank_is_lost
    )
    if sheet is None and len(sheets) > 1:
        source.notes.append(f"the sheet {chosen.title!r} is read; --sheet chooses another")
    return source


def _check_archive(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        parts = {part.filename: part.file_size for part in archive.infolist()}
    if "xl/workbook.xml" not in parts:
        raise InputError("it is a zip archive, but no xlsx; unpack it, or save it as xlsx or CSV")
    if sum(parts.values()) > _MOST_MEGABYTES * 10**6:
        raise InputError(f"unpacked, it is over the limit of {_MOST_MEGABYTES} MB; save it as CSV")


def _rows_of_numbers(sheet: Any) -> int:
    rows = sheet.iter_rows(max_row=OPENING_ROWS, values_only=True)
    return sum(any(is_numeric(_text(cell)) for cell in row) for row in rows)


def _lines(sheet: Any) -> Iterator[str]:
    width = min(sheet.max_column or 0, 1000)
    sheet.reset_dimensions()  # some programs state too few rows
    for row in sheet.iter_rows(values_only=True):
        width = max(width, len(row))
        yield "\t".join([*map(_text, row), *[""] * (width - len(row))])


def _text(cell: object) -> str:
    if isinstance(cell, datetime.datetime | datetime.time):
        return cell.isoformat(timespec="microseconds")
    return "" if cell is None else " ".join(str(cell).replace('"', "").split())
