"""The order in which to add some shifted numbers.

An adder starts at the lowest bit of its upper operand. So a chain, which adds one narrow number
after another, takes the least logic, and a balanced tree the fewest levels.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import TypeAlias

# An addend's number, or the trees of the lower and of the upper addends.
Tree: TypeAlias = "int | tuple[Tree, Tree]"
# An addend's lowest bit, the bit above its highest, and the adders that it is behind.
Span = tuple[int, int, int]

# The search takes the cube of this. More addends are first halved.
_MOST_SEARCHED = 8


def cheapest_tree(spans: Sequence[Span], spare_depth: int) -> Tree:
    """For addends in the order of their lowest bits. Only neighbours are added."""

    def splits(first: int, stop: int) -> range:
        middle = (first + stop) // 2
        return (
            range(first + 1, stop) if stop - first <= _MOST_SEARCHED else range(middle, middle + 1)
        )

    @cache
    def least_depth(first: int, stop: int) -> int:
        if stop - first == 1:
            return spans[first][2]
        return 1 + min(
            max(least_depth(first, n), least_depth(n, stop)) for n in splits(first, stop)
        )

    @cache
    def cheapest(first: int, stop: int, depth: int) -> tuple[float, Tree]:
        if stop - first == 1:
            return 0, first
        best: tuple[float, Tree] = math.inf, first
        top = max(span[1] for span in spans[first:stop])
        for n in splits(first, stop):
            if max(least_depth(first, n), least_depth(n, stop)) < depth:
                lower = cheapest(first, n, depth - 1)
                upper = cheapest(n, stop, depth - 1)
                bits = lower[0] + upper[0] + top - spans[n][0]
                if bits < best[0]:
                    best = bits, (lower[1], upper[1])
        return best

    least = least_depth(0, len(spans))
    choices = (cheapest(0, len(spans), least + spare) for spare in range(spare_depth + 1))
    return min(choices, key=lambda choice: choice[0])[1]
