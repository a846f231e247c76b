"""The pictures of `docs/concepts.md`. The fits and the costs are the float engine's."""

from functools import cache

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from alssm import Fits, FloatEngine, Spec, parse_spec
from alssm.recordings.example import example_ecg
from alssm_cli.pictures.scene import LCR_COLOUR, MARK_COLOURS

_REACH = 14
_OFFSETS = np.arange(-_REACH, _REACH + 1)
_GAMMA = 0.93
_SHADES = {"peak": MARK_COLOURS[0], "horizontal": MARK_COLOURS[1]}
_BEAT = 342
_BETWEEN_BEATS = 262


def _spec() -> Spec:
    return parse_spec(f"""
        input = {{ bits = 12, noise = 20 }}
        two_sided_line = {{ from = {-_REACH}, to = {_REACH}, gamma = [{1 / _GAMMA}, {_GAMMA}] }}
        detectors.beat = {{ test = "peak", against = "horizontal", threshold = 0.6, distance = 70 }}
    """)


def _signal() -> NDArray[np.int64]:
    return example_ecg()[:850]


@cache
def _fits() -> Fits:
    return FloatEngine(_spec()).fits(_signal())


def _window() -> Figure:
    figure = Figure(figsize=(8, 3.8), layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=[3, 2])
    around = np.arange(-45, 46)
    above.plot(around, _signal()[_BEAT + around], ".-", color="0.75", linewidth=0.8)
    above.plot(_OFFSETS, _signal()[_BEAT + _OFFSETS], ".", color="black")
    above.annotate("sample k", (0, _signal()[_BEAT]), (9, 330), arrowprops={"arrowstyle": "->"})
    above.set(ylabel="the signal y")
    sides = {"left segment": _OFFSETS[:_REACH], "right segment": _OFFSETS[_REACH:]}
    for (label, offsets), shade in zip(sides.items(), (LCR_COLOUR, MARK_COLOURS[4]), strict=True):
        below.bar(offsets, _GAMMA ** np.abs(offsets), color=shade, label=label)
    below.set(xlabel="offset i from k", ylabel="the weights w")
    below.legend()
    return figure


def _models() -> Figure:
    figure = Figure(figsize=(8, 2.5), layout="constrained")
    offsets = np.linspace(-1, 1, 200)
    fading = np.exp(-1.2 * (offsets + 1))
    families = {
        "Lines have 2 states": [offsets**0, offsets],
        "Parabolas have 3 states": [offsets**0, offsets, 2 * offsets**2],
        "Damped sinusoids have 2 states": [
            fading * np.cos(9 * offsets),
            fading * np.sin(9 * offsets),
        ],
    }
    random = np.random.default_rng(3)
    for panel, (title, basis) in zip(figure.subplots(1, 3), families.items(), strict=True):
        for shade in MARK_COLOURS[:4]:
            panel.plot(offsets, random.normal(size=len(basis)) @ np.array(basis), color=shade)
        panel.set(title=title, xlabel="offset i", xticks=[], yticks=[])
    return figure


def _two_fits() -> Figure:
    figure = Figure(figsize=(8, 3.2), layout="constrained")
    places = {"At a beat": _BEAT, "Between two beats": _BETWEEN_BEATS}
    panels = figure.subplots(1, 2, sharey=True)
    for panel, (title, index) in zip(panels, places.items(), strict=True):
        row = index - _fits().index[0]
        panel.plot(_OFFSETS, _signal()[index + _OFFSETS], ".", color="black")
        for name, shade in _SHADES.items():
            left, right = _fits().states[name][row, 0].reshape(2, 2)
            lines = np.where(
                _OFFSETS < 0, left[0] + left[1] * _OFFSETS, right[0] + right[1] * _OFFSETS
            )
            label = f"{name}: J = {_fits().costs[name][row]:,.0f}"
            panel.plot(_OFFSETS, lines, "-" if name == "peak" else "--", color=shade, label=label)
        panel.set(title=title, xlabel="offset i from k", ylim=(-190, 480))
        panel.legend(loc="upper right")
    panels[0].set(ylabel="codes")
    return figure


def _lcr() -> Figure:
    figure = Figure(figsize=(8, 5.2), layout="constrained")
    signal, costs, ratio = figure.subplots(3, sharex=True)
    result = FloatEngine(_spec()).run(_signal())
    signal.plot(_signal(), color="0.3", linewidth=1)
    signal.set(ylabel="the signal y")
    for name, shade in _SHADES.items():
        costs.semilogy(_fits().index, _fits().costs[name] + _fits().floor, color=shade, label=name)
    costs.axhline(_fits().floor, color="0.5", linestyle=":", label="ε")
    costs.set(ylabel="J + ε")
    costs.yaxis.set_major_formatter("{x:,.0f}")
    ratio.plot(result.index, result.trace["beat.peak"], color=LCR_COLOUR, label="LCR")
    ratio.axhline(
        _spec().detectors["beat"].threshold, color="0.5", linestyle="--", label="threshold"
    )
    indices = [event.index for event in result.events]
    ratio.plot(indices, [event.lcr for event in result.events], "ko", label="events")
    ratio.set(xlabel="index k", ylabel="LCR")
    for panel in (costs, ratio):
        panel.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def _recursion() -> Figure:
    figure = Figure(figsize=(8, 3), layout="constrained")
    places = np.arange(-6, 8)
    values = _signal()[_BEAT + 3 * places] + 110
    for step, panel in enumerate(figure.subplots(2, sharex=True)):
        is_inside = np.abs(places - step) <= 4
        panel.axvspan(step - 4.5, step + 4.5, color=LCR_COLOUR, alpha=0.12, linewidth=0)
        panel.bar(places, values, 0.5, color=np.where(is_inside, "0.25", "0.8"))
        panel.set(yticks=[], ylabel=("window at k", "window at k + 1")[step])
    for place, label, shade in (-4, "leaves", MARK_COLOURS[0]), (5, "enters", MARK_COLOURS[1]):
        (height,) = values[places == place]
        panel.bar(place, height, 0.5, color=shade)
        panel.text(place, height + 30, label, color=shade, ha="center", weight="bold")
    panel.set_xticks([-4, 0, 1, 5], ["k + a", "k", "k + 1", "k + 1 + b"])
    return figure


PICTURES = {
    "concept_window": _window,
    "concept_models": _models,
    "concept_fits": _two_fits,
    "concept_lcr": _lcr,
    "concept_recursion": _recursion,
}
