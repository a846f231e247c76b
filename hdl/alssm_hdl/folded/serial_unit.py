"""The machine, and what it shares its work with."""

from collections.abc import Iterable, Mapping
from itertools import chain, pairwise
from typing import Any

from amaranth import Cat, Module, Signal, Value

from alssm.compiler.graph.adjustable import Coefficient, knots_of
from alssm.compiler.graph.graph import Graph, by_name
from alssm.compiler.graph.nonlinear import Logarithm
from alssm.compiler.graph.printer import equation
from alssm_hdl.folded.divider import attach_divider
from alssm_hdl.folded.machine import OPERAND, Machine, clearing_cycles
from alssm_hdl.folded.microcode import FROM_INPUT, FROM_SOURCE, LIMB_BITS, Program
from alssm_hdl.folded.operations import DIVISOR_PORT
from alssm_hdl.folded.schedule import COST_PORT, SOURCE_PORT, divider_size, input_limbs
from alssm_hdl.lib.pipeline import Unit, shapes_of
from alssm_hdl.lib.style import Style
from alssm_hdl.lib.unpipelined import Unpipelined
from alssm_hdl.units.adjustable import coefficient_of, steps_of
from alssm_hdl.units.logarithm import LogarithmUnit, interpolated


class SerialUnit(Unit):
    """A graph, a product at a time.

                         ┌─▶ logarithm, one cost after another
        y ─▶ machine ────┤
              ▲   ▼      └─▶ readouts
             divider

    Ports: the graph's inputs in, in a cycle in which `ready` is set, and its outputs out. After a
    result, it stays busy for `cycles_after` more. With a branch in its program, the outputs after
    it are computed only if `is_demanded` is set once the others are there.
    Latency: up to the schedule's last result.
    """

    def __init__(
        self, graph: Graph, program: Program, cycles_after: int, settings: Mapping[str, Any]
    ) -> None:
        self._settings = settings
        self._graph = graph
        self.program = program.with_pause(cycles_after)
        self.is_demanded = Signal()
        self._machine = Machine(self.program)
        self.ready = self._machine.ready
        self.equations = [*map(equation, graph.nodes)]
        inputs = shapes_of(by_name(graph.inputs))
        super().__init__(inputs, shapes_of(graph.outputs), latency=self.program.finish + 1)
        self.cycles_per_sample = len(self.program.words)
        self.cycles_per_recording = clearing_cycles(self.program)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.machine = machine = self._machine
        last = Signal()
        with m.If(self.i.valid):
            m.d.sync += last.eq(self.i.last)
        m.d.comb += [machine.start.eq(self.i.valid), machine.last.eq(last)]
        m.d.comb += [self.o.valid.eq(machine.finished), self.o.last.eq(last)]

        if self.program.branch:
            m.d.comb += machine.goes_on.eq(self.is_demanded)
        self._feed(m)
        self._offer_settings(m)
        if DIVISOR_PORT in self.program.ports:
            attach_divider(m, machine, divider_size(self._graph))
        if COST_PORT in self.program.ports:
            (self._take_logarithms_at_once if self.program.saves_energy else self._take_logarithms)(
                m
            )
        for name, value in self._graph.outputs.items():
            if name in self.program.ports:
                readout = Signal(value.width, name=name, reset_less=True)
                machine.load(m, name, readout)
                m.d.comb += getattr(self.o, name).eq(readout)
        return m

    def _feed(self, m: Module) -> None:
        """The inputs' limbs queue up for the ring. Those of a source come from its register."""
        taken = self._machine.word.take_input
        limbs = [*chain(*map(_ring_limbs, self.inputs))]
        queue = [Signal(OPERAND, name=f"input_{n}", reset_less=True) for n in range(len(limbs))]
        with m.If(self.i.valid):
            m.d.sync += [place.eq(limb) for place, limb in zip(queue, limbs, strict=True)]
        with m.Elif(taken == FROM_INPUT):
            m.d.sync += [place.eq(behind) for place, behind in pairwise(queue)]
        m.d.comb += self._machine.input.eq(queue[0])
        if sources := self._graph.sources:
            source = Signal(sources[0].width, reset_less=True)
            self._machine.load(m, SOURCE_PORT, source)
            for origin, limb in enumerate(_ring_limbs(source), FROM_SOURCE):
                with m.If(taken == origin):
                    m.d.comb += self._machine.input.eq(limb)

    def _offer_settings(self, m: Module) -> None:
        machine = self._machine

        def choose(sink: Value, choices: Iterable[Value | int], number: Value) -> None:
            chosen = Signal.like(sink, name=f"chosen_{sink.name}", reset_less=True)
            with m.Switch(number):
                for case, choice in zip(range(1 << len(number)), choices, strict=False):
                    with m.Case(case):
                        m.d.sync += chosen.eq(choice)
            m.d.comb += sink.eq(chosen)

        codes = [coefficient_of(self._settings, c) for c in self._graph.operations(Coefficient)]
        if limbs := [*chain(*map(_ring_limbs, codes))]:
            choose(machine.setting, limbs, machine.word.address[: len(limbs).bit_length()])
        if delays := [steps_of(self._settings, each) for each in knots_of(self._graph).values()]:
            choose(machine.knot_delay, [0, *delays], machine.word.knot)

    def _take_logarithms_at_once(self, m: Module) -> None:
        """A shifter costs less energy than the cycles in which the machine would wait."""
        (table,) = {*self._graph.operations(Logarithm)}
        nodes = self._graph.nodes_of(Logarithm)
        lowest = min(node.operands[0].type.lowest for node in nodes)
        m.submodules.logarithm = unit = Unpipelined(LogarithmUnit(table, lowest, Style()))
        cost = Signal(table.width - 1, reset_less=True)
        self._machine.load(m, COST_PORT, cost)
        m.d.comb += unit.inputs[0].eq(cost)
        for number, node in enumerate(nodes, 1):
            kept = Signal(table.word.width, name=node.results[0].name, reset_less=True)
            with m.If(self._machine.word.keep_logarithm == number):
                m.d.sync += kept.eq(unit.outputs[0])
            m.d.comb += getattr(self.o, node.results[0].name).eq(kept)

    def _take_logarithms(self, m: Module) -> None:
        """Only a cost's highest limb that is not zero is kept, with the bits that follow it.

        That is shifted up to its leading one a bit at a time, while the machine works on.
        """
        (table,) = {*self._graph.operations(Logarithm)}
        word = self._machine.word
        limb = self._machine.limb
        below = Signal(table.index_bits + table.step_bits, reset_less=True)
        normal = Signal(len(below) + LIMB_BITS, reset_less=True)
        zeros = Signal(range(table.width - 1), reset_less=True)
        with m.If(word.normalise & ~normal[-1]):
            m.d.sync += [normal.eq(normal << 1), zeros.eq(zeros + 1)]
        with m.If(word.normalise | self.i.valid):
            m.d.sync += below.eq(0)
        writes = self._machine.writes(COST_PORT)
        with m.If(Cat(writes).any()):
            m.d.sync += below.eq(Cat(below, limb)[-len(below) :])
            with m.If(limb.any()):
                m.d.sync += normal.eq(Cat(below, limb))
                for number, is_written in enumerate(writes, 1):
                    with m.If(is_written):
                        # The top limb may reach above the word, and the count then wraps.
                        above = table.width - 1 - number * LIMB_BITS
                        m.d.sync += zeros.eq(above % (1 << len(zeros)))

        nodes = self._graph.nodes_of(Logarithm)
        outputs = Cat(getattr(self.o, node.results[0].name) for node in nodes)
        logarithms = Signal(len(outputs), reset_less=True)
        newest = interpolated(m, table, normal, zeros)
        with m.If(word.keep_logarithm):
            m.d.sync += logarithms.eq(Cat(logarithms[table.word.width :], newest))
        m.d.comb += outputs.eq(logarithms)


def _ring_limbs(signal: Value) -> list[Value]:
    *lower, top = range(0, LIMB_BITS * input_limbs(len(signal)), LIMB_BITS)
    return [*(signal[bit : bit + LIMB_BITS] for bit in lower), signal[top:].as_signed()]
