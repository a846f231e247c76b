"""The histogram of the frequencies that follow the beats."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from alssm_cli.pictures.scene import CHANNEL_COLOURS

_BINS = 60


def histogram_figure(frequencies: Sequence[float], beats: int, rate: float | None) -> Figure:
    """The bins depend on the rate alone, so that two recordings can be compared."""
    figure = Figure(figsize=(8, 3.2), layout="constrained")
    panel = figure.subplots()
    highest = (rate or 1) / 2
    # Round frequencies fall in the middle of a bin.
    centres = np.asarray(MaxNLocator(_BINS, steps=[1, 2, 5, 10]).tick_values(0, highest))
    edges = np.append(centres, centres[-1] + centres[1]) - centres[1] / 2
    panel.hist(frequencies, edges.tolist(), color=CHANNEL_COLOURS[0], rwidth=0.9)
    panel.yaxis.set_major_locator(MaxNLocator(integer=True))
    panel.set(
        xlabel="Hz" if rate else "cycles a sample",
        ylabel="oscillations",
        xlim=(edges[0], edges[-1]),
        title=f"Frequencies after {beats:,} beats",
    )
    return figure
