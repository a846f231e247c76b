"""The ULX3S, with each of its four sizes of ECP5. The bare name is the largest."""

from amaranth_boards import ulx3s

from alssm_boards.board import Board
from alssm_boards.families.ecp5 import Ecp5
from alssm_boards.families.family import Pin
from alssm_hdl.estimate.fabric import Resources

_SIZES = {
    12: Resources(luts=12_144, flip_flops=12_144, multipliers=28, block_rams=32),
    25: Resources(luts=24_288, flip_flops=24_288, multipliers=28, block_rams=56),
    45: Resources(luts=43_848, flip_flops=43_848, multipliers=72, block_rams=108),
    85: Resources(luts=83_640, flip_flops=83_640, multipliers=156, block_rams=208),
}

BOARDS = [
    Board(
        name="ulx3s" if size == 85 else f"ulx3s_{size}f",
        platform=getattr(ulx3s, f"ULX3S_{size}F_Platform"),
        family=Ecp5(),
        chip_options=(f"--{size}k", "--package", "CABGA381", "--speed", "6"),
        capacity=capacity,
        programmer=("openFPGALoader", "-b", "ulx3s"),
        # With this pin low, the ESP32's stock firmware may load a bitstream of its own.
        high_pins={"wifi_gpio0": Pin("L2", {"IO_TYPE": "LVCMOS33"}, is_inverted=False)},
    )
    for size, capacity in _SIZES.items()
]
