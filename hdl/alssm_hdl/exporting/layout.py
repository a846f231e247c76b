"""An export, from its Verilog to a routed and checked layout."""

import json
import shutil
import tempfile
from dataclasses import asdict, dataclass
from pathlib import Path

from alssm.system.errors import InputError
from alssm.system.files import staged_folder
from alssm.system.tools import run_tool
from alssm_hdl.exporting.bench import bench_files
from alssm_hdl.exporting.design import Design
from alssm_hdl.exporting.mapping import MappedDesign
from alssm_hdl.silicon.buffers import buffer_clocks
from alssm_hdl.silicon.models import cell_models
from alssm_hdl.silicon.netlist import Netlist
from alssm_hdl.silicon.qflow import TOP, Qflow, technology_file
from alssm_hdl.silicon.reading import read_library
from alssm_hdl.silicon.routed import Routed, read_routed, wire_capacitances
from alssm_hdl.silicon.timing import HOLD_BUFFERS, mend_hold_times, timed_with_wires

LAYOUT_FORMAT = 1
# Hold times are mended before the wires are known, and so with this much to spare, in ns.
_HOLD_MARGIN = 0.25
# The clock pins of these cells are heavy.
_MOST_CLOCK_SINKS = 12
# qrouter breaks a spacing rule at the pins of this full adder.
_UNROUTABLE = ("FAX1",)


@dataclass(frozen=True)
class LayoutReport:
    """The file `layout.json`. Areas are in µm², and the cells are counted without the fillers."""

    format: int
    library: str
    cells: int
    hold_buffers: int
    cell_area_um2: float
    die_area_um2: float
    fmax_mhz: float
    hold_slack_ns: float
    drc_errors: int
    lvs_errors: int
    bench: str

    @property
    def fault(self) -> str | None:
        faults = {
            f"{self.drc_errors} DRC errors": self.drc_errors,
            f"{self.lvs_errors} LVS errors": self.lvs_errors,
            f"a hold time that is missed by {-self.hold_slack_ns} ns": self.hold_slack_ns < 0,
            "a netlist that fails the bench": not self.bench.startswith("PASS"),
        }
        return " and ".join(fault for fault, is_there in faults.items() if is_there) or None

    def rows(self) -> list[tuple[str, str]]:
        return [
            ("Library", self.library),
            ("Cells", f"{self.cells:,}, of which {self.hold_buffers:,} mend hold times"),
            ("Area", f"{self.cell_area_um2:,.0f} µm² of cells in {self.die_area_um2:,.0f}"),
            ("Fastest clock", f"{self.fmax_mhz} MHz, with the wires and the clock tree"),
            ("Least hold slack", f"{self.hold_slack_ns} ns"),
            ("DRC errors", str(self.drc_errors)),
            ("LVS errors", str(self.lvs_errors)),
            ("Routed netlist", self.bench),
        ]


def lay_out(design: Design, folder: Path) -> tuple[LayoutReport, Routed]:
    """Writes the layout, its netlist, the report and the logs, even if a check finds a fault."""
    if design.has_spi:
        raise InputError("layout: qflow routes for one clock; export the core without --bus spi")
    library = read_library([technology_file(".lib")], _UNROUTABLE)
    with staged_folder(folder) as staging, tempfile.TemporaryDirectory() as scratch:
        netlist = MappedDesign(design, library).netlist()
        buffer_clocks(netlist, library, _MOST_CLOCK_SINKS)
        mend_hold_times(netlist, library, _HOLD_MARGIN)
        flow = Qflow(Path(scratch))
        flow.place_and_route(netlist)
        abstracts = technology_file(".lef").read_text("utf-8")
        routed = read_routed((flow.layout / f"{TOP}.def").read_text(), abstracts, netlist, library)
        wires = wire_capacitances((flow.layout / f"{TOP}.rc").read_text(), routed.nets)
        fmax_mhz, hold_slack_ns = timed_with_wires(routed.netlist, library, wires)
        report = LayoutReport(
            format=LAYOUT_FORMAT,
            library=library.name,
            cells=len(routed.boxes),
            hold_buffers=sum(each.block == HOLD_BUFFERS for each in netlist.instances),
            cell_area_um2=round(sum(box.width * box.height for box in routed.boxes)),
            die_area_um2=round(routed.die.width * routed.die.height),
            fmax_mhz=fmax_mhz,
            hold_slack_ns=hold_slack_ns,
            drc_errors=flow.drc_errors(),
            lvs_errors=flow.lvs_errors(),
            bench=_bench_verdict(design, routed.netlist, Path(scratch)),
        )
        for path in (
            *flow.logs.glob("*.log"),
            flow.layout / f"{TOP}.def",
            flow.layout / f"{TOP}.mag",
        ):
            shutil.copy(path, staging)
        (staging / f"{design.name}_routed.v").write_text(routed.netlist.verilog(), "utf-8")
        (staging / "layout.json").write_text(json.dumps(asdict(report), indent=2) + "\n", "utf-8")
    return report, routed


def _bench_verdict(design: Design, netlist: Netlist, work: Path) -> str:
    """The last line of the export's bench, from random power-up values."""
    files = bench_files(design) | {"routed.v": netlist.verilog()}
    files["cells.v"] = cell_models(instance.cell for instance in netlist.instances)
    for name, text in files.items():
        (work / name).write_text(text, encoding="utf-8")
    sources = "routed.v", "cells.v", f"{design.name}_tb.v"
    run_tool("Icarus Verilog", ["iverilog", "-g2005", "-o", "bench", *sources], work)
    lines = run_tool("Icarus Verilog", ["vvp", "bench", "+recordings=2"], work).splitlines()
    return next((line for line in lines if line.startswith(("PASS", "FAIL"))), "FAIL")
