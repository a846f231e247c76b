"""What the flow needs to know of a board, and where it finds the boards."""

import importlib
import pkgutil
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

from alssm.system.errors import InputError, unknown
from alssm_boards import catalogue
from alssm_boards.families.family import Family, Pin
from alssm_hdl.estimate.fabric import Resources


@dataclass(frozen=True)
class Board:
    """A platform class of amaranth-boards, with a clock, a UART and an LED.

    Attributes:
        chip_options: They name the chip to nextpnr.
        programmer: The command that loads a bitstream, whose path is appended.
        pll_clocks_hz: Faster clocks that the chip's PLL can make, for rates that need them.
        high_pins: Pins that every bitstream must drive high, by their ports' names.
        corrected_attributes: By port, those in which the platform differs from the schematic.
    """

    name: str
    platform: Any
    family: Family
    chip_options: tuple[str, ...]
    capacity: Resources
    programmer: tuple[str, ...]
    pack_options: tuple[str, ...] = ()
    pll_clocks_hz: tuple[float, ...] = ()
    high_pins: Mapping[str, Pin] = field(default_factory=dict, hash=False)
    corrected_attributes: Mapping[str, Mapping[str, str]] = field(default_factory=dict, hash=False)

    @property
    def clock_hz(self) -> float:
        return float(self._resource(self.platform.default_clk).clock.frequency)

    @property
    def clocks_hz(self) -> tuple[float, ...]:
        """All on which a bitstream can run, the slowest first."""
        return self.clock_hz, *self.pll_clocks_hz

    @property
    def pins(self) -> Mapping[str, Pin]:
        """By the names of the top's ports."""
        uart = self._resource("uart")
        pins = {"clk": self._resource(self.platform.default_clk), "led": self._resource("led")}
        pins |= {part.name: part for part in uart.ios if part.name in ("rx", "tx")}
        stated = {
            port: Pin(part.ios[0].names[0], {**part.attrs} or {**uart.attrs}, part.ios[0].invert)
            for port, part in pins.items()
        }
        for port, attributes in self.corrected_attributes.items():
            stated[port] = replace(
                stated[port], attributes={**stated[port].attributes, **attributes}
            )
        return {**stated, **self.high_pins}

    def _resource(self, name: str) -> Any:
        return next(resource for resource in self.platform.resources if resource.name == name)


def all_boards() -> dict[str, Board]:
    """The `BOARDS` of every module in the catalogue."""
    names = (module.name for module in pkgutil.iter_modules(catalogue.__path__))
    modules = (importlib.import_module(f"{catalogue.__name__}.{name}") for name in names)
    return {board.name: board for board in chain(*(module.BOARDS for module in modules))}


def find_board(name: str) -> Board:
    boards = all_boards()
    if name not in boards:
        raise InputError(unknown("board", name, boards))
    return boards[name]
