"""The iCEBreaker, with an iCE40 UP5K."""

from amaranth_boards.icebreaker import ICEBreakerPlatform

from alssm_boards.board import Board
from alssm_boards.families.ice40 import Ice40
from alssm_hdl.estimate.fabric import Resources

BOARDS = [
    Board(
        name="icebreaker",
        platform=ICEBreakerPlatform,
        family=Ice40(),
        chip_options=("--up5k", "--package", "sg48"),
        capacity=Resources(luts=5280, flip_flops=5280, multipliers=8, block_rams=30),
        programmer=("iceprog",),
        pll_clocks_hz=(18e6, 24e6, 27e6),
    )
]
