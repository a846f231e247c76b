"""The LCR comparator."""

import math
from fractions import Fraction
from typing import Any

from amaranth import Const, Module, Mux, Shape, Value, signed, unsigned

from alssm.events import DetectorRule
from alssm.outline import code_range
from alssm.plan.plan import Plan, Word
from alssm_hdl.pipeline import Unit, delayed, drive, fields, numbered, pass_flags, registered


def winner_fields(rule: DetectorRule, word: Word) -> dict[str, Shape]:
    """The highest LCR of a detector, and the number of its hypothesis."""
    hypothesis = unsigned(max(1, (len(rule.tests) - 1).bit_length()))
    return {"lcr": signed(word.width), "hypothesis": hypothesis}


class LcrComparator(Unit):
    """LCRₙ = ½ ln(J_against + ε) − ½ ln(J_testₙ + ε), the highest of them, and its threshold.

    The first hypothesis wins a tie. With weights, `above` also needs enough of the window, which
    the input `i.present` gives.

    Ports: `i.against`, `i.test_n` in, as logarithms; `o.lcr`, `o.hypothesis`, `o.above` for the
    winner and `o.lcr_n` for each hypothesis out.
    Latency: 2, and one for each round of the knock-out between the hypotheses.
    """

    def __init__(self, plan: Plan, rule: DetectorRule) -> None:
        word, solver = plan.lcr_word, plan.costs.solver
        self._count = len(rule.tests)
        self._gate = rule.least_presence_code if solver else None
        presence = {"present": signed(solver.presence.word.width)} if solver else {}
        lowest, highest = code_range(word.width)
        threshold = math.floor(Fraction(rule.threshold) * 2**word.fraction)
        self._threshold = min(max(threshold, lowest - 1), highest)
        words = [word for _ in rule.tests]
        super().__init__(
            {"against": signed(word.width)} | numbered("test", words) | presence,
            winner_fields(rule, word) | {"above": unsigned(1)} | numbered("lcr", words),
            latency=2 + (len(words) - 1).bit_length(),
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        pass_flags(m, self.i, self.o, self.latency)
        against, *tests = fields(self.i)[: 1 + self._count]
        lcrs = [
            registered(m, against - test, f"difference_{n}", test.shape())
            for n, test in enumerate(tests)
        ]
        drive(m, fields(self.o)[-len(lcrs) :], lcrs, self.latency - 1)

        rivals = [(lcr, Const(n, self.o.hypothesis.shape())) for n, lcr in enumerate(lcrs)]
        while len(rivals) > 1:
            rivals = [_higher(m, *rivals[n : n + 2]) for n in range(0, len(rivals), 2)]
        lcr, hypothesis = rivals[0]
        winner = [self.o.lcr, self.o.hypothesis, self.o.above]
        above = lcr > self._threshold
        if self._gate is not None:
            above &= delayed(m, self.i.present >= self._gate, self.latency - 1)
        drive(m, winner, [lcr, hypothesis, above], delay=1)
        return m


def _higher(
    m: Module, first: tuple[Value, Value], second: tuple[Value, Value] | None = None
) -> tuple[Value, Value]:
    if second is not None:
        second_wins = second[0] > first[0]
        first = Mux(second_wins, second[0], first[0]), Mux(second_wins, second[1], first[1])
    return registered(m, first[0], "higher_lcr"), registered(m, first[1], "higher_hypothesis")
