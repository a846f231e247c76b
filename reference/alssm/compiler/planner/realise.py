"""The realised window: each γ moved a little, so that its pole is a few shifts and adds."""

from dataclasses import dataclass, replace
from fractions import Fraction

from alssm.compiler.plan.parts import RealisedSegment
from alssm.compiler.planner.quantise import signed_digits
from alssm.compiler.spec.composite import CompositeCost
from alssm.compiler.spec.segments import CostSegment
from alssm.compiler.window.geometry import Geometry
from alssm.maths.precise import Real, mp, real


@dataclass(frozen=True, eq=False)
class RealisedWindow:
    """`moved_weights` and `moved_fits` add up to a bound on its effect on any LCR."""

    geometry: Geometry
    segments: tuple[RealisedSegment, ...]
    moved_weights: Real
    moved_fits: Real


def realise_window(cost: CompositeCost, allowance: float) -> RealisedWindow:
    """Moves each γ to a pole that needs no multiplier.

    If every weight changes by a factor between e^low and e^high, so does every least J + ε, and an
    LCR moves by at most (high − low) / 2.
    """
    # A hole keeps the whole allowance, as a smaller one would change the cores of released specs.
    if any(cost.hypotheses[name].zeroed for name in cost.scored):
        allowance /= float(1 + 4 * Geometry(cost).magnification)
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
    geometry = Geometry(replace(cost, segments=tuple(segments)))
    spread = max(changes) - min(changes)
    moved_fits = effect_of_moved_fits(geometry, spread)
    return RealisedWindow(geometry, tuple(records), spread / 2, moved_fits)


def effect_of_moved_fits(geometry: Geometry, spread: Real) -> Real:
    """A cost with a hole or with zeroed models is no least value, so it moves with its fit.

    The fit moves by at most e^spread − e^(spread/2) times the norm of what it leaves.
    """
    if geometry.magnification == 1:
        return mp.zero
    share = mp.sqrt(2) * geometry.magnification * (mp.exp(spread) - mp.exp(spread / 2))
    return -2 * mp.log1p(-share) if share < 1 else 2 * geometry.largest_lcr


def _cheap_pole(segment: CostSegment, allowance: float) -> tuple[tuple[int, int], ...]:
    """Move ln γ by at most the allowance, relatively, and no ln(weight) by more than twice it."""
    pole = 1 / real(segment.gamma)
    reach = max(
        Fraction(1), abs(segment.first - segment.origin), abs(segment.last - segment.origin)
    )
    most_move = allowance * min(abs(mp.log(pole)), 2 / real(reach))
    return signed_digits(pole, pole * -mp.expm1(-most_move))
