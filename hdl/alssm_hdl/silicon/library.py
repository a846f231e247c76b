"""What Liberty files say of their cells, in ns, pF, pJ, µW and volts."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from alssm.system.errors import InputError
from alssm_hdl.silicon.functions import Function, function
from alssm_hdl.silicon.liberty import Group
from alssm_hdl.silicon.processes import process_of

Floats = NDArray[np.float64]


class Units(NamedTuple):
    """What one of a file's units is in ours, and the file's tables' axes by their templates."""

    time: float
    capacitance: float
    energy: float
    leakage: float
    templates: Mapping[str, Group]


class Storage(NamedTuple):
    """A flip-flop takes `data` when `clock` rises, and a latch while it is high.

    The outputs' functions call the state and its inverse by `names`.
    """

    names: Sequence[str]
    is_latch: bool
    clock: Function
    data: Function
    clear: Function
    preset: Function


@dataclass(frozen=True, eq=False)
class Cell:
    group: Group
    units: Units

    @property
    def name(self) -> str:
        return self.group.name

    @property
    def area(self) -> float:
        return self.group.number("area")

    @cached_property
    def pins(self) -> dict[str, Group]:
        """A bus counts as one."""
        return {pin.name: pin for pin in self.group.all("pin", "bus")}

    @cached_property
    def inputs(self) -> list[str]:
        return [name for name, pin in self.pins.items() if pin.text("direction") == "input"]

    @cached_property
    def outputs(self) -> list[str]:
        return [name for name, pin in self.pins.items() if pin.text("direction") == "output"]

    @property
    def is_memory(self) -> bool:
        return bool(self.group.all("memory"))

    @property
    def is_clock_gate(self) -> bool:
        return self.group.text("clock_gating_integrated_cell").startswith("latch_posedge")

    def gate_pins(self, role: str) -> list[str]:
        """The pins of a clock gate that are its "clock", "enable", "test" or "out"."""
        return [name for name, pin in self.pins.items() if pin.text(f"clock_gate_{role}_pin")]

    @cached_property
    def storage(self) -> Storage | None:
        never = function("0")
        if self.is_clock_gate:
            opens = function("|".join(self.gate_pins("enable") + self.gate_pins("test")))
            is_low = function(f"!{self.gate_pins('clock')[0]}")
            return Storage(("IQ", "IQN"), True, is_low, opens, never, never)
        for group in self.group.all("ff", "latch"):
            is_latch = group.kind == "latch"
            keys = ("enable", "data_in") if is_latch else ("clocked_on", "next_state")
            clock, data, clear, preset = (
                function(group.text(key, "0")) for key in (*keys, "clear", "preset")
            )
            return Storage(group.arguments, is_latch, clock, data, clear, preset)
        return None

    def function(self, output: str) -> Function | None:
        if self.is_clock_gate:
            return function(f"{self.gate_pins('clock')[0]} & IQ")
        text = self.pins[output].text("function")
        return function(text) if text else None

    def capacitance(self, pin: str) -> float:
        return self.pins[pin].number("capacitance") * self.units.capacitance

    def looked_up(self, table: Group, slew: ArrayLike, load: ArrayLike) -> Floats:
        """A table's values, in the file's unit, between or beyond its points."""
        try:
            return self._interpolated(table, slew, load)
        except (ValueError, LookupError):
            raise InputError(
                f"--liberty: a table {table.kind[:40]} of the cell {self.name} does not match its "
                "indices; check that the file is whole"
            ) from None

    def _interpolated(self, table: Group, slew: ArrayLike, load: ArrayLike) -> Floats:
        template = self.units.templates.get(table.name, table)
        values = _numbers(table.attributes["values"])
        axes = []
        for number in "12":
            index = table.attributes.get(f"index_{number}")
            index = index or template.attributes.get(f"index_{number}")
            if index and len(values) > 1:
                is_load = "capacitance" in template.text(f"variable_{number}")
                unit = self.units.capacitance if is_load else self.units.time
                axes.append(_neighbours(_numbers(index) * unit, load if is_load else slew))
        corners = [(np.zeros(np.shape(slew), int), np.ones(np.shape(slew)))]
        for count, lower, share in axes:
            below = [(place * count + lower, weight * (1 - share)) for place, weight in corners]
            above = [(place * count + lower + (count > 1), w * share) for place, w in corners]
            corners = below + above
        return np.asarray(sum(values[place] * weight for place, weight in corners))


@dataclass(frozen=True)
class Library:
    """Standard cells and memory macros, from some files for one corner.

    Attributes:
        group: That of the first file with flip-flops, which names the corner and the wires.
        units: Those of that file.
        also_barred: The names of the cells that the user bars, beside those that the process does.
    """

    group: Group
    units: Units
    cells: Mapping[str, Cell]
    standard_texts: Sequence[str]
    macro_texts: Sequence[str]
    also_barred: Sequence[str]

    @property
    def name(self) -> str:
        return self.group.name

    @cached_property
    def barred(self) -> list[str]:
        """The names of the cells that no netlist may have."""
        process = process_of(self.cells)
        known = [name for name in self.cells if process and process.bars(name)]
        return sorted({*known, *self.also_barred})

    @cached_property
    def allowed_cells(self) -> list[Cell]:
        return [cell for name, cell in self.cells.items() if name not in self.barred]

    @property
    def temperature(self) -> float | None:
        """In °C, if the file says."""
        return self.group.number("nom_temperature") if self.group.text("nom_temperature") else None

    def voltage(self) -> float:
        """The supply voltage, or an `InputError` if the file does not say."""
        if not (volts := self.group.number("nom_voltage")):
            raise InputError(f"the library {self.name} states no nom_voltage; add the supply's")
        return volts

    def wire_load(self, area: float) -> Group | None:
        """The model that the library selects for a design of this area, or else its default."""
        name = self.group.text("default_wire_load")
        for selection in self.group.all("wire_load_selection"):
            if self.group.text("default_wire_load_selection", selection.name) == selection.name:
                starts = reversed(wire_loads_by_area(selection))
                name = next((model for start, model in starts if start <= area), name)
        return next((model for model in self.group.all("wire_load") if model.name == name), None)

    def wire_capacitance(self, fanouts: NDArray[np.int64], area: float) -> Floats:
        if not (model := self.wire_load(area)):
            return np.zeros(len(fanouts))
        counts, lengths = _numbers(["0, 0", *model.attributes["fanout_length"]]).reshape(-1, 2).T
        beyond = np.maximum(fanouts - counts[-1], 0) * model.number("slope")
        unit = model.number("capacitance") * self.units.capacitance
        return np.asarray((np.interp(fanouts, counts, lengths) + beyond) * unit)


def wire_loads_by_area(selection: Group) -> list[tuple[float, str]]:
    """Returns the least area for each model, and its name, from the smallest up."""
    ranges = selection.attributes.get("wire_load_from_area", [])
    return sorted(zip(map(float, ranges[::3]), ranges[2::3], strict=True))


def _numbers(rows: Sequence[str]) -> Floats:
    return np.array(re.findall(r"[^\s,\\]+", " ".join(rows)), float)


def _neighbours(points: Floats, values: ArrayLike) -> tuple[int, NDArray[np.intp], Floats]:
    """How many points there are, the one below each value, and how far it is to the next."""
    values = np.asarray(values, float)
    if len(points) == 1:
        return 1, np.zeros(np.shape(values), np.intp), np.zeros(np.shape(values))
    lower = np.clip(np.searchsorted(points, values) - 1, 0, len(points) - 2)
    return len(points), lower, (values - points[lower]) / (points[lower + 1] - points[lower])
