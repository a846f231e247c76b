"""How far a value can lie from that of exact arithmetic."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from alssm.compiler.graph.nonlinear import Clamp, Multiply
from alssm.compiler.graph.operation import Operation, ValueType
from alssm.compiler.graph.stateful import Delay
from alssm.compiler.graph.sum_of_products import SumOfProducts


class Bound(NamedTuple):
    """What a value stands for is its exact counterpart + `bias` ± `error`, for every input."""

    error: float
    bias: float = 0.0

    @property
    def largest(self) -> float:
        return self.error + abs(self.bias)


EXACT = Bound(0.0)


def propagated(
    operation: Operation, types: Sequence[ValueType], bounds: Sequence[Bound | None]
) -> Bound | None:
    """Returns the bound of a result from its operands', if the operation's constants are exact.

    The planner knows a better one where it has rounded a constant, or where errors cancel.
    """
    # In codes.
    errors = [
        math.ldexp(b.largest, t.word.fraction) for t, b in zip(types, bounds, strict=True) if b
    ]
    if len(errors) < len(bounds):
        return None
    match operation:
        case Delay():
            return bounds[0]
        case Clamp(word):
            return Bound(math.ldexp(errors[0], -word.fraction))
        case SumOfProducts(terms):
            total = sum(abs(term.coefficient) * errors[term.source] for term in terms)
        case Multiply():
            first, second = (max(-each.lowest, each.highest) for each in types)
            total = first * errors[1] + second * errors[0] + errors[0] * errors[1]
        case _:
            return None
    rounding = 1 if operation.shift or operation.offset else 0
    codes = math.ldexp(total, -operation.shift) + rounding
    return Bound(math.ldexp(codes, -operation.word.fraction))
