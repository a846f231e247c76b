"""All that a plan holds, and what follows from that."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, product
from typing import Literal

from alssm.compiler.graph.adjustable import knots_of, with_registers
from alssm.compiler.graph.graph import BLENDS, Graph, Value, by_name
from alssm.compiler.graph.simplify import simplified
from alssm.compiler.graph.stateful import Delay
from alssm.compiler.graph.windowed_recursion import WindowedRecursion
from alssm.compiler.plan.parts import (
    LCR_PORT,
    Condition,
    ErrorBudget,
    Freedom,
    RealisedSegment,
    SourceBound,
)
from alssm.compiler.rules.detector import DetectorRule
from alssm.compiler.rules.interface import Interface
from alssm.compiler.rules.labelling import Labelling
from alssm.compiler.rules.lattice import LatticeRule
from alssm.maths.fixed_point import Word


@dataclass(frozen=True, eq=False, kw_only=True)
class PlanContents(Interface):
    """The `graph` and the `detectors` decide every bit. The rest is their interface, or describes.

    The graph's inputs are each channel's sample, and then any weights. Its outputs are
    `logarithm_n`, which the comparators take, and `readout_n`. Their labels are their names.

    Attributes:
        planner_revision: The revision of the planner which has made it.
        condition: With weights, when its error bounds hold.
        optimise: What a core is to be best at, unless its architecture says otherwise.
        adjustable: The keys of the spec that its core can load. With any, all settings are loaded
            whole.
        stream_graphs: The graph of each stream, if they have other constants.
    """

    name: str
    planner_revision: int = 1
    bits: int
    channels: int = 1
    weight_bits: int = 0
    streams: int = 1
    separate: bool = False
    unsigned: bool = False
    zero_edges: bool = False
    hop: int = 1
    samples_before: int = 0
    samples_after: int = 0
    cost_names: tuple[str, ...] = ("",)
    segments: tuple[RealisedSegment, ...] = ()
    hypotheses: tuple[Freedom, ...] = ()
    error: ErrorBudget
    condition: Condition | None = None
    detectors: tuple[DetectorRule, ...] = ()
    estimates: tuple[str, ...] = ()
    labellings: tuple[Labelling, ...] = ()
    lattice: LatticeRule | None = None
    spike_width: int = 0
    prefilters: tuple[SourceBound, ...] = ()
    optimise: Literal["area", "speed"] | None = None
    adjustable: tuple[str, ...] = ()
    graph: Graph
    stream_graphs: tuple[Graph, ...] = ()

    @cached_property
    def core_graph(self) -> Graph:
        """The graph after the passes that run for every core and for the C model."""
        graph = with_registers(self.graph) if self.adjustable else self.graph
        return replace(simplified(graph), on_demand=self._ports_on_demand())

    def graph_of_stream(self, stream: int) -> Graph:
        return self.stream_graphs[stream] if self.stream_graphs else self.graph

    @cached_property
    def longest_window(self) -> int | None:
        """The most samples that its core's window can have, if its lengths are adjustable."""
        return next((delay.longest for delay in knots_of(self.graph).values()), None)

    def _ports_on_demand(self) -> frozenset[str]:
        """A picker's ranks alone tell which samples can matter. A search looks at all of them."""
        urgent: list[str] = []
        for rule in self.comparing:
            if not rule.tracker or len(rule.tests) > 1:
                urgent += self.lcr_ports(rule)
            if rule.search:
                urgent += self.judged_readouts(rule)
            if rule.tracker:
                channels = range(rule.tracker.channels if "height" in rule.channel_measures else 0)
                heights = product(rule.tests, (None, *channels))
                urgent += (self.readout_port(rule.measure("height", *each)) for each in heights)
        return frozenset(self.graph.outputs.keys() - urgent)

    @cached_property
    def readouts(self) -> dict[str, Value]:
        """By their names: those of the costs, of the trackers, and of the labellings."""
        return self._outputs("readout")

    @cached_property
    def readout_words(self) -> dict[str, Word]:
        return {name: value.word for name, value in self.readouts.items()}

    @property
    def readout_errors(self) -> dict[str, float]:
        """The bounds of those readouts that users see, but for the share that is present."""
        unseen = {
            *self.presence_columns,
            *self.delayed_columns,
            *(each.readout for each in self.measurements if each.offset),
            *chain(*(r.measures + r.watched + r.source_readouts for r in self.detectors)),
        }
        seen = ((name, value.bound) for name, value in self.readouts.items() if name not in unseen)
        return {name: bound.largest for name, bound in seen if bound}

    def public_names(self, readout: str) -> list[str]:
        """Returns each name under which users meet a readout, in a trace or in events."""
        names = [readout] if readout in self.estimates else []
        for rule in self.detectors:
            names += (each.name for each in rule.measurements if each.source == readout)
            for test, carried in zip(rule.tests, rule.amplitudes, strict=False):
                if readout in carried:
                    names.append(f"amplitude_{carried.index(readout)} of {test}")
        return [*dict.fromkeys(names)] or [readout]

    @property
    def errors_by_public_name(self) -> dict[str, float]:
        return {", ".join(self.public_names(n)): error for n, error in self.readout_errors.items()}

    @cached_property
    def logarithms(self) -> dict[str, Value]:
        """The logarithms that the comparators take, by the names of their hypotheses."""
        return self._outputs("logarithm")

    def _outputs(self, kind: str) -> dict[str, Value]:
        outputs = self.graph.outputs.items()
        return {self.graph.labels[port]: v for port, v in outputs if port.startswith(kind)}

    @property
    def healing_samples(self) -> int | None:
        """How long a wrong word can matter: it reaches a shadow, which fills and then is live.

        A wrong logarithm may then still wait in the delay lines of blends. A lattice never heals.
        """
        in_blends = max(
            (tap.steps for tap in self.graph.part({BLENDS}).operations(Delay)), default=0
        )
        recursions = self.graph.operations(WindowedRecursion)
        in_recursions = max((each.delay + 2 * each.length for each in recursions), default=1)
        in_taps = max((tap.steps + 1 for tap in self.fir_taps), default=0)
        sources = self.graph.sources
        in_sources = 2 * (max((each.warm_up for each in sources), default=0) + len(self.prefilters))
        return None if self.lattice else in_sources + max(in_recursions, in_taps) + in_blends

    @property
    def fir_taps(self) -> list[Delay]:
        """The delayed samples that a projection reads itself, as an FIR filter does."""
        producers = self.graph.producers
        projections = (node for node in self.graph.nodes if node.unit.endswith("projection"))
        read = by_name(*(node.operands for node in projections))
        sources = (producers[value].operation for value in read.values() if value in producers)
        return [source for source in sources if isinstance(source, Delay)]

    @property
    def has_dividers(self) -> bool:
        """Whether a solver divides, so that the bounds hold only under the `condition`."""
        return bool(self.condition and self.condition.least_energy)

    @property
    def lcr_word(self) -> Word:
        """A difference of two logarithms, neither negative, fits their own word."""
        return next((value.word for value in self.logarithms.values()), Word(2, 0))

    @cached_property
    def lcr_port(self) -> Word:
        """The format of all LCRs at the ports. An estimate in their place may need more range."""
        words = [self.lcr_word_of(rule) for rule in self.detectors if rule.takes_estimates]
        fractions = (LCR_PORT.width - word.width + word.fraction for word in words)
        return Word(LCR_PORT.width, min([LCR_PORT.fraction, *fractions]))

    def column_fraction(self, name: str) -> int:
        """Returns the fraction bits that a column of the trace has at a port."""
        if name in self.estimates:
            return self.readout_words[name].fraction
        return (LCR_PORT if name in self.presence_columns else self.lcr_port).fraction

    @property
    def amplitude_word(self) -> Word:
        return self.common_word(*(rule.amplitude_readouts for rule in self.detectors))

    @property
    def feature_word(self) -> Word:
        return self.common_word(*(rule.features for rule in self.detectors))

    def common_word(self, *readouts: Iterable[str]) -> Word:
        """Returns the narrowest word that holds some readouts exactly."""
        words = [self.readout_words[name] for name in chain(*readouts)]
        fraction = max((word.fraction for word in words), default=0)
        return Word(fraction + max((w.width - w.fraction for w in words), default=0), fraction)

    def judged_readouts(self, rule: DetectorRule) -> dict[str, Word]:
        """Returns the readouts that a detector needs, by the graph's ports that carry them."""
        needed = {*rule.readouts, *([rule.presence] if self.weight_bits else [])}
        words = self.readout_words.items()
        return {self.readout_port(name): word for name, word in words if name in needed}

    def readout_port(self, name: str) -> str:
        return f"readout_{[*self.readouts].index(name)}"

    def lcr_ports(self, rule: DetectorRule) -> list[str]:
        """Returns the graph's ports for a detector's null hypothesis, if any, and for each test."""
        if rule.takes_estimates:
            return [*map(self.readout_port, rule.tests)]
        return [f"logarithm_{[*self.logarithms].index(name)}" for name in rule.hypotheses]
