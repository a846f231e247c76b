"""LabChart's text export: blocks of samples, each below lines such as `Interval=`."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from alssm.recordings.table.source import RawRows, lost_rows
from alssm.recordings.text.cells import number
from alssm.recordings.text.layout import TextOptions
from alssm.recordings.text.text_source import TextSource
from alssm.system.errors import InputError

LABCHART_MARK = re.compile(r"\s*Interval=\t")
_SETTING = re.compile(r"([A-Za-z]+)=(?:\t|$)(.*)")
_SHARED_SETTINGS = "Interval", "ChannelTitle", "UnitName"
_DAY = 86_400
_LONGEST_PAUSE = 100_000_000


@dataclass
class _Heading:
    line: int
    settings: dict[str, list[str]] = field(default_factory=dict)

    def start(self) -> float:
        """In seconds, or NaN if the block is not dated."""
        return _DAY * number(self.settings.get("ExcelDateTime", [""])[0].replace(",", "."), ".")


class LabChartSource(TextSource):
    """The time between dated blocks is lost samples. Other blocks follow one another."""

    def __init__(
        self, blocks: Iterator[list[str]], done: Callable[[], float], options: TextOptions
    ) -> None:
        self._headings: list[_Heading] = []
        super().__init__(self._without_later_headings(blocks), done, options)
        settings = self._headings[0].settings
        titles = settings.get("ChannelTitle", [])
        if titles and len(titles) <= self.width:
            units = [unit.strip("*") for unit in settings.get("UnitName", [])]
            units = (units + [""] * len(titles))[: len(titles)]
            # The channels come last, after any columns for the date and the time.
            front = max(0, self.numeric[-1] + 1 - len(titles))
            rows = ([""] * (front - 1) + (["Time"] if front else []) + titles, [""] * front + units)
            self.headings = [(row + [""] * self.width)[: self.width] for row in rows]

    def rate(self, column: int) -> float | None:
        return self.rate_by_step

    def blocks(self, columns: Sequence[int], time: int | None) -> Iterator[RawRows]:
        count = 0
        for rows in self._with_pauses(super().blocks(columns, time)):
            if time is not None and self.rate_by_step:  # the file's starts again in each block
                rows.values[:, -1] = (count + np.arange(len(rows.values))) / self.rate_by_step
            count += len(rows.values)
            yield rows

    def _with_pauses(self, blocks: Iterator[RawRows]) -> Iterator[RawRows]:
        passed = 1
        in_block = 0
        for rows in blocks:
            values = rows.values
            lines = np.asarray(rows.lines)
            while passed < len(self._headings) and (lines > self._headings[passed].line).any():
                edge = int(np.searchsorted(lines, self._headings[passed].line))
                yield replace(rows, values=values[:edge], lines=lines[:edge])
                earlier, later = self._headings[passed - 1 : passed + 1]
                pause = self._pause(earlier, later, in_block + edge)
                yield from lost_rows(pause, values.shape[1], rows.done)
                values = values[edge:]
                lines = lines[edge:]
                passed += 1
                in_block = 0
            in_block += len(values)
            yield replace(rows, values=values, lines=lines)

    def _pause(self, earlier: _Heading, later: _Heading, samples_between: int) -> int:
        for name in _SHARED_SETTINGS:
            if earlier.settings.get(name) != later.settings.get(name):
                raise InputError(
                    f"the block at line {later.line} has another {name}; export each block alone"
                )
        pause = (later.start() - earlier.start()) * (self.rate_by_step or np.nan) - samples_between
        if -1 < pause < _LONGEST_PAUSE:
            return max(0, round(pause))
        self.notes.append(
            f"the block at line {later.line} is joined to the one before, so times after it are "
            "not those of the clock"
        )
        return 0

    def _without_later_headings(self, blocks: Iterator[list[str]]) -> Iterator[list[str]]:
        first = 1
        for lines in blocks:
            for row in (row for row, line in enumerate(lines) if "=" in line):
                if setting := _SETTING.fullmatch(lines[row].strip()):
                    if setting[1] == "Interval":
                        self._headings.append(_Heading(first + row))
                    self._headings[-1].settings[setting[1]] = setting[2].split("\t")
                    # The first step stays, as a comment, for the rate.
                    is_step = setting[1] == "Interval" and len(self._headings) == 1
                    lines[row] = f"# {lines[row]}" if is_step else "#"
            first += len(lines)
            yield lines
