"""Amaranth units and cores that carry out a plan, and their export as Verilog.

The names in `__all__` are the public interface; `docs/python.md` describes them.
"""

from alssm_hdl.core.architectures import Architecture
from alssm_hdl.core.core import Core
from alssm_hdl.core.free_running import FreeRunningCore
from alssm_hdl.core.lane_core import LaneCore
from alssm_hdl.exporting.folder import export

__all__ = ["Architecture", "Core", "FreeRunningCore", "LaneCore", "export"]
