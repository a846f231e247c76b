"""The boards that a design can be built for."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from amaranth_boards.ulx3s import ULX3S_85F_Platform

from alssm.errors import InputError, unknown
from alssm_hdl.resources import Resources


@dataclass(frozen=True)
class Board:
    """An Amaranth platform, with the options that name its chip to nextpnr, and the chip's size."""

    name: str
    platform: Callable[[], Any]
    clock_mhz: float
    chip_options: tuple[str, ...]
    capacity: Resources


_ULX3S = Board(
    name="ulx3s",
    platform=ULX3S_85F_Platform,
    clock_mhz=25.0,
    chip_options=("--85k", "--package", "CABGA381", "--speed", "6"),
    capacity=Resources(luts=83_640, multipliers=156, block_rams=208),
)
BOARDS = {board.name: board for board in [_ULX3S]}


def find_board(name: str) -> Board:
    if name not in BOARDS:
        raise InputError(unknown("board", name, BOARDS))
    return BOARDS[name]
