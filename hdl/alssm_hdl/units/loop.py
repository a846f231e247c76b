"""The feedback loops of one section of a recursion."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, product

from amaranth import Module, Signal, Value, signed

from alssm.compiler.graph.sum_of_products import SumOfProducts, Term
from alssm.compiler.graph.windowed_recursion import Section, SectionInput
from alssm.maths.fixed_point import Word
from alssm_hdl.arithmetic.adder_graph import smallest_graph
from alssm_hdl.arithmetic.carry_save import carry_save_sum, missing_ones, rows_of
from alssm_hdl.arithmetic.shift_add import ShiftAddNetwork, combinational_sum
from alssm_hdl.lib.pipeline import registered
from alssm_hdl.lib.style import Style
from alssm_hdl.lib.time_slots import TimeSlots

_FED_BACK = SectionInput.STATE, SectionInput.OTHER_PART


def lead(style: Style) -> int:
    """The cycles by which all terms but the loop's own come before its step."""
    return int(style.is_fast and style.streams == 1)


def is_carry_save(terms: Sequence[Term]) -> bool:
    """Whether a fast loop's terms would take more than two carry chains in series."""
    return len(rows_of(terms)) > 4


def split_update(update: SumOfProducts) -> tuple[SumOfProducts, SumOfProducts]:
    """The exact sum of all that is not fed back, and the update that reads it as its feed."""
    fed_back = [term for term in update.terms if term.source in _FED_BACK]
    others = tuple(term for term in update.terms if term.source not in _FED_BACK)
    one_more = Term(SectionInput.FEED, 1, 1)
    offset = update.offset + (missing_ones(fed_back) if is_carry_save([*fed_back, one_more]) else 0)
    drive = SumOfProducts(others, offset, 0, update.word)
    drive = replace(drive, word=Word(drive.widest, 0))
    terms = (*fed_back, replace(one_more, width=drive.word.width))
    return drive, replace(update, terms=terms, offset=0)


class Loops:
    """state ← p·state + feed + the two samples' terms, in each `step`, for each copy.

    With one stream, all of that takes one cycle, and sets the core's clock. With many, a state is
    known long before its next time slot, and p·state is formed while it waits. A fast style adds up
    the other terms a cycle earlier, so they must come `lead` cycles before the step.

    Attributes:
        states: For each copy, those of the section's parts, a cycle after the step. A lone copy
            shows them even if it is cleared in that step.
    """

    def __init__(
        self,
        m: Module,
        parts: Sequence[Section],
        style: Style,
        step: Value,
        name: str,
        *,
        copies: int,
        is_late: bool,
    ) -> None:
        self._m = m
        self._lead = lead(style)
        streams = style.streams
        self._updates = [p.update for p in parts]
        self._step = step
        self._name = name
        self.states = [
            [
                Signal(signed(update.word.width), name=f"{name}_{copy}_{n}", reset_less=True)
                for n, update in enumerate(self._updates)
            ]
            for copy in range(copies)
        ]
        slots = TimeSlots(m, streams, step, f"{name}_stream")
        count = len(parts)
        states = [*chain(*self.states)]
        # All copies' states, and so their products, share a RAM.
        products = [
            _product(update, first + n, first + count - 1 - n)
            for first, (n, update) in product(
                range(0, len(states), count), enumerate(self._updates)
            )
        ]
        if streams < 3 or is_late or streams < 2 + smallest_graph((*products,)).depth:
            recalled = slots.recall_from_zero(states)
        else:
            recalled = slots.recall_from_zero(
                states, ShiftAddNetwork([*map(len, states)], products)
            )
            self._updates = [*map(_with_product, self._updates, products)]
        self._kept = self.states
        if copies == 1:
            self.states = [[Signal.like(state, name=f"{state.name}_shown") for state in states]]
        self._recalled = [recalled[first:][:count] for first in range(0, len(states), count)]

    def advance(
        self,
        copy: int,
        feeds: Sequence[Value],
        leaving: Sequence[Value],
        entering: Sequence[Value],
        clear: Value,
    ) -> None:
        """Each argument has a value for each part. `clear` takes the place of a step."""
        m = self._m
        recalled = self._recalled[copy]
        for n, (update, state) in enumerate(zip(self._updates, self._kept[copy], strict=True)):
            operands = [recalled[n], feeds[n], leaving[n], recalled[-1 - n], entering[n]]
            name = f"{state.name}_next"
            add_up = combinational_sum
            if self._lead:
                drive, update = split_update(update)
                driving = combinational_sum(m, drive, operands, f"{state.name}_drive")
                operands[SectionInput.FEED] = registered(m, driving, f"{state.name}_driven")
                add_up = carry_save_sum if is_carry_save(update.terms) else add_up
            updated = add_up(m, update, operands, name)
            with m.If(clear):
                m.d.sync += state.eq(0)
            with m.Elif(self._step):
                m.d.sync += state.eq(updated)
            if self._kept is not self.states:
                m.d.sync += self.states[copy][n].eq(updated)

    def before_step(self) -> list[list[Value]]:
        """As `states`, but what they were before the step. It needs `is_late`."""
        return [
            [registered(self._m, v, f"{self._name}_before") for v in copy]
            for copy in self._recalled
        ]


def _product(update: SumOfProducts, state: int, other_part: int) -> SumOfProducts:
    """The exact terms of an update that come from its own section, whose parts are renumbered."""
    sources = dict[int, int](zip(_FED_BACK, (state, other_part), strict=True))
    terms = (replace(t, source=sources[t.source]) for t in update.terms if t.source in sources)
    exact = SumOfProducts((*terms,), 0, 0, update.word)
    return replace(exact, word=Word(exact.widest, 0))


def _with_product(update: SumOfProducts, exact: SumOfProducts) -> SumOfProducts:
    """The update that reads that product in place of the state."""
    others = (term for term in update.terms if term.source not in _FED_BACK)
    return replace(update, terms=(Term(SectionInput.STATE, exact.word.width, 1), *others))
