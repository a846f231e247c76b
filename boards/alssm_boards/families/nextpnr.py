"""The families that open tools take all the way to a bitstream."""

import json
import logging
import re
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import ClassVar

from alssm.system.errors import FlowError, NoRoomError
from alssm.system.tools import Tool
from alssm_boards.families.family import Family
from alssm_hdl.estimate.fabric import Resources

_log = logging.getLogger(__name__)

OLDEST_NEXTPNR = 0, 11
ROUTING_LOG = "nextpnr.log"
# Flip-flops that share no cell with a LUT are counted only here.
_TOO_FULL = re.compile(r"Failed to expand region .* of (\d+) ICESTORM_LCs")


class NextpnrFamily(Family):
    """nextpnr places and routes the netlist of Yosys.

    Attributes:
        constraints_option: What tells nextpnr of the file `pins`.
        routed_option: What makes it write the file `routed`.
        routed_luts: nextpnr's name for the cell that counts as a LUT.
        crowded_options: nextpnr's for a design whose wires crowd each other.
    """

    nextpnr: ClassVar[Tool]
    constraints_option: ClassVar[tuple[str, ...]]
    routed_option: ClassVar[str]
    routed_luts: ClassVar[str]
    crowded_options: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def pack(self, folder: Path, bitstream: str, options: Sequence[str]) -> None:
        """From the file `routed` to a bitstream."""

    def placer_options(self, is_hurried: bool) -> list[str]:
        """`is_hurried` if the design is large and its clock is easy."""
        return []

    def check_routed(self, folder: Path) -> None:
        """Refuse a file `routed` that has a construct which the tools are known to get wrong."""
        return

    def place_and_route(
        self, folder: Path, synthesised: Resources, constraints: str, options: Sequence[str]
    ) -> tuple[Resources, float]:
        """From `netlist.json` to the file `routed`. Returns the size, and the clock in MHz."""
        _log.info("Placing and routing %s LUTs with nextpnr", f"{synthesised.luts:,}")
        (folder / "pins").write_text(constraints)
        files = ["--json", "netlist.json", *self.constraints_option, self.routed_option, "routed"]
        files += ["--report", "routed.json", "-l", ROUTING_LOG]
        try:
            self.nextpnr.run(folder, *options, *files, "--timing-allow-fail", "-q")
        except FlowError as error:
            if not (cells := _TOO_FULL.search(str(error))):
                raise
            raise NoRoomError(
                f"the design does not fit the chip: it needs {int(cells[1]):,} logic cells; raise "
                "accuracy.lcr, or take a larger board"
            ) from None
        self.check_routed(folder)
        report = json.loads((folder / "routed.json").read_text())
        luts = report["utilization"][self.routed_luts]["used"]
        fmax_mhz = min(clock["achieved"] for clock in report["fmax"].values())
        return replace(synthesised, luts=luts), round(fmax_mhz, 2)
