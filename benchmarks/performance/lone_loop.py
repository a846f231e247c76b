"""A recursion's feedback loop with nothing around it: the ceiling of a core's clock."""

from typing import Any

from amaranth import Cat, Module, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from alssm.graph.sum_of_products import SumOfProducts
from alssm.graph.windowed_recursion import SectionInput
from alssm_hdl.arithmetic.shift_add import combinational_sum


class LoneLoop(wiring.Component):
    """state ← update(state, operands), for a real pole. The operands are shifted in from `rx`."""

    rx: In(1)
    tx: Out(1)

    def __init__(self, update: SumOfProducts) -> None:
        self._update = update
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        widths = {term.source: term.width for term in self._update.terms}
        state, *others = operands = [
            Signal(signed(widths.get(n, 1)), reset_less=True) for n in SectionInput
        ]
        m.d.sync += Cat(others).eq(Cat(self.rx, *others))
        m.d.sync += state.eq(combinational_sum(m, self._update, operands, "next"))
        m.d.sync += self.tx.eq(state[-1])
        return m
