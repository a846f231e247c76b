"""Rows of real weights as few multiples of rows of whole numbers. It is plain linear algebra."""

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction

from alssm.maths.precise import Real, mp

# A row has a weight for each of some places.
Row = Mapping[int, Real]
WholeRow = tuple[tuple[int, int], ...]

_WIDEST = 96
_PRECISE_BITS = 600
_NOISE = mp.ldexp(1, -500)


def as_whole(row: Row) -> tuple[Real, WholeRow] | None:
    """Returns a unit and whole numbers with no common factor, whose products are the weights."""
    largest = max(row.values(), key=abs)
    ratios = {}
    for place, weight in row.items():
        precise = Fraction(int(mp.ldexp(weight / largest, _PRECISE_BITS)), 1 << _PRECISE_BITS)
        ratio = precise.limit_denominator(1 << _WIDEST)
        if abs(ratio - precise) * (1 << (3 * _WIDEST)) > 1:
            return None
        if ratio:
            ratios[place] = ratio
    denominator = math.lcm(*(ratio.denominator for ratio in ratios.values()))
    whole = tuple((place, int(ratios[place] * denominator)) for place in sorted(ratios))
    return largest / denominator, whole


def bits_of(row: WholeRow) -> int:
    return max(weight.bit_length() for _, weight in row)


class WholeBasis:
    """A basis of some whole rows: each row that is independent of the ones before it."""

    def __init__(self, rows: Iterable[WholeRow]) -> None:
        # In echelon form: each one's pivot, its weights, and what it is in the rows as given.
        self._reduced: list[tuple[int, dict[int, Real], dict[WholeRow, Real]]] = []
        for row in dict.fromkeys(rows):
            rest, taken = self._eliminated({place: mp.mpf(weight) for place, weight in row})
            if rest:
                recipe = {other: -factor for other, factor in taken.items()} | {row: mp.one}
                self._reduced.append((max(rest, key=lambda place: abs(rest[place])), rest, recipe))

    def factors(self, row: Row) -> dict[WholeRow, Real] | None:
        """Returns the multiples that add up to a row, or None if it lies outside their span."""
        rest, taken = self._eliminated(row)
        return None if rest else taken

    def _eliminated(self, row: Row) -> tuple[dict[int, Real], dict[WholeRow, Real]]:
        noise = _NOISE * max(map(abs, row.values()))
        rest = dict(row)
        taken: dict[WholeRow, Real] = {}
        for pivot, weights, recipe in self._reduced:
            if abs(rest.get(pivot, 0)) > noise:
                factor = rest[pivot] / weights[pivot]
                rest |= {n: rest.get(n, 0) - factor * weight for n, weight in weights.items()}
                taken |= {n: taken.get(n, 0) + factor * share for n, share in recipe.items()}
        return (
            {place: weight for place, weight in rest.items() if abs(weight) > noise},
            {whole: factor for whole, factor in taken.items() if abs(factor) > noise},
        )
