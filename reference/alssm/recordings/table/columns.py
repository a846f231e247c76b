"""Which columns hold the samples, the weights and the time."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from alssm.recordings.table.source import Source
from alssm.system.errors import InputError, shortened, unknown

NO_TIME_COLUMN = "none"

_SECOND = "s|secs?|seconds?"
# A prefix may have been parted from its unit, as in "milli sec", so the plain second comes last.
_SECONDS = {
    rf"millis|ms|m ?(secs?|seconds?)|milli[ -]?({_SECOND})": 1e-3,
    rf"micros|[uμ]s|[uμ] ?(secs?|seconds?)|micro[ -]?({_SECOND})": 1e-6,
    rf"nanos|ns|n ?(secs?|seconds?)|nano[ -]?({_SECOND})": 1e-9,
    rf"psecs?|pico[ -]?({_SECOND})": 1e-12,
    _SECOND: 1.0,
    "mins?|minutes?": 60.0,
    "h|hrs|hours?": 3600.0,
}
_TIME_HEADING = re.compile(
    rf"\b(t|time ?stamps?|times?|elapsed|zeit|temps|tiempo|{'|'.join(_SECONDS)})\b"
)
_INDEX_HEADING = re.compile(r"\b(index|idx|samples?|n|no|nr|count|counter|row|frame|unnamed)\b")
# So few rising values can be chance.
_LEAST_RISING = 3
_SURELY_RISING = 20


@dataclass(frozen=True)
class TimeColumn:
    """`is_certain` if the user, its heading or its form says so, and not its values alone.

    Attributes:
        unit: In seconds, if it is known.
        counts_samples: Whether it is headed as an index.
    """

    position: int
    is_certain: bool
    unit: float | None
    counts_samples: bool


@dataclass(frozen=True)
class Roles:
    signals: list[int]
    weights: list[int]
    time: TimeColumn | None


def assign_roles(
    source: Source,
    needed: tuple[int, str] | None,
    columns: Sequence[str],
    weights: Sequence[str],
    time: str | None,
) -> Roles:
    """`columns` is needed only if more hold numbers than there are channels, apart from those of
    the weights and the time. `needed` is how many channels, and the spec's key that says so.
    With None, any number will do."""
    channels = needed[0] if needed else source.width

    def find(name: str) -> int:
        return find_named("column", name, source.headings, source.width)

    signals = [*map(find, columns)]
    weighing = [*map(find, weights)]
    if set(signals) & set(weighing):
        raise InputError("the samples and the weights are one column; change --column or --weights")
    times = (
        [] if time is None or time.lower() == NO_TIME_COLUMN else [_described(source, find(time))]
    )
    if times and not source.is_table:
        raise InputError("this format has no time column; leave out --time")
    free = [n for n in sorted(source.opening) if n not in (*signals, *weighing)]
    times += [_described(source, n) for n in free if _is_surely_time(source, n)]
    others = [n for n in source.numeric if n not in (*weighing, *(t.position for t in times))]
    for n in [n for n in others if n in free and _rises(source, n, _LEAST_RISING)]:
        is_in_front = n == 0 and source.width > 1 and _rises(source, n, _SURELY_RISING)
        if len(others) > channels or is_in_front:
            others.remove(n)
            times.append(_described(source, n, is_certain=False))
            if not signals:
                source.notes.append(
                    f"column {column_name(source, n)} only rises, and is taken for the time"
                )
    for n in signals:
        if n in source.clocks:
            raise InputError(
                f"column {column_name(source, n)} holds times; choose another with --column"
            )
        if n in source.opening and _is_surely_time(source, n):
            source.notes.append(
                f"column {column_name(source, n)} is read as asked, but looks like a time"
            )
    for n in range(source.width):
        is_wanted = not (needed or signals) or (
            not time and _TIME_HEADING.search(_words(source, n))
        )
        if is_wanted and n not in (*source.numeric, *source.clocks):
            source.notes.append(f"column {column_name(source, n)} {source.lack}, and is left out")
    needed = needed or (max(1, len(others)), "")
    signals = signals or _all_of(source, others, needed, [t.position for t in times])

    if time is None:
        times.sort(key=lambda t: (t.unit is None, t.counts_samples, not t.is_certain))
    is_used = times and (time or "").lower() != NO_TIME_COLUMN
    return Roles(signals, weighing, times[0] if is_used else None)


def find_named(kind: str, wanted: str, headings: Sequence[Sequence[str]], count: int) -> int:
    """A position, by a number from 1 or a name in any letter case, with or without its unit."""
    if wanted.isdecimal() and len(wanted) < 10 and 1 <= int(wanted) <= count:
        return int(wanted) - 1
    names = [(_folded(cell), n) for n, cell in chain(*map(enumerate, headings)) if cell]
    bare = [(re.split(r" ?[(\[]", name)[0], n) for name, n in names]
    matches = {n for name, n in names if name == _folded(wanted)}
    matches = matches or {n for name, n in bare if name == _folded(wanted)}
    if len(matches) == 1:
        return matches.pop()
    if matches or wanted.isdecimal() or not names:
        problem = f"several {kind}s are named" if matches else f"there is no {kind}"
        raise InputError(f"{problem} {shortened(wanted)}; give a number from 1 to {count}")
    raise InputError(unknown(kind, wanted, (name for name, _ in names if name.isprintable())))


def heading_of(source: Source, position: int) -> str:
    """All that stands above a column."""
    cells = (row[position] for row in source.headings[-2:])
    return " ".join(cell for cell in cells if cell.strip("-"))


def column_name(source: Source, position: int) -> str:
    heading = heading_of(source, position)
    return f"{position + 1} ({shortened(heading)})" if heading else str(position + 1)


def _all_of(
    source: Source, candidates: list[int], needed: tuple[int, str], times: list[int]
) -> list[int]:
    channels, key = needed
    if len(candidates) > channels:
        choices = ", ".join(column_name(source, n) for n in candidates[:16])
        if len(candidates) > 16:
            choices += "…"
        cure = f"choose {'one' if channels == 1 else channels} with --column"
        has_signs = any((first < 0).any() for first in [*source.opening.values()][1:])
        if source.is_table and source.width == 2 and not has_signs:
            cure += ", or for one column with decimal commas, give --decimal comma"
        several = "several columns hold numbers" if source.is_table else "it has several signals"
        raise InputError(f"{several}: {choices}; {cure}")
    if len(candidates) < channels:
        apart = f", apart from the time in column {column_name(source, times[0])}" if times else ""
        if not candidates:
            raise InputError(f"it holds no samples{apart}; add them, or name them with --column")
        raise InputError(
            f"{key} is {channels}, but it has samples in only {len(candidates)} of its "
            f"columns{apart}; give a column for each channel"
            + (f", or lower {key}" if key.startswith("input.") else "")
        )
    return candidates


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _words(source: Source, position: int) -> str:
    spaced = re.sub(r"_|(?<=[a-z]{2})(?=[A-Z])", " ", heading_of(source, position))
    return _folded(spaced)


def _described(source: Source, position: int, *, is_certain: bool = True) -> TimeColumn:
    words = _words(source, position)
    units = (unit for names, unit in _SECONDS.items() if re.search(rf"\b({names})\b", words))
    unit = 1.0 if position in source.clocks else next(units, None)
    if unit is None and re.search(r"\bps\b", words):  # alone, PS may name a signal
        unit = 1e-12
    is_index = bool(_INDEX_HEADING.search(words)) and not _TIME_HEADING.search(words)
    return TimeColumn(position, is_certain, unit, is_index)


def _steps(source: Source, position: int) -> np.ndarray:
    values = source.opening[position]
    return np.diff(values[np.isfinite(values)])


def _rises(source: Source, position: int, least: int) -> bool:
    steps = _steps(source, position)
    return len(steps) + 1 >= least and bool((steps > 0).all())


def _is_surely_time(source: Source, position: int) -> bool:
    """A heading alone is not enough: `T` may be a temperature, and `sample` the signal."""
    if position in source.clocks:
        return True
    words = _words(source, position)
    steps = _steps(source, position)
    if _TIME_HEADING.search(words):
        is_monotone = min((steps < 0).sum(), (steps > 0).sum()) <= 0.02 * len(steps)
        return is_monotone and (source.width > 1 or _rises(source, position, _LEAST_RISING))
    # A packet counter wraps now and then.
    is_counting = len(steps) > 0 and (steps > 0).mean() > 0.95
    return bool(_INDEX_HEADING.search(words)) and is_counting and source.width > 1
