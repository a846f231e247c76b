"""A still picture of a signal, its LCR and its events."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from alssm import Result
from alssm.events import DetectorRule

_SIGNAL, _EVENTS, _THRESHOLD = "#333333", "#d55e00", "#777777"
# The engines' curves lie on one another, so each is narrower than the one below it.
_ENGINE_STYLES = (("#9ecae9", 3.0), ("#0b4f8a", 0.9))


def save_plot(
    path: Path,
    samples: NDArray[np.int64],
    results: Mapping[str, Result],
    rule: DetectorRule,
    *,
    rate: float,
    seconds: tuple[float, float],
    title: str,
) -> None:
    """Plot one detector's LCR from two engines, with the events of the second."""
    figure = Figure(figsize=(11, 5), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True)
    start, stop = (round(time * rate) for time in seconds)
    top.plot(np.arange(start, stop) / rate, samples[start:stop], color=_SIGNAL, linewidth=0.9)

    for (engine, result), (colour, width) in zip(results.items(), _ENGINE_STYLES, strict=True):
        shown = (result.index >= start) & (result.index < stop)
        lcr = np.max([result.trace[column][shown] for column in rule.columns], axis=0)
        bottom.plot(result.index[shown] / rate, lcr, color=colour, linewidth=width, label=engine)
    bottom.axhline(rule.threshold, color=_THRESHOLD, linestyle="--", linewidth=1, label="threshold")

    events = [event for event in result.events if start <= event.index < stop]
    indices = np.array([event.index for event in events], int)
    top.plot(indices / rate, samples[indices], "o", color=_EVENTS, markersize=5)
    lcrs = [event.lcr for event in events]
    bottom.plot(indices / rate, lcrs, "o", color=_EVENTS, markersize=5, label=f"events ({engine})")

    top.set(ylabel="signal (codes)")
    top.set_title(title, loc="left", fontsize=10)
    bottom.set(xlabel="time (s)", ylabel="LCR", xlim=seconds)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    for axes in (top, bottom):
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=110)
