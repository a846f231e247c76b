"""Weights as a few polynomials with whole values, which need no rounding in any sum.

A piece is held as its forward differences at its first offset. They are whole numbers, and the
weight n samples further on is Σ differenceₖ · C(n, k).
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from alssm.maths.cascade import binomial
from alssm.maths.fixed_point import digit_count

Weights = NDArray[np.float64]

_HIGHEST_DEGREE = 2
# The share of the tolerance that a piece may take before its coefficients are rounded.
_UNROUNDED_SHARE = 0.8
_MOST_POINTS = 129
# The scales start where the smallest leading coefficient rounds to 1, and rise in these steps.
_SCALES = 2 ** np.arange(-0.5, 7, 1 / 64)
_MOST_SCALES_TRIED = 40
_MOST_LEVELS_TRIED = 64


@dataclass(frozen=True)
class WholePiece:
    """A polynomial on the offsets `first` to `last`, by its `differences` at the first."""

    first: int
    last: int
    differences: tuple[int, ...]

    def differences_at(self, offset: int) -> list[int]:
        return _moved(self.differences, offset - self.first)

    def values(self) -> Weights:
        steps = np.arange(self.last - self.first + 1)
        return np.asarray(_binomials(steps, len(self.differences)) @ self.differences, float)


def whole_pieces(
    segments: Sequence[tuple[int, Weights]], tolerance: float, most_pieces: int
) -> tuple[float, list[list[WholePiece]]] | None:
    """Returns a scale and each segment's pieces, or None if so few pieces cannot follow them.

    A segment is its first offset and its positive weights. The logarithm of a piece's value is
    within `tolerance` of that of the scale times the weight. Of all that do so, the search takes
    those with the narrowest words, and the fewest signed digits in their jumps.
    """
    stretches = []
    for first, weights in segments:
        choices = (
            _split(first, weights, degree, _UNROUNDED_SHARE * tolerance, most_pieces)
            for degree in range(_HIGHEST_DEGREE + 1)
        )
        found = [choice for choice in choices if choice]
        if not found:
            return None
        stretches.append(min(found, key=lambda choice: sum(each.degree + 2 for each in choice)))
    everything = [*chain(*stretches)]
    if len(everything) > most_pieces:
        return None

    scales = _SCALES / min(abs(stretch.leading) for stretch in everything)
    rounded = [stretch.rounded(scales, tolerance) for stretch in everything]
    fit = np.all([lowest <= highest for _, lowest, highest in rounded], axis=0)
    # Neighbouring scales mostly round to the same coefficients.
    _, distinct = np.unique(np.hstack([each[0][fit] for each in rounded]), True, axis=0)
    candidates = []
    for number in np.flatnonzero(fit)[np.sort(distinct)[:_MOST_SCALES_TRIED]]:
        pieces: list[WholePiece] = []
        for stretch, (coefficients, lowest, highest) in zip(everything, rounded, strict=True):
            levels = range(int(lowest[number]), int(highest[number]) + 1)
            pieces.append(stretch.cheapest(coefficients[number], levels, pieces, everything))
        candidates.append((math.log2(scales[number]) + _digits_of_jumps(pieces), number, pieces))
    if not candidates:
        return None
    _, number, pieces = min(candidates, key=lambda candidate: candidate[0])
    remaining = iter(pieces)
    return float(scales[number]), [[next(remaining) for _ in each] for each in stretches]


class _Stretch:
    """Some consecutive weights, and the polynomials of one degree that follow them.

    Its coefficients are the differences at its middle, where they hardly depend on each other.
    """

    def __init__(self, first: int, weights: Weights, degree: int) -> None:
        self.first = first
        self.last = first + len(weights) - 1
        self.degree = min(degree, len(weights) - 1)
        self._middle = len(weights) // 2
        # Least squares at Chebyshev's points is close to the least largest error.
        angles = np.linspace(0, np.pi, _MOST_POINTS)
        points = np.rint((1 - np.cos(angles)) / 2 * (len(weights) - 1)).astype(int)
        self._weights = weights[points]
        self._basis = _binomials(points - self._middle, self.degree + 1)
        coefficients = self._fitted(self._weights[None], self.degree + 1)[0]
        self.leading = float(coefficients[-1]) or float(coefficients[0])
        ratios = self._basis @ coefficients / self._weights
        self.error = math.log(ratios.max() / ratios.min()) / 2 if ratios.min() > 0 else math.inf

    def rounded(self, scales: Weights, tolerance: float) -> tuple[Weights, Weights, Weights]:
        """For each scale: all coefficients but the level, and the lowest and the highest level."""
        targets = np.outer(scales, self._weights)
        coefficients = np.zeros((len(scales), self.degree + 1))
        for order in range(self.degree, 0, -1):
            rest = targets - coefficients @ self._basis.T
            coefficients[:, order] = np.rint(self._fitted(rest, order + 1)[:, order])
        drawn = coefficients @ self._basis.T
        lowest = np.ceil((targets * math.exp(-tolerance) - drawn).max(axis=1))
        highest = np.floor((targets * math.exp(tolerance) - drawn).min(axis=1))
        return coefficients, lowest, highest

    def cheapest(
        self,
        coefficients: Weights,
        levels: range,
        earlier: Sequence[WholePiece],
        everything: Sequence["_Stretch"],
    ) -> WholePiece:
        """Returns the piece with the level that gives its ends the cheapest jumps."""
        level, *others = _moved([*map(int, coefficients)], -self._middle)
        shape = WholePiece(self.first, self.last, (level, *others))
        met = [piece for piece in earlier if piece.last + 1 == self.first]
        jumps = [level - sum(piece.differences_at(self.first)[0] for piece in met)]
        if all(stretch.first != self.last + 1 for stretch in everything):
            jumps.append(shape.differences_at(self.last + 1)[0])
        best = min(
            _round_sums(levels, jumps), key=lambda added: sum(digit_count(added + j) for j in jumps)
        )
        return WholePiece(self.first, self.last, (level + best, *others))

    def _fitted(self, targets: Weights, count: int) -> Weights:
        relative = self._basis[:, :count] / self._weights[:, None]
        sizes = np.linalg.norm(relative, axis=0)
        return np.asarray((targets / self._weights) @ np.linalg.pinv(relative / sizes).T / sizes)


def _split(first: int, weights: Weights, degree: int, error: float, most: int) -> list[_Stretch]:
    """Returns the fewest stretches within an error, or none if it takes more than `most`."""
    for count in range(1, min(most, len(weights)) + 1):
        starts = [len(weights) * number // count for number in range(count + 1)]
        alike = [
            _Stretch(first + starts[n], weights[starts[n] : starts[n + 1]], degree)
            for n in range(count)
        ]
        if all(stretch.error <= error for stretch in alike):
            return alike
    return []


def _round_sums(numbers: range, addends: Sequence[int]) -> Iterator[int]:
    """Yields those of some numbers whose sum with an addend ends in many zeros."""
    step = 1 << (len(numbers) // _MOST_LEVELS_TRIED).bit_length()
    for addend in addends:
        yield from numbers[-(numbers.start + addend) % step :: step]


def _digits_of_jumps(pieces: Sequence[WholePiece]) -> int:
    jumps: dict[tuple[int, int], int] = {}
    for piece in pieces:
        for knot, sign in ((piece.first, 1), (piece.last + 1, -1)):
            for order, difference in enumerate(piece.differences_at(knot)):
                jumps[knot, order] = jumps.get((knot, order), 0) + sign * difference
    return sum(map(digit_count, jumps.values()))


def _moved(differences: Sequence[int], steps: int) -> list[int]:
    """Returns a polynomial's differences so many steps further on."""
    return [
        sum(higher * binomial(steps, n) for n, higher in enumerate(differences[order:]))
        for order in range(len(differences))
    ]


def _binomials(steps: NDArray[np.int64], count: int) -> Weights:
    """Returns a column of C(step, k) for each k below `count`."""
    columns = [np.ones(len(steps))]
    for order in range(1, count):
        columns.append(columns[-1] * (steps - order + 1) / order)
    return np.column_stack(columns)
