"""An activation map: the direction and speed of the fronts in each area."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from alssm.maps import Front, Layout
from alssm_cli.pictures.scene import MARK_COLOURS, colour

_MM_FOR_A_METRE_A_SECOND = 8


def fronts_figure(
    layout: Layout, signals: NDArray[np.float64], rate: float, fronts: Sequence[Front]
) -> Figure:
    figure = Figure(figsize=(11, 6), layout="constrained")
    panels = figure.subplot_mosaic(
        [["signals", "wall"], ["signals", "wall"], ["direction", "wall"], ["speed", "wall"]],
        width_ratios=[2.6, 1],
    )
    centred = signals - np.nanmedian(signals, axis=0)
    stacked = centred / (np.nanmax(np.abs(centred), initial=0) or 1) * -0.7 + np.arange(
        1, signals.shape[1] + 1
    )
    panels["signals"].plot(np.arange(len(signals)) / rate, stacked, color="0.3", linewidth=0.6)
    panels["signals"].set(ylabel="channel", yticks=range(1, signals.shape[1] + 1))
    panels["signals"].invert_yaxis()

    wall = panels["wall"]
    heights = [place[2] for place in layout.electrodes.values()]
    wall.plot([0] * len(heights), heights, "s-", color="0.75", linewidth=3, zorder=0)
    for number, (name, area) in enumerate(layout.areas.items()):
        in_area = [front for front in fronts if front.area == name]
        shade = colour(MARK_COLOURS, number)
        times = [front.index / rate for front in in_area]
        speeds = np.array([f.speed for f in in_area])
        degrees = np.array([front.direction for front in in_area])
        panels["direction"].plot(times, degrees, "o", color=shade, markersize=4, clip_on=False)
        panels["speed"].plot(times, speeds, "o", color=shade, markersize=4, label=f" {name}")
        steps = _MM_FOR_A_METRE_A_SECOND * speeds * np.exp(1j * np.radians(degrees))
        for step in steps:
            arrow = {"arrowstyle": "->", "color": shade, "alpha": 0.7, "shrinkA": 0, "shrinkB": 0}
            wall.annotate("", (step.imag, area.z + step.real), (0, area.z), arrowprops=arrow)
        wall.plot(steps.imag, area.z + steps.real, alpha=0)
    panels["direction"].set(ylabel="direction (°)", ylim=(0, 360), yticks=[0, 90, 180, 270, 360])
    panels["speed"].set(
        xlabel="time (s)",
        ylabel="speed (m/s)",
        ylim=(0, 1.15 * max([1, *(f.speed for f in fronts)])),
    )
    for name in ("direction", "speed"):
        panels[name].sharex(panels["signals"])
    wall.set_aspect("equal", adjustable="datalim")
    wall.set(xlabel="across the wall (mm)", ylabel="along the catheter (mm)")
    wall.set_title(f"Arrows: the way in {_MM_FOR_A_METRE_A_SECOND} ms")
    figure.legend(loc="outside upper left", ncols=8)
    return figure
