"""Each cost of a spec: its window, its shapes, and the frequency response of its estimates."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter
from numpy.typing import NDArray

from alssm import InputError, Spec
from alssm.compiler.spec.composite import CompositeCost
from alssm.compiler.spec.costs import cost_set
from alssm.compiler.spec.hypotheses import StateVector
from alssm.compiler.window.elimination import SIGNAL
from alssm.compiler.window.geometry import Geometry
from alssm_cli.pictures.scene import MARK_COLOURS, colour

Floats = NDArray[np.float64]

_MOST_COSTS = 8
_MOST_CURVES = 8
_FREQUENCIES = 1500
_LIGHTEST_SHARE = 1e-4
_DECIBELS_SHOWN = 80


def windows_figure(spec: Spec) -> Figure:
    """A row for each cost. With several channels, it shows the first."""
    whole = cost_set(spec)
    costs = {f"source {name}": each.cost for name, each in whole.prefilters.items()}
    costs |= {f"cost {name}" if name else spec.name: cost for name, cost in whole.costs.items()}
    if not costs:
        raise InputError("--plot: a lattice has no window to draw; leave the option out")
    shown = [*costs.items()][:_MOST_COSTS]
    figure = Figure(figsize=(12, 3.2 * len(shown)), layout="constrained")
    for (name, cost), panels in zip(
        shown, figure.subplots(len(shown), 3, squeeze=False), strict=True
    ):
        _draw_window(panels[0], cost)
        _draw_shapes(panels[1], cost)
        _draw_responses(panels[2], cost, spec.input.rate)
        panels[0].set_title(f"{name}: window", loc="left")
        for panel in (panel for panel in panels if panel.get_legend_handles_labels()[0]):
            panel.legend(loc="upper left", bbox_to_anchor=(0, -0.2), ncols=3, handlelength=1.2)
    return figure


def _draw_window(panel: Axes, cost: CompositeCost) -> None:
    for number, segment in enumerate(cost.segments):
        offsets = np.array(segment.heavy_part(_LIGHTEST_SHARE))
        weights = segment.window.sampled(offsets)
        outline = np.r_[offsets[0] - 0.5, offsets[0] - 0.5, offsets, [offsets[-1] + 0.5] * 2]
        heights = np.r_[0, weights[0], weights, weights[-1], 0]
        label = f" {segment.name}" if number < _MOST_CURVES else None
        panel.plot(outline, heights, color=colour(MARK_COLOURS, number), label=label)
    panel.set(xlabel="offset, in samples", ylabel="weight")


def _draw_shapes(panel: Axes, cost: CompositeCost) -> None:
    for number, (name, vector) in zip(range(_MOST_CURVES), _shapes(cost), strict=False):
        stretches = []
        for segment in cost.segments:
            offsets = np.array(segment.heavy_part(_LIGHTEST_SHARE))
            values = np.zeros(len(offsets))
            for channel, state, value in vector:
                if channel == 0 and segment.name in cost.states[state].segments:
                    values += float(value) * cost.states[state].function.sampled(offsets)
            stretches += [np.c_[offsets, values], [[np.nan, np.nan]]] if values.any() else []
        offsets, values = np.vstack([*stretches, [[np.nan, 0]]]).T
        peak = np.nanmax(np.abs(values)) or 1
        panel.plot(offsets, values / peak, color=colour(MARK_COLOURS, number), label=f" {name}")
    panel.axhline(0, color="0.8", linewidth=0.6, zorder=0)
    panel.set_title("shapes", loc="left")
    panel.set(xlabel="offset, in samples", ylabel="share of its peak")


def _shapes(cost: CompositeCost) -> Iterator[tuple[str, StateVector]]:
    """Yields the hypotheses' shapes and fixed parts, and then the states that any leaves free."""
    free = {}
    for name, hypothesis in cost.hypotheses.items():
        if hypothesis.fixed:
            yield f"{name}, fixed", hypothesis.fixed
        for column in (
            each for each in hypothesis.columns if each.values and not each.values[0][0]
        ):
            if column.shape is not None:
                yield f"{name}, shape {column.shape}", column.values
            else:
                free[column.values[0][1]] = column.values
    for state in sorted(free):
        model = cost.states[state].model
        alike = [number for number, each in enumerate(cost.states) if each.model == model]
        yield f"{model} {alike.index(state)}" if len(alike) > 1 else model, free[state]


def _draw_responses(panel: Axes, cost: CompositeCost, rate: float | None) -> None:
    """With weights, the response is that of a window in which no sample is lost."""
    kernels = Geometry(replace(cost, weight_bits=0)).kernels()
    extents = {segment.name: segment.heavy_part(_LIGHTEST_SHARE) for segment in cost.segments}
    reach = max(2, *(max(-each.start, each.stop) for each in extents.values()))
    frequencies = np.geomspace(0.02 / reach, 0.5, _FREQUENCIES)
    highest = -np.inf
    for number, name in enumerate([*cost.readouts][:_MOST_CURVES]):
        impulse_response = np.zeros(2 * reach + 1)
        for source, function in kernels[name, SIGNAL].functions.items():
            place = source.segment
            offsets = np.array(extents[place] if isinstance(place, str) else [place])
            if source.channel == 0:
                np.add.at(
                    impulse_response, offsets.clip(-reach, reach) + reach, function.sampled(offsets)
                )
        gains = _decibels(impulse_response, frequencies)
        highest = max(highest, gains.max())
        style = {"color": colour(MARK_COLOURS, number), "linewidth": 0.9, "label": f" {name}"}
        panel.semilogx(frequencies * (rate or 1), gains, **style)
    if not cost.readouts:
        panel.set_axis_off()
        return
    panel.xaxis.set_major_formatter(EngFormatter() if rate else "{x:g}")
    panel.xaxis.set_minor_formatter("")
    panel.set_title("frequency response", loc="left")
    panel.set(xlabel="Hz" if rate else "cycles a sample", ylabel="gain, in dB")
    panel.set_ylim(highest - _DECIBELS_SHOWN, highest + 5)


def _decibels(impulse_response: Floats, frequencies: Floats) -> Floats:
    size = 1 << max(16, (8 * len(impulse_response)).bit_length())
    gains = np.abs(np.fft.rfft(impulse_response, size))
    sampled = np.interp(frequencies, np.fft.rfftfreq(size), gains)
    return np.asarray(20 * np.log10(np.maximum(sampled, 1e-15)))
