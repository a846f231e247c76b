"""The divisions of one step of elimination."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value

from alssm.graph.nonlinear import Divide, Division
from alssm_hdl.lib.component import Circuit
from alssm_hdl.lib.pipeline import Timeline, delayed, drive, registered

# More would slow the clock; fewer would lengthen every delay that runs beside the divider.
_BITS_PER_STAGE = 4


class Divider(Circuit):
    """Floor division of several numerators by one pivot, by restoring long division.

    If the pivot is below its smallest value or any quotient would overflow, all outputs are zero.

    Ports: the pivot and then each numerator in; each quotient and its remainder out.
    Latency: 3, and one cycle for every four bits of the longest quotient.
    """

    def __init__(self, operation: Divide) -> None:
        self._operation = operation
        self._stages = -(-max(d.quotient.width for d in operation.divisions) // _BITS_PER_STAGE)
        outputs = []
        for division in operation.divisions:
            outputs += [division.quotient.width, division.remainder.width]
        super().__init__(operation.widths, outputs, latency=3 + self._stages)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        pivot = self.inputs[0]
        divisor = Timeline(m, pivot[:-1], 0, "divisor")
        conditions = [registered(m, pivot >= self._operation.smallest, "is_large_enough")]
        results = []
        for n, division in enumerate(self._operation.divisions):
            numerator = self.inputs[division.numerator]
            # Half of the quotient's range is added, so that the long division sees no sign.
            bits = division.quotient.width
            raised = numerator.shift_left(division.shift) + divisor.at(0).shift_left(bits - 1)
            raised = registered(m, raised, f"raised_{n}")
            conditions += [raised >= 0, raised[bits:].as_unsigned() < divisor.at(1)]
            results += self._divide(m, f"division_{n}", division, raised, divisor)

        is_usable = delayed(m, registered(m, Cat(conditions).all(), "is_usable"), self._stages)
        outputs = [
            registered(m, Mux(is_usable, r, 0), f"result_{n}") for n, r in enumerate(results)
        ]
        drive(m, self.outputs, outputs)
        return m

    def _divide(
        self, m: Module, name: str, division: Division, raised: Value, divisor: Timeline
    ) -> list[Value]:
        bits = division.quotient.width
        width = len(divisor.at(0))
        rest = registered(m, raised[:bits], f"{name}_low")
        remainder = registered(m, raised[bits : bits + width], f"{name}_high")
        for stage in range(self._stages):
            for bit in range(stage * _BITS_PER_STAGE, min(bits, (stage + 1) * _BITS_PER_STAGE)):
                rest, remainder = division_step(
                    m, f"{name}_{bit}", rest, remainder, divisor.at(2 + stage)
                )
            rest = registered(m, rest, f"{name}_rest_{stage}")
            remainder = registered(m, remainder, f"{name}_held_{stage}")
        return [Cat(rest[:-1], ~rest[-1]).as_signed(), remainder[division.remainder_shift :]]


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
