"""An isopotential map, beside the catheter's drift."""

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from alssm.maps import IsopotentialMap
from alssm_cli.pictures.scene import LCR_COLOUR

_LEVELS = 24


def isopotentials_figure(
    field: IsopotentialMap, offsets: range, indices: NDArray[np.int64], rate: float | None
) -> Figure:
    figure = Figure(figsize=(11, 4.2), layout="constrained")
    chart, drift = figure.subplots(1, 2, width_ratios=[3, 1])
    peak = np.abs(field.potentials).max() or 1
    grid = np.array(offsets) * (1000 / rate if rate else 1), field.positions, field.potentials.T
    levels = np.linspace(-peak, peak, _LEVELS)
    filled = chart.contourf(*grid, levels, cmap="RdBu_r")
    chart.contour(*grid, levels, colors="0.2", linewidths=0.25, linestyles="solid")
    chart.invert_yaxis()
    chart.set(
        xlabel=f"{'ms' if rate else 'samples'} from the event", ylabel="mm from the first channel"
    )
    figure.colorbar(filled, ax=chart, label="codes", format="%.0f", pad=0.02)
    drift.plot(indices / (rate or 1), field.depths, "o-", color=LCR_COLOUR, markersize=4)
    drift.invert_yaxis()
    drift.set(xlabel="time (s)" if rate else "index", ylabel="depth (mm)")
    return figure
