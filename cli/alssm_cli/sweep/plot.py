"""A sweep's size against its accuracy and its speed."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from alssm_cli.pictures.scene import MARK_COLOURS, colour


def save_plot(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    """A line for each architecture, board and width."""
    figure = Figure(figsize=(11, 4.2), layout="constrained")
    by_accuracy, by_speed = figure.subplots(1, 2, sharey=True)
    series = defaultdict(list)
    for row in sorted(rows, key=lambda row: row["accuracy"]):
        series[f"{row['architecture']}, {row['board']}, {row['bits']} bits"].append(row)
    for number, (label, curve) in enumerate(sorted(series.items())):
        luts = [row["luts"] for row in curve]
        shade = colour(MARK_COLOURS, number)
        by_accuracy.semilogx(
            [row["accuracy"] for row in curve], luts, "o-", color=shade, label=label
        )
        by_speed.plot([row["samples_per_second"] for row in curve], luts, "o", color=shade)
    by_accuracy.set(xlabel="bound on the LCR's error", ylabel="LUTs", ylim=(0, None))
    by_speed.set(xlabel="samples a second, at the routed clock")
    speeds = [row["samples_per_second"] for row in rows]
    if speeds and max(speeds) > 20 * min(speeds):
        by_speed.set_xscale("log")
    by_speed.xaxis.set_major_formatter(EngFormatter())
    for panel in (by_accuracy, by_speed):
        panel.spines[["top", "right"]].set_visible(False)
    if series:
        figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(path, dpi=110)
