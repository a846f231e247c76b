"""From Liberty files to a library."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from fnmatch import fnmatchcase
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from alssm.recordings.formats.compressed import COMPRESSED_MARKS, unpacked
from alssm.system.errors import InputError, shortened
from alssm.system.files import byte_blocks, decoded, opened
from alssm_hdl.silicon.functions import function
from alssm_hdl.silicon.liberty import Group, parse
from alssm_hdl.silicon.library import Cell, Library, Units, wire_loads_by_area

_MOST_MEGABYTES = 500
_PREFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3, "": 1.0}
# Cells' names reach Verilog and the scripts of tools.
_NAME = re.compile(r"[A-Za-z_]\w*", re.ASCII)
_CORNER = "nom_voltage", "nom_temperature"


class _File(NamedTuple):
    path: Path
    text: str
    group: Group
    units: Units
    cells: list[Cell]

    @property
    def has_only_macros(self) -> bool:
        return all(cell.is_memory for cell in self.cells)


def read_library(paths: Iterable[Path], barred: Collection[str] = ()) -> Library:
    """The files may be compressed. `barred` has names of cells, in which * stands for any text."""
    files = [*map(_read, dict.fromkeys(paths))]
    standard = [file for file in files if not file.has_only_macros]
    main = next((file for file in standard if any(cell.storage for cell in file.cells)), None)
    if not main:
        raise InputError(
            "--liberty: none of the Liberty files has flip-flops; give all files of the standard "
            "cells, for one corner, and any files of memory macros"
        )
    _require_one_corner(files, standard)
    if not any(cell.area for cell in main.cells):
        raise InputError(f"the cells in {main.path} have no areas; give a library that has")
    cells = {cell.name: cell for cell in chain(*(file.cells for file in files))}
    standard_texts = [file.text for file in standard]
    macro_texts = [file.text for file in files if file.has_only_macros]
    names = _barred_names(cells, barred)
    return Library(main.group, main.units, cells, standard_texts, macro_texts, names)


def _require_one_corner(files: Sequence[_File], standard: Sequence[_File]) -> None:
    cure = "give the files for one corner"
    counts = Counter(chain(*({cell.name for cell in file.cells} for file in files)))
    if repeated := [name for name, count in counts.items() if count > 1]:
        raise InputError(f"--liberty: two files have the cell {min(repeated)}; {cure}")
    for attribute in _CORNER:
        stating = {f.group.number(attribute): f.path for f in standard if f.group.text(attribute)}
        if len(stating) > 1:
            first, second, *_ = stating.values()
            raise InputError(f"--liberty: {first} and {second} differ in {attribute}; {cure}")


def _barred_names(cells: Collection[str], asked: Collection[str]) -> list[str]:
    for pattern in asked:
        if not any(fnmatchcase(name, pattern) for name in cells):
            raise InputError(
                f"--bar: no cell is named {shortened(pattern)}; give a whole name, or use * for "
                "its other parts"
            )
    return [name for name in cells if any(fnmatchcase(name, pattern) for pattern in asked)]


def _text_of(path: Path) -> str:
    with opened(path) as file:
        try:
            blocks = byte_blocks(file, _MOST_MEGABYTES)
            opening = next(blocks, b"")
            blocks = chain([opening], blocks)
            if opening.startswith(COMPRESSED_MARKS):
                blocks = unpacked(opening, blocks, _MOST_MEGABYTES)
            return "".join(decoded(blocks))
        except InputError as error:
            raise InputError(f"{path}: {error}") from None


def _read(path: Path) -> _File:
    text = _text_of(path)
    if not re.search(r"^\s*library\s*\(", text, re.MULTILINE):
        raise InputError(f"{path} holds no library; give your standard cells' Liberty file (.lib)")
    try:
        group = parse(text).all("library")[0]
        units = _units(group)
        cells = [Cell(cell, units) for cell in group.all("cell")]
        for attribute in _CORNER:
            group.number(attribute)
        for selection in group.all("wire_load_selection"):
            wire_loads_by_area(selection)
        for cell in cells:
            _check(cell)
    except (ValueError, LookupError, RecursionError) as error:
        raise InputError(f"cannot read {path}: {error}; check that the file is whole") from None
    return _File(path, text, group, units, cells)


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
