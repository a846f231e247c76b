"""Each group of events, with its centre."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from alssm_cli.pictures.scene import MARK_COLOURS, colour

_COLUMNS = 4
_MOST_GROUPS = 24
_MOST_CHANNELS = 4


@dataclass(frozen=True)
class Group:
    """`windows` are some of its events, by event, offset and channel; `centre` is one more."""

    name: str
    size: int
    windows: NDArray[np.float64]
    centre: NDArray[np.float64]


def clusters_figure(groups: Sequence[Group], offsets: range, rate: float | None) -> Figure:
    """A centre has no background, so each event is shown less the line that brings it nearest."""
    groups = groups[:_MOST_GROUPS]
    times = np.array(offsets) * (1000 / rate if rate else 1)
    columns = min(len(groups), _COLUMNS)
    channels = min(groups[0].centre.shape[1], _MOST_CHANNELS)
    rows = -(-len(groups) // columns) * channels
    figure = Figure(figsize=(1 + 2.8 * columns, 0.6 + 2.4 * rows), layout="constrained")
    panels = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)
    for panel in panels.flat:
        panel.set_visible(False)
    for number, group in enumerate(groups):
        for channel in range(channels):
            panel = panels[number // columns * channels + channel, number % columns]
            centre = group.centre[:, channel]
            for window in group.windows[..., channel]:
                panel.plot(
                    times,
                    window - _line(times, window - centre),
                    color="0.5",
                    alpha=0.3,
                    linewidth=0.6,
                )
            panel.plot(times, centre, color=colour(MARK_COLOURS, number), linewidth=2)
            title = f"{group.name}: {group.size:,} events" + f", channel {channel}" * (channels > 1)
            panel.set(title=title, visible=True)
    figure.supxlabel("ms from the event" if rate else "samples from the event", fontsize=9)
    figure.supylabel("codes: events, and the centre in colour", fontsize=9)
    return figure


def _line(times: NDArray[np.float64], values: NDArray[np.float64]) -> NDArray[np.float64]:
    known = np.isfinite(values)
    basis = np.vander(times, 2)
    return np.asarray(basis @ np.linalg.lstsq(basis[known], values[known])[0])
