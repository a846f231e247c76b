"""The fronts of a recording: their direction and speed, and activation maps with isochrones."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.contour import QuadContourSet
from matplotlib.figure import Figure, SubFigure
from numpy.typing import NDArray

from alssm.maps import Front, Layout, activation_times, fronts_by_beat
from alssm_cli.pictures.scene import MARK_COLOURS, colour

_MOST_MAPS = 4
# A map reaches this far from the areas, in wall distances.
_REACH = 1.8
_ISOCHRONES_MS = np.arange(-30, 31, 10)
_ARROW_MS = 8


def fronts_figure(
    layout: Layout, signals: NDArray[np.float64], rate: float, fronts: Sequence[Front]
) -> Figure:
    figure = Figure(figsize=(11, 9), layout="constrained")
    places = figure.add_gridspec(2, height_ratios=[5, 4])
    above = figure.add_subfigure(places[0])
    below = figure.add_subfigure(places[1])
    _draw_course(above, layout, signals, rate, fronts)
    beats = fronts_by_beat(fronts, rate)
    if not beats:
        below.suptitle("No front was found, so there is no activation map", y=0.5)
        return figure
    shown = np.linspace(0, len(beats) - 1, min(len(beats), _MOST_MAPS)).round().astype(int)
    panels = below.subplots(1, len(shown), sharex=True, sharey=True, squeeze=False)[0]
    for panel, number in zip(panels, shown, strict=True):
        filled = _draw_map(panel, layout, beats[number], rate)
    panels[0].set_ylabel("mm along the catheter")
    below.supxlabel("mm across the wall", fontsize=9)
    below.colorbar(filled, ax=panels, label="ms at which the front arrives", ticks=_ISOCHRONES_MS)
    return figure


def _draw_course(
    figure: SubFigure,
    layout: Layout,
    signals: NDArray[np.float64],
    rate: float,
    fronts: Sequence[Front],
) -> None:
    channels, directions, speeds = figure.subplots(3, sharex=True, height_ratios=[2, 1, 1])
    numbers = np.arange(1, signals.shape[1] + 1)
    centred = signals - np.nanmedian(signals, axis=0)
    stacked = numbers - 0.7 * centred / (np.nanmax(np.abs(centred), initial=0) or 1)
    channels.plot(np.arange(len(signals)) / rate, stacked, color="0.3", linewidth=0.6)
    channels.set(ylabel="channel", yticks=numbers)
    channels.invert_yaxis()
    for number, name in enumerate(layout.areas):
        in_area = [front for front in fronts if front.area == name]
        times = [front.index / rate for front in in_area]
        shade = colour(MARK_COLOURS, number)
        directions.plot(times, [f.direction for f in in_area], "o", color=shade, clip_on=False)
        speeds.plot(times, [f.speed for f in in_area], "o", color=shade, label=f"area {name}")
    directions.set(ylabel="direction (°)", ylim=(0, 360), yticks=[0, 90, 180, 270, 360])
    fastest = max([1, *(front.speed for front in fronts)])
    speeds.set(xlabel="time (s)", ylabel="speed (m/s)", ylim=(0, 1.15 * fastest))
    figure.legend(loc="outside upper left", ncols=8)


def _draw_map(panel: Axes, layout: Layout, beat: Sequence[Front], rate: float) -> QuadContourSet:
    reach = _REACH * layout.distance
    heights = [area.z for area in layout.areas.values()]
    across = np.linspace(-reach, reach, 61)
    along = np.linspace(min(heights) - reach, max(heights) + reach, 91)
    times = activation_times(layout, beat, rate, across, along[:, None])
    filled = panel.contourf(
        across, along, times, _ISOCHRONES_MS, cmap="RdYlBu", extend="both", alpha=0.75
    )
    lines = panel.contour(across, along, times, _ISOCHRONES_MS, colors="0.15", linestyles="solid")
    lines.set_linewidth(0.8)
    panel.clabel(lines, fmt="%d ms", fontsize=8)
    electrodes = [place[2] for place in layout.electrodes.values()]
    panel.plot([0] * len(electrodes), electrodes, "s-", color="0.5", markersize=4, scaley=False)
    for front in beat:
        height = layout.areas[front.area].z
        step = _ARROW_MS * front.speed * np.exp(1j * np.radians(front.direction))
        arrow = {"arrowstyle": "-|>", "color": "black", "linewidth": 1.5, "shrinkA": 0}
        panel.annotate("", (step.imag, height + step.real), (0, height), arrowprops=arrow)
    title = f"The beat at {beat[0].index / rate:.2f} s"
    panel.set(title=title, aspect="equal")
    return filled
