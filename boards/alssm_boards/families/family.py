"""What the families' flows share."""

import json
import logging
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from itertools import product
from pathlib import Path
from types import MappingProxyType
from typing import Any, ClassVar, NamedTuple

from amaranth import Instance, Module, Value

from alssm.system.errors import FlowError
from alssm.system.tools import YOSYS
from alssm_hdl.estimate.fabric import Fabric, Resources

_log = logging.getLogger(__name__)

TOP = "top"
SOURCE = "top.v"
NETLIST = "netlist.v"
SYNTHESIS_LOG = "yosys.log"


@dataclass(frozen=True)
class Pin:
    """`hz` is that of a clock from which a PLL makes another."""

    name: str
    attributes: Mapping[str, object]
    is_inverted: bool
    hz: float | None = None


class Chip(NamedTuple):
    """`options` name it to the tool that routes it, and `pack_options` to the one that packs.

    `overrides` are what the board's platform adds to Amaranth's own build, by Amaranth's names.
    """

    capacity: Resources
    options: tuple[str, ...]
    pack_options: tuple[str, ...] = ()
    overrides: Mapping[str, str] = MappingProxyType({})


class Family(ABC):
    """The tools and the cells of one family.

    Attributes:
        chips: The chips that it knows, for a message.
        synthesis: Yosys's commands, of which the last takes the top.
        cell_models: Yosys's Verilog models of the cells, in its folder `share`.
        cells: For each of the `Resources`, patterns for Yosys's cells, and what each one counts.
        constraints_override: Amaranth's name for a platform's own lines beside those of the pins.
    """

    chips: ClassVar[str]
    fabric: ClassVar[Fabric]
    synthesis: ClassVar[str]
    cell_models: ClassVar[tuple[str, ...]]
    cells: ClassVar[Mapping[str, Mapping[str, float]]]
    bitstream_suffix: ClassVar[str]
    constraints_override: ClassVar[str] = "add_constraints"

    @abstractmethod
    def chip(self, platform: Any) -> Chip | None:
        """The chip of an Amaranth platform, if it is one that this family knows."""

    @abstractmethod
    def constraint(self, port: str, pin: Pin) -> str:
        """The lines that put a port on a pin."""

    def constraints(self, pins: Mapping[str, Pin], chip: Chip) -> str:
        lines = "".join(f"{self.constraint(*pair)}\n" for pair in pins.items())
        return lines + chip.overrides.get(self.constraints_override, "")

    def pll(
        self, pin: Value, pin_hz: float, clock: Value, clock_hz: float, locked: Value
    ) -> Instance | Module:
        """What makes another clock. Only boards with `pll_clocks_hz` need it."""
        raise FlowError(
            f"there is no PLL for the family {type(self).__name__}; use the board's clock"
        )

    def mend(self, netlist: Path) -> bool:
        """Rewrite what later tools get wrong in Yosys's JSON. Returns whether there was any."""
        return False

    def synthesise(self, folder: Path) -> Resources:
        """From `SOURCE` to `netlist.json` and `NETLIST`."""
        _log.info("Synthesising with Yosys (a tool's first run on a machine takes a minute longer)")
        outputs = f"tee -q -o cells.json stat -json; splitnets; write_verilog -noattr {NETLIST}"
        script = f"{self.synthesis} -top {TOP}; write_json netlist.json; {outputs}"
        YOSYS.run(folder, "-q", "-l", SYNTHESIS_LOG, "-p", script, SOURCE)
        if self.mend(folder / "netlist.json"):
            YOSYS.run(folder, "-q", "-p", f"read_json netlist.json; {outputs}")
        statistics = json.loads((folder / "cells.json").read_text())
        counts = statistics["design"]["num_cells_by_type"]
        return Resources(
            **{kind: _weighed(counts, weights) for kind, weights in self.cells.items()}
        )


def _weighed(cells: Mapping[str, int], weights: Mapping[str, float]) -> int:
    """A count of cells, by patterns for their types."""
    pairs = (
        (cells[c], weights[like]) for c, like in product(cells, weights) if fnmatchcase(c, like)
    )
    return math.ceil(sum(count * weight for count, weight in pairs))
