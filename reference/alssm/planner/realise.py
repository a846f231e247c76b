"""The realised window: each γ moved a little, so that its pole is a few shifts and adds."""

from dataclasses import replace
from fractions import Fraction

from alssm.maths.precise import Real, mp, real
from alssm.plan.parts import RealisedSegment
from alssm.planner.quantise import signed_digits
from alssm.spec.composite import CompositeCost
from alssm.spec.segments import CostSegment


def realise_window(
    cost: CompositeCost, allowance: float
) -> tuple[CompositeCost, tuple[RealisedSegment, ...], Real]:
    """The cost on the realised window, its segments, and a bound on the effect on any LCR.

    If every weight changes by a factor between e^low and e^high, so does every J + ε, and an LCR
    moves by at most (high − low) / 2.
    """
    segments = []
    records = []
    changes = []
    for asked in cost.segments:
        digits = _cheap_pole(asked, allowance)
        gamma = 1 / sum((sign * Fraction(2) ** exponent for sign, exponent in digits), Fraction())
        segments.append(replace(asked, gamma=gamma))
        records.append(
            RealisedSegment(
                asked.name,
                asked.first,
                asked.last,
                float(asked.gamma),
                float(gamma),
                digits,
                asked.is_endless or asked.cut is not None,
            )
        )
        move = mp.log(real(gamma / asked.gamma))
        changes += [move * real(end - asked.origin) for end in (asked.first, asked.last)]
    effect = (max(changes) - min(changes)) / 2
    return replace(cost, segments=tuple(segments)), tuple(records), effect


def _cheap_pole(segment: CostSegment, allowance: float) -> tuple[tuple[int, int], ...]:
    """Move ln γ by at most the allowance, relatively, and no ln(weight) by more than twice it."""
    pole = 1 / real(segment.gamma)
    reach = max(
        Fraction(1), abs(segment.first - segment.origin), abs(segment.last - segment.origin)
    )
    most_move = allowance * min(abs(mp.log(pole)), 2 / real(reach))
    return signed_digits(pole, pole * -mp.expm1(-most_move))
