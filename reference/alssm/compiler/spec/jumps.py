"""The height of a jump in a decaying signal, from the means of three segments.

Let the signal less its pedestal be u, which falls by the factor q from one sample to the next.
The sum z[n] = u[n] + (1 − q) · Σ_{m<n} u[m] then stays level between events, and each event raises
it by its height. In a segment of L samples without an event, the first u is the mean over
m(L) = (1 − q^L) / ((1 − q) · L). So

    height = after / m(L_after) + (1 − q) · L_rise · rise − q^L_before · before / m(L_before)

whatever shape the signal has while it rises. A trapezoidal filter with pole-zero cancellation
gives the same, but needs a second accumulator after each sum.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

from alssm.compiler.lengths import in_samples
from alssm.compiler.limits import MOST_DISTANCE
from alssm.compiler.spec import schema
from alssm.compiler.spec.hypotheses import Column, Constraint
from alssm.compiler.spec.models import State
from alssm.compiler.spec.segments import CostSegment
from alssm.maths.precise import Real, mp, real
from alssm.system.errors import InputError

_PEDESTAL_LIMITS = -(2.0**40), 2.0**40


def jump_gains(
    taken: schema.Input,
    jump: schema.Jump,
    key: str,
    constraint: Constraint,
    states: Sequence[State],
    segments: Sequence[CostSegment],
) -> Iterator[tuple[tuple[Real, ...], Real]]:
    """Yields for each channel the gain of each column of the fit, and a constant."""
    levels = [_level(column, states, segments) for column in constraint.columns]
    boxes = sorted({*levels} - {None}, key=lambda box: box[0] if box else 0)
    spans = [range(box[0], box[1] + 1) for box in boxes if box]
    are_adjacent = all(left.stop == right.start for left, right in pairwise(spans))
    is_plain = not constraint.fixed and len(constraint.fit_on) == len(spans) == 3
    if not (is_plain and are_adjacent and len(levels) == 3 * taken.channels and all(levels)):
        raise InputError(
            f"{key}: it needs a fit of three rectangular segments that follow each other, each "
            "with a free constant of its own; see the preset pulse_height"
        )
    by_box = dict(zip(boxes, _gains(_pole(taken, jump, key), *map(len, spans)), strict=True))
    pedestal = taken.codes(jump.pedestal, f"{key}.pedestal", _PEDESTAL_LIMITS)
    for channel in range(taken.channels):
        gains = (
            by_box[box] if column.values[0][0] == channel else mp.zero
            for box, column in zip(levels, constraint.columns, strict=True)
        )
        yield tuple(gains), -pedestal * mp.fsum(by_box.values())


def _pole(taken: schema.Input, jump: schema.Jump, key: str) -> Real:
    if jump.decay == math.inf:
        return mp.one
    decay = in_samples(jump.decay, taken.scaled_rate, f"{key}.decay", most=MOST_DISTANCE)
    if decay < 1:
        raise InputError(f"{key}.decay: {jump.decay} is less than a sample; raise it")
    return mp.exp(-1 / real(decay))


def _gains(pole: Real, before: int, rise: int, after: int) -> tuple[Real, Real, Real]:
    def mean(length: int) -> Real:
        return mp.one if pole == 1 else (1 - pole**length) / ((1 - pole) * length)

    return -(pole**before) / mean(before), (1 - pole) * rise, 1 / mean(after)


def _level(
    column: Column, states: Sequence[State], segments: Sequence[CostSegment]
) -> tuple[int, int] | None:
    """Returns the first and the last offset of the segment whose mean a column is, if it is one."""
    if len(column.values) != 1 or column.values[0][2] != 1:
        return None
    state = states[column.values[0][1]]
    covered = [segment for segment in segments if segment.name in state.segments]
    if len(covered) != 1 or covered[0].is_endless:
        return None
    (segment,) = covered
    first, last = segment.first, segment.last
    for offset in (first, (first + last) // 2, last):
        is_flat = segment.window.at(offset) == segment.window.at(first)
        if not is_flat or state.function.at(offset) != 1:
            return None
    return first, last
