"""SRAM macros. Liberty does not say what their control pins mean, so IHP's names are assumed."""

from collections.abc import Iterator
from dataclasses import dataclass

from alssm_hdl.silicon.library import Cell, Library
from alssm_hdl.silicon.special_cells import instance

_PORT_PINS = "CLK", "MEN", "WEN", "REN", "ADDR", "DIN", "DOUT"
# The mask of the bits to write, and a delay that IHP's data sheets ask for.
_TIED_HIGH = "BM", "DLY"


@dataclass(frozen=True)
class Macro:
    """Each port P acts when P_CLK rises with P_MEN set: it writes with P_WEN, and reads with P_REN.

    P_DOUT holds the word that was read last. With both set, that is the word that is written.
    """

    cell: Cell
    ports: tuple[str, ...]
    address_bits: int
    width: int

    def pin_width(self, pin: str) -> int:
        if self.cell.pins[pin].kind != "bus":
            return 1
        return self.address_bits if pin.endswith("ADDR") else self.width

    def instance(self, name: str, nets: dict[str, str]) -> str:
        """All other inputs are tied off."""
        pins = {}
        for pin in self.cell.inputs:
            is_high = pin.partition("_")[2] in _TIED_HIGH
            width = self.pin_width(pin)
            pins[pin] = f"{width}'h{(1 << width) - 1 if is_high else 0:x}"
        return instance(self.cell, name, pins | nets)


def macro_of(cell: Cell) -> Macro | None:
    """None for any other cell, and for a memory whose pins have other names."""
    ports = tuple(p for p in "AB" if all(f"{p}_{pin}" in cell.pins for pin in _PORT_PINS))
    if not (cell.is_memory and ports):
        return None
    memory = cell.group.all("memory")[0]
    return Macro(cell, ports, int(memory.number("address_width")), int(memory.number("word_width")))


def macros_in(library: Library) -> Iterator[Macro]:
    return filter(None, map(macro_of, library.allowed_cells))
