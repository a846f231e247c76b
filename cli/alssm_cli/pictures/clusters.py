"""Each group of events with its centre, or the groups of all samples."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from alssm_cli.pictures.scene import CHANNEL_COLOURS, MARK_COLOURS, colour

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
    figure = Figure(figsize=(1 + 2.8 * columns, 0.9 + 2.6 * rows), layout="constrained")
    panels = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)
    for panel in panels.flat:
        panel.set_visible(False)
    for number, group in enumerate(groups):
        for channel in range(channels):
            panel = panels[number // columns * channels + channel, number % columns]
            centre = group.centre[:, channel]
            events = [
                window - _line(times, window - centre) for window in group.windows[..., channel]
            ]
            for event in events:
                panel.plot(times, event, color="0.6", alpha=0.3, linewidth=0.6)
            if events:
                shade = colour(MARK_COLOURS, number)
                panel.plot(times, np.nanmedian(events, axis=0), color=shade, linewidth=2.2)
            panel.plot(times, centre, color="black", linewidth=0.9, linestyle="--")
            title = f"{group.name}: {group.size:,} events"
            if channels > 1:
                title += f", channel {channel}"
            panel.set(title=title, visible=True)
    figure.supxlabel("ms from the event" if rate else "samples from the event", fontsize=9)
    figure.supylabel("codes", fontsize=9)
    keys = [
        Line2D([], [], color="0.6", linewidth=0.6, label="events"),
        Line2D([], [], color=MARK_COLOURS[0], linewidth=2.2, label="their median"),
        Line2D([], [], color="black", linewidth=0.9, linestyle="--", label="what the features see"),
    ]
    figure.legend(handles=keys, loc="outside upper center", ncols=3)
    return figure


def sample_clusters_figure(
    samples: NDArray[np.float64],
    index: NDArray[np.int64],
    features: NDArray[np.float64],
    labels: NDArray[np.int64],
    names: Sequence[str],
) -> Figure:
    """Draws the start of a recording, the cluster of each of its samples, and their features."""
    figure = Figure(figsize=(11, 4.4), layout="constrained")
    panels = figure.subplot_mosaic([["signal", "space"], ["label", "space"]], width_ratios=[2.4, 1])
    for channel, shade in zip(samples.T, CHANNEL_COLOURS, strict=False):
        panels["signal"].plot(index, channel, color=shade, linewidth=0.7)
    widest = np.resize(np.argsort(-features.var(axis=0)), 2)
    for number in range(len(names)):
        shade = colour(MARK_COLOURS, number - 1) if number else "0.7"
        is_member = labels == number
        panels["label"].plot(index[is_member], labels[is_member], ".", color=shade)
        panels["space"].plot(*features[is_member][:, widest].T, ".", color=shade, markersize=4)
    panels["signal"].set(ylabel="codes")
    panels["label"].sharex(panels["signal"])
    panels["label"].set(xlabel="index", yticks=range(len(names)), yticklabels=names)
    panels["space"].set(xlabel=f"feature {widest[0]}", ylabel=f"feature {widest[1]}")
    return figure


def _line(times: NDArray[np.float64], values: NDArray[np.float64]) -> NDArray[np.float64]:
    known = np.isfinite(values)
    basis = np.vander(times, 2)
    return np.asarray(basis @ np.linalg.lstsq(basis[known], values[known])[0])
