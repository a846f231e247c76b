"""The plan's operations on arrays of codes.

Codes are int64 where the plan's widths prove that safe, and Python integers elsewhere.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alssm.outline import code_range
from alssm.plan.plan import Logarithm, Square, SumOfProducts, Word

Codes = NDArray[Any]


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


def sum_of_products(
    operation: SumOfProducts, inputs: Sequence[Codes], shape: tuple[int, ...]
) -> Codes:
    return in_word(accumulate(operation, inputs, shape) >> operation.shift, operation.word)


def square(operation: Square, codes: Codes) -> Codes:
    wide: Codes = codes.astype(code_type((1 << 2 * operation.width - 2) + operation.offset))
    return in_word((wide * wide + operation.offset) >> operation.shift, operation.word)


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
