"""The field `fraction`: an event's time between two samples."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

from alssm.compiler.machines.expressions import Field
from alssm.compiler.machines.machine import Fields, Machine, Record, Step, piped
from alssm.compiler.stages.stage import Context, EventField, SpecContext, Stage

# How far the LCR lies below the event's own, at so many steps from it.
FALLS = {"fall_before": -1, "fall_after": 1}
_QUOTIENT_BITS = 8
_FRACTION = Field(-(1 << _QUOTIENT_BITS), 1 << _QUOTIENT_BITS, _QUOTIENT_BITS + 1)

# 1 − e^(−2x) is drawn with chords, from x = 0 to 4. An x has the bits of a knot and of a rest.
_KNOT_BITS = 6
_REST_BITS = 10
_FALL_FRACTION = _KNOT_BITS + _REST_BITS - 2
_HIGHEST_FALL = (1 << (_KNOT_BITS + _REST_BITS)) - 1
_ENDS = [
    round(-math.expm1(-2 * math.ldexp(knot, _REST_BITS - _FALL_FRACTION)) * 2**16)
    for knot in range((1 << _KNOT_BITS) + 1)
]
CHORD_STARTS = tuple(_ENDS[:-1])
CHORD_RISES = tuple(after - before for before, after in pairwise(_ENDS))


_FIELD = EventField("the event's time less its index, in samples", _FRACTION, is_in_steps=True)


@dataclass(frozen=True)
class FractionRule(Stage):
    """The vertex of a parabola through three cost ratios J_test/J_against, which are e^(−2·LCR).

    A cost is a parabola around its least value, and its logarithm is not.

    Attributes:
        is_linear: Whether the parabola goes through the three values themselves, as for estimates.
    """

    key = "fraction"
    title = "a fraction"
    order = 25

    is_linear: bool = False

    @classmethod
    def from_spec(cls, table: Any, context: SpecContext) -> Self:
        return cls(context.takes_estimates)

    def measure_fields(self, lcr: Field) -> Fields:
        return dict.fromkeys(FALLS, Field(4 * lcr.lowest, 4 * lcr.highest + 3, lcr.fraction))

    def measures(self, readout: Callable[..., Any], settings: Record) -> dict[str, Any]:
        return {kind: readout(kind) for kind in FALLS}

    @property
    def event_fields(self) -> Mapping[str, EventField]:
        return {"fraction": _FIELD}

    def machine(self, context: Context) -> Machine:
        return Vertex(self, context.event["fall_before"])


class Vertex(Machine):
    """|fraction| = ½ F(d) / (2 F(m) − F(d)), towards the side with the smaller fall.

    m is the larger fall, and d the difference of the two. F(x) is 1 − e^(−2x), or else x.
    A neighbour that is higher, as at the end of a search's range, counts as equal.
    """

    def __init__(self, rule: FractionRule, fall: Field) -> None:
        self._is_linear = rule.is_linear
        self._finer_by = _FALL_FRACTION - (fall.fraction or 0)
        self._fall_mask = (1 << fall.highest.bit_length()) - 1
        self._mask = (1 << (2 * (fall.highest if rule.is_linear else _ENDS[-1])).bit_length()) - 1

    def step(self, step: Step) -> None:
        if step.found:
            before = piped(max(step.event.fall_before, 0))
            after = piped(max(step.event.fall_after, 0))
            is_late = piped(before > after)
            larger = piped(before if is_late else after)
            smaller = piped(after if is_late else before)
            tilt = self._curved(piped((larger - smaller) & self._fall_mask))
            bend = piped((2 * self._curved(larger) - tilt) & self._mask)
            size = self._quotient(tilt, piped(max(bend, 1)))
            step.emit(step.event.changed(fraction=size if is_late else -size))

    def _curved(self, fall: int) -> int:
        if self._is_linear:
            return fall
        scaled = fall << self._finer_by if self._finer_by >= 0 else fall >> -self._finer_by
        place = piped(min(scaled, _HIGHEST_FALL))
        knot = place >> _REST_BITS
        rise = piped(piped(CHORD_RISES[knot]) * (place & ((1 << _REST_BITS) - 1)))
        curved = piped(piped(CHORD_STARTS[knot]) + (rise >> _REST_BITS))
        return curved  # noqa: RET504 (the name is that of the register)

    def _quotient(self, remainder: int, divisor: int) -> int:
        """Divides by a number that is no smaller, one bit at a time."""
        quotient = 0
        for _ in range(_QUOTIENT_BITS):
            less = 2 * remainder - divisor
            remainder = piped((less if less >= 0 else 2 * remainder) & self._mask)
            quotient = piped(2 * quotient + (1 if less >= 0 else 0))
        return quotient
