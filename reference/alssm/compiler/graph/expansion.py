"""A windowed recursion as states, sums and selects, for back ends that take one step at a time.

Each section has a live state and a shadow. In the step of a swap, the full shadow takes the live
state's place and starts again from zero. So every select is by the swap, between two operands.
"""

from collections.abc import Iterator
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

from alssm.compiler.graph.sum_of_products import SumOfProducts, Term
from alssm.compiler.graph.windowed_recursion import SectionInput, WindowedRecursion


class Origin(Enum):
    """Where a section's update reads an operand."""

    OLD_STATE = auto()
    NEW_STATE = auto()  # one that this step has already updated
    ENTERING = auto()  # the section's term for the sample that enters
    LEAVING = auto()


class AtSwap(Enum):
    """What an operand is in the step of a swap."""

    STAYS = auto()
    VANISHES = auto()
    READS_SHADOW = auto()


class Selection(NamedTuple):
    """An operand of an update, from the `section` of that number in the same copy."""

    origin: Origin
    section: int
    at_swap: AtSwap


class SectionUpdate(NamedTuple):
    """The next state of a `section` is a sum, with a selection for each of its terms."""

    section: int
    total: SumOfProducts
    selections: list[Selection]


def live_updates(recursion: WindowedRecursion, *, has_shadow: bool) -> list[SectionUpdate]:
    """Returns the step of the live states, section by section. Without a shadow, nothing swaps."""
    at_swap = dict.fromkeys(Origin, AtSwap.STAYS)
    if has_shadow:
        # Nothing has left the shadow's window yet, and a new state has been taken from it already.
        at_swap |= {Origin.OLD_STATE: AtSwap.READS_SHADOW, Origin.LEAVING: AtSwap.VANISHES}
    return [*_updates(recursion, at_swap)]


def shadow_updates(recursion: WindowedRecursion) -> list[SectionUpdate]:
    """Returns the step of the shadows, which nothing leaves. It must follow that of the others."""
    origins = Origin.OLD_STATE, Origin.NEW_STATE, Origin.ENTERING
    return [*_updates(recursion, dict.fromkeys(origins, AtSwap.VANISHES))]


def _updates(
    recursion: WindowedRecursion, at_swap: dict[Origin, AtSwap]
) -> Iterator[SectionUpdate]:
    """Leaves out the terms whose origin has no entry in `at_swap`."""
    feed = Origin.OLD_STATE if recursion.feeds_late else Origin.NEW_STATE
    for number, section in enumerate(recursion.sections):
        places = {
            SectionInput.STATE: (Origin.OLD_STATE, number),
            SectionInput.FEED: (feed, number - recursion.parts),
            SectionInput.LEAVING: (Origin.LEAVING, number),
            SectionInput.OTHER_PART: (Origin.OLD_STATE, number ^ (recursion.parts - 1)),
            SectionInput.ENTERING: (Origin.ENTERING, number),
        }
        terms: list[Term] = []
        selections = []
        for term in section.update.terms:
            origin, source = places[SectionInput(term.source)]
            if origin in at_swap:
                terms.append(replace(term, source=len(terms)))
                selections.append(Selection(origin, source, at_swap[origin]))
        yield SectionUpdate(number, replace(section.update, terms=tuple(terms)), selections)
