"""A board without the board: its whole top under Verilator, behind a pseudo-terminal."""

import logging
import os
import subprocess
from dataclasses import replace
from pathlib import Path
from typing import Self

from alssm.compiler.plan.plan import Plan
from alssm.system.cache import cached
from alssm.system.errors import FlowError
from alssm_boards.board import find_board
from alssm_boards.families.family import TOP
from alssm_boards.fit import choose
from alssm_boards.tops import BoardTop, top_verilog
from alssm_hdl.core.architectures import Asked
from alssm_sim.board.netlist import include_option, synthesised
from alssm_sim.board.stand_ins import STAND_IN_PLLS
from alssm_sim.verilated.compiler import Program, compile_design

_log = logging.getLogger(__name__)


class SimulatedBoard:
    """What `build` would load into a board, running until it is closed.

    With `netlist`, it is synthesised first, and made of the family's cells. The LED's blinks are
    reported on standard error.

    Attributes:
        port: The pseudo-terminal, for `BoardEngine` or any serial program.
        architecture: The one that was asked for, or that fits the board and the `rate`.
    """

    def __init__(
        self,
        plan: Plan,
        board: str,
        *,
        architecture: Asked = None,
        rate: float | None = None,
        netlist: bool = False,
    ) -> None:
        if not hasattr(os, "openpty"):
            raise FlowError("a simulated board needs a pseudo-terminal; use Linux, macOS or WSL")
        import tty

        plan = plan.built
        target = find_board(board)
        chosen, _ = choose(plan, target, architecture, rate=rate)
        self.architecture = chosen.architecture.name
        top = BoardTop(plan, chosen)
        verilog = top_verilog(top)
        program = Program(
            Path(__file__).with_suffix(".cpp"),
            verilator_flags=["-O3", "--output-split-cfuncs", "2000", "--no-timing"],
            compiler_flags=[
                "-O1",
                f"-DCYCLES_PER_BIT={top.cycles_per_bit}",
                f"-DLIT={not target.pins['led'].is_inverted:d}",
            ],
        )
        if netlist:
            verilog = synthesised(verilog, target.family)
            program = replace(
                program, verilator_flags=[*program.verilator_flags, include_option(target.family)]
            )
        else:
            verilog += "".join(STAND_IN_PLLS.values())

        def make(product: Path) -> None:
            _log.info("Compiling the board with Verilator (once for each design)")
            compile_design(verilog, TOP, program, product)

        simulator = cached("board", [verilog, *program.ingredients()], make)
        # Our own handle on the host's end keeps the line up between one host and the next.
        board_end, self._host_end = os.openpty()
        tty.setraw(self._host_end)
        self.port = os.ttyname(self._host_end)
        self._process = subprocess.Popen([simulator], stdin=board_end, stdout=board_end)
        os.close(board_end)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def wait(self) -> None:
        """Returns only if the simulator stops."""
        self._process.wait()

    def close(self) -> None:
        """To a host, this is a pulled cable."""
        self._process.kill()
        self._process.wait()
        if self._host_end >= 0:
            os.close(self._host_end)
            self._host_end = -1
