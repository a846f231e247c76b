"""One step of a recursion, as work for the assembler."""

from collections.abc import Sequence
from dataclasses import replace

from alssm.compiler.graph.expansion import (
    AtSwap,
    Origin,
    SectionUpdate,
    live_updates,
    shadow_updates,
)
from alssm.compiler.graph.sum_of_products import SumOfProducts
from alssm.compiler.graph.windowed_recursion import WindowedRecursion
from alssm_hdl.folded import operations
from alssm_hdl.folded.assembler import Assembler
from alssm_hdl.folded.microcode import HALF_LIMB
from alssm_hdl.folded.partial_products import IfFlag, Number, PartialProducts, Scaled, linear

_IF_FLAG = {
    AtSwap.STAYS: IfFlag.STAYS,
    AtSwap.VANISHES: IfFlag.VANISHES,
    AtSwap.READS_SHADOW: IfFlag.READS_TWIN,
}


class RecursionStep:
    """The step of a recursion's two copies. A full shadow steps into the live one's place.

    The live copy goes first. No result of this sample needs the shadow, so its step can wait for a
    time when the machine would be idle. An exact recursion has a shadow only if the core `heals`.

    Attributes:
        live: The states that hold the window, once `advance_live` has been issued.
    """

    def __init__(
        self,
        code: Assembler,
        recursion: WindowedRecursion,
        entered: Number,
        left: Number,
        *,
        heals: bool,
    ) -> None:
        self._code = code
        self._recursion = recursion
        sections = recursion.sections
        self._entering = [_edge(code, section.entering, entered) for section in sections]
        self._leaving = [_edge(code, section.leaving, left) for section in sections]
        widths = [section.update.word.width for section in sections]
        self.has_shadow = heals or not recursion.is_exact
        code.clears_ring |= not self.has_shadow
        self._live_updates = live_updates(recursion, has_shadow=self.has_shadow)
        if self.has_shadow:
            self.live, self._shadow = zip(*map(code.twins, widths), strict=True)
        else:
            self.live = tuple(map(code.state, widths))

    def copy_of_live(self) -> list[Number]:
        pairs = zip(self.live, self._recursion.sections, strict=True)
        return [self._code.compute(linear([Scaled(n)]), s.update.word.width) for n, s in pairs]

    def advance_section(self, number: int) -> None:
        """Of a recursion without a shadow."""
        self._code.assign(self.live[number], self._sum(self._live_updates[number], self.live))

    def advance_live(self) -> None:
        self._advance(self._live_updates, self.live)

    def advance_shadow(self) -> None:
        self._advance(shadow_updates(self._recursion), self._shadow)

    def _advance(self, updates: Sequence[SectionUpdate], states: Sequence[Number]) -> None:
        code = self._code
        recursion = self._recursion
        code.test_swap(*recursion.swap)
        firsts = range(0, len(states), recursion.parts)
        for first in reversed(firsts) if recursion.feeds_late else firsts:
            new = self._sum(updates[first], states)
            if recursion.parts == 2:  # the imaginary part still needs the old real one
                new = linear([Scaled(code.compute(new, updates[first].total.word.width))])
                code.assign(states[first + 1], self._sum(updates[first + 1], states))
            code.assign(states[first], new)

    def _sum(self, update: SectionUpdate, states: Sequence[Number]) -> PartialProducts:
        edges = {Origin.ENTERING: self._entering, Origin.LEAVING: self._leaving}
        terms = []
        for term, (origin, section, at_swap) in zip(
            update.total.terms, update.selections, strict=True
        ):
            operand = edges[origin][section] if origin in edges else Scaled(states[section])
            coefficient = operand.coefficient * term.coefficient
            terms.append(replace(operand, coefficient=coefficient, if_flag=_IF_FLAG[at_swap]))
        return linear(terms, update.total.offset, update.total.shift)


def _edge(code: Assembler, total: SumOfProducts, sample: Number) -> Scaled:
    """A short and exact term is left to the update."""
    if not total.terms:
        return Scaled(())
    (term,) = total.terms
    if abs(term.coefficient) < HALF_LIMB and not (total.shift or total.offset):
        return Scaled(sample, term.coefficient)
    return Scaled(operations.sum_of_products(code, total, [sample]))
