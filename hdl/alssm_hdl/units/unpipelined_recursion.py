"""The recursion of W, ξ and κ with no register but its states."""

from collections.abc import Sequence
from typing import Any

from amaranth import Module, Mux, Signal, Value, signed

from alssm.compiler.graph.expansion import (
    Origin,
    live_updates,
)
from alssm.compiler.graph.windowed_recursion import WindowedRecursion
from alssm_hdl.arithmetic.constant_products import sums_circuit
from alssm_hdl.arithmetic.shift_add import combinational_sum
from alssm_hdl.lib.pipeline import Unit, drive, named, pass_flags, signed_fields
from alssm_hdl.lib.style import Style
from alssm_hdl.lib.unpipelined import Unpipelined
from alssm_hdl.units.w_xi_kappa import control_of_copies


class UnpipelinedRecursion(Unit):
    """The equations of a `RecursionUnit`, for all sections within one cycle, and for one stream.

    Ports: `i.entering`, `i.leaving` in; `o.section_n` out, which hold still between steps.
    Latency: 1.
    """

    def __init__(self, recursion: WindowedRecursion, style: Style) -> None:
        self._recursion = recursion
        self._style = style
        super().__init__(
            dict.fromkeys(("entering", "leaving"), signed(recursion.width)),
            signed_fields("section", (section.output.word for section in recursion.sections)),
            latency=1,
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        pass_flags(m, self.i, self.o, self.latency)
        entering = self._sums(m, "entering", [self.i.entering])
        leaving = self._sums(m, "leaving", [self.i.leaving])
        control = control_of_copies(m, self._recursion, self._style, self.i)
        copies = []
        for copy, takes_leaving in enumerate(control.takes_leaving):
            # A state that is cleared still shows in this step, and counts as zero in the next.
            is_fresh = Signal(init=1, name=f"is_fresh_{copy}")
            with m.If(self.i.valid):
                m.d.sync += is_fresh.eq(control.is_cleared[copy])
            left = [Mux(takes_leaving, term, 0) for term in leaving]
            copies.append(self._cascade(m, copy, is_fresh, entering, left))
        live = copies[0]
        if len(copies) > 1:
            shown = Signal(reset_less=True)
            with m.If(self.i.valid):
                m.d.sync += shown.eq(control.shown)
            live = [Mux(shown, second, first) for first, second in zip(*copies, strict=True)]
        drive(m, self.outputs, self._sums(m, "output", live))
        return m

    def _sums(self, m: Module, role: str, operands: Sequence[Value]) -> Sequence[Value]:
        """Each section's sum of that role."""
        sums = [getattr(section, role) for section in self._recursion.sections]
        circuit = Unpipelined(sums_circuit([*map(len, operands)], sums, self._style))
        m.submodules[f"{role}_terms"] = circuit
        drive(m, circuit.inputs, operands)
        return [*circuit.outputs]

    def _cascade(
        self,
        m: Module,
        copy: int,
        is_fresh: Value,
        entering: Sequence[Value],
        leaving: Sequence[Value],
    ) -> list[Value]:
        """Returns the states of one copy. The copies swap their roles, and so need no selects."""
        updates = live_updates(self._recursion, has_shadow=False)
        states = [
            Signal(signed(total.word.width), name=f"state_{section}_{copy}", reset_less=True)
            for section, total, _ in updates
        ]
        before = [named(m, Mux(is_fresh, 0, state), f"{state.name}_before") for state in states]
        after: list[Value] = []
        origins = {Origin.OLD_STATE: before, Origin.NEW_STATE: after}
        origins |= {Origin.ENTERING: [*entering], Origin.LEAVING: [*leaving]}
        for (_, total, selections), state in zip(updates, states, strict=True):
            operands = [origins[origin][section] for origin, section, _ in selections]
            after.append(combinational_sum(m, total, operands, f"{state.name}_next"))
            with m.If(self.i.valid):
                m.d.sync += state.eq(after[-1])
        return states
