"""What every format of recording offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from alssm.compiler.spec.units import Calibration, unit_in_heading
from alssm.recordings.table.context import Context
from alssm.system.errors import InputError

Floats = NDArray[np.float64]
Lines = range | NDArray[np.int64]

MOST_SAMPLES = 1_000_000_000
MOST_COLUMNS = 2100
BLOCK_ROWS = 1 << 17
OPENING_ROWS = 2000


@dataclass(frozen=True)
class RawRows:
    """Some rows of the columns that were asked for, with NaN for lost values.

    Attributes:
        done: The share of the file that has been read, or 0 if that is not known.
        lines: Each row's line in a text file.
    """

    values: Floats
    done: float
    lines: Lines | None = None


class Source(ABC):
    """An open recording.

    Attributes:
        headings: Rows of names, units and the like, each with a cell for every column.
        numeric: The columns that hold numbers.
        clocks: The columns that hold times of day, which are read as seconds.
        opening: Each column's first values, in a table. Other formats have no time column.
        lack: What is wrong with the other columns, for a message.
        notes: What the user should be told, if the recording is accepted.
        rate_by_step: The rate that a stated time step gives, if no time column gives one.
        record_length: The samples of each recording, if it holds several one after another.
    """

    record_length: int | None = None
    lack = "is empty or holds no plain numbers"

    def __init__(self, headings: Sequence[Sequence[str]], width: int) -> None:
        self.headings = headings
        self.width = width
        self.numeric: Sequence[int] = range(width)
        self.clocks: Sequence[int] = ()
        self.opening: Mapping[int, Floats] = {}
        self.notes: list[str] = []
        self.rate_by_step: float | None = None

    @property
    def is_table(self) -> bool:
        return bool(self.opening)

    def rate(self, column: int) -> float | None:
        """The sample rate that the file states."""
        return None

    def calibration(self, column: int, wanted: str | None) -> Calibration | None:
        """What the file states of a column's unit. `wanted` is one that a heading may name."""
        unit = unit_in_heading([row[column] for row in self.headings[-2:]], wanted)
        return Calibration(unit) if unit else None

    def is_inverted(self, column: int) -> bool:
        """Whether the codes fall as the measured quantity rises."""
        return False

    def context(self, rate: float) -> Context:
        """What the file holds beside its signals. Places count the samples of this rate."""
        return Context()

    @abstractmethod
    def blocks(self, columns: Sequence[int], time: int | None) -> Iterator[RawRows]:
        """The columns, and last the time's. A time that cannot be read is infinite."""


def spans(length: int, step: int = BLOCK_ROWS) -> Iterator[tuple[int, int]]:
    """The start and stop of each block."""
    return ((start, min(start + step, length)) for start in range(0, length, step))


def lost_rows(count: int, width: int, done: float) -> Iterator[RawRows]:
    """A pause in a recording."""
    check_size(count)
    for start, stop in spans(count):
        yield RawRows(np.full((stop - start, width), np.nan), done)


def check_size(samples: int) -> None:
    if samples > MOST_SAMPLES:
        raise InputError(
            f"it has more than the limit of {MOST_SAMPLES:,} samples; split the recording"
        )


def common_rate(rates: Iterable[float | None]) -> float | None:
    first, *others = dict.fromkeys(rates)
    if others:
        raise InputError(
            f"the signals have different sample rates, {first:g} and {others[0]:g} Hz; "
            "choose some with the same one"
        )
    return first


@contextmanager
def as_bad_input(what: str, cure: str = "copy or export it again") -> Iterator[None]:
    """Around a library whose errors do not tell a damaged file from a form that it lacks."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:120] or type(error).__name__
        raise InputError(
            f"cannot read the {what} ({cause}); if other programs open it, this reader lacks its "
            f"form, so convert it to CSV; if not, {cure}"
        ) from None
