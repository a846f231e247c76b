"""Arrays of integer codes of any width.

Codes are int64 where their width proves that safe, and Python integers elsewhere. A result that is
too wide only before its shift is taken twice: in int64, which wraps but has the low bits right, and
in doubles, which tell how often it wrapped.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alssm.maths.fixed_point import Word, code_range

Codes = NDArray[Any]

_MACHINE_BITS = 64
# Doubles miss a sum of up to 1,000 such terms by less than 2⁵⁸, so the count of wraps is exact.
_WIDEST_WRAPPED_SUM = 100
MOST_WRAPPED_TERMS = 1000


def code_type(largest: int) -> type:
    """The fastest type that holds integers up to this magnitude."""
    return np.int64 if largest.bit_length() < _MACHINE_BITS - 1 else object


def require_range(codes: Codes, lowest: int, highest: int) -> None:
    """Where hardware would wrap, the plan is wrong, and the model stops."""
    if codes.size and not lowest <= codes.min() <= codes.max() <= highest:
        raise OverflowError(f"a value does not fit its word, which holds {lowest} to {highest}")


def in_word(codes: Codes, word: Word) -> Codes:
    """The codes, checked, in the fastest type that their word allows."""
    lowest, highest = code_range(word.width)
    require_range(codes, lowest, highest)
    return codes.astype(code_type(highest), copy=False)


def modulo_word(codes: Codes, word: Word) -> Codes:
    """Returns what a register of that word keeps of some codes."""
    lowest, highest = code_range(word.width)
    exact = codes.astype(object) if code_type(2 * highest) is object else codes
    kept: Codes = ((exact - lowest) & (highest - lowest)) + lowest
    return kept.astype(code_type(highest), copy=False)


def can_unwrap(exact_bits: int, widths: Iterable[int]) -> bool:
    """Whether `unwrapped` is exact, for a result and operands of these widths."""
    return exact_bits <= _WIDEST_WRAPPED_SUM and max(widths) < _MACHINE_BITS - 3


def wrapped(number: int) -> np.int64:
    half = 1 << (_MACHINE_BITS - 1)
    return np.int64((number + half) % (2 * half) - half)


def unwrapped(low_bits: Codes, estimate: NDArray[np.float64], shift: int) -> Codes:
    """A number shifted right, from its lowest 64 bits and its value in doubles."""
    largest = max(estimate.max(initial=0), -estimate.min(initial=0))
    if largest >= 2.0 ** (_MACHINE_BITS - 2 + shift):
        raise OverflowError("a value does not fit its word")
    wraps = np.rint((estimate - low_bits) * 2.0**-_MACHINE_BITS).astype(np.int64)
    if shift >= _MACHINE_BITS:
        return np.asarray((wraps - (low_bits < 0)) >> (shift - _MACHINE_BITS))
    return np.asarray((wraps << (_MACHINE_BITS - shift)) + (low_bits >> shift))
