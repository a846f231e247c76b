"""The product of two words of any width, from 18 × 18 multipliers."""

from itertools import product
from typing import Any

from amaranth import Module, Value

from alssm.plan.plan import SumOfProducts, Term, Word
from alssm_hdl.arithmetic.block import Block
from alssm_hdl.arithmetic.sums import ADDERS_BESIDE_DIVIDERS, ConstantSums
from alssm_hdl.pipeline import drive, registered

LIMB_BITS = 17  # and a sign


def limbs(width: int, lowest: int = 0) -> list[range]:
    """The bits from `lowest` up, in parts that a multiplier takes. Only the highest is signed."""
    starts = [*range(lowest, max(1, width - 1), LIMB_BITS)]
    return [range(*ends) for ends in zip(starts, [*starts[1:], width], strict=True)]


def limb(value: Value, bits: range) -> Value:
    part = value[bits.start : bits.stop]
    return part.as_signed() if bits.stop == len(value) else part


def partial_product_sum(first: int, second: int) -> SumOfProducts:
    """What adds up the products of all pairs of limbs, for factors of these widths."""
    pairs = enumerate(product(limbs(first), limbs(second)))
    terms = tuple(Term(n, len(a) + len(b) + 1, 1 << a.start + b.start) for n, (a, b) in pairs)
    return SumOfProducts(terms, 0, 0, Word(first + second, 0))


class Multiplier(Block):
    """output₀ = input₀ · input₁, exactly.

    Latency: a register on each side of the multipliers, then the adder tree.
    """

    def __init__(self, first: int, second: int) -> None:
        total = partial_product_sum(first, second)
        widths = [term.width for term in total.terms]
        self._sum = ConstantSums(widths, [total], ADDERS_BESIDE_DIVIDERS)
        super().__init__([first, second], [first + second], latency=2 + self._sum.latency)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.total = self._sum
        factors = (registered(m, value, f"factor_{n}") for n, value in enumerate(self.inputs))
        pairs = product(*([limb(value, bits) for bits in limbs(len(value))] for value in factors))
        parts = [registered(m, a * b, f"part_{n}") for n, (a, b) in enumerate(pairs)]
        drive(m, self._sum.inputs, parts)
        drive(m, self.outputs, self._sum.outputs)
        return m
