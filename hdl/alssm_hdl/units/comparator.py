"""The LCR comparator."""

import math
from fractions import Fraction
from typing import Any

from amaranth import Cat, Const, Module, Mux, Shape, Value, signed, unsigned

from alssm.events import PRESENCE_COLUMN, DetectorRule
from alssm.outline import code_range
from alssm.plan.plan import Plan
from alssm_hdl.pipeline import Unit, drive, fields, numbered, pass_flags, registered


def winner_fields(plan: Plan, rule: DetectorRule) -> dict[str, Shape]:
    """The highest LCR of a detector, and the number and the amplitudes of its hypothesis."""
    hypothesis = unsigned(max(1, (len(rule.tests) - 1).bit_length()))
    amplitudes = numbered("amplitude", [plan.amplitude_word] * rule.most_amplitudes)
    return {"lcr": signed(plan.lcr_word.width), "hypothesis": hypothesis} | amplitudes


class LcrComparator(Unit):
    """LCRₙ = ½ ln(J_against + ε) − ½ ln(J_testₙ + ε), the highest of them, and its threshold.

    The first hypothesis wins a tie. `above` also needs the winner's gates to be open, and with
    weights enough of the window.

    Ports: `i.against`, `i.test_n` in, as logarithms, and each `i.readout_n` that it needs; `o.lcr`,
    `o.hypothesis`, `o.amplitude_n`, `o.above` for the winner and `o.lcr_n` for each hypothesis out.
    Latency: 2, and one for each round of the knock-out between the hypotheses.
    """

    def __init__(self, plan: Plan, rule: DetectorRule) -> None:
        self._plan, self._rule, word = plan, rule, plan.lcr_word
        lowest, highest = code_range(word.width)
        threshold = math.floor(Fraction(rule.threshold) * 2**word.fraction)
        self._threshold = min(max(threshold, lowest - 1), highest)
        words = [word for _ in rule.tests]
        readouts = {name: signed(own.width) for name, own in plan.judged_readouts(rule).items()}
        super().__init__(
            {"against": signed(word.width)} | numbered("test", words) | readouts,
            winner_fields(plan, rule) | {"above": unsigned(1)} | numbered("lcr", words),
            latency=2 + (len(words) - 1).bit_length(),
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        pass_flags(m, self.i, self.o, self.latency)
        count = len(self._rule.tests)
        against, *tests = fields(self.i)[: 1 + count]
        rivals = [
            [
                registered(m, against - test, f"difference_{n}", test.shape()),
                Const(n, self.o.hypothesis.shape()),
                *(registered(m, a, f"amplitude_of_{n}") for a in self._amplitudes(n)),
                registered(m, self._gates_are_open(n), f"open_{n}"),
            ]
            for n, test in enumerate(tests)
        ]
        drive(m, fields(self.o)[-count:], [rival[0] for rival in rivals], self.latency - 1)

        while len(rivals) > 1:
            rivals = [_higher(m, *rivals[n : n + 2]) for n in range(0, len(rivals), 2)]
        *winner, is_open = rivals[0]
        above = is_open & (winner[0] > self._threshold)
        drive(m, fields(self.o)[:-count], [*winner, above], delay=1)
        return m

    def _readout(self, name: str) -> Value:
        return getattr(self.i, self._plan.signal_of(name))

    def _amplitudes(self, test: int) -> list[Value]:
        rule, words, common = self._rule, self._plan.readout_words, self._plan.amplitude_word
        names = rule.amplitudes[test] if rule.amplitudes else ()
        own = [self._readout(n).shift_left(common.fraction - words[n].fraction) for n in names]
        return own + [Const(0, signed(1))] * (rule.most_amplitudes - len(own))

    def _gates_are_open(self, test: int) -> Value:
        rule, conditions = self._rule, []
        if self._plan.weight_bits:
            conditions.append(self._readout(PRESENCE_COLUMN) >= rule.least_presence_code)
        for gate in (gate for gate in rule.gates if gate.test == rule.tests[test]):
            lowest, highest = gate.codes(self._plan.readout_words[gate.readout].fraction)
            conditions += [] if lowest is None else [self._readout(gate.readout) >= lowest]
            conditions += [] if highest is None else [self._readout(gate.readout) <= highest]
        return Cat(Const(1), *conditions).all()


def _higher(m: Module, first: list[Value], second: list[Value] | None = None) -> list[Value]:
    """Of two rivals, each an LCR and what goes with it."""
    if second is not None:
        second_wins = second[0] > first[0]
        first = [Mux(second_wins, b, a) for a, b in zip(first, second, strict=True)]
    return [registered(m, value, "higher") for value in first]
