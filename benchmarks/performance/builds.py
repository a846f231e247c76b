"""Builds for the tables. Each is kept under its Verilog and its tools, as some are very slow."""

import inspect
import json
import tempfile
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, dataclass
from importlib import metadata
from pathlib import Path
from typing import TypeVar

from amaranth.lib import wiring

from alssm import FlowError, Spec
from alssm.compiler.family.family import planned
from alssm.system.cache import cached
from alssm.system.tools import YOSYS
from alssm_boards import Report, build
from alssm_boards.board import Board, find_board
from alssm_boards.families.family import SOURCE
from alssm_boards.fit import Estimate, choose
from alssm_boards.tops import BareCoreTop, BoardTop, top_verilog
from alssm_hdl import Architecture
from alssm_hdl.estimate.fabric import Resources

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Build:
    """The arguments of `alssm build`."""

    spec: Spec
    architecture: Architecture
    clock_mhz: float | None = None
    board: str = "ulx3s"
    core_only: bool = True
    rate: float | None = None
    adjustable: bool | tuple[str, ...] = False

    def estimated(self) -> Estimate:
        clock_hz = self.clock_mhz and self.clock_mhz * 1e6
        arguments = planned(self.spec, self.adjustable), find_board(self.board), self.architecture
        return choose(*arguments, rate=self.rate, clock_hz=clock_hz, core_only=self.core_only)[0]

    def top(self) -> wiring.Component:
        plan = planned(self.spec, self.adjustable)
        chosen = self.estimated()
        if self.core_only:
            return BareCoreTop(plan, chosen.board, chosen.architecture)
        return BoardTop(plan, chosen)

    def routed(self) -> Report:
        """The report, also of a design that misses its clock."""
        chosen = self.estimated()
        ingredients = [top_verilog(self.top()), str(chosen.clock_hz), *_tools(chosen.board)]
        return Report(**json.loads(cached("report.json", ingredients, self._route).read_bytes()))

    def synthesised(self) -> Resources:
        return synthesised(self.top(), find_board(self.board))

    def _route(self, report: Path) -> None:
        """The logs stay beside the report."""
        try:
            build(
                planned(self.spec, self.adjustable),
                self.board,
                report.parent,
                architecture=self.architecture,
                rate=self.rate,
                core_only=self.core_only,
                clock_mhz=self.clock_mhz,
            )
        except FlowError:
            if not report.exists():
                raise
        for log in report.parent.glob("*.log"):
            log.replace(report.parents[1] / log.name)


def synthesised(top: wiring.Component, board: Board) -> Resources:
    verilog = top_verilog(top)

    def make(path: Path) -> None:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, SOURCE).write_text(verilog, encoding="utf-8")
            path.write_text(json.dumps(asdict(board.family.synthesise(Path(folder)))))

    path = cached("size.json", [verilog, "synthesis", *_tools(board)], make)
    return Resources(**json.loads(path.read_bytes()))


def side_by_side(jobs: Iterable[Callable[[], _Result]]) -> list[_Result]:
    """One on each core."""
    with ProcessPoolExecutor() as pool:
        return [future.result() for future in [*map(pool.submit, jobs)]]


def _tools(board: Board) -> list[str]:
    packages = sorted(each.name for each in metadata.distributions() if "yowasp" in each.name)
    native = [str(tool.native()) for tool in (YOSYS, board.family.nextpnr)]
    family = Path(inspect.getfile(type(board.family)))
    flow = (path.read_text("utf-8") for path in sorted(family.parent.glob(f"{family.stem}*.py")))
    return [board.name, *flow, *native, *map(metadata.version, packages)]
