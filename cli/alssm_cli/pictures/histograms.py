"""A histogram of each value that events carry, such as a spectrum of pulse heights."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.figure import Figure

from alssm import Event
from alssm.compiler.rules.interface import Interface
from alssm_cli.output.units import OutputUnit
from alssm_cli.pictures.scene import LCR_COLOUR, MARK_COLOURS

_MOST_PANELS = 8
_BINS = 50, 4096
_EVENTS_FOR_A_BIN = 2


def histogram_figure(
    design: Interface, events: Sequence[Event], unit: OutputUnit, bins: int | None
) -> Figure:
    """Events with a flag are counted apart, as their values are doubtful."""
    columns = [*_columns(design, events, unit)][:_MOST_PANELS]
    figure = Figure(figsize=(11, 0.5 + 3 * len(columns)), layout="constrained")
    panels = figure.subplots(len(columns), squeeze=False)[:, 0]
    for panel, (label, values, of_events) in zip(panels, columns, strict=True):
        is_flagged = np.array([bool(getattr(event, "flags", "")) for event in of_events], bool)
        count = bins or int(np.clip(len(values) // _EVENTS_FOR_A_BIN, *_BINS))
        edges = np.histogram_bin_edges(values, count)
        groups = (
            ("without a flag", ~is_flagged, LCR_COLOUR),
            ("flagged", is_flagged, MARK_COLOURS[0]),
        )
        for name, chosen, shade in (
            groups if is_flagged.any() else [("events", ~is_flagged, LCR_COLOUR)]
        ):
            counts, _ = np.histogram(np.array(values)[chosen], edges)
            panel.stairs(counts, edges, color=shade, label=f"{name}: {counts.sum():,}")
        panel.set_yscale("symlog", linthresh=1, linscale=0.3)
        panel.yaxis.set_major_formatter("{x:,.0f}")
        panel.set(xlabel=label, ylabel=f"events in a bin of {edges[1] - edges[0]:.3g}")
        panel.set_ylim(bottom=0)
        panel.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def _columns(
    design: Interface, events: Sequence[Event], unit: OutputUnit
) -> Iterator[tuple[str, list[float], list[Event]]]:
    """Yields each value's label, its values, and their events."""
    for rule in design.detectors:
        found = [event for event in events if event.detector == rule.name]
        for name in (measurement.name for measurement in rule.measurements):
            has_unit = (rule.name, name) in unit.fields
            label = f"{name} of {rule.name}" + (f", in {unit.name}" if has_unit else "")
            yield label, [getattr(event, name) for event in found], found
        for slot in range(rule.most_amplitudes):
            carrying = [event for event in found if slot < len(event.amplitudes)]
            label = f"amplitude.{slot} of {rule.name}, in {unit.name}"
            yield label, [event.amplitudes[slot] for event in carrying], carrying
