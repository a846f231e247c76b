"""Fixed-point formats."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Word:
    """A two's complement code of `width` bits that stands for code · 2^−fraction."""

    width: int
    fraction: int


def code_range(bits: int) -> tuple[int, int]:
    """The lowest and the highest signed code."""
    half = 1 << (bits - 1)
    return -half, half - 1


def digit_count(number: int) -> int:
    """Returns how many canonical signed digits a number has: the bits in which n and 3n differ."""
    return (abs(number) ^ (3 * abs(number))).bit_count()
