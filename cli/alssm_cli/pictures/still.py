"""A still picture of a signal, its events, and each detector's LCR."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from alssm.applications.scoring.runs import stretches_of
from alssm.applications.scoring.stretches import Stretches
from alssm.compiler.rules.detector import label_of
from alssm_cli.output.tables import printable
from alssm_cli.pictures.scene import CHANNEL_COLOURS, LCR_COLOUR, MARK_COLOURS, Scene, colour

_LEGIBLE_SAMPLES = 4000
_MOST_PANELS = 8
_MOST_LABELS = 80


def legible_span(scene: Scene) -> range:
    """A few thousand samples or windows' worth, from shortly before the first event."""
    length = max(_LEGIBLE_SAMPLES, 10 * scene.design.samples_after)
    first = min((event.index for event in scene.result.events), default=0) - length // 10
    start = max(scene.span.start, min(first, scene.span.stop - length))
    return range(start, min(start + length, scene.span.stop))


def still_figure(scene: Scene, span: range) -> Figure:
    design = scene.design
    rate = scene.rate or 1
    rules = design.comparing[:_MOST_PANELS]
    estimates = design.estimates[:_MOST_PANELS]
    heights = [3, *[1.5] * (len(rules) + bool(estimates))]
    figure = Figure(figsize=(11, 0.4 + 0.9 * sum(heights)), layout="constrained")
    panels = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    times = np.array(span) / rate
    rows = slice(span.start - scene.span.start, span.stop - scene.span.start)

    signals = scene.signals[:_MOST_PANELS]
    for number, (name, codes) in enumerate(signals):
        style = {"color": colour(CHANNEL_COLOURS, number), "label": f" {printable(name)[:30]}"}
        panels[0].plot(times, codes[rows], linewidth=0.8, **style)
    panels[0].set_ylabel(scene.unit.name)
    panels[0].set_title(f"{printable(scene.title)[:100]}, {scene.engine} engine", loc="left")
    at_top = panels[0].get_xaxis_transform()
    _shade_episodes(panels[0], scene, span)
    for number, (rule, panel) in enumerate(zip(rules, panels[1:], strict=False)):
        events = [e for e in scene.result.events if e.detector == rule.name and e.index in span]
        indices = np.array([e.index for e in events], int)
        marks = colour(MARK_COLOURS, number)
        heights_at = signals[0][1][indices - scene.span.start]
        panels[0].plot(
            indices / rate, heights_at, "o", color=marks, markersize=4.5, label=f" {rule.name}"
        )
        for index, label in zip(indices, map(label_of, events), strict=True):
            if label and len(events) <= _MOST_LABELS:
                panels[0].text(index / rate, 0.99, label, va="top", ha="center", transform=at_top)
        threshold = "threshold, before\nthe tracker" if rule.tracker else "threshold"
        kind = ", ".join(rule.tests)[:30] if rule.takes_estimates else "LCR"
        panel.plot(times, scene.lcr(rule)[rows], color=LCR_COLOUR, linewidth=0.8, label=kind)
        panel.plot(
            times, scene.threshold(rule)[rows], "--", color=marks, linewidth=0.8, label=threshold
        )
        panel.plot(
            (indices - rule.shift * design.hop) / rate,
            [e.lcr for e in events],
            "o",
            color=marks,
            markersize=4.5,
        )
        panel.set_ylabel(rule.name)
    for number, name in enumerate(estimates):
        style = {"color": colour(MARK_COLOURS[::-1], number), "label": f" {name}"}
        panels[-1].plot(times, scene.column(name)[rows], linewidth=0.8, **style)
        panels[-1].set_ylabel(f"estimates, {scene.unit.name}")

    panels[-1].set(xlabel="time (s)" if scene.rate else "index", xlim=(times[0], span.stop / rate))
    for panel in panels:
        panel.legend(loc="upper left", bbox_to_anchor=(1, 1), handlelength=1.5)
    return figure


def _shade_episodes(panel: Axes, scene: Scene, span: range) -> None:
    rate = scene.rate or 1
    for number, rule in enumerate(rule for rule in scene.design.detectors if rule.episode):
        events = [event for event in scene.all_events if event.detector == rule.name]
        shown = stretches_of(events, span.stop) & Stretches.between(span.start, span.stop)
        for count, (start, stop) in enumerate(shown.pairs):
            label = "" if count else f" {rule.name}"
            shade = colour(MARK_COLOURS, number)
            panel.axvspan(start / rate, stop / rate, alpha=0.15, color=shade, label=label)
