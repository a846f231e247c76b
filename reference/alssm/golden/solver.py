"""The solver's elimination in integers."""

from collections.abc import Sequence

import numpy as np

from alssm.golden.arithmetic import Codes, accumulate
from alssm.outline import code_range
from alssm.plan.plan import Pivot, Solver, Update


def solver_values(solver: Solver, entries: Sequence[Codes]) -> list[Codes]:
    """The entries, and all that the steps append to them."""
    values = [codes.astype(object) for codes in entries]
    for pivot in solver.pivots:
        values += _divisions(pivot, values)
        for update in pivot.updates:
            values.append(_updated(update, values))
    return values


def _divisions(pivot: Pivot, values: Sequence[Codes]) -> list[Codes]:
    """Quotients and remainders; all zero where the pivot is too small or a quotient too large."""
    usable = values[pivot.divisor] >= pivot.smallest
    divisor = np.where(usable, values[pivot.divisor], 1)
    results = []
    for division in pivot.divisions:
        numerator = values[division.numerator] << division.shift
        quotient = numerator // divisor
        lowest, highest = code_range(division.quotient.width)
        usable &= (quotient >= lowest) & (quotient <= highest)
        results += [quotient, numerator % divisor >> division.remainder_shift]
    return [np.where(usable, codes, 0) for codes in results]


def _updated(update: Update, values: Sequence[Codes]) -> Codes:
    entry = values[update.entry]
    inputs = [entry, *(values[first] * values[second] for first, second in update.products)]
    total: Codes = (
        accumulate(update.total, inputs, entry.shape).astype(object) >> update.total.shift
    )
    return total.clip(*code_range(update.total.word.width))
