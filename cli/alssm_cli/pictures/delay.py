"""Two channels, and the delay between them."""

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from alssm_cli.pictures.scene import CHANNEL_COLOURS, MARK_COLOURS


def delay_figure(
    signals: NDArray[np.float64], indices: NDArray[np.int64], delays: NDArray[np.float64]
) -> Figure:
    figure = Figure(figsize=(11, 4.5), layout="constrained")
    above, below = figure.subplots(2, sharex=True)
    for signal, shade, label in zip(signals.T, CHANNEL_COLOURS, ("first", "second"), strict=False):
        above.plot(signal, color=shade, linewidth=0.8, label=label)
    median = np.nanmedian(delays)
    below.plot(indices, delays, color=MARK_COLOURS[0], linewidth=0.8, label="delay")
    below.axhline(median, color="0.3", linestyle="--", linewidth=0.8, label=f"median {median:.2f}")
    below.set(xlabel="index", ylabel="samples that the second lags")
    for panel in (above, below):
        panel.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure
