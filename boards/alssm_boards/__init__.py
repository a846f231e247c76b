"""Bitstreams for FPGA boards, with Yosys and nextpnr.

The names in `__all__` are the public interface; `docs/python.md` describes them.
"""

from alssm_boards.flow import Report, build

__all__ = ["Report", "build"]
