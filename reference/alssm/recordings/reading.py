"""From a file to a recording: its channels, its weights and its rate."""

import csv
import math
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from alssm.compiler.spec.schema import Input
from alssm.recordings.formats.raw import Words
from alssm.recordings.formats.recognition import STANDARD_INPUT, open_file, open_source
from alssm.recordings.formats.wfdb_record import WfdbSource, header_of
from alssm.recordings.recording import Recording
from alssm.recordings.table.columns import NO_TIME_COLUMN, Roles, assign_roles
from alssm.recordings.table.context import Context
from alssm.recordings.table.grid import Stopwatch
from alssm.recordings.table.source import Floats, Source, check_size, common_rate
from alssm.recordings.table.spool import Rows, Spool
from alssm.recordings.text.layout import TextOptions
from alssm.recordings.text.text_source import TextSource
from alssm.system.errors import InputError

_OVERLOAD = "9.9e37 is an instrument's mark of an overload, and is taken for a lost sample"
_SECONDS_IN_A_DAY = 86_400
_DECIMAL_MARKS = {None: None, "point": ".", "comma": ","}


@dataclass(frozen=True)
class Choices:
    """The options that settle how a file is read. Columns are names, or numbers from 1.

    With `first_signals`, a format that has no time column gives its first signals by default.
    With `any_count`, there are as many channels as `columns`, or else as the file has signals.
    With `keeps_context`, the start time and the annotations are read too.
    With `raw`, the file is binary words of that type, such as `int16` or `int24be,3`.
    With `has_records`, each row of an array is a recording of its own.
    """

    columns: Sequence[str] = ()
    weights: Sequence[str] = ()
    time: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    first_signals: bool = False
    any_count: bool = False
    delimiter: str | None = None
    skip_rows: int = 0
    keeps_context: bool = False
    raw: str | None = None
    has_records: bool = False


@dataclass(frozen=True)
class Opened:
    """A source whose columns have their roles. Its `blocks` can be gone through once."""

    name: str
    source: Source
    roles: Roles
    blocks: Iterator[Rows]


def read_recording(
    path: Path,
    taken: Input,
    choices: Choices | None = None,
    progress: Callable[[float], object] = lambda done: None,
    key: str | None = None,
) -> Recording:
    """A recording in any format, for a spec that has the input `taken`. `-` is standard input.

    If there is no spec, `key` is what messages call the number of channels.
    """
    choices = choices or Choices()
    with ExitStack() as on_failure, opened_source(path, taken, choices, progress, key) as opened:
        spool = Spool(tempfile.TemporaryFile())  # noqa: SIM115 (the recording closes it)
        on_failure.callback(spool.close)
        for rows in opened.blocks:
            spool.append(rows)
            check_size(spool.length)
        recording = recording_of(opened, spool, taken, choices)
        if choices.keeps_context:
            with naming(opened.name):
                recording.context = _context(opened.source, opened.roles)
        on_failure.pop_all()
        return recording


@contextmanager
def opened_source(
    path: Path,
    taken: Input,
    choices: Choices,
    progress: Callable[[float], object] = lambda done: None,
    key: str | None = None,
    *,
    is_live: bool = False,
) -> Iterator[Opened]:
    """With `is_live`, rows are given as they arrive, and a few are enough to judge the layout."""
    count = taken.channels * taken.streams
    key = key or "input.channels" + (" × streams" if taken.streams > 1 else "")
    if not choices.any_count:
        _check_counts(choices, count, key)
    name = "standard input" if path == STANDARD_INPUT else str(path)
    options = TextOptions(
        _DECIMAL_MARKS[choices.decimal],
        choices.delimiter,
        choices.skip_rows,
        blank_is_lost=bool(taken.weights),
        is_live=is_live,
    )
    with ExitStack() as stack:
        header = None if choices.raw or choices.has_records else header_of(path)
        file = open_file(header or path, stack, is_live=is_live)
        with naming(name):
            words = Words.named(choices.raw, count) if choices.raw else None
            if header:
                source: Source = WfdbSource(header)
            else:
                given = path, file, stack, choices.sheet, options, words
                source = open_source(*given, has_records=choices.has_records)
            if (choices.delimiter or choices.skip_rows) and not isinstance(source, TextSource):
                raise InputError("it is no text; leave out --delimiter and --skip-rows")
            columns = choices.columns
            if choices.first_signals and not (columns or source.is_table):
                columns = [str(number) for number in range(1, count + 1)]
            needed = None if choices.any_count else (count, key)
            time = NO_TIME_COLUMN if choices.has_records else choices.time
            roles = assign_roles(source, needed, columns, choices.weights, time)
        yield Opened(name, source, roles, _blocks(name, source, roles, progress))


def recording_of(opened: Opened, spool: Spool, taken: Input, choices: Choices) -> Recording:
    """The recording that some of a source's rows make."""
    with naming(opened.name):
        return Recording(
            opened.name,
            opened.source,
            opened.roles,
            spool,
            trusts_time=choices.time is not None,
            unit=taken.unit,
        )


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Puts the recording's name in front of a refusal."""
    try:
        yield
    except (InputError, csv.Error) as error:
        raise InputError(f"{name}: {error}") from None


def _context(source: Source, roles: Roles) -> Context:
    """A table starts at the first time of day in its clock's column."""
    if roles.time and roles.time.position in source.clocks:
        seconds = float(source.opening[roles.time.position][0]) % _SECONDS_IN_A_DAY
        if math.isfinite(seconds):
            return Context((datetime.min + timedelta(seconds=seconds)).time())
    return source.context(source.rate(roles.signals[0]) or 1)


def _blocks(
    name: str, source: Source, roles: Roles, progress: Callable[[float], object]
) -> Iterator[Rows]:
    columns = [*roles.signals, *roles.weights]
    time = roles.time.position if roles.time else None
    stopwatch = Stopwatch(is_clock=time in source.clocks)
    with naming(name):
        common_rate(map(source.rate, columns))
        signs = np.where([*map(source.is_inverted, columns)], -1, 1)
        for block in source.blocks(columns, time):
            if len(block.values):
                with np.errstate(invalid="ignore"):  # binary files may hold signalling NaNs
                    values = block.values[:, : len(columns)] * signs
                _lose_overloads(values, source.notes)
                intervals = None if time is None else stopwatch.intervals(block.values[:, -1])
                yield Rows(values, block.lines, intervals)
            progress(block.done)


def _lose_overloads(values: Floats, notes: list[str]) -> None:
    """SCPI instruments print ±9.9e37 when they are overloaded, and 9.91e37 for no reading."""
    sizes = np.abs(values)
    if (is_huge := sizes > 9.89e37).any() and (is_mark := is_huge & (sizes < 9.92e37)).any():
        values[is_mark] = np.nan
        if _OVERLOAD not in notes:
            notes.append(_OVERLOAD)


def _check_counts(choices: Choices, channels: int, key: str) -> None:
    def times(count: int) -> str:
        return "once" if count == 1 else f"{count} times"

    if choices.has_records and (channels > 1 or choices.weights):
        raise InputError(
            f"--records rows: a row is one signal with no weights, and {key} is {channels}; use a "
            "spec for one channel, and leave out --weights"
        )
    for option, given, counts in (
        ("column", choices.columns, {channels}),
        ("weights", choices.weights, {1, channels}),
    ):
        if given and len(given) not in counts:
            raise InputError(
                f"--{option} is given {times(len(given))}, but {key} is {channels}; "
                f"give it {' or '.join(map(times, sorted(counts)))}"
            )
