"""The one recursion that both ξ and κ use."""

from typing import Any

from amaranth import Module, Mux, Signal, Value, signed

from alssm.plan.plan import Recursion
from alssm_hdl.arithmetic.sums import ConstantSums, combinational_sum
from alssm_hdl.pipeline import Unit, delayed, drive, fields, numbered, pass_flags


class RecursionUnit(Unit):
    """A cascade of first-order sections over a window of L samples, with the pole p:

        s₀ ← p·s₀ + entering − p^L · leaving
        sₙ ← p·sₙ + sₙ₋₁     − C(L,n) p^(L−n) · leaving

    Alone, this would keep its rounding errors, and magnify them where p > 1. So a shadow copy runs
    without the leaving term, from zero. After L samples it holds the window, replaces s and starts
    again. The first shadow starts with the recording's first sample, `delay` beats in; the outputs
    mean nothing until it is full.

    Ports: `i.entering`, `i.leaving` in; `o.section_n` out.
    Latency: the leaving terms' adder trees, 1 for the loop, and the outputs' rounding.
    """

    def __init__(self, recursion: Recursion) -> None:
        self._recursion = recursion
        sections = recursion.sections
        self._leaving = ConstantSums([recursion.width], [s.leaving for s in sections])
        self._rounding = [ConstantSums([s.update.word.width], [s.output]) for s in sections]
        super().__init__(
            dict.fromkeys(("entering", "leaving"), signed(recursion.width)),
            numbered("section", (section.output.word for section in sections)),
            latency=self._leaving.latency + 1 + max(unit.latency for unit in self._rounding),
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        pass_flags(m, self.i, self.o, self.latency)
        m.submodules.leaving_terms = self._leaving
        drive(m, self._leaving.inputs, [self.i.leaving])

        wait = self._leaving.latency
        shadow_is_full = self._count_samples(m)
        step = delayed(m, self.i.valid, wait, reset=True)
        copy = delayed(m, shadow_is_full, wait)
        restart = Signal()
        m.d.comb += restart.eq(self.i.valid & (shadow_is_full | self.i.last))
        clear = Signal(init=1)  # so a reset clears the shadow too
        m.d.sync += clear.eq(delayed(m, restart, wait - 1, reset=True))

        feed = shadow_feed = delayed(m, self.i.entering, wait)
        for n, section in enumerate(self._recursion.sections):
            shape, update = signed(section.update.word.width), section.update
            state = Signal(shape, name=f"state_{n}", reset_less=True)
            shadow = Signal(shape, name=f"shadow_{n}", reset_less=True)
            slid = combinational_sum(m, update, [state, feed, self._leaving.outputs[n]], f"slid_{n}")
            grown = combinational_sum(m, update, [shadow, shadow_feed], f"grown_{n}")
            with m.If(step):
                m.d.sync += [state.eq(Mux(copy, grown, slid)), shadow.eq(grown)]
            with m.If(clear):
                m.d.sync += shadow.eq(0)
            feed, shadow_feed = state, shadow

            m.submodules[f"rounding_{n}"] = rounding = self._rounding[n]
            drive(m, rounding.inputs, [state])
            slack = self.latency - (wait + 1 + rounding.latency)
            drive(m, [fields(self.o)[n]], rounding.outputs, slack)
        return m

    def _count_samples(self, m: Module) -> Value:
        """A flag on the input beat that fills the shadow."""
        length, delay = self._recursion.length, self._recursion.delay
        missing = Signal(range(max(2, length)), init=(delay - 1) % length)
        shadow_is_full = Signal()
        m.d.comb += shadow_is_full.eq(missing == 0)
        with m.If(self.i.valid):
            m.d.sync += missing.eq(Mux(shadow_is_full, length - 1, missing - 1))
            with m.If(self.i.last):
                m.d.sync += missing.eq(missing.init)
        return shadow_is_full
