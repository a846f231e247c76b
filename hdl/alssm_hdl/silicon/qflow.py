"""Placement, routing, DRC and LVS with qflow, on the OSU 0.18 µm cells that come with it."""

import logging
import os
import re
import shutil
from pathlib import Path

from alssm.system.errors import FlowError
from alssm.system.tools import run_tool
from alssm_hdl.silicon.netlist import Netlist
from alssm_hdl.silicon.small_areas import mend_small_areas

_log = logging.getLogger(__name__)

TECHNOLOGY = "osu018"
_PROGRAMS = "qflow", "tcsh", "yosys", "graywolf", "qrouter", "magic", "sta", "iverilog"
_PACKAGES = "qflow qflow-tech-osu018 graywolf qrouter magic netgen-lvs yosys tcsh opensta iverilog"
# The module's name in the layout. A user's could be a cell's, or that of the LEF file's site.
TOP = "chip"

# The netlist has its buffers. qrouter needs room, and its own tidying is slow and mends too little.
_SETTINGS = 'set nofanout = 1\nset initial_density = 0.7\nset via_stacks = "all"\n'
_ROUTING = f"qrouter::standard_route {TOP}_route.def false true\nquit\n"


def technology_file(suffix: str) -> Path:
    """A file of the cell library. It raises a `FlowError` if the flow is not installed."""
    folder = Path(os.environ.get("QFLOW_TECH_DIR") or f"/usr/share/qflow/tech/{TECHNOLOGY}")
    path = folder / f"{TECHNOLOGY}_stdcells{suffix}"
    missing = [name for name in _PROGRAMS if not shutil.which(name)]
    if not path.exists():
        missing.append(str(path))
    if missing:
        raise FlowError(
            f"{missing[0]} is missing; install the flow (Debian, Ubuntu: apt install {_PACKAGES})"
        )
    return path


class Qflow:
    """One project, in a folder whose path has no space."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.layout = folder / "layout"
        self.logs = folder / "log"

    def place_and_route(self, netlist: Netlist) -> None:
        for name in ("source", "synthesis", "layout", "log"):
            (self._folder / name).mkdir()
        (self._folder / "source" / f"{TOP}.v").write_text(
            netlist.verilog(name=TOP, with_names=False)
        )
        (self._folder / "project_vars.sh").write_text(_SETTINGS)
        (self.layout / f"{TOP}.cfg2").write_text(_ROUTING)
        _log.info("Placing %s cells with graywolf", f"{len(netlist.instances):,}")
        self._run("synthesize", "place")
        _log.info("Routing with qrouter")
        self._run("route")
        if "Final: No failed routes" not in (self.logs / "route.log").read_text(errors="replace"):
            raise FlowError("qrouter has left nets open; export a smaller core")

    def drc_errors(self) -> int:
        _log.info("Checking the design rules with Magic")
        self._run("migrate")
        if "\nuse " not in (self.layout / f"{TOP}.mag").read_text(errors="replace"):
            raise FlowError("Magic has read an empty layout, which no design rule would object to")
        mend_small_areas(self.layout, TOP, technology_file(".lef"))
        return self._count("drc", r"^drc = (\d+)")

    def lvs_errors(self) -> int:
        _log.info("Comparing the layout with the netlist, with Netgen")
        return self._count("lvs", r"^Total errors = (\d+)")

    def _run(self, *steps: str) -> None:
        run_tool("qflow", ["qflow", "-T", TECHNOLOGY, *steps, TOP], self._folder)

    def _count(self, step: str, pattern: str) -> int:
        """A step that finds errors fails, so only its log tells them from a tool's failure."""
        failure = FlowError(f"qflow's {step} step has not said how many errors it found")
        try:
            self._run(step)
        except FlowError as error:
            failure = error
        log = self.logs / f"{step}.log"
        if not (
            log.exists() and (found := re.search(pattern, log.read_text(errors="replace"), re.M))
        ):
            raise failure
        return int(found[1])
