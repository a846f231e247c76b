"""Bitstreams for FPGA boards, with Yosys and nextpnr, and the host's end of their serial link.

The names in `__all__` are the public interface; `docs/python.md` describes them.
"""

from alssm_boards.flow import Report, build
from alssm_boards.link.board_engine import BoardEngine

__all__ = ["BoardEngine", "Report", "build"]
