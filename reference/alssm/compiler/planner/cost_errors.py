"""How far the errors of κ, of each z and of its square can move two costs apart, as a part of ε."""

from collections.abc import Hashable, Mapping
from itertools import chain
from typing import Any, NamedTuple

from alssm.compiler.planner.quantise import Quantity
from alssm.compiler.spec.composite import CompositeCost
from alssm.maths.precise import Real, mp


class CostTerms(NamedTuple):
    """What the costs add up, in the units of their words.

    Attributes:
        signs: For each hypothesis, the sign of each z², by the number of its z.
        floor: ε.
    """

    cost: CompositeCost
    signs: Mapping[str, Mapping[int, int]]
    projections: Mapping[int, Quantity]
    squares: Mapping[int, Quantity]
    floor: Real


def residual_errors(
    terms: CostTerms,
    energy_of: Mapping[str, Hashable],
    energies: Mapping[Any, Quantity],
    constant_errors: Mapping[str, Real],
    largest: Real,
) -> tuple[Real, Real]:
    """Returns the error of the worst cost, and the relative one, where costs start from κ.

    No signal has a norm above `largest`.
    """
    z = terms.projections

    def cost_error(name: str, beside: str | None = None) -> Real:
        """Of one cost, without the terms that it has in common with another."""
        common = terms.signs[beside].items() if beside else ()
        signs = dict(term for term in terms.signs[name].items() if term not in common)
        shares_energy = beside and energy_of[beside] == energy_of[name]
        # Bessel's inequality: the z that are subtracted have ‖z‖² ≤ κ together.
        stray = mp.sqrt(mp.fsum(z[n].error ** 2 for n in signs if signs[n] < 0))
        added = (z[n] for n in signs if signs[n] > 0)
        return (
            (0 if shares_energy else energies[energy_of[name]].error)
            + (2 * largest + stray) * stray
            + mp.fsum((2 * each.peak + each.error) * each.error for each in added)
            + mp.fsum(terms.squares[n].error for n in signs)
            + constant_errors[name]
        )

    error = max(map(cost_error, energy_of), default=mp.zero)
    # An error that two costs have in common cannot raise one and lower the other.
    # The parts of blends have nothing in common where they are fitted at other offsets.
    is_aligned = not any(part.offset for part in chain(*terms.cost.parts.values()))
    opposed = [
        cost_error(test, against) + cost_error(against, test) if is_aligned else 2 * error
        for test, against in terms.cost.opposed
    ]
    return error, max([error, *opposed]) / terms.floor


def explained_errors(terms: CostTerms, lost_of_floor: Real) -> tuple[Real, Real]:
    """Returns the relative error of the worst cost, and of two, where costs are sums of squares.

    ε and the squares are rounded down.
    """
    errors = {}
    for name, added in terms.signs.items():
        lost = lost_of_floor + mp.fsum(2 * terms.squares[n].error for n in added)
        stray = mp.norm([terms.projections[n].error for n in added] or [0])
        errors[name] = stray / mp.sqrt(terms.floor) + lost / terms.floor
    opposed = (errors[test] + errors[against] for test, against in terms.cost.opposed)
    return max(errors.values()), max(opposed)
