"""Two channels, the delay between them, and the quality of that fit."""

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from alssm.polynomials import Delays
from alssm_cli.pictures.scene import CHANNEL_COLOURS, LCR_COLOUR, MARK_COLOURS


def delay_figure(signals: NDArray[np.float64], found: Delays) -> Figure:
    figure = Figure(figsize=(11, 5.5), layout="constrained")
    above, middle, below = figure.subplots(3, sharex=True, height_ratios=[2, 2, 1])
    for signal, shade, label in zip(signals.T, CHANNEL_COLOURS, ("first", "second"), strict=False):
        above.plot(signal, color=shade, linewidth=0.8, label=label)
    median = np.nanmedian(found.delay)
    middle.plot(found.index, found.delay, color=MARK_COLOURS[0], linewidth=0.8, label="delay")
    middle.axhline(median, color="0.3", linestyle="--", linewidth=0.8, label=f"median {median:.2f}")
    middle.set(ylabel="samples that the second lags")
    below.plot(found.index, found.quality, color=LCR_COLOUR, linewidth=0.8)
    below.set(xlabel="index", ylabel="quality", ylim=(0, 1.05))
    for panel in (above, middle):
        panel.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure
