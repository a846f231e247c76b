"""From Verilog to a netlist, with Yosys."""

import json
import tempfile
from collections.abc import Collection, Sequence
from itertools import product
from pathlib import Path

from alssm.system.errors import FlowError, InputError
from alssm.system.tools import YOSYS
from alssm_hdl.silicon import adders, special_cells
from alssm_hdl.silicon.buffers import buffer_data
from alssm_hdl.silicon.library import Library
from alssm_hdl.silicon.macros import macros_in
from alssm_hdl.silicon.models import ports_only
from alssm_hdl.silicon.netlist import Netlist

# The block of all that is in no other.
REST = "rest"

# This does not rewrite the logic, which could make a known value depend on an unknown one.
_FAST_MAPPING = "strash; &get -n; &nf; &put; topo; buffer -p -N 8; upsize; dnsize"
# This does, and saves a tenth of the area. Its netlist needs power-up values to be simulated.
_SMALL_MAPPING = "strash; dc2; dch; amap -m -x -F 20 -C 5000; strash; dch; amap -m -x -F 20 -C 5000"


def synthesise(
    verilog: str, top: str, library: Library, blocks: Sequence[str], *, is_slow: bool
) -> Netlist:
    """Each of the `blocks` is the path of an instance, and comes after any that it holds.

    With `is_slow`, the clock does not count, so adders ripple and gates are the smallest.
    """
    _require_the_basic_cells(library)
    mapping = _SMALL_MAPPING if is_slow else _FAST_MAPPING
    liberty = {f"cells_{n}.lib": text for n, text in enumerate(library.standard_texts)}
    files = liberty | {"core.v": verilog} | adders.files(library)
    files["macros.v"] = "".join(map(ports_only, macros_in(library)))
    files["mapping.txt"] = mapping.replace("; ", "\n")
    files["script.ys"] = "\n".join(_script(top, blocks, liberty, library, is_slow))
    with tempfile.TemporaryDirectory() as scratch:
        work = Path(scratch)
        for name, text in files.items():
            (work / name).write_text(text, encoding="utf-8")
        YOSYS.run(work, "-q", "script.ys")
        module = json.loads((work / "gates.json").read_text(encoding="utf-8"))["modules"][top]
    allowed = {cell.name for cell in library.allowed_cells}
    if unmapped := {cell["type"] for cell in module["cells"].values()} - allowed:
        raise FlowError(
            f"the library {library.name} has no allowed cell for {min(unmapped)}; give a whole one"
        )
    netlist = Netlist.from_yosys(top, module, library)
    names = {f"b{number}": block for number, block in enumerate([*blocks, REST])}
    for instance in netlist.instances:
        instance.block = names[instance.block]
    buffer_data(netlist, library)
    return netlist


def _require_the_basic_cells(library: Library) -> None:
    """Yosys would fail without them, and not say why."""
    if not special_cells.flip_flop_area(library):
        raise InputError(f"the library {library.name} has no allowed flip-flop; bar fewer cells")
    special_cells.gate(library, "!a", "inverter")
    special_cells.buffer(library)
    special_cells.nand_area(library)


def _script(
    top: str,
    blocks: Sequence[str],
    liberty: Collection[str],
    library: Library,
    is_slow: bool,
) -> list[str]:
    """Modules are made gates before they are flattened, so that each gate's name has its path."""
    untagged = f"{top}/t:* a:block %d"
    patterns = [*map(_cells_in, blocks), "c:*"]
    options = [f"-liberty {file}" for file in liberty]
    options += [f"-dont_use {name}" for name in library.barred]
    cells = " ".join(options)
    steps = [
        *(f"read_liberty -lib {file}" for file in liberty),
        "read_verilog -lib macros.v",
        "read_verilog core.v",
        *(adders.rippling_steps(top, library) if is_slow else [f"synth -noabc -top {top}"]),
        "flatten",
        "delete t:$scopeinfo",
    ]
    for number, pattern in enumerate(patterns):
        steps.append(f'setattr -set block "b{number}" {untagged} {pattern} %i')
    steps += ["opt -nodffe -nosdff", f"dfflibmap {cells}"]
    steps.append(f'setattr -set block "b{len(blocks)}" {untagged}')
    for number in range(len(patterns)):
        steps.append(f"abc {cells} -script mapping.txt a:block=b{number}")
        steps.append(f'setattr -set block "b{number}" {untagged}')
    return [*steps, "setattr -unset keep", "opt_clean -purge", "write_json gates.json"]


def _cells_in(path: str) -> str:
    """Yosys's selection of them. An instance whose name was taken has a number after it."""
    stems = path, "$flatten?" + path.replace(".", ".?")
    patterns = [f"c:{stem}{ending}" for stem, ending in product(stems, (".*", "_?.*"))]
    return " ".join(patterns) + " %u" * (len(patterns) - 1)
