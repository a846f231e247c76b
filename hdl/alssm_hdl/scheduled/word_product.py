"""A whole word times a digit, from 16 × 16 multipliers."""

from functools import cache

from amaranth import Module, Value

from alssm.compiler.graph.sum_of_products import SumOfProducts, Term
from alssm.maths.fixed_point import Word
from alssm_hdl.arithmetic.multiplier import limb, limbs
from alssm_hdl.arithmetic.shift_add import ShiftAddNetwork
from alssm_hdl.lib.pipeline import delayed, drive, registered
from alssm_hdl.scheduled.jobs import DIGIT_BITS

_LIMB_BITS = 15  # and a sign
_ADDERS_PER_CYCLE = 2


def word_limbs(width: int) -> list[range]:
    """Each takes one multiplier."""
    return limbs(width, limb_bits=_LIMB_BITS)


def sum_of_limb_products(width: int) -> SumOfProducts:
    parts = enumerate(word_limbs(width))
    terms = tuple(Term(n, len(bits) + DIGIT_BITS, 1 << bits.start) for n, bits in parts)
    return SumOfProducts(terms, 0, 0, Word(width + DIGIT_BITS, 0))


def _adders(width: int) -> ShiftAddNetwork:
    total = sum_of_limb_products(width)
    return ShiftAddNetwork(total.widths, [total], _ADDERS_PER_CYCLE, spare_depth=0)


@cache
def product_latency(widest: int) -> int:
    """For words up to this width."""
    return 1 + max(_adders(width).latency for width in range(widest, 0, -_LIMB_BITS))


def word_product(m: Module, word: Value, digit: Value, latency: int) -> Value:
    """word · digit, `latency` cycles later."""
    m.submodules.limb_products = adders = _adders(len(word))
    parts = (limb(word, bits) for bits in word_limbs(len(word)))
    drive(m, adders.inputs, [registered(m, part * digit, "limb_product") for part in parts])
    return delayed(m, adders.outputs[0], latency - 1 - adders.latency)
