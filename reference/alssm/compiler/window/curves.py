"""Signals over the window, and the inner product that its weights give them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain

from alssm.compiler.spec.composite import CompositeCost
from alssm.compiler.spec.hypotheses import StateVector
from alssm.maths.modes import Modes
from alssm.maths.precise import Real, mp, real

Place = tuple[int, str]  # a channel and a segment

# A vector is dependent when this little of its squared norm lies outside the others' span.
NOTHING = mp.ldexp(1, -700)


@dataclass(frozen=True)
class Curve:
    """A state x for each place at which the curve is not zero.

    Wx is kept beside it, which makes an inner product one dot product.
    """

    states: Mapping[Place, Sequence[Real]] = field(default_factory=dict)
    weighted: Mapping[Place, Sequence[Real]] = field(default_factory=dict)

    @classmethod
    def combination(cls, factors: Iterable[Real], curves: Iterable["Curve"]) -> "Curve":
        parts = [(factor, curve) for factor, curve in zip(factors, curves, strict=True) if factor]
        states = {}
        weighted = {}
        for place in dict.fromkeys(chain(*(curve.states for _, curve in parts))):
            here, present = zip(*((f, c) for f, c in parts if place in c.states), strict=True)
            states[place] = _combined(here, [curve.states[place] for curve in present])
            weighted[place] = _combined(here, [curve.weighted[place] for curve in present])
        return cls(states, weighted)

    @property
    def channels(self) -> set[int]:
        return {channel for channel, _ in self.states}

    def dot(self, other: "Curve") -> Real:
        shared = [place for place in self.states if place in other.states]
        return sum((mp.fdot(self.states[p], other.weighted[p]) for p in shared), mp.zero)


def _combined(factors: Sequence[Real], rows: Sequence[Sequence[Real]]) -> list[Real]:
    return [mp.fdot(factors, column) for column in zip(*rows, strict=True)]


class CurveSpace:
    """The curves that a cost's models can draw.

    Attributes:
        grams: Each segment's share of one channel's W.
    """

    def __init__(self, cost: CompositeCost) -> None:
        self._states = states = cost.states
        self.grams: dict[str, list[list[Real]]] = {}
        for segment in cost.segments:
            gram = self.grams[segment.name] = [[mp.zero] * len(states) for _ in states]
            active = [n for n, state in enumerate(states) if segment.name in state.segments]
            for row in active:
                weighted = segment.window * states[row].function
                for column in (n for n in active if n <= row):
                    product = weighted * states[column].function
                    gram[row][column] = product.total(segment.first, segment.last)
                    gram[column][row] = gram[row][column]
        # A function can vanish on every sample of a segment, and leave only rounding noise in W.
        self._sizes = {
            segment.name: [
                _size(segment.window, s.function, segment.first, segment.last) for s in states
            ]
            for segment in cost.segments
        }

    def curve(self, vector: StateVector, segments: Iterable[str]) -> Curve:
        """What a state predicts on some segments."""
        states: dict[Place, list[Real]] = {}
        uncancelled = mp.zero
        for segment in segments:
            for channel, number, value in vector:
                if segment in self._states[number].segments:
                    row = states.setdefault((channel, segment), [mp.zero] * len(self._states))
                    row[number] = real(value)
                    uncancelled += row[number] ** 2 * self._sizes[segment][number]
        weighted = {
            place: [mp.fdot(row, state) for row in self.grams[place[1]]]
            for place, state in states.items()
        }
        curve = Curve(states, weighted)
        return curve if curve.dot(curve) > NOTHING * uncancelled else Curve()

    def function(self, curve: Curve, place: Place) -> Modes:
        return Modes.combination(curve.states[place], (state.function for state in self._states))


def _size(window: Modes, function: Modes, first: int, last: int) -> Real:
    """About what the function's energy would be if none of its terms cancelled."""
    listed = max(map(abs, function.table.values()), default=0) ** 2 * abs(window.at(first))
    window, function = (
        Modes.of((abs(growth.value), [abs(c) for c in cs]) for growth, cs in modes.terms.items())
        for modes in (window, function)
    )
    product = window * function * function
    return listed + max(abs(product.at(end)) for end in (first, last, min(max(first, 1), last)))
