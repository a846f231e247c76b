"""What the flow needs to know of a board, and where it finds the boards."""

import importlib
import pkgutil
import shlex
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from inspect import cleandoc, isabstract
from itertools import chain
from pathlib import Path
from typing import Any

from amaranth.build import Pins, Platform
from amaranth.build.plat import TemplatedPlatform

from alssm.system.errors import InputError, unknown
from alssm_boards import catalogue
from alssm_boards.families.cyclone_v import CycloneV
from alssm_boards.families.ecp5 import Ecp5
from alssm_boards.families.family import TOP, Chip, Family, Pin
from alssm_boards.families.gowin import Gowin
from alssm_boards.families.ice40 import Ice40
from alssm_boards.families.series7 import Series7
from alssm_hdl.estimate.fabric import Resources

FAMILIES = Ecp5(), Ice40(), Gowin(), Series7(), CycloneV()
_NEEDS = 'a default_clk on one pin, a "uart" and an "led"'


@dataclass(frozen=True)
class Board:
    """An Amaranth platform class, with a clock, a UART and an LED.

    Attributes:
        programmer: The command that loads a bitstream, whose path takes the place of `{}`.
        pll_clocks_hz: Other clocks, which the chip's PLL makes.
        high_pins: Pins that every bitstream must drive high, by their ports' names.
        corrected_attributes: By port, those in which the platform differs from the schematic.
    """

    name: str
    platform: Any
    programmer: tuple[str, ...] = ()
    pll_clocks_hz: tuple[float, ...] = ()
    high_pins: Mapping[str, Pin] = field(default_factory=dict, hash=False)
    corrected_attributes: Mapping[str, Mapping[str, str]] = field(default_factory=dict, hash=False)

    @cached_property
    def family(self) -> Family:
        for family in FAMILIES:
            if family.chip(self.platform):
                return family
        chips = ", ".join(family.chips for family in FAMILIES)
        raise InputError(
            f"--board {self.name}: its chip is none of {chips}; use alssm export, and build the "
            "Verilog with your own tools"
        )

    @cached_property
    def chip(self) -> Chip:
        chip = self.family.chip(self.platform)
        assert chip
        overrides = _overrides_of(self.platform)
        options = shlex.split(overrides.get("ecppack_opts", ""))
        pack_options = *chip.pack_options, *(word for word in options if word != "--compress")
        return chip._replace(pack_options=pack_options, overrides=overrides)

    @property
    def capacity(self) -> Resources:
        return self.chip.capacity

    @property
    def clock_hz(self) -> float:
        """The frequency at its pin."""
        clock = self._resource(self.platform.default_clk).clock
        if clock is None:
            raise InputError(f"--board {self.name}: its default_clk has no frequency; add a Clock")
        return float(clock.frequency)

    @property
    def clocks_hz(self) -> tuple[float, ...]:
        """All on which a bitstream can run, the slowest first."""
        return tuple(sorted({self.clock_hz, *self.pll_clocks_hz}))

    @property
    def pins(self) -> Mapping[str, Pin]:
        """By the names of the top's ports."""
        uart = self._resource("uart")
        stated = {"clk": self._pin(self._resource(self.platform.default_clk))}
        stated["led"] = self._pin(self._resource("led"))
        for port in ("rx", "tx"):
            part = next((each for each in uart.ios if getattr(each, "name", "") == port), None)
            if part is None:
                raise InputError(f"--board {self.name}: its uart has no {port}; use UARTResource")
            stated[port] = self._pin(part, uart.attrs)
        for port, attributes in self.corrected_attributes.items():
            stated[port] = replace(
                stated[port], attributes={**stated[port].attributes, **attributes}
            )
        return {**stated, **self.high_pins}

    def _resource(self, name: str | None) -> Any:
        for resource in self.platform.resources:
            if resource.name == name:
                return resource
        raise InputError(f"--board {self.name}: it has no {name or 'clock'}; give it {_NEEDS}")

    def _pin(self, part: Any, inherited: Mapping[str, Any] | None = None) -> Pin:
        """The first of a resource or a subsignal, which may be on a connector."""
        pins = part.ios[0]
        if not isinstance(pins, Pins):
            raise InputError(
                f"--board {self.name}: its {part.name} is no plain pin; give it {_NEEDS}"
            )
        try:
            name, *_ = pins.map_names(dict(chain(*self.platform.connectors)), part)
        except NameError as error:
            raise InputError(f"--board {self.name}: {error}; correct it") from None
        stated = ({**(inherited or {}), **part.attrs}).items()
        values = (
            (key, value(self.platform()) if callable(value) else value) for key, value in stated
        )
        return Pin(name, {key: value for key, value in values if value is not None}, pins.invert)


class _Overrides(TemplatedPlatform):
    """Stands in a platform's place in Amaranth, to hear what the platform would add to a build."""

    def toolchain_prepare(self, fragment: object, name: str, **overrides: Any) -> Any:
        return overrides


def _overrides_of(platform: Any) -> dict[str, str]:
    """Each is whole lines, without indentation."""
    try:
        listener = type("Listener", (platform, _Overrides), {})()
        overrides = listener.toolchain_prepare(None, TOP)
    except Exception as error:
        raise InputError(
            f"the platform {platform.__name__} does not give its own constraints "
            f"({type(error).__name__}: {error}); let its toolchain_prepare only pass them on"
        ) from None
    texts = {
        k: "\n".join(v) if isinstance(v, list | tuple) else str(v) for k, v in overrides.items()
    }
    return {key: cleandoc(text).strip() + "\n" for key, text in texts.items()}


def all_boards() -> dict[str, Board]:
    """The `BOARDS` of every module in the catalogue."""
    names = (module.name for module in pkgutil.iter_modules(catalogue.__path__))
    modules = (importlib.import_module(f"{catalogue.__name__}.{name}") for name in names)
    return {board.name: board for board in chain(*(module.BOARDS for module in modules))}


def find_board(name: str) -> Board:
    """One of the catalogue, or a user's platform as `module:Class`."""
    if ":" in name:
        return _users_board(name)
    boards = all_boards()
    if name not in boards:
        raise InputError(f"{unknown('board', name, boards)}, or a platform as module:Class")
    return boards[name]


def _users_board(name: str) -> Board:
    module, _, attribute = name.partition(":")
    # A command's own folder comes first on Python's path, and the user's is not on it.
    folder = str(Path.cwd())
    sys.path.append(folder)
    try:
        platform = getattr(importlib.import_module(module), attribute)
    except Exception as error:
        raise InputError(
            f"--board {name}: {type(error).__name__}: {error}; name a module in this folder or on "
            "PYTHONPATH, and an Amaranth platform class in it"
        ) from None
    finally:
        sys.path.remove(folder)
    if not (isinstance(platform, type) and issubclass(platform, Platform)) or isabstract(platform):
        raise InputError(
            f"--board {name}: it is no whole Amaranth platform class; name one that has a device, "
            "resources and connectors"
        )
    board = Board(name, platform)
    if any(board.pins[port].is_inverted for port in ("rx", "tx")):
        raise InputError(f"--board {name}: its uart is inverted; declare it with plain Pins")
    _ = board.family, board.clock_hz  # each refuses a platform that lacks it
    return board
