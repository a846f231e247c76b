"""One step of a recursion, as work for the assembler."""

from collections.abc import Sequence
from dataclasses import replace

from alssm.compiler.graph.sum_of_products import SumOfProducts
from alssm.compiler.graph.windowed_recursion import WindowedRecursion
from alssm_hdl.folded import operations
from alssm_hdl.folded.assembler import Assembler
from alssm_hdl.folded.microcode import HALF_LIMB
from alssm_hdl.folded.partial_products import IfFlag, Number, PartialProducts, Scaled, linear


class RecursionStep:
    """The step of a recursion's two copies. A full shadow steps into the live one's place.

    The live copy goes first. No result of this sample needs the shadow, so its step can wait for a
    time when the machine would be idle. To save energy, an exact recursion has no shadow.

    Attributes:
        live: The states that hold the window, once `advance_live` has been issued.
    """

    def __init__(
        self, code: Assembler, recursion: WindowedRecursion, entered: Number, left: Number
    ) -> None:
        self._code = code
        self._recursion = recursion
        sections = recursion.sections
        self._entering = [_edge(code, section.entering, entered) for section in sections]
        self._leaving = [_edge(code, section.leaving, left) for section in sections]
        widths = [section.update.word.width for section in sections]
        self.has_shadow = not (code.saves_energy and recursion.is_exact)
        if self.has_shadow:
            self.live, self._shadow = zip(*map(code.twins, widths), strict=True)
        else:
            self.live = tuple(map(code.state, widths))

    def copy_of_live(self) -> list[Number]:
        pairs = zip(self.live, self._recursion.sections, strict=True)
        return [self._code.compute(linear([Scaled(n)]), s.update.word.width) for n, s in pairs]

    def advance_section(self, number: int) -> None:
        """Of a recursion without a shadow."""
        self._code.assign(self.live[number], self._update(number, self.live, IfFlag.STAYS))

    def advance_live(self) -> None:
        self._advance(self.live, IfFlag.READS_TWIN)

    def advance_shadow(self) -> None:
        self._advance(self._shadow, IfFlag.VANISHES)

    def _advance(self, states: Sequence[Number], if_flag: IfFlag) -> None:
        code = self._code
        recursion = self._recursion
        code.test_swap(*recursion.swap)
        firsts = range(0, len(states), recursion.parts)
        for first in reversed(firsts) if recursion.feeds_late else firsts:
            new = self._update(first, states, if_flag)
            if recursion.parts == 2:  # the imaginary part still needs the old real one
                width = recursion.sections[first].update.word.width
                new = linear([Scaled(code.compute(new, width))])
                code.assign(states[first + 1], self._update(first + 1, states, if_flag))
            code.assign(states[first], new)

    def _update(self, n: int, states: Sequence[Number], if_flag: IfFlag) -> PartialProducts:
        parts = self._recursion.parts
        is_live = states is self.live
        # A live feed of the present step has already been taken from the full shadow.
        if_fed = IfFlag.STAYS if is_live and not self._recursion.feeds_late else if_flag
        if_leaving = IfFlag.VANISHES if self.has_shadow else IfFlag.STAYS
        inputs = [
            Scaled(states[n], 1, if_flag),
            Scaled(states[n - parts] if n >= parts else (), 1, if_fed),
            replace(self._leaving[n], if_flag=if_leaving) if is_live else Scaled(()),
            Scaled(states[n ^ (parts - 1)], 1, if_flag),
            replace(self._entering[n], if_flag=IfFlag.STAYS if is_live else IfFlag.VANISHES),
        ]
        update = self._recursion.sections[n].update
        terms = []
        for term in update.terms:
            scaled = inputs[term.source]
            terms.append(replace(scaled, coefficient=scaled.coefficient * term.coefficient))
        return linear(terms, update.offset, update.shift)


def _edge(code: Assembler, total: SumOfProducts, sample: Number) -> Scaled:
    """A short and exact term is left to the update."""
    if not total.terms:
        return Scaled(())
    (term,) = total.terms
    if abs(term.coefficient) < HALF_LIMB and not (total.shift or total.offset):
        return Scaled(sample, term.coefficient)
    return Scaled(operations.sum_of_products(code, total, [sample]))
