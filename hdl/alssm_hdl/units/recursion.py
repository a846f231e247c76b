"""The one recursion that W, ξ and κ all use."""

from typing import Any

from amaranth import Module, Mux, Signal, Value, signed

from alssm.plan.plan import Plan, Recursion
from alssm_hdl.arithmetic.sums import ConstantSums, combinational_sum
from alssm_hdl.interleaving import Turns
from alssm_hdl.pipeline import Unit, delayed, drive, fields, named, numbered, pass_flags, registered


def healing_samples(plan: Plan) -> int:
    """How long a wrong word can matter: it reaches a shadow, which fills and then is live."""
    return max((r.delay + 2 * r.length for r in plan.recursions), default=1)


def count_turn(m: Module, length: int, delay: int, step: Value, last: Value) -> Value:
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

        s₀ ← p·s₀ + entering − p^L · leaving
        sₙ ← p·sₙ + sₙ₋₁     − C(L,n) p^(L−n) · leaving

    A complex pole turns each section into two parts, which read each other.

    Alone, this would keep its rounding errors, and magnify them where |p| > 1. So there are two
    copies. While one is live, its shadow starts from zero without the leaving term. After L samples
    the shadow holds the window, and they swap. Swapping, unlike copying, puts no multiplexer in the
    loop. A shadow starts with the recording's first sample, `delay` beats in; the outputs mean
    nothing until it is full.

    Ports: `i.entering`, `i.leaving` in; `o.section_n` out.
    Latency: the leaving terms' adder trees, 1 to gate them, 1 for the loop, 1 to select the live
    copy, and the outputs' rounding.
    """

    def __init__(self, recursion: Recursion, pace: int, streams: int = 1) -> None:
        self._recursion, self._streams = recursion, streams
        sections = recursion.sections
        self._leaving = ConstantSums([recursion.width], [s.leaving for s in sections], pace)
        self._rounding = ConstantSums(
            [section.update.word.width for section in sections],
            [section.output for section in sections],
            pace,
        )
        self._until_loop = self._leaving.latency + 1
        super().__init__(
            dict.fromkeys(("entering", "leaving"), signed(recursion.width)),
            numbered("section", (section.output.word for section in sections)),
            latency=self._until_loop + 2 + self._rounding.latency,
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        pass_flags(m, self.i, self.o, self.latency)
        m.submodules.leaving_terms = self._leaving
        m.submodules.rounding = self._rounding
        drive(m, self._leaving.inputs, [self.i.leaving])

        live, next_live, restart = self._take_turns(m)
        live = delayed(m, live, self._leaving.latency)
        step = delayed(m, self.i.valid, self._until_loop, reset=True)
        entering = delayed(m, self.i.entering, self._until_loop)
        copies, turns = [], Turns(m, self._streams, step, "looping_stream")
        for copy in range(2):
            restarts = Signal(name=f"restart_{copy}")
            m.d.comb += restarts.eq(restart & (next_live != copy))
            clear = Signal(init=1, name=f"clear_{copy}")  # so that a reset clears it too
            m.d.sync += clear.eq(delayed(m, restarts, self._until_loop - 1, reset=True))
            copies.append(
                self._cascade(m, f"copy_{copy}", entering, live == copy, step, clear, turns)
            )

        shown = delayed(m, next_live, self._until_loop + 1)
        states = [
            registered(m, Mux(shown, second, first), f"state_{n}")
            for n, (first, second) in enumerate(zip(*copies, strict=True))
        ]
        drive(m, self._rounding.inputs, states)
        drive(m, fields(self.o), self._rounding.outputs)
        return m

    def _take_turns(self, m: Module) -> tuple[Value, Value, Value]:
        """For the input beat: the live copy before it and after it, and whether a shadow starts."""
        length, delay = self._recursion.length, self._recursion.delay
        frame_ends = Turns(m, self._streams, self.i.valid).frame_ends
        shadow_is_full = count_turn(m, length, delay, frame_ends, self.i.last)
        live = Signal()
        next_live = named(m, live ^ shadow_is_full, "next_live")
        with m.If(frame_ends):
            m.d.sync += live.eq(next_live)
        return live, next_live, self.i.valid & (shadow_is_full | self.i.last)

    def _cascade(
        self,
        m: Module,
        name: str,
        entering: Value,
        is_live: Value,
        step: Value,
        clear: Value,
        turns: Turns,
    ) -> list[Value]:
        sections, parts = self._recursion.sections, self._recursion.parts
        states = [
            Signal(signed(section.update.word.width), name=f"{name}_{n}", reset_less=True)
            for n, section in enumerate(sections)
        ]
        before = turns.own_from_zero(*states)
        feeds = [entering] * parts + before
        for n, (section, state) in enumerate(zip(sections, states, strict=True)):
            term = self._leaving.outputs[n]
            leaving = registered(m, Mux(is_live, term, 0), f"{name}_leaving_{n}", term.shape())
            inputs = [before[n], feeds[n], leaving, before[n ^ parts - 1]]
            updated = combinational_sum(m, section.update, inputs, f"{name}_next_{n}")
            with m.If(clear):
                m.d.sync += state.eq(0)
            with m.Elif(step):
                m.d.sync += state.eq(updated)
        return states
