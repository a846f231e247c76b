"""A design as seen from outside."""

from collections.abc import Iterable
from functools import cached_property
from itertools import chain

from alssm.compiler.machines.expressions import Field
from alssm.compiler.rules.correlations import CorrelationRule
from alssm.compiler.rules.detector import PRESENCE_COLUMN, DetectorRule, qualified
from alssm.compiler.rules.flow import Flow, flows_of
from alssm.compiler.rules.labelling import Labelling
from alssm.compiler.rules.lattice import LatticeRule
from alssm.compiler.rules.measurements import Measurement
from alssm.compiler.stages.stage import EventField
from alssm.maths.fixed_point import Word


class Interface:
    """What both the costs of a spec and its plan say of their input and output.

    Results are numbered by their index over the `hop`. Detectors take a step for each result, and
    count all their lengths in those steps.
    """

    bits: int
    channels: int
    separate: bool
    streams: int
    weight_bits: int
    samples_before: int
    samples_after: int
    detectors: tuple[DetectorRule, ...]
    estimates: tuple[str, ...]
    cost_names: tuple[str, ...]
    lattice: LatticeRule | None
    zero_edges: bool
    labellings: tuple[Labelling, ...]
    hop: int

    @property
    def comparing(self) -> list[DetectorRule]:
        """The detectors that have comparators. They come before all followers."""
        return [rule for rule in self.detectors if not rule.follows]

    @property
    def reporting(self) -> list[DetectorRule]:
        """The detectors whose events are outputs."""
        return [rule for rule in self.detectors if not rule.is_hidden]

    @cached_property
    def flows(self) -> dict[str, Flow]:
        return flows_of(self.detectors)

    def detector(self, name: str) -> DetectorRule:
        return next(rule for rule in self.detectors if rule.name == name)

    @property
    def input_columns(self) -> int:
        """The columns of a recording: stream after stream, each with its channels."""
        return self.streams * self.channels

    @property
    def joint_channels(self) -> list[range]:
        """The channels whose squares each κ adds up: all together, or each alone."""
        if self.separate:
            return [range(channel, channel + 1) for channel in range(self.channels)]
        return [range(self.channels)]

    @property
    def window_length(self) -> int:
        """The number of samples that one result needs."""
        return self.samples_before + 1 + self.samples_after

    @property
    def is_padded(self) -> bool:
        """Whether zeros, of weight 0 if there are weights, give every index a whole window."""
        return bool(self.weight_bits) or self.zero_edges

    @property
    def padding(self) -> tuple[int, int]:
        """The number of those zeros before a recording, and after it."""
        return (self.samples_before, self.samples_after) if self.is_padded else (0, 0)

    @property
    def first_index(self) -> int:
        """The first index of a recording that has a whole window."""
        return self.samples_before - self.padding[0]

    @property
    def index_of_first_step(self) -> int:
        """The index whose window would end with the first sample, or with the first padding."""
        return -self.samples_after - self.padding[0]

    @property
    def first_result(self) -> int:
        """The number of a recording's first result."""
        return -(-self.first_index // self.hop)

    @property
    def shortest_recording(self) -> int:
        """The fewest samples that give a result."""
        return self.first_result * self.hop + self.samples_after - self.padding[1] + 1

    @property
    def result_latency(self) -> int:
        """The most samples from an index until a core gives its result.

        With a hop, the result waits until it is known whether it is the recording's last.
        """
        return self.samples_after + (self.hop if self.hop > 1 else 0)

    @property
    def words_of_sums(self) -> int:
        """The words in which a design hands over one set of sums: its index, and then each sum."""
        rule = self.correlations
        return 1 + (sum(map(rule.count, rule.series(self.channels))) if rule else 0)

    @property
    def full_weight(self) -> int:
        """The weight of a sample that counts in full."""
        return max(1, (1 << self.weight_bits) - 1)

    def summand_width(self, power: int) -> int:
        """The bits of weight · y to this power. The squares of joint channels are added up."""
        if power == 2:
            total_weight = len(self.joint_channels[0]) * self.full_weight
            return (total_weight << (2 * self.bits - 2)).bit_length() + 1
        return self.weight_bits + (self.bits if power else 1)

    @property
    def trace_columns(self) -> list[str]:
        """Each LCR as `DETECTOR.HYPOTHESIS`, each estimate, and with weights the share present."""
        lcrs = chain.from_iterable(rule.columns for rule in self.detectors)
        return [*lcrs, *self.estimates, *self.presence_columns]

    @property
    def delayed_columns(self) -> list[str]:
        """The LCRs of detectors with a lead. The trace takes each from a readout of its name."""
        return [*chain(*(rule.columns for rule in self.detectors if rule.lead))]

    @property
    def presence_columns(self) -> list[str]:
        """With weights, each cost has a column for the share of its window that is present."""
        return [qualified(cost, PRESENCE_COLUMN) for cost in self.cost_names if self.weight_bits]

    @property
    def most_amplitudes(self) -> int:
        return max((rule.most_amplitudes for rule in self.detectors), default=0)

    @property
    def most_features(self) -> int:
        return max((len(rule.features) for rule in self.detectors), default=0)

    @property
    def further_fields(self) -> dict[str, EventField]:
        """The fields that stages and measurements add to the events of any detector."""
        fields: dict[str, EventField] = {}
        for rule in self.reporting:
            fields |= rule.further_fields
        for measurement in self.measurements:
            place = f", {measurement.offset:+} samples from the event" if measurement.offset else ""
            field = Field.of_word(self.measurement_word(measurement.name))
            meaning = f"the estimate {measurement.source}{place}"
            fields.setdefault(measurement.name, EventField(meaning, field))
        return fields

    @property
    def measurements(self) -> list[Measurement]:
        return [*chain(*(rule.measurements for rule in self.detectors))]

    def measurement_word(self, name: str) -> Word:
        """Returns the one format that holds the measurements of this name, in every detector."""
        return self.common_word(each.readout for each in self.measurements if each.name == name)

    def lcr_word_of(self, rule: DetectorRule) -> Word:
        """Returns the format of a detector's LCRs, or of the estimates that take their place."""
        return self.common_word(rule.tests) if rule.takes_estimates else self.lcr_word

    def common_word(self, *readouts: Iterable[str]) -> Word:
        """Returns a word that holds some readouts. Without a plan, it is finer than any needs."""
        return Word(62, 24)

    @property
    def lcr_word(self) -> Word:
        """The format in which stages take an LCR. Without a plan, it is as fine as a double."""
        return Word(62, 52)

    @property
    def amplitude_word(self) -> Word:
        """The one format that holds every amplitude of every event."""
        return Word(64, 32)

    @property
    def feature_word(self) -> Word:
        """The one format that holds every feature of every event."""
        return Word(64, 32)

    @property
    def has_clusters(self) -> bool:
        return any(rule.clusters for rule in self.detectors)

    @property
    def correlations(self) -> CorrelationRule | None:
        """The rule for those of a lattice's blocks, or of the one detector that has some."""
        if self.lattice:
            return self.lattice.sums
        return next((rule.sums for rule in self.detectors if rule.sums), None)

    @property
    def correlation_reach(self) -> int:
        """The most samples from the first that is correlated to the one that settles it."""
        for rule in self.detectors:
            if rule.sums:
                waits = sum(stage.longest_wait + 1 for stage in rule.stages if stage.longest_wait)
                return self.samples_after + rule.distance + 2 + waits - rule.sums.first
        return self.correlations.length if self.correlations else 0
