"""Events, and the rules that detectors find them by."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import chain, product, repeat
from operator import attrgetter
from typing import Any, Self, TypeVar

from alssm.compiler.rules.correlations import CorrelationRule
from alssm.compiler.rules.measurements import Measurement
from alssm.compiler.stages.adaptive import AdaptiveRule
from alssm.compiler.stages.classifier import ClassifierRule
from alssm.compiler.stages.episode import EpisodeRule
from alssm.compiler.stages.flags import FlagsRule
from alssm.compiler.stages.following import PICKER, Tap
from alssm.compiler.stages.fraction import FALLS, FractionRule
from alssm.compiler.stages.mixes import Mix
from alssm.compiler.stages.prompt import PromptRule
from alssm.compiler.stages.search import SearchRule
from alssm.compiler.stages.stage import EventField, Shown, Stage
from alssm.compiler.stages.templates import TemplatesRule
from alssm.compiler.stages.tracker import TrackerRule
from alssm.compiler.stages.trigger import TriggerRule

PRESENCE_COLUMN = "present"
# Gates judge the share of the window that is present to this many fraction bits.
PRESENCE_FRACTION = 16

_Stage = TypeVar("_Stage", bound=Stage)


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
class EventWithFields(Event):
    """An event of a detector that asks for `further` fields. Each of those is an attribute too."""

    further: tuple[tuple[str, Shown], ...] = ()

    def __getattr__(self, name: str) -> Shown:
        further = dict(self.further)
        if name not in further:
            raise AttributeError(name)
        return further[name]


def label_of(event: Event) -> str:
    """Returns an event's label, or "" if its detector gives none."""
    return str(getattr(event, "label", ""))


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
class InputSource:
    """An input that a comparator offers: a trait, or a feature for templates.

    Attributes:
        readouts: That of each separate channel. Its code has `fraction` bits after the point, and
            is cut to a signed word of so many `bits`.
        mix: For a trait, the costs that it is made of.
    """

    name: str
    readouts: tuple[str, ...]
    fraction: int
    bits: int
    mix: Mix = ()


@dataclass(frozen=True)
class DetectorRule:
    """A detector with lengths in samples, and for each test the readouts that events carry.

    Attributes:
        against: The null hypothesis. Without one, the `tests` are readouts, whose values take the
            place of LCRs.
        features: The readouts that all its events carry.
        closeness: For each of the `clusters`, a readout. The highest names an event's cluster.
        sums: The sums that follow each event.
        stages: What its candidates pass, in their order.
        stream_thresholds: Each stream's, if they differ. `threshold` is that of the first.
        sources: The inputs that its comparator offers.
        follows: The taps from which it takes its events. It then has no tests and no comparator.
        is_hidden: Whether its events reach only other detectors.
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
    features: tuple[str, ...] = ()
    clusters: tuple[str, ...] = ()
    closeness: tuple[str, ...] = ()
    sums: CorrelationRule | None = None
    stages: tuple[Stage, ...] = ()
    measurements: tuple[Measurement, ...] = ()
    stream_thresholds: tuple[float, ...] = ()
    sources: tuple[InputSource, ...] = ()
    follows: tuple[Tap, ...] = ()
    is_hidden: bool = False

    def for_stream(self, stream: int) -> Self:
        if not self.stream_thresholds:
            return self
        return replace(self, threshold=self.stream_thresholds[stream], stream_thresholds=())

    @property
    def takes_estimates(self) -> bool:
        return not (self.against or self.follows)

    @property
    def anchors(self) -> list[str]:
        """The detectors whose events it takes."""
        return [self.search.around] if self.search else [tap.detector for tap in self.follows]

    def place_after(self, stage: str) -> int:
        """Returns how many stages lie before a tap."""
        if not stage:
            return len(self.stages)
        return [PICKER, *(each.key for each in self.stages)].index(stage)

    @cached_property
    def episode(self) -> EpisodeRule | None:
        return self._stage(EpisodeRule)

    @cached_property
    def templates(self) -> TemplatesRule | None:
        return self._stage(TemplatesRule)

    @cached_property
    def classifier(self) -> ClassifierRule | None:
        return self._stage(ClassifierRule)

    @cached_property
    def search(self) -> SearchRule | None:
        return self._stage(SearchRule)

    @cached_property
    def tracker(self) -> TrackerRule | None:
        return self._stage(TrackerRule)

    @cached_property
    def adaptive(self) -> AdaptiveRule | None:
        return self._stage(AdaptiveRule)

    @cached_property
    def flags(self) -> FlagsRule | None:
        return self._stage(FlagsRule)

    @cached_property
    def trigger(self) -> TriggerRule | None:
        return self._stage(TriggerRule)

    @cached_property
    def fraction(self) -> FractionRule | None:
        return self._stage(FractionRule)

    @cached_property
    def lead(self) -> int:
        """By how many steps its LCRs are ahead of the trace."""
        prompt = self._stage(PromptRule)
        return prompt.lead if prompt else 0

    def with_lead(self, lead: int) -> Self:
        others = [stage for stage in self.stages if not isinstance(stage, PromptRule)]
        rule = replace(self, stages=tuple(others))
        return rule.with_stage(PromptRule(lead)) if lead else rule

    def with_stage(self, stage: Stage) -> Self:
        return replace(self, stages=tuple(sorted([*self.stages, stage], key=attrgetter("order"))))

    def _stage(self, kind: type[_Stage]) -> _Stage | None:
        return next((stage for stage in self.stages if isinstance(stage, kind)), None)

    @cached_property
    def further_fields(self) -> dict[str, EventField]:
        """The fields that its stages add to its events."""
        fields: dict[str, EventField] = {}
        for stage in self.stages:
            fields |= stage.event_fields
        return fields

    @property
    def named_codes(self) -> dict[str, tuple[str, ...]]:
        """The names of its events' labels from the code 0 up, and of their signs from bit 0 up."""
        fields = {} if self.is_hidden else self.further_fields
        names = {"label": fields["label"].choices} if "label" in fields else {}
        return names | ({"signs": fields["signs"].words} if "signs" in fields else {})

    @property
    def hypotheses(self) -> list[str]:
        """The null hypothesis and each test, by their names in a plan."""
        names = (self.against, *self.tests) if self.against else ()
        return [qualified(self.cost, name) for name in names]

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
        needed += self.tests if self.takes_estimates else ()
        needed += (measurement.readout for measurement in self.measurements)
        return [*dict.fromkeys([*needed, *self.source_readouts, *self.watched])]

    @property
    def source_readouts(self) -> list[str]:
        return [*chain(*(source.readouts for source in self.sources))]

    @property
    def watched(self) -> list[str]:
        """The readouts that set its flags."""
        return self.flags.readouts if self.flags else []

    @property
    def amplitude_readouts(self) -> list[str]:
        return [*chain(*self.amplitudes)]

    @property
    def measures(self) -> list[str]:
        """The readouts that its stages judge."""
        names = [*self.falls]
        for test in self.tests if self.tracker else ():
            assert self.tracker
            names.append(self.measure("height", test))
            for channel in range(self.tracker.channels):
                names += [self.measure(kind, test, channel) for kind in self.channel_measures]
        return [*dict.fromkeys(names)]

    @property
    def falls(self) -> dict[str, tuple[str, int]]:
        """For each readout that a fraction needs: its test, and the step at which that is less."""
        pairs = product(self.tests if self.fraction else (), FALLS.items())
        return {self.measure(kind, test): (test, step) for test, (kind, step) in pairs}

    @property
    def channel_measures(self) -> list[str]:
        """The kinds of measures that its tracker takes of each channel."""
        tracker = self.tracker
        assert tracker
        height = ["height"] if tracker.floor or not tracker.correction else []
        return [*height, "lcr", *(["artefact"] if tracker.artefact else []), *tracker.mixes]

    def measure(self, kind: str, test: str, channel: int | None = None) -> str:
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

    def event(self, values: Mapping[str, Any]) -> Event:
        """Returns an event from what the fields of a core's port stand for, by their names."""
        return self.events({name: [value] for name, value in values.items()})[0]

    def events(self, columns: Mapping[str, Sequence[Any]]) -> list[Event]:
        """Returns the same for many, from a column for each field."""
        tests = [*map(int, columns["hypothesis"])]

        def vectors(prefix: str, slots: int) -> Iterable[tuple[float, ...]]:
            by_slot = (map(float, columns[f"{prefix}_{slot}"]) for slot in range(slots))
            return zip(*by_slot, strict=True) if slots else repeat(())

        amplitudes = vectors("amplitude", self.most_amplitudes)
        if self.most_amplitudes:
            counts = (len(self.amplitudes[test]) for test in tests)
            amplitudes = (each[:count] for each, count in zip(amplitudes, counts, strict=True))
        attributes: list[Iterable[Any]] = [
            map(int, columns["index"]),
            repeat(self.name),
            (self.tests[test] if self.tests else "" for test in tests),
            map(float, columns["lcr"]),
            amplitudes,
            map(int, columns.get("stream", repeat(0))),
            vectors("feature", len(self.features)),
            (self.clusters[int(n)] for n in columns["cluster"]) if self.clusters else repeat(None),
        ]
        further = [
            [(name, field.shown(value)) for value in columns[name]]
            for name, field in self.further_fields.items()
        ]
        for measurement in self.measurements:
            further.append([(measurement.name, float(v)) for v in columns[measurement.name]])
        if not further:
            return [*map(Event, *attributes)]
        return [*map(EventWithFields, *attributes, zip(*further, strict=True))]


def in_index_order(events: Iterable[Event], rules: Sequence[DetectorRule]) -> list[Event]:
    """Events by index, then by stream, and then in the spec's order of detectors."""
    rank = {rule.name: number for number, rule in enumerate(rules)}
    return sorted(events, key=lambda event: (event.index, event.stream, rank[event.detector]))
