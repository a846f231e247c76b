"""The product of two words of any width, from 18 × 18 multipliers."""

from itertools import product
from typing import Any

from amaranth import Module, Value

from alssm.graph.nonlinear import Multiply
from alssm.graph.sum_of_products import SumOfProducts, Term
from alssm_hdl.arithmetic.shift_add import ADDERS_BESIDE_DIVIDERS, ShiftAddNetwork
from alssm_hdl.lib.component import Circuit
from alssm_hdl.lib.pipeline import drive, registered

LIMB_BITS = 17  # and a sign


def limbs(width: int, lowest: int = 0) -> list[range]:
    """The bits from `lowest` up, in parts that a multiplier takes. Only the highest is signed."""
    starts = [*range(lowest, max(1, width - 1), LIMB_BITS)]
    return [range(*ends) for ends in zip(starts, [*starts[1:], width], strict=True)]


def limb(value: Value, bits: range) -> Value:
    part = value[bits.start : bits.stop]
    return part.as_signed() if bits.stop == len(value) else part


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

    Latency: a register on each side of the multipliers, then the adder tree.
    """

    def __init__(self, operation: Multiply) -> None:
        total = partial_product_sum(operation)
        self._sum = ShiftAddNetwork(total.widths, [total], ADDERS_BESIDE_DIVIDERS)
        super().__init__(operation.widths, [operation.word.width], latency=2 + self._sum.latency)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.total = self._sum
        factors = (registered(m, value, f"factor_{n}") for n, value in enumerate(self.inputs))
        pairs = product(*([limb(value, bits) for bits in limbs(len(value))] for value in factors))
        parts = [registered(m, a * b, f"part_{n}") for n, (a, b) in enumerate(pairs)]
        drive(m, self._sum.inputs, parts)
        drive(m, self.outputs, self._sum.outputs)
        return m
