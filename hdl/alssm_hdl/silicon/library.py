"""What Liberty files say of their cells, in ns, pF, pJ, µW and volts."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from alssm.system.errors import InputError
from alssm.system.files import read_text
from alssm_hdl.silicon.functions import Function, function
from alssm_hdl.silicon.liberty import Group, parse

Floats = NDArray[np.float64]

_MOST_MEGABYTES = 500
_PREFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3, "": 1.0}
# Cells' names reach Verilog and the scripts of tools.
_NAME = re.compile(r"[A-Za-z_]\w*", re.ASCII)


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
    """The standard cells of one file, and the memory macros of any others.

    Attributes:
        texts: The texts of the files, the standard cells' first.
    """

    group: Group
    cells: Mapping[str, Cell]
    texts: Sequence[str]

    @property
    def name(self) -> str:
        return self.group.name

    def voltage(self) -> float:
        """The supply voltage, or an `InputError` if the file does not say."""
        if not (volts := self.group.number("nom_voltage")):
            raise InputError(f"the library {self.name} states no nom_voltage; add the supply's")
        return volts

    @cached_property
    def wire_load(self) -> Group | None:
        """The model that the library names as its default."""
        name = self.group.text("default_wire_load")
        return next((model for model in self.group.all("wire_load") if model.name == name), None)

    def wire_capacitance(self, fanouts: NDArray[np.int64]) -> Floats:
        if not (model := self.wire_load):
            return np.zeros(len(fanouts))
        counts, lengths = _numbers(["0, 0", *model.attributes["fanout_length"]]).reshape(-1, 2).T
        beyond = np.maximum(fanouts - counts[-1], 0) * model.number("slope")
        unit = model.number("capacitance") * _units(self.group).capacitance
        return np.asarray((np.interp(fanouts, counts, lengths) + beyond) * unit)


def read_library(paths: Iterable[Path]) -> Library:
    """Raises an `InputError` unless exactly one of the files has standard cells."""
    files = {path: _read(path) for path in paths}
    standard = [path for path, (_, _, cells) in files.items() if any(c.storage for c in cells)]
    if len(standard) != 1:
        names = " and ".join(map(str, standard)) or "none of the Liberty files"
        raise InputError(
            f"--liberty: {names} {'have' if standard else 'has'} flip-flops; give one file of "
            "standard cells, for one corner, and any files of memory macros"
        )
    text, group, cells = files.pop(standard[0])
    if not any(cell.area for cell in cells):
        raise InputError(f"the cells in {standard[0]} have no areas; give a library that has")
    for _, _, macros in files.values():
        cells += macros
    texts = [text, *(other for other, _, _ in files.values())]
    return Library(group, {cell.name: cell for cell in cells}, texts)


def _read(path: Path) -> tuple[str, Group, list[Cell]]:
    text = read_text(path, most_megabytes=_MOST_MEGABYTES)
    if not re.search(r"^\s*library\s*\(", text, re.MULTILINE):
        raise InputError(f"{path} holds no library; give your standard cells' Liberty file (.lib)")
    try:
        group = parse(text).all("library")[0]
        units = _units(group)
        cells = [Cell(cell, units) for cell in group.all("cell")]
        group.number("nom_voltage")
        for cell in cells:
            _check(cell)
    except (ValueError, LookupError, RecursionError) as error:
        raise InputError(f"cannot read {path}: {error}; check that the file is whole") from None
    return text, group, cells


def _check(cell: Cell) -> None:
    names = [cell.name, *cell.inputs, *cell.outputs, *(cell.storage.names if cell.storage else ())]
    if not all(map(_NAME.fullmatch, names)):
        raise ValueError(f"the cell {cell.name[:60]!r} or one of its pins has no plain name")
    if cell.area < 0:
        raise ValueError(f"the cell {cell.name} has a negative area")
    for output in cell.outputs:
        cell.function(output)
    # These would otherwise fail only after a long simulation.
    for group in cell.group.and_all_inside():
        function(group.text("when", "1"))
        for attribute in ("capacitance", "value", "cell_leakage_power"):
            group.number(attribute)


def _units(library: Group) -> Units:
    def unit(attribute: str, default: str) -> float:
        text = library.text(attribute, default)
        if not (found := re.fullmatch(r"([\d.]+) *([fpnum]?)[sfwv]", text.lower())):
            raise ValueError(f"its {attribute} is {text[:20]!r}")
        return float(found[1]) * _PREFIXES[found[2]]

    capacitance = unit("capacitive_load_unit", "1pf") / 1e-12
    templates = library.all("lu_table_template", "power_lut_template")
    return Units(
        time=unit("time_unit", "1ns") / 1e-9,
        capacitance=capacitance,
        energy=capacitance * unit("voltage_unit", "1V") ** 2,
        leakage=unit("leakage_power_unit", "1nW") / 1e-6,
        templates={template.name: template for template in templates},
    )


def _numbers(rows: Sequence[str]) -> Floats:
    return np.array(re.findall(r"[^\s,\\]+", " ".join(rows)), float)


def _neighbours(points: Floats, values: ArrayLike) -> tuple[int, NDArray[np.intp], Floats]:
    """How many points there are, the one below each value, and how far it is to the next."""
    values = np.asarray(values, float)
    if len(points) == 1:
        return 1, np.zeros(np.shape(values), np.intp), np.zeros(np.shape(values))
    lower = np.clip(np.searchsorted(points, values) - 1, 0, len(points) - 2)
    return len(points), lower, (values - points[lower]) / (points[lower + 1] - points[lower])
