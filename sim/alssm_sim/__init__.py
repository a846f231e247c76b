"""The RTL under Verilator: as a fast engine, as a board, and held against the golden model.

The names in `__all__` are the public interface; `docs/python.md` describes them.
"""

from alssm_sim.board.serial_board import SimulatedBoard
from alssm_sim.checks.netlist_check import verify_netlist
from alssm_sim.checks.upsets import verify_upsets
from alssm_sim.checks.verification import verify
from alssm_sim.verilated.rtl_engine import RtlEngine

__all__ = ["RtlEngine", "SimulatedBoard", "verify", "verify_netlist", "verify_upsets"]
