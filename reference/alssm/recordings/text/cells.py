"""Numbers and times, as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable

from alssm.system.errors import InputError, shortened

SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|[A-Z/0]+[!?])")
# Sketches for the AD8232 print "!" while a lead is off.
_LOST = {"", "!", "-", "--", "---", "–", "—", "nan", "-nan", "na", "n/a", "null", "none"}
# Loose on purpose: a mistyped number must be reported, not skipped as a heading.
_NUMBER_LIKE = re.compile(r"[-+−(]?([.,]?\d[^\s:/-]*(?:[eE]-\d+)?-?|inf(inity)?)", re.IGNORECASE)
_DOTTED_DATE = re.compile(r"\d\d?\.\d\d?\.\d\d(\d\d)?|\d{4}\.\d\d?\.\d\d?")
_NEGATIVE = re.compile(r"\((.+)\)|(.*\d)-")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_WITH_DECIMALS = re.compile(r"[-+]?[\d.,]*([.,])\d+([eE][-+]?\d+)?")
_CLOCK = re.compile(
    r"(?<![\d:])(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?)(?![\d:])(?: ?[AP]M)?(?: ?([-+]\d\d):?(\d\d))?"
)
_DURATION = re.compile(r"(-?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?) ?([mµμun]?s)", re.IGNORECASE)
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9}
_EITHER_MARK = "give --decimal point or --decimal comma"


def is_lost(cell: str) -> bool:
    return cell.lower() in _LOST or bool(SPREADSHEET_ERROR.fullmatch(cell))


def is_numeric(cell: str) -> bool:
    text = unicodedata.normalize("NFKC", cell)
    return bool(_NUMBER_LIKE.fullmatch(text)) and not _DOTTED_DATE.fullmatch(text)


def is_clock(cell: str) -> bool:
    """Whether it has seconds for certain: 10:30 alone could be hours and minutes."""
    return bool((clock := _CLOCK.search(cell)) and (clock[1] or len(clock[3]) > 2))


def duration(cell: str) -> float | None:
    """In seconds, if the cell is a number with its unit, such as `2.5 ms`."""
    found = _DURATION.fullmatch(cell)
    return float(found[1].replace(",", ".")) * SECONDS[found[2].lower()] if found else None


def clock_seconds(cell: str) -> float:
    """A duration, or the time of day. A date is ignored, so its order does not matter."""
    if (elapsed := duration(cell)) is not None:
        return elapsed
    if (clock := _CLOCK.search(cell)) is None:
        return math.nan if is_lost(cell) else math.inf
    hours, minutes, seconds, zone, _ = clock.groups("0")
    return (
        (float(hours) - float(zone)) * 3600 + float(minutes) * 60 + float(seconds.replace(",", "."))
    )


def number(cell: str, decimal: str | None) -> float:
    """NaN for a lost value. `decimal` is the file's decimal mark, if that is known."""
    if decimal != ",":
        try:
            return float(cell)
        except ValueError:
            pass
    if is_lost(cell):
        return math.nan
    text = unicodedata.normalize("NFKC", cell).replace("−", "-")
    if negative := _NEGATIVE.fullmatch(text):
        text = f"-{negative[1] or negative[2]}"
    if decimal is None and text.count(",") == 1 and _GROUPED[","].fullmatch(text):
        raise InputError(_ambiguous(text))
    try:
        return float(_ungrouped(text, decimal or ".").replace(",", "."))
    except ValueError:
        raise InputError(
            f"{shortened(cell)} is not a plain number; correct it, or start the line with # to "
            "skip it"
        ) from None


def _ungrouped(text: str, decimal: str) -> str:
    grouping = "," if decimal == "." else "."
    whole, mark, fraction = text.partition(decimal)
    if _GROUPED[grouping].fullmatch(whole):
        return whole.replace(grouping, "") + mark + fraction
    return text


def decimal_mark(columns: Iterable[list[str]], notes: list[str]) -> str | None:
    """What some columns' cells show. None, if they leave open what a comma means."""
    certain = set()
    unsure = []
    for cells in columns:
        marked = [found for cell in cells if (found := _WITH_DECIMALS.fullmatch(cell))]
        certain |= {found[1] for found in marked if not _GROUPED[found[1]].fullmatch(found[0])}
        if marked:
            unsure.append((marked[0], [cell for cell in cells if cell.lstrip("+-").isdecimal()]))
    if certain:
        return certain.pop() if len(certain) == 1 else None
    for found, whole in unsure:
        if found[1] == "," and not whole:
            notes.append(f"{found[0]} is read with a decimal comma; if not, give --decimal point")
            return ","
        # Beside 950, 1.024 is more likely a thousand than one.
        if any(len(cell) > 2 for cell in whole) and found[0].index(found[1]) < 3:
            raise InputError(_ambiguous(found[0]))
    return None


def _ambiguous(text: str) -> str:
    return f"{text} could be {text.replace(',', '.')} or {re.sub('[.,]', '', text)}; {_EITHER_MARK}"
