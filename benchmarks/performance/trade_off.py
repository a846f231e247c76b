"""The picture of size against speed."""

from collections.abc import Mapping
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, StrMethodFormatter

from alssm_boards import Report
from alssm_cli.pictures.saving import save_picture


def save_trade_off(path: Path, reports: Mapping[str, Report]) -> None:
    """A point for each build, with its options beside it."""
    save_picture(path, lambda: _figure(reports))


def _figure(reports: Mapping[str, Report]) -> Figure:
    figure = Figure(figsize=(8, 4.6), layout="constrained")
    axes = figure.subplots()
    for label, report in reports.items():
        point = 1e6 * (report.fmax_mhz or 0) / report.cycles_per_sample, report.luts
        axes.loglog(*point, "o", color="C0")
        # The cores for area and for speed lie close together, so their labels point apart.
        side = -1 if report.cycles_per_sample <= 1 and label != "--optimise speed" else 1
        alignment = "right" if side < 0 else "left"
        axes.annotate(label, point, (8 * side, -3), textcoords="offset points", ha=alignment)
    axes.set(xlabel="samples a second, at the routed clock", ylabel="LUTs")
    axes.set_title("The benchmark design on the ULX3S")
    axes.set_yticks([1000, 2000, 5000, 10_000, 20_000])
    axes.xaxis.set_major_formatter(EngFormatter())
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.grid(alpha=0.3)
    return figure
