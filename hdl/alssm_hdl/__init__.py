"""Amaranth units and cores that carry out a plan, and their export as Verilog.

The names in `__all__` are the public interface; `docs/python.md` describes them.
"""

from alssm_hdl.bundle.folder import export
from alssm_hdl.core import Core

__all__ = ["Core", "export"]
