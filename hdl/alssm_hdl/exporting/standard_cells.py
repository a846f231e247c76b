"""A design in a library's standard cells: its area, and with OpenSTA its clock and power."""

import json
import logging
import os
import re
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

from alssm.system.errors import FlowError, InputError
from alssm.system.files import read_text
from alssm.system.tools import YOSYS, run_tool
from alssm_hdl.exporting.design import Design

_log = logging.getLogger(__name__)

_MOST_MEGABYTES = 500
# How often each net changes in a cycle. It is a guess, as no signal is simulated.
ACTIVITY = 0.1
# No rewriting of the logic, which can make a known value depend on an unknown one in simulation.
_ABC = "strash; &get -n; &nf; &put; topo; buffer -p -N 8; upsize; dnsize"
_NAND = "module gate(input a, b, output y); assign y = !(a && b); endmodule\n"


@dataclass(frozen=True)
class CellReport:
    """`area` is in the library's unit. It leaves out the memories, and so do the clock and power.

    Without OpenSTA, `fmax_mhz` and `power_mw_per_mhz` are None.
    """

    library: str
    cells: int
    area: float
    gate_equivalents: int
    ram_bits: int
    rom_bits: int
    fmax_mhz: float | None
    power_mw_per_mhz: float | None

    def rows(self) -> list[tuple[str, str]]:
        timed = self.fmax_mhz is not None
        return [
            ("Library", self.library),
            ("Area", f"{self.area:,.0f} in {self.cells:,} cells, without the memories"),
            ("Gate equivalents", f"{self.gate_equivalents:,}"),
            ("Memories", f"{self.ram_bits:,} bits of RAM, {self.rom_bits:,} of ROM"),
            (
                "Clock",
                f"{self.fmax_mhz} MHz, without wires"
                if timed
                else "not timed; install OpenSTA (sta) for the clock and the power",
            ),
            *[("Power", f"{self.power_mw_per_mhz} mW a MHz, at an activity of {ACTIVITY}")] * timed,
        ]


def map_to_cells(design: Design, liberty: Path) -> tuple[str, CellReport]:
    """The netlist, in which the memories stay as they are, and its figures."""
    cells = read_text(liberty, most_megabytes=_MOST_MEGABYTES)
    library = re.search(r"^\s*library\s*\(\s*\"?([\w.+-]+)", cells, re.MULTILINE)
    if library is None:
        raise InputError(
            f"{liberty} holds no library; give your standard cells' Liberty file (.lib)"
        )
    memories = design.verilog.memories
    with tempfile.TemporaryDirectory() as scratch:
        work = Path(scratch)
        sources = {"cells.lib": cells, "core.v": design.verilog.text, "gate.v": _NAND}
        for name, text in (sources | {"abc.txt": _ABC.replace("; ", "\n")}).items():
            (work / name).write_text(text, encoding="utf-8")
        _log.info("Mapping to %s with Yosys", library[1])
        try:
            YOSYS.run(work, "-q", "-p", _synthesis(design))
        except FlowError as error:
            raise FlowError(f"{error}; check that {liberty} is whole, with flip-flops") from None
        gate, core = (
            json.loads((work / f"{name}.json").read_text())["design"] for name in ("gate", "core")
        )
        if not gate.get("area"):
            raise InputError(f"the cells in {liberty} have no areas; give a library that has")
        netlist = (work / "gates.v").read_text(encoding="utf-8")
        timing = _timed(work)
    ram, rom = (
        sum(m.width * m.depth * m.instances for m in memories if (m.contents is None) == is_ram)
        for is_ram in (True, False)
    )
    count = core["num_cells"] - sum(memory.instances for memory in memories)
    area = core["area"], round(core["area"] / gate["area"])
    netlist += "".join(f"\n{memory.verilog(for_asic=True)}" for memory in memories)
    return netlist, CellReport(library[1], count, *area, ram, rom, *timing)


def _synthesis(design: Design) -> str:
    memories = [memory.module for memory in design.verilog.memories]
    steps = [
        "read_verilog gate.v; synth; abc -liberty cells.lib; opt_clean",
        "tee -q -o gate.json stat -top gate -json -liberty cells.lib; design -reset",
        "read_liberty -lib cells.lib; read_verilog core.v",
        *(f"blackbox {module}" for module in memories),
        f"synth -flatten -noabc -top {design.name}; delete t:$scopeinfo",
        "dfflibmap -liberty cells.lib; abc -liberty cells.lib -script abc.txt",
        "setattr -unset keep; splitnets; opt_clean -purge",
        "tee -q -o core.json stat -json -liberty cells.lib; write_verilog -noattr gates.v",
        # For timing, each memory's pins become ports.
        *(f"expose -evert -sep _memory_ t:{module}" for module in memories),
        "delete -port w:*_memory_clk" if memories else "",
        f"rename {design.name} timed_core; rename -hide; opt_clean -purge",
        "write_verilog -noattr -simple-lhs timed.v",
    ]
    return "; ".join(filter(None, steps))


_TIMING = f"""
read_liberty cells.lib
read_verilog timed.v
link_design timed_core
set_cmd_units -time ns
create_clock -name clk -period 1000 [get_ports clk]
set_input_delay -clock clk 0 [delete_from_list [all_inputs] [get_ports clk]]
set_output_delay -clock clk 0 [all_outputs]
set_power_activity -global -activity {ACTIVITY}
report_worst_slack -digits 3 > slack.txt
report_power -digits 4 > power.txt
exit
"""


def _timed(work: Path) -> tuple[float | None, float | None]:
    """The fastest clock in MHz, and the power in mW at 1 MHz."""
    program = os.environ.get("STA") or shutil.which("sta")
    if not program:
        return None, None
    _log.info("Timing it with OpenSTA")
    (work / "timing.tcl").write_text(_TIMING)
    run_tool("OpenSTA", [program, "-exit", "timing.tcl"], work)
    try:
        slack = float((work / "slack.txt").read_text().split()[-1])
        watts = float((work / "power.txt").read_text().split("\nTotal")[-1].split()[3])
    except (OSError, ValueError, IndexError):
        _log.warning("Note: OpenSTA gave no figures for this library")
        return None, None
    return round(1000 / (1000 - slack), 1), float(f"{1000 * watts:.3g}")
