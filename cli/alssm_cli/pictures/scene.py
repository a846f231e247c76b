"""What a picture shows."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from alssm import Event, Result
from alssm.compiler.rules.detector import DetectorRule
from alssm.compiler.rules.interface import Interface
from alssm.compiler.stages.adaptive import AdaptiveRule
from alssm.engines.runtime.block import Block
from alssm_cli.output.units import OutputUnit

# Okabe and Ito's colours, which the colour-blind can tell apart.
CHANNEL_COLOURS = "#333333", "#0072b2", "#009e73", "#cc79a7"
MARK_COLOURS = (
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
    "#0072b2",
    "#b8a900",
    "#000000",
)
LCR_COLOUR = "#0072b2"


@dataclass(frozen=True)
class Scene:
    """A block of a recording, and an engine's trace and events on it, which are in the `unit`."""

    title: str
    headings: Sequence[str]
    block: Block
    design: Interface
    engine: str
    result: Result
    rate: float | None
    all_events: Sequence[Event]
    unit: OutputUnit = field(default_factory=OutputUnit)

    @property
    def span(self) -> range:
        return range(self.block.start, self.block.stop)

    @property
    def signals(self) -> list[tuple[str, NDArray[np.float64]]]:
        """Each channel's name and values, with NaN where they weigh 0."""
        codes = np.where(self.block.weights > 0, self.block.samples / self.unit.gain, np.nan)
        unnamed = "signal" if len(self.headings) == 1 else "channel {}"
        return [(name or unnamed.format(n), codes[:, n]) for n, name in enumerate(self.headings)]

    def column(self, name: str, result: Result | None = None) -> NDArray[np.float64]:
        """A column of the trace over the whole span, with NaN where it has no result.

        With a hop, straight lines join the results.
        """
        result = result or self.result
        values = np.full(len(self.span), np.nan)
        inside = (result.index >= self.span.start) & (result.index < self.span.stop)
        rows = result.index[inside] - self.span.start
        known = result.trace[name][inside]
        if self.design.hop > 1 and len(rows):
            between = np.arange(rows[0], rows[-1])
            values[between] = np.interp(between, rows, known)
        values[rows] = known
        return values

    def lcr(self, rule: DetectorRule) -> NDArray[np.float64]:
        return np.asarray(np.max([self.column(name) for name in rule.columns], axis=0))

    def threshold(self, rule: DetectorRule) -> NDArray[np.float64]:
        least = rule.threshold / self.unit.gain_of(rule.name)
        if rule.adaptive is None:
            return np.full(len(self.span), least)
        kept = [event for event in self.all_events if event.detector == rule.name]
        return np.maximum(threshold_curve(rule.adaptive, kept, self.span, self.design.hop), least)


def threshold_curve(
    rule: AdaptiveRule, kept: Sequence[Event], span: range, hop: int = 1
) -> NDArray[np.float64]:
    """Returns about what an event at each index had to beat, given all that were kept."""
    targets = (rule.target(int(event.lcr * 2**rule.fraction)) for event in kept)
    levels = np.array([*accumulate(targets, rule.followed, initial=0)], float)
    starts = np.array([-1, *(event.index for event in kept)])
    indices = np.array(span)
    newest = np.searchsorted(starts, indices) - 1
    remaining = (1 - rule.fall / 2**rule.fall_shift) ** ((indices - starts[newest] - 1) // hop)
    return np.asarray(np.ldexp(levels[newest], -rule.fraction) * remaining)


def colour(palette: Sequence[str], number: int) -> str:
    return palette[number % len(palette)]
