"""What the families' flows share."""

import json
import logging
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from itertools import product
from pathlib import Path
from typing import ClassVar

from amaranth import Instance, Value

from alssm.system.errors import FlowError
from alssm.system.tools import YOSYS, Tool
from alssm_hdl.estimate.fabric import Fabric, Resources

_log = logging.getLogger(__name__)

OLDEST_NEXTPNR = 0, 11
TOP = "top"
SOURCE = "top.v"
NETLIST = "netlist.v"
SYNTHESIS_LOG = "yosys.log"
ROUTING_LOG = "nextpnr.log"


@dataclass(frozen=True)
class Pin:
    """`hz` is that of a clock from which a PLL makes another."""

    name: str
    attributes: Mapping[str, object]
    is_inverted: bool
    hz: float | None = None


class Family(ABC):
    """The tools and the cells of one family.

    Attributes:
        synthesis: Yosys's commands, of which the last takes the top and the output.
        cell_models: Yosys's Verilog models of the cells, in its folder `share`.
        constraints_option: What tells nextpnr of the file `pins`.
        routed_option: What makes it write the file `routed`.
        cells: For each of the `Resources`, patterns for Yosys's cells, and what each one counts.
        routed_luts: nextpnr's name for the cell that counts as a LUT.
        crowded_options: nextpnr's for a design whose wires crowd each other.
    """

    fabric: ClassVar[Fabric]
    synthesis: ClassVar[str]
    cell_models: ClassVar[str]
    nextpnr: ClassVar[Tool]
    constraints_option: ClassVar[tuple[str, ...]]
    routed_option: ClassVar[str]
    cells: ClassVar[Mapping[str, Mapping[str, float]]]
    routed_luts: ClassVar[str]
    bitstream_suffix: ClassVar[str]
    crowded_options: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def constraint(self, port: str, pin: Pin) -> str:
        """The lines that put a port on a pin."""

    @abstractmethod
    def pack(self, folder: Path, bitstream: str, options: Sequence[str]) -> None:
        """From the file `routed` to a bitstream."""

    def pll(
        self, pin: Value, pin_hz: float, clock: Value, clock_hz: float, locked: Value
    ) -> Instance:
        """The cell that makes a faster clock. Only boards with `pll_clocks_hz` need it."""
        raise FlowError(
            f"there is no PLL for the family {type(self).__name__}; use the board's clock"
        )

    def placer_options(self, is_hurried: bool) -> list[str]:
        """`is_hurried` if the design is large and its clock is easy."""
        return []

    def mend(self, netlist: Path) -> bool:
        """Rewrite what later tools get wrong in Yosys's JSON. Returns whether there was any."""
        return False

    def check_routed(self, folder: Path) -> None:
        """Refuse a file `routed` that has a construct which the tools are known to get wrong."""
        return

    def synthesise(self, folder: Path) -> Resources:
        """From `SOURCE` to `netlist.json` and `NETLIST`."""
        _log.info("Synthesising with Yosys (a tool's first run on a machine takes a minute longer)")
        outputs = f"tee -q -o cells.json stat -json; splitnets; write_verilog -noattr {NETLIST}"
        script = f"{self.synthesis} -top {TOP} -json netlist.json; {outputs}"
        YOSYS.run(folder, "-q", "-l", SYNTHESIS_LOG, "-p", script, SOURCE)
        if self.mend(folder / "netlist.json"):
            YOSYS.run(folder, "-q", "-p", f"read_json netlist.json; {outputs}")
        statistics = json.loads((folder / "cells.json").read_text())
        counts = statistics["design"]["num_cells_by_type"]
        return Resources(
            **{kind: _weighed(counts, weights) for kind, weights in self.cells.items()}
        )

    def place_and_route(
        self, folder: Path, synthesised: Resources, pins: Mapping[str, Pin], options: Sequence[str]
    ) -> tuple[Resources, float]:
        """From `netlist.json` to the file `routed`. Returns the size, and the clock in MHz."""
        _log.info("Placing and routing %s LUTs with nextpnr", f"{synthesised.luts:,}")
        (folder / "pins").write_text(
            "".join(f"{self.constraint(*pair)}\n" for pair in pins.items())
        )
        files = ["--json", "netlist.json", *self.constraints_option, self.routed_option, "routed"]
        files += ["--report", "routed.json", "-l", ROUTING_LOG]
        self.nextpnr.run(folder, *options, *files, "--timing-allow-fail", "-q")
        self.check_routed(folder)
        report = json.loads((folder / "routed.json").read_text())
        luts = report["utilization"][self.routed_luts]["used"]
        fmax_mhz = min(clock["achieved"] for clock in report["fmax"].values())
        return replace(synthesised, luts=luts), round(fmax_mhz, 2)


def _weighed(cells: Mapping[str, int], weights: Mapping[str, float]) -> int:
    """A count of cells, by patterns for their types."""
    pairs = (
        (cells[c], weights[like]) for c, like in product(cells, weights) if fnmatchcase(c, like)
    )
    return math.ceil(sum(count * weight for count, weight in pairs))
