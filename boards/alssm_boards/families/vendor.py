"""The families whose bitstreams only their vendor's tool can make."""

import logging
import shutil
from abc import abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import ClassVar, NamedTuple

from alssm.system.errors import FlowError
from alssm.system.tools import run_tool
from alssm_boards.families.family import SOURCE, Chip, Family, Pin

_log = logging.getLogger(__name__)

# Each script writes its least setup and hold slack here, in ns.
SLACK = "slack.txt"


class Project(NamedTuple):
    """Without a `bitstream`, it is only routed."""

    chip: Chip
    pins: Mapping[str, Pin]
    clock_hz: float
    bitstream: str | None
    seed: int

    @property
    def period_ns(self) -> str:
        """The period at the clock's pin."""
        return f"{1e9 / (self.pins['clk'].hz or self.clock_hz):.3f}"


class VendorFamily(Family):
    """The vendor's tool takes the Verilog. Yosys only gives the size, and a netlist to check.

    Attributes:
        command: What builds the project, in its folder.
        logs: The files that it leaves there for a reader.
    """

    command: ClassVar[tuple[str, ...]]
    logs: ClassVar[tuple[str, ...]]

    @abstractmethod
    def project_files(self, project: Project) -> dict[str, str]:
        """All but the Verilog."""

    def write_project(self, folder: Path, project: Project) -> list[str]:
        """Returns the names of its files, and of those that a run adds."""
        files = self.project_files(project)
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8")
        return [SOURCE, *files, *self.logs]

    def is_installed(self) -> bool:
        return bool(shutil.which(self.command[0]))

    def run(self, folder: Path, clock_hz: float) -> tuple[float | None, str | None]:
        """The fastest clock in MHz if it got so far, and why there is no bitstream if it failed."""
        program = self.command[0]
        _log.info("Building with %s", program)
        failure = None
        try:
            run_tool(program, self.command, folder)
        except FlowError as error:
            failure = str(error)
        try:
            setup, _ = map(float, (folder / SLACK).read_text().split())
        except (OSError, ValueError):
            return None, failure or f"{program} has not said whether the timing is met"
        return round(1000 / (1e9 / clock_hz - setup), 2), failure


def tcl_word(value: object) -> str:
    """Any text as one word, which Tcl takes as it is."""
    special = '\\"$[]'
    escaped = (f"\\{letter}" if letter in special else letter for letter in str(value))
    return '"' + "".join(escaped) + '"'
