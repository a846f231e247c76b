"""The unit that updates the window sums. W, ξ and κ differ only in what it is fed."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from amaranth import Const, Module, Mux, Signal, Value, signed

from alssm.compiler.graph.windowed_recursion import WindowedRecursion
from alssm_hdl.arithmetic.constant_products import sums_circuit
from alssm_hdl.lib.component import Circuit
from alssm_hdl.lib.pipeline import (
    Timeline,
    Unit,
    delayed,
    drive,
    named,
    pass_flags,
    registered,
    signed_fields,
)
from alssm_hdl.lib.style import Stretches, Style
from alssm_hdl.lib.time_slots import TimeSlots
from alssm_hdl.units.loop import Loops, lead


def count_to_swap(
    m: Module,
    length: int,
    delay: int,
    step: Value,
    last: Value,
    stretches: Stretches | None = None,
) -> Value:
    """Whether the next `step` fills the shadow.

    One with `last` starts the count again, or with `stretches` moves it on by their gap.
    """
    start, gap = stretches or (0, 0)
    missing = Signal(range(max(2, length)), init=(delay - 1 - start) % length)
    shadow_is_full = named(m, missing == 0, "shadow_is_full")
    leap = (1 + gap) % length
    after_last = missing + Mux(missing < leap, length - leap, -leap) if stretches else missing.init
    with m.If(step):
        m.d.sync += missing.eq(Mux(shadow_is_full, length - 1, missing - 1))
        with m.If(last):
            m.d.sync += missing.eq(after_last)
    return shadow_is_full


def has_shadow(recursion: WindowedRecursion, style: Style) -> bool:
    return style.heals or not recursion.is_exact


class Control(NamedTuple):
    """For each copy in the input step: whether it takes the leaving term, and is cleared instead.

    `shown` is the number of the copy that is live after the step.
    """

    takes_leaving: Sequence[Value]
    is_cleared: Sequence[Value]
    shown: Value


class RecursionUnit(Unit):
    """A cascade of first-order sections over a window of L samples, with the pole p:

        s₀ ← p·s₀ + entering     − p^L · leaving
        sₙ ← p·sₙ + the new sₙ₋₁ − C(L+n−1,n) p^L · leaving

    The plan may scale the sections so that the entering sample has these long constants instead.
    A complex pole slots each section into two parts, which read each other. Each section works a
    cycle after the one that feeds it.

    Alone, this would keep its rounding errors, and magnify them where |p| > 1. So there are two
    copies, as in a ping-pong buffer. While one is live, its shadow starts from zero without the
    leaving term. After L samples the shadow holds the window, and they swap. Swapping, unlike
    copying, puts no multiplexer in the loop. A shadow starts with the recording's first sample,
    `delay` steps in; the outputs mean nothing until it is full. An exact recursion has no shadow
    if the style gives up healing.

    Ports: `i.entering`, `i.leaving` in; `o.section_n` out.
    Latency: the two samples' adder trees, 1 to gate them, 1 for each section's loop or in a fast
    style 2, 1 to select the live copy, and in a stored plan any rounding of the outputs.
    """

    def __init__(self, recursion: WindowedRecursion, style: Style) -> None:
        self._recursion = recursion
        self._style = style
        sections = recursion.sections
        self._entering = sums_circuit([recursion.width], [s.entering for s in sections], style)
        self._leaving = sums_circuit([recursion.width], [s.leaving for s in sections], style)
        states = [section.update.word.width for section in sections]
        self._rounding = sums_circuit(states, [section.output for section in sections], style)
        self._first_loop = max(self._entering.latency, self._leaving.latency + 1)
        self._selected = self._first_loop + len(sections) // recursion.parts * (1 + lead(style)) + 1
        super().__init__(
            dict.fromkeys(("entering", "leaving"), signed(recursion.width)),
            signed_fields("section", (section.output.word for section in sections)),
            latency=self._selected + self._rounding.latency,
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        recursion = self._recursion
        parts = self._recursion.parts
        pass_flags(m, self.i, self.o, self.latency)
        m.submodules.rounding = self._rounding
        entering = _terms(m, "entering", self._entering, self.i.entering, self._first_loop)
        leaving = _terms(m, "leaving", self._leaving, self.i.leaving, self._first_loop - 1)

        is_shadowed = has_shadow(recursion, self._style)
        control = control_of_copies(m, recursion, self._style, self.i)
        takes_leaving = [Timeline(m, flag, 0) for flag in control.takes_leaving]
        is_cleared = [Timeline(m, flag, 0, reset=True) for flag in control.is_cleared]
        shown = Timeline(m, control.shown, 0)
        steps = Timeline(m, self.i.valid, 0, reset=True)
        copies = len(is_cleared)
        feeds: Sequence[Sequence[Value]] = [[Const(0)] * parts] * copies
        states = []
        for order, first in enumerate(range(0, len(recursion.sections), parts)):
            arrival = self._first_loop + order * (1 + lead(self._style))
            cycle = arrival + lead(self._style)
            section = slice(first, first + parts)
            loops = Loops(
                m,
                recursion.sections[section],
                self._style,
                steps.at(cycle),
                f"section_{order}",
                copies=copies,
                is_late=recursion.feeds_late,
            )
            for copy in range(copies):
                clear = Signal(init=1, name=f"clear_{order}_{copy}")  # so that a reset clears too
                m.d.sync += clear.eq(is_cleared[copy].at(cycle - 1))
                gated = [
                    registered(
                        m,
                        Mux(takes_leaving[copy].at(arrival - 1), term.at(arrival - 1), 0),
                        f"leaving_{first + part}_{copy}",
                        term.at(arrival - 1).shape(),
                    )
                    for part, term in enumerate(leaving[section])
                ]
                entered = [term.at(arrival) for term in entering[section]]
                loops.advance(copy, feeds[copy], gated, entered, clear)
            feeds = loops.before_step() if recursion.feeds_late else loops.states
            for part, pair in enumerate(zip(*loops.states, strict=True)):
                live = Mux(shown.at(cycle + 1), pair[1], pair[0]) if is_shadowed else pair[0]
                state = registered(m, live, f"state_{first + part}")
                states.append(delayed(m, state, self._selected - cycle - 2))
        drive(m, self._rounding.inputs, states)
        drive(m, self.outputs, self._rounding.outputs)
        return m


def control_of_copies(m: Module, recursion: WindowedRecursion, style: Style, steps: Any) -> Control:
    """For the flow `steps` at the unit's input."""
    frame_ends = TimeSlots(m, style.streams, steps.valid).frame_ends
    if not has_shadow(recursion, style):
        return _fill_once(m, recursion, steps, frame_ends)
    shadow_is_full = count_to_swap(
        m, recursion.length, recursion.delay, frame_ends, steps.last, style.stretches
    )
    live = Signal()
    next_live = named(m, live ^ shadow_is_full, "next_live")
    with m.If(frame_ends):
        m.d.sync += live.eq(next_live)
    restart = steps.valid & (shadow_is_full | steps.last)
    is_cleared = [named(m, restart & (next_live != n), f"restart_{n}") for n in range(2)]
    return Control([named(m, ~live, "first_is_live"), live], is_cleared, next_live)


def _fill_once(m: Module, recursion: WindowedRecursion, steps: Any, frame_ends: Value) -> Control:
    """A lone copy starts with the recording's first sample, and is then always live."""
    filled = recursion.delay + recursion.length
    missing = Signal(range(filled + 1), init=filled)
    is_full = named(m, missing == 0, "is_full")
    with m.If(frame_ends):
        m.d.sync += missing.eq(Mux(steps.last, filled, missing - ~is_full))
    restart = named(m, steps.valid & ((missing > recursion.length) | steps.last), "restart")
    return Control([is_full], [restart], Const(0))


def _terms(m: Module, name: str, sums: Circuit, sample: Value, cycle: int) -> list[Timeline]:
    """Each section's term of a sample. The sample waits, since it is narrower than they are."""
    m.submodules[f"{name}_terms"] = sums
    drive(m, sums.inputs, [sample], cycle - sums.latency)
    return [Timeline(m, term, cycle, f"{name}_{n}") for n, term in enumerate(sums.outputs)]
