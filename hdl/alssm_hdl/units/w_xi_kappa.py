"""The unit that updates the window sums. W, ξ and κ differ only in what it is fed."""

from collections.abc import Sequence
from typing import Any

from amaranth import Const, Module, Mux, Signal, Value, signed

from alssm.graph.windowed_recursion import WindowedRecursion
from alssm_hdl.arithmetic.shift_add import ShiftAddNetwork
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
from alssm_hdl.lib.time_slots import TimeSlots
from alssm_hdl.units.loop import Loops

_COPIES = 0, 1


def count_to_swap(m: Module, length: int, delay: int, step: Value, last: Value) -> Value:
    """Whether the next `step` fills the shadow. One with `last` starts the count again."""
    missing = Signal(range(max(2, length)), init=(delay - 1) % length)
    shadow_is_full = named(m, missing == 0, "shadow_is_full")
    with m.If(step):
        m.d.sync += missing.eq(Mux(shadow_is_full, length - 1, missing - 1))
        with m.If(last):
            m.d.sync += missing.eq(missing.init)
    return shadow_is_full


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
    `delay` steps in; the outputs mean nothing until it is full.

    Ports: `i.entering`, `i.leaving` in; `o.section_n` out.
    Latency: the two samples' adder trees, 1 to gate them, 1 for each section's loop, 1 to select
    the live copy, and in a stored plan any rounding of the outputs.
    """

    def __init__(
        self, recursion: WindowedRecursion, adders_per_cycle: int, streams: int = 1
    ) -> None:
        self._recursion = recursion
        self._streams = streams
        sections = recursion.sections
        self._entering = ShiftAddNetwork(
            [recursion.width], [s.entering for s in sections], adders_per_cycle
        )
        self._leaving = ShiftAddNetwork(
            [recursion.width], [s.leaving for s in sections], adders_per_cycle
        )
        self._rounding = ShiftAddNetwork(
            [section.update.word.width for section in sections],
            [section.output for section in sections],
            adders_per_cycle,
        )
        self._first_loop = max(self._entering.latency, self._leaving.latency + 1)
        self._selected = self._first_loop + len(sections) // recursion.parts + 1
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

        was_live, is_live, restarts = self._swap_copies(m)
        live = Timeline(m, was_live, 0)
        next_live = Timeline(m, is_live, 0)
        restart, steps = (Timeline(m, flag, 0, reset=True) for flag in (restarts, self.i.valid))
        feeds: Sequence[Sequence[Value]] = [[Const(0)] * parts] * len(_COPIES)
        states = []
        for order, first in enumerate(range(0, len(recursion.sections), parts)):
            cycle = self._first_loop + order
            section = slice(first, first + parts)
            step = steps.at(cycle)
            loops = Loops(
                m,
                recursion.sections[section],
                self._streams,
                step,
                f"section_{order}",
                is_late=recursion.feeds_late,
            )
            for copy in _COPIES:
                clear = Signal(init=1, name=f"clear_{order}_{copy}")  # so that a reset clears too
                m.d.sync += clear.eq(restart.at(cycle - 1) & (next_live.at(cycle - 1) != copy))
                gated = [
                    registered(
                        m,
                        Mux(live.at(cycle - 1) == copy, term.at(cycle - 1), 0),
                        f"leaving_{first + part}_{copy}",
                        term.at(cycle - 1).shape(),
                    )
                    for part, term in enumerate(leaving[section])
                ]
                entered = [term.at(cycle) for term in entering[section]]
                loops.advance(copy, feeds[copy], gated, entered, clear)
            feeds = loops.before_step() if recursion.feeds_late else loops.states
            for part, pair in enumerate(zip(*loops.states, strict=True)):
                shown = Mux(next_live.at(cycle + 1), pair[1], pair[0])
                state = registered(m, shown, f"state_{first + part}")
                states.append(delayed(m, state, self._selected - cycle - 2))
        drive(m, self._rounding.inputs, states)
        drive(m, self.outputs, self._rounding.outputs)
        return m

    def _swap_copies(self, m: Module) -> tuple[Value, Value, Value]:
        """For the input step: the live copy before it and after it, and whether a shadow starts."""
        length = self._recursion.length
        delay = self._recursion.delay
        frame_ends = TimeSlots(m, self._streams, self.i.valid).frame_ends
        shadow_is_full = count_to_swap(m, length, delay, frame_ends, self.i.last)
        live = Signal()
        next_live = named(m, live ^ shadow_is_full, "next_live")
        with m.If(frame_ends):
            m.d.sync += live.eq(next_live)
        return live, next_live, named(m, self.i.valid & (shadow_is_full | self.i.last), "restart")


def _terms(
    m: Module, name: str, sums: ShiftAddNetwork, sample: Value, cycle: int
) -> list[Timeline]:
    """Each section's term of a sample. The sample waits, since it is narrower than they are."""
    m.submodules[f"{name}_terms"] = sums
    drive(m, sums.inputs, [sample], cycle - sums.latency)
    return [Timeline(m, term, cycle, f"{name}_{n}") for n, term in enumerate(sums.outputs)]
