"""The dataflow graph as a diagram, from the inputs at the left to the outputs at the right."""

from collections.abc import Iterable
from itertools import chain, cycle
from statistics import fmean

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from numpy.typing import NDArray

from alssm.compiler.graph.graph import Graph
from alssm.compiler.graph.printer import Box, boxes

# Past this, a box stands for a whole unit.
_MOST_BOXES = 150
_COLUMN_INCHES = 2.2
_ROW_INCHES = 0.55
# Of a column.
_BOX_WIDTH = 0.76


def graph_figure(graph: Graph) -> Figure:
    drawn = boxes(graph)
    if len(drawn) > _MOST_BOXES:
        drawn = _by_unit(graph, drawn)
    places = _places(drawn)
    columns = 1 + max(column for column, _ in places.values())
    rows = 1 + 2 * max(row for _, row in places.values())
    figure = Figure(figsize=(columns * _COLUMN_INCHES, (rows + 2) * _ROW_INCHES))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-0.5, columns - 0.5))
    axes.set_ylim(rows / 2 + 1.5, -rows / 2 - 0.5)
    axes.set_axis_off()
    kinds = dict.fromkeys(_kind(unit) for unit in graph.units)
    colours = dict(zip(kinds, cycle(colormaps["Set3"](range(12)))))
    for key, box in drawn.items():
        column, row = places[key]
        for source in box.sources:
            start = places[source][0] + _BOX_WIDTH / 2, places[source][1]
            axes.plot(*_wire(start, (column - _BOX_WIDTH / 2, row)), color="0.45", linewidth=0.6)
        colour = colours[_kind(box.unit)] if box.unit else "white"
        axes.barh(row, _BOX_WIDTH, 0.76, column - _BOX_WIDTH / 2, fc=colour, ec="0.3", zorder=3)
        axes.text(column, row, "\n".join(box.lines), ha="center", va="center", size=7, zorder=4)
    legend = [Patch(facecolor=c, edgecolor="0.3", label=kind) for kind, c in colours.items()]
    axes.legend(handles=legend, loc="lower center", ncols=len(legend))
    return figure


def _kind(unit: str) -> str:
    return "delay_line" if unit.endswith("delay_line") else unit


def _by_unit(graph: Graph, nodes: dict[str, Box]) -> dict[str, Box]:
    """One box for the inputs, one for each unit, and one for the outputs."""

    def sources(members: Iterable[Box], unit: str | None) -> list[str]:
        feeding = (nodes[key].unit or "inputs" for key in chain(*(box.sources for box in members)))
        return [key for key in dict.fromkeys(feeding) if key != unit]

    drawn = {"inputs": Box([f"inputs: {len(graph.inputs)}"], [])}
    for unit in graph.units:
        members = [box for box in nodes.values() if box.unit == unit]
        drawn[unit] = Box([unit, f"nodes: {len(members):,}"], sources(members, unit), unit)
    feeding = sources((nodes[port] for port in graph.outputs), None)
    return drawn | {"outputs": Box([f"outputs: {len(graph.outputs)}"], feeding)}


def _places(drawn: dict[str, Box]) -> dict[str, tuple[int, float]]:
    """Each box's column, after the boxes that feed it, and its row, near them."""
    columns: dict[str, int] = {}
    for key, box in drawn.items():
        columns[key] = 1 + max((columns[source] for source in box.sources), default=-1)
    last = max(columns.values())
    columns |= {key: last for key, box in drawn.items() if box.sources and not box.unit}
    places: dict[str, tuple[int, float]] = {}

    def pull(key: str) -> float:
        return fmean([places[source][1] for source in drawn[key].sources] or [0])

    for column in range(last + 1):
        keys = sorted((key for key in drawn if columns[key] == column), key=pull)
        places |= {key: (column, row - (len(keys) - 1) / 2) for row, key in enumerate(keys)}
    return places


def _wire(start: tuple[float, float], end: tuple[float, float]) -> NDArray[np.float64]:
    """A wire that skips columns runs between two rows, so that no box hides it."""
    lead = (1 - _BOX_WIDTH) / 2
    if end[0] - start[0] < 1:
        return np.array([start, end]).T
    between = end[1] + 0.44 * np.sign(start[1] - end[1] or 1)
    return np.array([start, (start[0] + lead, between), (end[0] - lead, between), end]).T
