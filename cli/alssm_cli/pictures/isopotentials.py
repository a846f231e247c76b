"""An isopotential map, below its beat and beside the catheter's drift."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from alssm.maps import IsopotentialMap
from alssm_cli.pictures.scene import CHANNEL_COLOURS, LCR_COLOUR

_LEVELS = 20


def isopotentials_figure(
    field: IsopotentialMap,
    offsets: range,
    indices: NDArray[np.int64],
    rate: float | None,
    spacing: float,
) -> Figure:
    figure = Figure(figsize=(11, 6), layout="constrained")
    places = figure.add_gridspec(1, 2, width_ratios=[3.6, 1])
    left = figure.add_subfigure(places[0])
    right = figure.add_subfigure(places[1])
    beat, chart = left.subplots(2, sharex=True, height_ratios=[1, 2.6])
    times = np.array(offsets) * (1000 / rate if rate else 1)
    for row, shade in zip((0, len(field.positions) // 2, -1), CHANNEL_COLOURS, strict=False):
        label = f"at {round(field.positions[row])} mm"
        beat.plot(times, field.potentials[:, row], color=shade, linewidth=1, label=label)
    beat.set(ylabel="codes", title="The mean beat at three places, and its map")
    beat.legend(loc="upper right", ncols=3)

    # No line is drawn at 0, where it would only trace the noise.
    peak = np.abs(field.potentials).max() or 1
    levels = [level for level in MaxNLocator(_LEVELS).tick_values(-peak, peak) if abs(level) > 1e-9]
    grid = times, field.positions, field.potentials.T
    filled = chart.contourf(*grid, levels, cmap="RdBu_r")
    chart.contour(*grid, levels, colors="0.2", linewidths=0.4, linestyles="solid")
    chart.invert_yaxis()
    chart.set_xlabel(f"{'ms' if rate else 'samples'} from the event")
    chart.set_ylabel("mm along the catheter, from the first channel")
    left.colorbar(filled, ax=chart, label="potential in codes", ticks=MaxNLocator(7), pad=0.02)

    drift = right.subplots()
    drift.plot(indices / (rate or 1), field.depths, "o-", color=LCR_COLOUR, markersize=4)
    reach = max(spacing / 2, 1.1 * np.abs(field.depths).max())
    drift.set(xlabel="time (s)" if rate else "index", ylabel="depth (mm)", ylim=(reach, -reach))
    drift.set_title("The catheter's drift")
    return figure
