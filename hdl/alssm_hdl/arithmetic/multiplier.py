"""The product of two words of any width, from 18 × 18 multipliers."""

from itertools import product
from typing import Any

from amaranth import Const, Module, Value

from alssm.compiler.graph.nonlinear import Multiply
from alssm.compiler.graph.sum_of_products import SumOfProducts, Term
from alssm_hdl.arithmetic.shift_add import ShiftAddNetwork
from alssm_hdl.lib.component import Circuit
from alssm_hdl.lib.pipeline import delayed, drive, named, registered
from alssm_hdl.lib.style import Style

LIMB_BITS = 17  # and a sign


def limbs(width: int, lowest: int = 0, limb_bits: int = LIMB_BITS) -> list[range]:
    """The bits from `lowest` up, in parts that a multiplier takes. Only the highest is signed."""
    starts = [*range(lowest, max(1, width - 1), limb_bits)]
    return [range(*ends) for ends in zip(starts, [*starts[1:], width], strict=True)]


def limb(value: Value, bits: range) -> Value:
    part = value[bits.start : bits.stop]
    return part.as_signed() if bits.stop == len(value) else part


def multiplier_latency(style: Style) -> int:
    return 4 if style.is_fast else 2


def hard_product(m: Module, first: Value, second: Value, name: str, style: Style) -> Value:
    """first · second, with a register on each side of the multiplier.

    Multipliers lie far from most logic. A fast style has two on each side: one for the way there
    or back, and one that can stand next to the multiplier.
    """
    cycles = multiplier_latency(style) // 2
    first, second = (
        factor if isinstance(factor, Const) else delayed(m, named(m, factor, name), cycles)
        for factor in (first, second)
    )
    return delayed(m, registered(m, first * second, f"{name}_product"), cycles - 1)


def limb_pairs(operation: Multiply) -> list[tuple[range, range]]:
    """Each pair takes one multiplier."""
    first, second = operation.widths
    return list(product(limbs(first), limbs(second)))


def partial_product_sum(operation: Multiply) -> SumOfProducts:
    """The sum of the products of all pairs of limbs."""
    pairs = enumerate(limb_pairs(operation))
    terms = tuple(Term(n, len(a) + len(b) + 1, 1 << (a.start + b.start)) for n, (a, b) in pairs)
    return SumOfProducts(terms, operation.offset, operation.shift, operation.word)


class Multiplier(Circuit):
    """output₀ = (input₀ · input₁ + offset) >> shift, exactly.

    Latency: that of a multiplier, and then of the adder tree.
    """

    def __init__(self, operation: Multiply, style: Style) -> None:
        self._style = style
        total = partial_product_sum(operation)
        self._sum = ShiftAddNetwork(total.widths, [total], style.adders_per_cycle)
        latency = multiplier_latency(style) + self._sum.latency
        super().__init__(operation.widths, [operation.word.width], latency)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.total = self._sum
        pairs = product(
            *([limb(value, bits) for bits in limbs(len(value))] for value in self.inputs)
        )
        parts = [hard_product(m, a, b, f"part_{n}", self._style) for n, (a, b) in enumerate(pairs)]
        drive(m, self._sum.inputs, parts)
        drive(m, self.outputs, self._sum.outputs)
        return m
