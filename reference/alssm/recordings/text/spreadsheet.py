"""Excel's xlsx workbooks, read with `openpyxl`. A sheet's rows become lines of text."""

import datetime
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any

from alssm.recordings.table.columns import find_named
from alssm.recordings.table.source import OPENING_ROWS, as_bad_input
from alssm.recordings.text.cells import is_numeric
from alssm.recordings.text.layout import TextOptions
from alssm.recordings.text.text_source import TextSource
from alssm.system.errors import InputError

_MOST_MEGABYTES = 500
_CURE = "save it again as xlsx or CSV"


def open_sheet(path: Path, sheet: str | None, stack: ExitStack, options: TextOptions) -> TextSource:
    """A sheet by name or number, or else the one that holds most numbers at its top."""
    import openpyxl

    if options.delimiter:
        raise InputError("a workbook's cells are apart already; leave out --delimiter")
    with as_bad_input("workbook", _CURE), warnings.catch_warnings(action="ignore"):
        _check_archive(path)
        file = stack.enter_context(path.open("rb"))  # given a path, openpyxl goes by its suffix
        workbook = openpyxl.load_workbook(file, read_only=True, data_only=True)
        sheets = workbook.worksheets
        names = [each.title for each in sheets]
        if sheet is None:
            chosen = max(sheets, key=_rows_of_numbers)
        else:
            chosen = sheets[find_named("sheet", sheet, [names], len(names))]
    # openpyxl would round times to milliseconds, and has no public way to leave them as numbers.
    workbook._date_formats = set()
    lines = _lines(chosen, workbook.epoch)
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

    source = TextSource(blocks(), lambda: taken / max(stated_rows, taken), options)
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


def _lines(sheet: Any, epoch: datetime.datetime) -> Iterator[str]:
    width = min(sheet.max_column or 0, 1000)
    sheet.reset_dimensions()  # some programs state too few rows
    for row in sheet.iter_rows():
        width = max(width, len(row))
        cells = (_text(_value(cell, epoch)) for cell in row)
        yield "\t".join([*cells, *[""] * (width - len(row))])


def _value(cell: Any, epoch: datetime.datetime) -> object:
    """A cell with the format of a time counts days since the epoch."""
    if not (isinstance(cell.value, int | float) and _is_time_format(cell.number_format)):
        return cell.value
    try:
        moment = epoch + datetime.timedelta(days=cell.value)
    except OverflowError:
        return cell.value
    return moment.time() if 0 <= cell.value < 1 else moment


@cache
def _is_time_format(number_format: str) -> bool:
    from openpyxl.styles.numbers import is_date_format

    return bool(is_date_format(number_format))


def _text(cell: object) -> str:
    if isinstance(cell, datetime.datetime | datetime.time):
        return cell.isoformat(timespec="microseconds")
    return "" if cell is None else " ".join(str(cell).replace('"', "").split())
