"""The Tang Nano 9K, with a Gowin GW1NR-9C."""

from amaranth_boards.tang_nano_9k import TangNano9kPlatform

from alssm_boards.board import Board
from alssm_boards.families.gowin import Gowin
from alssm_hdl.estimate.fabric import Resources

BOARDS = [
    Board(
        name="tang_nano_9k",
        platform=TangNano9kPlatform,
        family=Gowin(),
        chip_options=("--device", "GW1NR-LV9QN88PC6/I5", "--vopt", "family=GW1N-9C"),
        capacity=Resources(luts=8640, flip_flops=6480, multipliers=20, block_rams=26),
        programmer=("openFPGALoader", "-b", "tangnano9k"),
        pack_options=("--device", "GW1N-9C"),
        # The LEDs are on bank 3, which the board powers with 1.8 V.
        corrected_attributes={"led": {"IO_TYPE": "LVCMOS18"}},
    )
]
