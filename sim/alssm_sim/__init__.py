"""The RTL under Verilator: as a fast engine, as a board, and held against the golden model.

The names in `__all__` are the public interface; `docs/python.md` describes them.
"""

from alssm_sim.engine import RtlEngine
from alssm_sim.netlist_check import verify_netlist
from alssm_sim.serial_board import SimulatedBoard
from alssm_sim.upsets import verify_upsets
from alssm_sim.verification import verify

__all__ = ["RtlEngine", "SimulatedBoard", "verify", "verify_netlist", "verify_upsets"]
