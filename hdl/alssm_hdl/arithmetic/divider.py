"""The divisions of one step of elimination."""

import math
from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value

from alssm.compiler.graph.nonlinear import Divide, Division
from alssm_hdl.lib.component import Circuit
from alssm_hdl.lib.pipeline import Timeline, delayed, drive, named, registered
from alssm_hdl.lib.style import Style

# The cycles before the first step of the long division, and after the last.
_PREPARING = 2
_FINISHING = 2


class Divider(Circuit):
    """Floor division of several numerators by one pivot, by non-restoring long division.

    If the pivot is below its smallest value or any quotient would overflow, all outputs are zero.

    Ports: the pivot and then each numerator in; each quotient and its remainder out.
    Latency: 4, and a cycle for the style's number of bits of the longest quotient.
    """

    def __init__(self, operation: Divide, style: Style) -> None:
        self._operation = operation
        self._bits_per_cycle = style.quotient_bits_per_cycle
        self._steps = math.ceil(longest_quotient(operation) / self._bits_per_cycle)
        latency = _PREPARING + self._steps + _FINISHING
        super().__init__(operation.widths, result_widths(operation), latency)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        operation = self._operation
        divisor = Timeline(m, self.inputs[0][:-1], 0, "divisor")
        dividends, is_usable = prepared(m, operation, self.inputs, divisor.at(1))
        results = []
        for n, division in enumerate(operation.divisions):
            results += self._divide(m, f"division_{n}", division, dividends[n], divisor)
        is_usable = delayed(m, is_usable, self._steps + 1)
        outputs = [
            registered(m, Mux(is_usable, r, 0), f"result_{n}") for n, r in enumerate(results)
        ]
        drive(m, self.outputs, outputs)
        return m

    def _divide(
        self, m: Module, name: str, division: Division, dividend: Value, divisor: Timeline
    ) -> list[Value]:
        """A remainder that has gone negative is not restored: the next step adds instead."""
        bits = division.quotient.width
        cycle = _PREPARING + self._steps - math.ceil(bits / self._bits_per_cycle)
        dividend = Timeline(m, dividend, 1, f"{name}_dividend").at(cycle)
        rest = dividend[:bits]
        remainder = Cat(dividend[bits:][: len(divisor.at(0))], Const(0, 1))
        for step in range(bits):
            subtracts = ~remainder[-1]
            term = Cat(divisor.at(cycle), Const(0, 1)) ^ subtracts.replicate(len(remainder))
            # The extra bit below carries in the 1 that completes the two's complement.
            total = Cat(Const(1, 1), rest[-1], remainder[:-1]) + Cat(subtracts, term)
            ends_cycle = (bits - 1 - step) % self._bits_per_cycle == 0
            keep = registered if ends_cycle else named
            rest = keep(m, Cat(subtracts, rest[:-1]), f"{name}_rest_{step}")
            remainder = keep(m, total[1:][: len(remainder)], f"{name}_remainder_{step}")
            cycle += ends_cycle
        # Each step has left the bit of the step before in `rest`.
        quotient = registered(m, Cat(~remainder[-1], rest[:-1]), f"{name}_quotient")
        restored = remainder + Mux(remainder[-1], divisor.at(cycle), 0)
        restored = registered(m, restored[: len(remainder) - 1], f"{name}_restored")
        return finished(division, quotient, restored)


def longest_quotient(operation: Divide) -> int:
    return max(division.quotient.width for division in operation.divisions)


def result_widths(operation: Divide) -> list[int]:
    widths = []
    for division in operation.divisions:
        widths += [division.quotient.width, division.remainder.width]
    return widths


def prepared(
    m: Module, operation: Divide, operands: Sequence[Value], late_divisor: Value
) -> tuple[list[Value], Value]:
    """The dividends a cycle later, and a cycle after that whether the results will count.

    Half of the quotient's range is added to each, so that the long division sees no sign.
    """
    pivot = operands[0]
    conditions = [registered(m, pivot >= operation.smallest, "is_large_enough")]
    dividends = []
    for n, division in enumerate(operation.divisions):
        bits = division.quotient.width
        numerator = operands[division.numerator].shift_left(division.shift)
        raised = registered(m, numerator + pivot[:-1].shift_left(bits - 1), f"raised_{n}")
        conditions += [raised >= 0, raised[bits:].as_unsigned() < late_divisor]
        dividends.append(raised)
    return dividends, registered(m, Cat(conditions).all(), "is_usable")


def finished(division: Division, quotient: Value, remainder: Value) -> list[Value]:
    """The two results, from those of the long division of a `prepared` dividend."""
    return [Cat(quotient[:-1], ~quotient[-1]).as_signed(), remainder[division.remainder_shift :]]


def division_step(
    m: Module, name: str, rest: Value, remainder: Value, divisor: Value
) -> tuple[Value, Value]:
    """The next `rest` and remainder. The dividend shifts out of `rest`, and the quotient in."""
    trial = Cat(rest[-1], remainder)
    difference = Signal(len(divisor) + 2, name=f"{name}_difference")
    remainder = Signal(len(divisor), name=f"{name}_remainder")
    borrows = difference[-1]
    m.d.comb += [difference.eq(trial - divisor), remainder.eq(Mux(borrows, trial, difference))]
    return Cat(~borrows, rest[:-1]), remainder
