"""Samples from a pipe or a serial port, taken as they come."""

import io
import logging
import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from alssm.compiler.rules.detector import Event
from alssm.compiler.rules.interface import Interface
from alssm.maths.fixed_point import code_range
from alssm.recordings.live.bridging import LiveBridge
from alssm.recordings.samples.gaps import longest_short_gap
from alssm.recordings.table.columns import find_named
from alssm.recordings.table.source import Floats
from alssm.recordings.text.cells import is_lost, is_numeric, number
from alssm.recordings.text.layout import content
from alssm.system.errors import InputError

_log = logging.getLogger(__name__)

_MOST_BYTES = 1 << 16
_MOST_HEADINGS = 10
_CELL_ENDS = re.compile(r"\s*[,;]\s*|\s+")


def arriving_lines(file: io.BufferedReader) -> Iterator[list[str]]:
    """Whatever whole lines have come. It waits only while there is none."""
    rest = b""
    while block := file.read1(_MOST_BYTES):
        *lines, rest = (rest + block).replace(b"\r", b"\n").split(b"\n")
        if len(rest) > _MOST_BYTES:
            raise InputError("a line has no end; --live takes text, with a line for each sample")
        yield [line.decode("utf-8-sig", "replace") for line in lines]
    yield [rest.decode("utf-8-sig", "replace")]


@dataclass(frozen=True)
class LiveChoices:
    """`columns` are names or numbers from 1. Without a `scale`, values must be whole codes."""

    columns: Sequence[str] = ()
    scale: float | None = None
    clip: bool = False
    is_unsigned: bool = False
    bridges: bool = True


class LiveSamples:
    """Turns lines into codes. What needs a whole recording, such as finding a scale, is refused."""

    def __init__(self, interface: Interface, choices: LiveChoices) -> None:
        self._interface = interface
        self._choices = choices
        self._places: list[int] = []
        self._width = 0
        self._headings = deque[list[str]](maxlen=_MOST_HEADINGS)
        self._said: set[str] = set()
        self._bridge = LiveBridge(interface)
        self.count = 0

    def codes(self, lines: Sequence[str]) -> Iterator[Floats]:
        """The rows that these lines complete. NaN is left only for a design with weights."""
        for _, line in content(lines, 1):
            cells = [cell.strip('"') for cell in _CELL_ENDS.split(line.strip())]
            try:
                values = self._values(cells)
                rows = [] if values is None else self._bridged(self._scaled(values))
            except InputError as error:
                raise InputError(f"sample {self.count}: {error}") from None
            self.count += values is not None
            yield from rows

    def rest(self) -> list[Floats]:
        """The rows that still wait, once the input has ended."""
        return self._bridge.rest()

    def outside_gaps(self, events: Iterable[Event]) -> Iterator[Event]:
        return self._bridge.outside_gaps(events)

    def _values(self, cells: list[str]) -> Floats | None:
        """None for the headings."""
        count = self._interface.input_columns
        if len(cells) == 1 and is_lost(cells[0]):
            return np.full(count, np.nan)
        if not self._width:
            if not any(map(is_numeric, cells)) and not all(map(is_lost, cells)):
                self._headings.append(cells)
                return None
            self._choose_columns(cells)
        if len(cells) != self._width:
            raise InputError(
                f"its line has {len(cells)} values, and the first had {self._width}; give every "
                "line the same number, with nan for a lost one"
            )
        return np.array([number(cells[place], ".") for place in self._places])

    def _choose_columns(self, cells: list[str]) -> None:
        """From the first line with samples. A separator at its end starts no column."""
        count = self._interface.input_columns
        self._width = len(cells)
        width = len(cells) - (not cells[-1] and len(cells) != count)
        headings = [row[:width] for row in self._headings if len(row) >= width]
        self._places = [find_named("column", n, headings, width) for n in self._choices.columns]
        self._places = self._places or [*range(width)]
        if len(self._places) != count:
            raise InputError(
                f"there are {len(self._places)} columns, and the spec takes {count}; name each "
                "with --column"
            )

    def _scaled(self, values: Floats) -> Floats:
        choices = self._choices
        bits = self._interface.bits
        if choices.scale is None and (values != np.rint(values))[~np.isnan(values)].any():
            raise InputError("it is no whole code, and --live cannot find a scale; give --scale")
        zero = choices.is_unsigned << (bits - 1)
        with np.errstate(over="ignore"):
            codes = np.rint(values * (choices.scale or 1)) - zero
        lowest, highest = code_range(bits)
        if (outside := (codes < lowest) | (codes > highest)).any():
            problem = (
                f"{codes[outside][0] + zero:g} is outside {lowest + zero} to {highest + zero}, "
                f"the range of input.bits = {bits}"
            )
            if not choices.clip:
                raise InputError(f"{problem}; raise input.bits, or give --scale or --clip")
            self._say_once("clipped", f"{problem}; such samples are clipped")
        return np.asarray(codes.clip(lowest, highest))

    def _bridged(self, codes: Floats) -> list[Floats]:
        if self._interface.weight_bits:
            return [codes]
        if np.isnan(codes).any():
            if not self._choices.bridges:
                raise InputError("it is lost; set input.weights = 1, or leave out --gaps refuse")
            longest = longest_short_gap(self._interface)
            consequence = f"no event is given inside a gap of over {longest:,} samples"
            self._say_once("lost", f"it is lost. Lines bridge such samples, and {consequence}")
        return self._bridge.push(codes)

    def _say_once(self, kind: str, note: str) -> None:
        if kind not in self._said:
            self._said.add(kind)
            _log.warning("Note: sample %d: %s", self.count, note)
