"""The RTL under Verilator: as a fast engine, and in cocotb benches against the golden model.

The names in `__all__` are the public interface; `docs/python.md` describes them.
"""

from alssm_sim.engine import RtlEngine
from alssm_sim.verification import verify

__all__ = ["RtlEngine", "verify"]
