"""A recursion's feedback loop with nothing around it: the ceiling of a core's clock."""

import tempfile
from pathlib import Path
from typing import Any

from amaranth import Cat, Module, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from alssm import Plan
from alssm.compiler.graph.windowed_recursion import Section, SectionInput, WindowedRecursion
from alssm_boards.board import find_board
from alssm_boards.families.family import SOURCE
from alssm_boards.tops import top_verilog
from alssm_hdl.arithmetic.adder_graph import shallowest_graph
from alssm_hdl.lib.style import Style
from alssm_hdl.units.loop import Loops

_AIM_MHZ = 140


class LoneLoop(wiring.Component):
    """One copy of a section with a real pole. All that it reads is shifted in from `rx`."""

    rx: In(1)
    tx: Out(1)

    def __init__(self, section: Section, style: Style) -> None:
        self._section = section
        self._style = style
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        widths = {term.source: term.width for term in self._section.update.terms}
        sources = SectionInput.FEED, SectionInput.LEAVING, SectionInput.ENTERING
        feed, leaving, entering = (
            Signal(signed(widths.get(source, 1)), reset_less=True) for source in sources
        )
        step = Signal()
        clear = Signal()
        given = Cat(feed, leaving, entering, step, clear)
        m.d.sync += given.eq(Cat(self.rx, given))
        loops = Loops(m, [self._section], self._style, step, "loop", copies=1, is_late=False)
        loops.advance(0, [feed], [leaving], [entering], clear)
        m.d.sync += self.tx.eq(loops.states[0][0][-1])
        return m


def lone_loop_mhz(plan: Plan, is_fast: bool) -> float:
    """The clock of a plan's largest loop on the ULX3S."""
    board = find_board("ulx3s")
    sections = [
        section
        for recursion in plan.graph.operations(WindowedRecursion)
        for section in recursion.sections
    ]
    largest = max(sections, key=lambda section: shallowest_graph(section.update).luts)
    options = [*board.family.placer_options(is_hurried=False), *board.chip.options]
    options += ["--freq", str(_AIM_MHZ), "--lpf-allow-unconstrained"]
    with tempfile.TemporaryDirectory() as folder:
        verilog = top_verilog(LoneLoop(largest, Style(is_fast=is_fast)))
        Path(folder, SOURCE).write_text(verilog, encoding="utf-8")
        size = board.family.synthesise(Path(folder))
        return board.family.place_and_route(Path(folder), size, {}, options)[1]
