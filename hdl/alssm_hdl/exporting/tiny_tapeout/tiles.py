"""How many of the shuttle's tiles a core needs."""

import math

from alssm.system.errors import InputError

DENSITY_PERCENT = 60
USUAL_LARGEST = "8x2"
# The width and the height in µm for each number of tiles across and up, from the support tools.
_WIDTHS = {1: 161.0, 2: 334.88, 3: 508.76, 4: 682.64, 5: 856.52, 6: 1030.4, 8: 1378.16}
_HEIGHTS = {1: 111.52, 2: 225.76, 4: 511.36}
_SIZES = (1, 1), (1, 2), (2, 2), (3, 2), (4, 2), (6, 2), (8, 2), (5, 4), (6, 4), (8, 4)


def tiles_for(area_um2: float) -> str:
    """Returns the smallest size that holds cells of this area, at the flow's density."""
    for across, up in _SIZES:
        room = _WIDTHS[across] * _HEIGHTS[up] * DENSITY_PERCENT / 100
        if area_um2 <= room:
            return f"{across}x{up}"
    raise InputError(
        f"--tiny-tapeout: the cells take {area_um2:,.0f} µm², and the largest size holds "
        f"{math.floor(room):,}; try --optimise energy, a smaller --queue-depth, or a smaller spec"
    )
