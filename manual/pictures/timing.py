"""Timing diagrams, drawn from simulations of a small core's ports."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np
from amaranth.sim import Simulator
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from alssm import make_plan, parse_spec
from alssm_cli.pictures.scene import LCR_COLOUR, MARK_COLOURS
from alssm_hdl import Architecture
from alssm_hdl.core.axi import AxiCore

# For each port and cycle: a bit, a word's label, or None where a word means nothing.
Waves = dict[str, list[int | str | None]]

_TO = 2
_DISTANCE = 4
_PEAK = 6
_SPEC = f"""
    input = {{ bits = 6, noise = 2 }}
    two_sided_line = {{ from = -2, to = {_TO} }}
    [detectors.any]
    test = "peak"
    against = "horizontal"
    threshold = 1
    distance = {_DISTANCE}
"""
_INPUT = "s_axis_tdata", "s_axis_tvalid", "s_axis_tready"
_OUTPUT = "m_axis_tdata", "m_axis_tvalid", "m_axis_tready"
_CYCLES = 80
_LEFT_OUT = 23
_SLOPE = 0.12
_HEIGHT = 0.55


def _simulated(
    count: int, architecture: Architecture, *, pauses: Sequence[int] = (), ends: bool = False
) -> Waves:
    """Sends `count` samples with one peak. The source offers no new one in the cycles `pauses`."""
    core: Any = AxiCore(make_plan(parse_spec(_SPEC)), architecture=architecture)
    samples = np.maximum(0, 24 - 10 * np.abs(np.arange(count) - _PEAK)).tolist()
    waves: Waves = {name: [] for name in (*_INPUT, "s_axis_tlast", *_OUTPUT, "m_axis_tlast")}

    async def bench(context: Any) -> None:
        context.set(core.m_axis_tready, 1)
        while not context.get(core.s_axis_tready):
            await context.tick()
        sent = 0
        for cycle in range(_CYCLES):
            is_offered = sent < count and cycle > 0 and cycle not in pauses
            context.set(core.s_axis_tvalid, is_offered)
            context.set(core.s_axis_tdata, samples[sent % count])
            context.set(core.s_axis_tlast, is_offered and ends and sent == count - 1)
            now = {name: context.get(getattr(core, name)) for name in waves}
            event = "end" if now["m_axis_tlast"] else str(now["m_axis_tdata"] % 2**32)
            now["m_axis_tlast"] &= now["m_axis_tvalid"]
            now["s_axis_tdata"] = str(sent) if is_offered else None
            now["m_axis_tdata"] = event if now["m_axis_tvalid"] else None
            for name, value in now.items():
                waves[name].append(value)
            sent += is_offered and now["s_axis_tready"]
            await context.tick()

    simulator = Simulator(core)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return waves


def _draw(panel: Axes, waves: Waves, names: Sequence[str], cycles: int) -> None:
    """Cycle n lasts from n to n + 1. A cycle that ends in a transfer is shaded on its port."""
    edges = np.arange(2 * cycles + 1) / 2
    panel.step(edges, _HEIGHT * (edges % 1 == 0), where="post", color="0.5", linewidth=0.7)
    for row, name in enumerate(names, 1):
        values = waves[name][:cycles]
        if name.endswith("tdata"):
            _draw_words(panel, values, -row)
        else:
            levels = _HEIGHT * np.array([*values, values[-1]], float) - row
            panel.step(range(cycles + 1), levels, where="post", color="black", linewidth=1)
            panel.fill_between(
                range(cycles + 1), levels, -row, step="post", color="0.5", alpha=0.12
            )
        valid, ready = (waves[f"{name[:6]}_{flag}"] for flag in ("tvalid", "tready"))
        shaded = [(cycle, 1) for cycle in range(cycles) if valid[cycle] and ready[cycle]]
        panel.broken_barh(shaded, (-row - 0.22, 1), color=LCR_COLOUR, alpha=0.13, linewidth=0)
    panel.set_yticks(_HEIGHT / 2 - np.arange(len(names) + 1), ["clk", *names], family="monospace")
    panel.set(xticks=[], xlim=(0, cycles))
    panel.tick_params(length=0)
    panel.spines[:].set_visible(False)


def _draw_words(panel: Axes, labels: Sequence[object], bottom: float) -> None:
    start = 0
    for label, cycles in groupby(labels):
        stop = start + len([*cycles])
        middle = bottom + _HEIGHT / 2
        if label is None:
            panel.plot([start, stop], [middle, middle], color="0.6", linewidth=0.8)
        else:
            corners = [start, start + _SLOPE, stop - _SLOPE, stop, stop - _SLOPE, start + _SLOPE]
            heights = middle + _HEIGHT / 2 * np.array([0, 1, 1, 0, -1, -1])
            panel.fill(corners, heights, fill=False, color="black", linewidth=0.8)
            panel.text((start + stop) / 2, middle, str(label), ha="center", va="center", size=7)
        start = stop


def _spans(panel: Axes, spans: Mapping[str, tuple[float, float]]) -> None:
    """Draws labelled arrows above the clock, each from one cycle to another."""
    shade = MARK_COLOURS[0]
    for label, (start, stop) in spans.items():
        arrow = {"arrowstyle": "<->", "color": shade, "shrinkA": 0, "shrinkB": 0}
        panel.annotate("", (start, 1), (stop, 1), arrowprops=arrow)
        panel.text((start + stop) / 2, 1.15, label, ha="center", va="bottom", color=shade)
        for cycle in (start, stop):
            panel.axvline(cycle, ymax=0.88, color=shade, linewidth=0.6, linestyle=":")
    panel.set_ylim(top=1.9)


def _shortened(panel: Axes, waves: Waves, start: int) -> Waves:
    """Returns the waves without `_LEFT_OUT` quiet cycles, and marks their place."""
    panel.axvspan(start - 0.35, start + 0.35, ymax=0.86, color="white", zorder=3)
    panel.text(start, _HEIGHT / 2, "…", ha="center", zorder=4)
    return {name: values[:start] + values[start + _LEFT_OUT :] for name, values in waves.items()}


def _handshake() -> Figure:
    figure = Figure(figsize=(8, 3.8), layout="constrained")
    fast, slow = figure.subplots(2)
    _draw(fast, _simulated(30, Architecture("pipelined"), pauses=(4, 5, 11)), _INPUT, 18)
    fast.set_title("A pipelined core. A shaded cycle ends in a transfer", loc="left")
    _draw(slow, _simulated(30, Architecture(cycles=8, optimise="energy")), _INPUT, 18)
    slow.set_title("A core that needs several cycles for each sample", loc="left")
    return figure


def _event() -> Figure:
    waves = _simulated(16, Architecture("pipelined"))
    peak = waves["s_axis_tdata"].index(str(_PEAK)) + 1
    settled = waves["s_axis_tdata"].index(str(_PEAK + _TO + _DISTANCE + 1)) + 1
    latency = waves["m_axis_tvalid"].index(1) + 1 - settled
    shown = settled + latency - _LEFT_OUT
    figure = Figure(figsize=(8, 3), layout="constrained")
    panel = figure.subplots()
    _draw(panel, _shortened(panel, waves, settled + 5), (*_INPUT, *_OUTPUT), shown + 1)
    spans = {
        f"to + distance + 1 = {settled - peak}": (peak, settled),
        f"this core's latency, {latency} cycles": (settled, shown),
    }
    _spans(panel, spans)
    panel.set_title(
        f"A peak at k = {_PEAK}, with to = {_TO} and distance = {_DISTANCE}", loc="left"
    )
    return figure


def _end() -> Figure:
    waves = _simulated(_PEAK + _TO + 3, Architecture("pipelined"), ends=True)
    last = waves["s_axis_tlast"].index(1) + 1
    figure = Figure(figsize=(8, 3.6), layout="constrained")
    panel = figure.subplots()
    waves = _shortened(panel, waves, last + 4)
    shown = waves["m_axis_tvalid"].index(1) + 1
    _draw(panel, waves, [*waves], shown + 2)
    _spans(panel, {"the same latency": (last, shown)})
    panel.set_title("The same peak, in a recording that ends before the wait is over", loc="left")
    return figure


PICTURES = {"timing_handshake": _handshake, "timing_event": _event, "timing_end": _end}
