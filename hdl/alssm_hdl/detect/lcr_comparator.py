"""The LCR comparators."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Const, Module, Mux, Shape, Value, signed, unsigned

from alssm.compiler.plan.plan import Plan
from alssm.compiler.rules.detector import DetectorRule, Measure
from alssm.compiler.rules.tracker import HEIGHT_BITS, MARGIN_SHIFT
from alssm.maths.fixed_point import Word
from alssm_hdl.lib.pipeline import (
    Unit,
    drive,
    field_names,
    fields,
    pass_flags,
    registered,
    shapes_of,
    signed_fields,
)
from alssm_hdl.ports.layouts import INDEX_BITS
from alssm_hdl.ports.registers import Settings


def winner_fields(plan: Plan, rule: DetectorRule) -> dict[str, Shape]:
    """The highest LCR of a detector, all that an event would carry, and what a tracker judges."""
    return (
        {"lcr": signed(plan.lcr_word.width), "hypothesis": _number_among(rule.tests)}
        | signed_fields("amplitude", [plan.amplitude_word] * rule.most_amplitudes)
        | measure_fields(rule)
        | signed_fields("feature", [plan.feature_word] * len(rule.features))
        | ({"cluster": _number_among(rule.clusters)} if rule.clusters else {})
    )


def measure_fields(rule: DetectorRule) -> dict[str, Shape]:
    """With a tracker: the mean height, by which its picker ranks, and each channel's measures."""
    if not rule.tracker:
        return {}
    shapes = {"rank": unsigned(HEIGHT_BITS)}
    for channel in range(rule.tracker.channels):
        shapes[f"height_{channel}"] = unsigned(HEIGHT_BITS)
        shapes[f"is_clear_{channel}"] = shapes[f"is_artefact_{channel}"] = unsigned(1)
    return shapes


def _number_among(choices: Sequence[str]) -> Shape:
    return unsigned(max(1, (len(choices) - 1).bit_length()))


def candidate_fields(plan: Plan, rule: DetectorRule) -> dict[str, Shape]:
    return {"index": unsigned(INDEX_BITS)} | winner_fields(plan, rule)


def event_fields(plan: Plan, rule: DetectorRule) -> dict[str, Shape]:
    measures = measure_fields(rule)
    return {
        name: shape for name, shape in candidate_fields(plan, rule).items() if name not in measures
    }


def comparator_latency(rule: DetectorRule) -> int:
    return 2 + (max(len(rule.tests), len(rule.clusters)) - 1).bit_length()


class LcrComparator(Unit):
    """LCRₙ = ½ ln(J_against + ε) − ½ ln(J_testₙ + ε), the highest of them, and its threshold.

    The first hypothesis wins a tie. `above` also needs the winner's gates to be open, and with
    weights enough of the window. The cluster is the one of the highest closeness, again the first.

    Ports: `i.against`, `i.test_n` in, as logarithms, and each `i.readout_n` that it needs; `o.lcr`,
    `o.hypothesis`, `o.amplitude_n`, `o.above` for the winner and `o.lcr_n` for each hypothesis out,
    and any `o.feature_n`, `o.cluster` and measures for a tracker.
    Latency: 2, and one for each round of the longer knock-out, of the hypotheses or the clusters.
    """

    def __init__(self, plan: Plan, rule: DetectorRule, settings: Settings) -> None:
        self._plan = plan
        self._rule = rule
        self._settings = settings
        word = plan.lcr_word
        words = [word for _ in rule.tests]
        readouts = {
            name: signed(readout.width) for name, readout in plan.judged_readouts(rule).items()
        }
        super().__init__(
            {"against": signed(word.width)} | signed_fields("test", words) | readouts,
            winner_fields(plan, rule) | {"above": unsigned(1)} | signed_fields("lcr", words),
            latency=comparator_latency(rule),
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        pass_flags(m, self.i, self.o, self.latency)
        count = len(self._rule.tests)
        against, *tests = self.inputs[: 1 + count]
        rivals = [
            [
                registered(m, against - test, f"difference_{n}", test.shape()),
                Const(n, self.o.hypothesis.shape()),
                *(registered(m, a, f"amplitude_of_{n}") for a in self._amplitudes(n)),
                *(registered(m, value, f"measure_of_{n}") for value in self._measures(n)),
                registered(m, self._gates_are_open(n), f"open_{n}"),
            ]
            for n, test in enumerate(tests)
        ]
        drive(m, self.outputs[-count:], [rival[0] for rival in rivals], self.latency - 1)

        *winner, is_open = _knock_out(m, rivals, rounds=self.latency - 2)
        above = is_open & (winner[0] > self._settings["threshold"])
        drive(m, [*self.outputs[: len(winner)], self.o.above], [*winner, above], delay=1)

        features = self._aligned(self._rule.features, self._plan.feature_word)
        drive(m, self.outputs[len(winner) :][: len(features)], features, self.latency)
        if names := self._rule.closeness:
            closeness = self._aligned(names, self._plan.common_word(names))
            rivals = [
                [score, Const(n, self.o.cluster.shape())] for n, score in enumerate(closeness)
            ]
            m.d.comb += self.o.cluster.eq(_knock_out(m, rivals, rounds=self.latency)[1])
        return m

    def _readout(self, name: str) -> Value:
        return getattr(self.i, self._plan.readout_port(name))

    def _aligned(self, names: Sequence[str], common: Word) -> list[Value]:
        words = self._plan.readout_words
        return [self._readout(n).shift_left(common.fraction - words[n].fraction) for n in names]

    def _amplitudes(self, test: int) -> list[Value]:
        rule = self._rule
        amplitudes = self._aligned(
            rule.amplitudes[test] if rule.amplitudes else (), self._plan.amplitude_word
        )
        return amplitudes + [Const(0, signed(1))] * (rule.most_amplitudes - len(amplitudes))

    def _measures(self, test: int) -> list[Value]:
        rule = self._rule
        if not rule.tracker:
            return []

        def measure(kind: Measure, channel: int | None = None) -> Value:
            return self._readout(rule.measure(kind, rule.tests[test], channel))

        def height(channel: int | None = None) -> Value:
            value = measure("height", channel)
            return Mux(value[-1], 0, value[:HEIGHT_BITS])

        def is_above(kind: Measure, channel: int, setting: str) -> Value:
            return measure(kind, channel) > self._settings[setting].shift_left(MARGIN_SHIFT)

        values = [height()]
        for channel in range(rule.tracker.channels):
            is_artefact = Const(0)
            if rule.tracker.artefact:
                is_artefact = is_above("artefact", channel, "artefact_lcr")
            values += [height(channel), is_above("lcr", channel, "clear_lcr"), is_artefact]
        return values

    def _gates_are_open(self, test: int) -> Value:
        rule = self._rule
        settings = self._settings
        conditions = []
        if self._plan.weight_bits:
            conditions.append(self._readout(rule.presence) >= settings["min_present"])
        for number, gate in enumerate(rule.gates):
            if gate.test == rule.tests[test] and gate.lowest is not None:
                conditions.append(self._readout(gate.readout) >= settings[f"gate_{number}_min"])
            if gate.test == rule.tests[test] and gate.highest is not None:
                conditions.append(self._readout(gate.readout) <= settings[f"gate_{number}_max"])
        return Cat(Const(1), *conditions).all()


class ComparatorBank(Unit):
    """Every detector's comparator, with their outputs and the readouts lined up.

    Ports: the logarithms and readouts in; each comparator's outputs, as `o.detector_n_NAME`, and
    each `o.readout_n` out.
    Latency: that of the slowest comparator.
    """

    def __init__(self, plan: Plan, settings: Sequence[Settings]) -> None:
        self._plan = plan
        self._comparators = [
            LcrComparator(plan, rule, its_settings)
            for rule, its_settings in zip(plan.detectors, settings, strict=True)
        ]
        self._readouts = signed_fields("readout", plan.readout_words.values())
        outputs = {}
        for number, unit in enumerate(self._comparators):
            for name, port in zip(field_names(unit.o), unit.outputs, strict=True):
                outputs[f"detector_{number}_{name}"] = port.shape()
        latency = max((unit.latency for unit in self._comparators), default=0)
        super().__init__(shapes_of(plan.graph.outputs), outputs | self._readouts, latency)

    def output(self, detector: int, name: str) -> Value:
        """One output of one detector's comparator."""
        return getattr(self.o, f"detector_{detector}_{name}")

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        plan = self._plan
        pass_flags(m, self.i, self.o, self.latency)
        for number, rule in enumerate(plan.detectors):
            m.submodules[f"comparator_{number}"] = comparator = self._comparators[number]
            pass_flags(m, self.i, comparator.i)
            names = [*plan.logarithm_ports(rule), *plan.judged_readouts(rule)]
            drive(m, fields(comparator.i), [getattr(self.i, name) for name in names])
            ports = [self.output(number, name) for name in field_names(comparator.o)]
            drive(m, ports, fields(comparator.o), self.latency - comparator.latency)
        for name in self._readouts:
            drive(m, [getattr(self.o, name)], [getattr(self.i, name)], self.latency)
        return m


def _knock_out(m: Module, rivals: list[list[Value]], rounds: int) -> list[Value]:
    """The highest, so many cycles later."""
    for _ in range(rounds):
        rivals = [_higher(m, *rivals[n : n + 2]) for n in range(0, len(rivals), 2)]
    (winner,) = rivals
    return winner


def _higher(m: Module, first: list[Value], second: list[Value] | None = None) -> list[Value]:
    """Of two rivals, each a score and what goes with it."""
    if second is not None:
        second_wins = second[0] > first[0]
        first = [Mux(second_wins, b, a) for a, b in zip(first, second, strict=True)]
    return [registered(m, value, "higher") for value in first]
