"""What the open processes' design kits say of their cells, and their Liberty files do not.

The barred cells are those that a kit keeps from synthesis or from placement, in any of its recent
versions: they break design rules, need a second supply, or serve only clock trees and delays.
"""

from collections.abc import Collection
from fnmatch import fnmatchcase
from typing import NamedTuple


class Process(NamedTuple):
    """A library of a kit. Its cells' names start with `prefix`, and `barred` matches the rest."""

    prefix: str
    kit: str
    library: str
    barred: tuple[str, ...] = ()

    def bars(self, cell: str) -> bool:
        return any(fnmatchcase(cell, self.prefix + pattern) for pattern in self.barred)


_BARRED_IN_SKY130 = (
    *("lpflow_*", "probe*", "macro_sparecell", "clkbuf_*", "clkinv*", "clkdly*", "dly*"),
    *("a2111oi_0", "a21boi_0", "and2_0", "o21ai_0", "o311ai_0", "or2_0"),
    *("buf_16", "fa_4", "mux4_4", "xor3_*", "xnor3_*"),
)
_PROCESSES = (
    Process("sky130_fd_sc_hd__", "sky130A", "sky130_fd_sc_hd", _BARRED_IN_SKY130),
    Process("sg13g2_", "ihp-sg13g2", "sg13g2_stdcell", ("sighold", "dfrbp_2")),
    Process(
        "gf180mcu_fd_sc_mcu7t5v0__", "gf180mcuD", "gf180mcu_fd_sc_mcu7t5v0", ("mux2_1", "oai33_2")
    ),
    Process("gf180mcu_fd_sc_mcu9t5v0__", "gf180mcuD", "gf180mcu_fd_sc_mcu9t5v0"),
)


def process_of(cells: Collection[str]) -> Process | None:
    """Returns the known process that has cells of these names."""
    known = (each for each in _PROCESSES if any(name.startswith(each.prefix) for name in cells))
    return next(known, None)
