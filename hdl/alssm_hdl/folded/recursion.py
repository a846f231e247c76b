"""One step of a recursion, as work for the assembler."""

from collections.abc import Sequence
from dataclasses import replace

from alssm.graph.sum_of_products import SumOfProducts
from alssm.graph.windowed_recursion import Section, WindowedRecursion
from alssm_hdl.folded import operations
from alssm_hdl.folded.assembler import Assembler
from alssm_hdl.folded.partial_products import IfFlag, Number, PartialProducts, Scaled, linear


def advance(
    code: Assembler, recursion: WindowedRecursion, entered: Number, left: Number
) -> list[Number]:
    """One step of both copies; returns the live one. A full shadow steps into its place."""
    sections = recursion.sections
    parts = recursion.parts
    entering = [_edge(code, section.entering, entered) for section in sections]
    leaving = [_edge(code, section.leaving, left) for section in sections]
    live, shadow = zip(*(code.twins(s.update.word.width) for s in sections), strict=True)

    def update(n: int, states: Sequence[Number], if_flag: IfFlag) -> PartialProducts:
        is_live = states is live
        # A live feed of the present step has already been taken from the full shadow.
        if_fed = IfFlag.STAYS if is_live and not recursion.feeds_late else if_flag
        inputs = [
            Scaled(states[n], 1, if_flag),
            Scaled(states[n - parts] if n >= parts else (), 1, if_fed),
            Scaled(leaving[n] if is_live else (), 1, IfFlag.VANISHES),
            Scaled(states[n ^ (parts - 1)], 1, if_flag),
            Scaled(entering[n], 1, IfFlag.STAYS if is_live else IfFlag.VANISHES),
        ]
        return _update(sections[n], inputs)

    firsts = range(0, len(sections), parts)
    for first in reversed(firsts) if recursion.feeds_late else firsts:
        for states, if_flag in ((live, IfFlag.READS_TWIN), (shadow, IfFlag.VANISHES)):
            new = update(first, states, if_flag)
            if parts == 2:  # the imaginary part still needs the old real one
                new = linear([Scaled(code.compute(new, sections[first].update.word.width))])
                code.assign(states[first + 1], update(first + 1, states, if_flag))
            code.assign(states[first], new)
    return list(live)


def _edge(code: Assembler, term: SumOfProducts, sample: Number) -> Number:
    return operations.sum_of_products(code, term, [sample]) if term.terms else ()


def _update(section: Section, inputs: Sequence[Scaled]) -> PartialProducts:
    update = section.update
    terms = (replace(inputs[t.source], coefficient=t.coefficient) for t in update.terms)
    return linear(terms, update.offset, update.shift)
