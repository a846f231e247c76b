"""The plan's operations on arrays of codes.

Codes are int64 where the plan's widths prove that safe, and Python integers elsewhere. A sum that
is too wide only before its shift is taken twice: in int64, which wraps but has the low bits right,
and in doubles, which tell how often it wrapped.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alssm.outline import code_range
from alssm.plan.plan import Logarithm, Square, SumOfProducts, Word

Codes = NDArray[Any]

_WORD_BITS = 64
# Doubles miss a sum of up to 1,000 such terms by less than 2⁵⁸, so the count of wraps is exact.
_WIDEST_WRAPPED_SUM, _MOST_WRAPPED_TERMS = 100, 1000


def code_type(largest: int) -> type:
    """The fastest type that holds integers up to this magnitude."""
    return np.int64 if largest.bit_length() < 63 else object


def accumulator_type(operation: SumOfProducts) -> type:
    products = sum(abs(term.coefficient) << term.width for term in operation.terms)
    return code_type(products + abs(operation.offset))


def in_word(codes: Codes, word: Word) -> Codes:
    """The codes, checked: where hardware would wrap, the plan is wrong, and the model stops."""
    lowest, highest = code_range(word.width)
    if codes.size and not lowest <= codes.min() <= codes.max() <= highest:
        raise OverflowError(f"a value does not fit its word of {word.width} bits")
    return codes.astype(code_type(highest), copy=False)


def accumulate(
    operation: SumOfProducts, inputs: Sequence[Codes | None], shape: tuple[int, ...]
) -> Codes:
    """The sum before its shift. Inputs that are None are left out."""
    dtype = accumulator_type(operation)
    total: Codes = np.full(shape, operation.offset, dtype)
    for term in operation.terms:
        if (codes := inputs[term.source]) is not None:
            total += term.coefficient * codes.astype(dtype, copy=False)
    return total


def can_wrap(operation: SumOfProducts) -> bool:
    """Whether `quotient_and_low_bits` is exact for it."""
    return (
        operation.widest + operation.shift <= _WIDEST_WRAPPED_SUM
        and len(operation.terms) <= _MOST_WRAPPED_TERMS
        and max([operation.word.width, *(term.width for term in operation.terms)]) < _WORD_BITS - 3
    )


def quotient_and_low_bits(
    operation: SumOfProducts, inputs: Sequence[Codes | None], shape: tuple[int, ...]
) -> tuple[Codes, Codes]:
    """The sum after its shift, and its lowest 64 bits before. Inputs that are None are left out."""
    low, estimate = (
        np.full(shape, _wrapped(operation.offset)),
        np.full(shape, float(operation.offset)),
    )
    for term in operation.terms:
        if (codes := inputs[term.source]) is not None:
            codes = codes.astype(np.int64, copy=False)
            low += _wrapped(term.coefficient) * codes
            estimate += float(term.coefficient) * codes
    return _unwrapped(low, estimate, operation.shift), low


def sum_of_products(
    operation: SumOfProducts, inputs: Sequence[Codes], shape: tuple[int, ...]
) -> Codes:
    if accumulator_type(operation) is object and can_wrap(operation):
        return in_word(quotient_and_low_bits(operation, inputs, shape)[0], operation.word)
    return in_word(accumulate(operation, inputs, shape) >> operation.shift, operation.word)


def square(operation: Square, codes: Codes) -> Codes:
    if 2 * operation.width <= _WIDEST_WRAPPED_SUM and operation.word.width < _WORD_BITS - 3:
        codes = codes.astype(np.int64, copy=False)
        estimate = codes.astype(float) ** 2 + float(operation.offset)
        squares = _unwrapped(codes * codes + _wrapped(operation.offset), estimate, operation.shift)
    else:
        squares = codes.astype(object) ** 2 + operation.offset >> operation.shift
    return in_word(squares, operation.word)


def _wrapped(number: int) -> np.int64:
    half = 1 << _WORD_BITS - 1
    return np.int64((number + half) % (2 * half) - half)


def _unwrapped(low: Codes, estimate: NDArray[np.float64], shift: int) -> Codes:
    """A sum, shifted, from its lowest 64 bits and its value in doubles."""
    if max(estimate.max(initial=0), -estimate.min(initial=0)) >= 2.0 ** (_WORD_BITS - 2 + shift):
        raise OverflowError("a value does not fit its word")
    wraps = np.rint((estimate - low) * 2.0**-_WORD_BITS).astype(np.int64)
    if shift >= _WORD_BITS:
        return np.asarray(wraps - (low < 0) >> shift - _WORD_BITS)
    return np.asarray((wraps << _WORD_BITS - shift) + (low >> shift))


def logarithm(table: Logarithm, codes: Codes) -> Codes:
    """½ ln of positive codes."""
    mantissa_bits = table.index_bits + table.step_bits
    wide: Codes = codes.astype(code_type(1 << table.width + mantissa_bits))
    powers = np.array([1 << position for position in range(table.width - 1)], wide.dtype)
    octave = np.searchsorted(powers, wide, side="right") - 1
    mantissa = (wide << mantissa_bits >> octave.astype(wide.dtype)).astype(np.int64)
    index, step = np.divmod(mantissa - (1 << mantissa_bits), 1 << table.step_bits)
    rise = (np.array(table.rises)[index] * step + (1 << table.step_bits - 1)) >> table.step_bits
    return in_word(
        np.array(table.octaves)[octave] + np.array(table.knots)[index] + rise, table.word
    )
