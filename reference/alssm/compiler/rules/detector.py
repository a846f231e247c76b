"""Events, and the rules that detectors find them by."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain
from typing import Literal

from alssm.compiler.rules.correlations import CorrelationRule
from alssm.compiler.rules.tracker import TrackerRule

PRESENCE_COLUMN = "present"
# Gates judge the share of the window that is present to this many fraction bits.
PRESENCE_FRACTION = 16
# An adaptive threshold's `share` and `follow` have this many.
PORTION_BITS = 6

Measure = Literal["height", "lcr", "artefact"]


def qualified(cost: str, name: str) -> str:
    """What belongs to one cost, among all of a spec. The cost at its top has no name."""
    return f"{cost}.{name}" if cost else name


@dataclass(frozen=True)
class Event:
    """A detection at sample `index`, with the hypothesis that won there and its LCR.

    `amplitudes` are those of the winner's shapes, if the detector asks for them. `features` is
    the vector z there, and `cluster` the name of its nearest centre, if the spec gives it those.
    """

    index: int
    detector: str
    hypothesis: str
    lcr: float
    amplitudes: tuple[float, ...] = ()
    stream: int = 0
    features: tuple[float, ...] = ()
    cluster: str | None = None


@dataclass(frozen=True)
class Range:
    """What a readout must lie in, ends included, where the hypothesis `test` wins."""

    test: str
    readout: str
    lowest: float | None
    highest: float | None

    def codes(self, fraction: int) -> tuple[int | None, int | None]:
        """The same range, for codes with this many fraction bits."""
        scale = Fraction(2) ** fraction
        return (
            None if self.lowest is None else math.ceil(Fraction(self.lowest) * scale),
            None if self.highest is None else math.floor(Fraction(self.highest) * scale),
        )


@dataclass(frozen=True)
class AdaptiveRule:
    """An adaptive threshold in integers. It loses `fall` · 2^−`fall_shift` of itself a sample."""

    share: int
    follow: int
    fall: int
    fall_shift: int

    @property
    def fraction(self) -> int:
        """The threshold's fraction bits: enough that a sample's fall is many codes."""
        return self.fall_shift + 10


@dataclass(frozen=True)
class Expectation:
    """An LCR counts `factor` · 2^−`fraction` · (offset − `offset`)² less in a search."""

    offset: int
    factor: int
    fraction: int

    def penalty(self, offset: int) -> int:
        """In codes with `fraction` fraction bits."""
        return self.factor * (offset - self.offset) ** 2


@dataclass(frozen=True)
class SearchRule:
    """The offsets `first` to `last` from each event of the detector `around`, its anchor."""

    around: str
    first: int
    last: int
    shift: int
    expectation: Expectation | None = None

    @property
    def length(self) -> int:
        return self.last - self.first + 1


@dataclass(frozen=True)
class DetectorRule:
    """A detector with lengths in samples, and for each test the readouts that events carry.

    Attributes:
        features: The readouts that all its events carry.
        closeness: For each of the `clusters`, a readout. The highest names an event's cluster.
        sums: Those that follow each event.
    """

    name: str
    tests: tuple[str, ...]
    against: str
    threshold: float
    distance: int
    min_present: float = 0.0
    gates: tuple[Range, ...] = ()
    amplitudes: tuple[tuple[str, ...], ...] = ()
    cost: str = ""
    adaptive: AdaptiveRule | None = None
    search: SearchRule | None = None
    features: tuple[str, ...] = ()
    clusters: tuple[str, ...] = ()
    closeness: tuple[str, ...] = ()
    sums: CorrelationRule | None = None
    tracker: TrackerRule | None = None

    @property
    def hypotheses(self) -> list[str]:
        """The null hypothesis and each test, by their names in a plan."""
        return [qualified(self.cost, name) for name in (self.against, *self.tests)]

    @property
    def shift(self) -> int:
        """How far an event lies after the index of its fit."""
        return self.search.shift if self.search else 0

    @property
    def presence(self) -> str:
        """The column of the share of its window that is present."""
        return qualified(self.cost, PRESENCE_COLUMN)

    @property
    def readouts(self) -> list[str]:
        """All that it needs, apart from the share of the window that is present."""
        gated = (gate.readout for gate in self.gates)
        needed = [*gated, *self.amplitude_readouts, *self.features, *self.closeness, *self.measures]
        return [*dict.fromkeys(needed)]

    @property
    def amplitude_readouts(self) -> list[str]:
        return [*chain(*self.amplitudes)]

    @property
    def measures(self) -> list[str]:
        """The readouts that its tracker judges."""
        if not self.tracker:
            return []
        names = []
        for test in self.tests:
            names.append(self.measure("height", test))
            for channel in range(self.tracker.channels):
                names += [self.measure(kind, test, channel) for kind in self.channel_measures]
        return [*dict.fromkeys(names)]

    @property
    def channel_measures(self) -> tuple[Measure, ...]:
        """What its tracker takes of each channel."""
        has_artefact = self.tracker and self.tracker.artefact
        return ("height", "lcr", "artefact") if has_artefact else ("height", "lcr")

    def measure(self, kind: Measure, test: str, channel: int | None = None) -> str:
        """The name of a measure of one channel, or of its mean. No name in a spec has a slash."""
        is_only = self.tracker and self.tracker.channels == 1
        name = f"{self.name}/{kind}" if kind == "artefact" else f"{self.name}/{test}/{kind}"
        return name if channel is None or is_only else f"{name}.{channel}"

    @property
    def most_amplitudes(self) -> int:
        return max(map(len, self.amplitudes), default=0)

    def threshold_code(self, fraction: int) -> int:
        """The highest code with so many fraction bits that is not above the threshold."""
        return math.floor(Fraction(self.threshold) * Fraction(2) ** fraction)

    @property
    def least_presence_code(self) -> int:
        """The gate on the share of the window that is present. An empty window never passes."""
        return max(1, round(self.min_present * 2**PRESENCE_FRACTION))

    @property
    def columns(self) -> list[str]:
        """The names of its LCRs in a trace."""
        return [f"{self.name}.{test}" for test in self.tests]

    def event(
        self,
        index: int,
        lcr: float,
        test: int,
        cluster: int,
        amplitudes: Sequence[float],
        features: Sequence[float],
    ) -> Event:
        """From the numbers of its test and cluster, and slots of which some may be empty."""
        return Event(
            index,
            self.name,
            self.tests[test],
            lcr,
            tuple(amplitudes[: len(self.amplitudes[test]) if self.amplitudes else 0]),
            features=tuple(features[: len(self.features)]),
            cluster=self.clusters[cluster] if self.clusters else None,
        )


def in_index_order(events: Iterable[Event], rules: Sequence[DetectorRule]) -> list[Event]:
    """Events by index, then by stream, and then in the spec's order of detectors."""
    rank = {rule.name: number for number, rule in enumerate(rules)}
    return sorted(events, key=lambda event: (event.index, event.stream, rank[event.detector]))
