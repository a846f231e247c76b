"""The lattice filter."""

from collections.abc import Sequence
from enum import IntEnum
from typing import Any

from amaranth import Array, Const, Module, Mux, Signal, Value, signed
from amaranth.lib.memory import Memory

from alssm.compiler.graph.stateful import FilterByLattice
from alssm_hdl.lib.pipeline import BLOCK_RAM, Unit, delayed, named, registered


class _Phase(IntEnum):
    """The cycles of one stage. A product is there two phases after its factor is chosen."""

    FETCH = 0
    TAKE_BACKWARD = 1
    FIRST_PRODUCT = 2
    UPDATE_FORWARD = 3
    SECOND_PRODUCT = 4
    UPDATE_BACKWARD = 5


class LatticeUnit(Unit):
    """One stage after another, with one multiplier. β is the stage's b of the sample before.

        analysis,  first stage to last:   b ← β − [k·f],  f ← f − [k·β]
        synthesis, last stage to first:   f ← f + [k·β],  b ← β − [k·f]

    [ ] rounds to nearest. Each β waits in a RAM, and counts as zero for a recording's first sample.
    Without registers for the `coefficients`, they are the operation's.

    Ports: `i.sample` in, in a cycle in which `ready` is set; f at the end as `o.result` out. After
    a result, it stays busy for `cycles_after` more.
    Latency: 6 for each stage, and 1.
    """

    cycles_per_recording = 0

    def __init__(
        self, operation: FilterByLattice, coefficients: Sequence[Value], cycles_after: int
    ) -> None:
        self._operation = operation
        constants = [
            Const(code, signed(operation.coefficient_word.width)) for code in operation.coefficients
        ]
        self._coefficients = coefficients or constants
        self._cycles_after = cycles_after
        self.ready = Signal(init=1)
        inputs = {"sample": signed(operation.width)}
        outputs = {"result": signed(operation.word.width)}
        super().__init__(inputs, outputs, latency=len(_Phase) * len(constants) + 1)
        self.cycles_per_sample = self.latency + cycles_after + 1

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        word = signed(self._operation.word.width)
        is_synthesis = self._operation.is_synthesis
        stage, phase, is_at_rest = self._count(m)
        m.submodules.earlier = ram = Memory(
            shape=word, depth=len(self._coefficients) + 1, init=[], attrs=BLOCK_RAM
        )
        read = ram.read_port()
        write = ram.write_port()
        m.d.comb += read.addr.eq(stage)

        forward = Signal(word, reset_less=True)
        backward = Signal(word, reset_less=True)
        earlier = Signal(word, reset_less=True)
        factor = Signal(word, reset_less=True)
        k = Signal(signed(self._operation.coefficient_word.width), reset_less=True)
        product = registered(m, factor * k, "product")
        fraction = self._operation.coefficient_word.fraction
        rounded = named(m, (product.shift_right(fraction - 1) + 1) >> 1, "rounded")
        moved = named(m, forward + rounded if is_synthesis else forward - rounded, "moved")
        reflected = named(m, earlier - rounded, "reflected")

        with m.If(self.i.valid):
            m.d.sync += [forward.eq(self.i.sample), backward.eq(self.i.sample)]
        with m.Elif(phase == _Phase.FETCH):
            m.d.sync += k.eq(Array(self._coefficients)[stage])
        with m.Elif(phase == _Phase.TAKE_BACKWARD):
            m.d.sync += [
                register.eq(Mux(is_at_rest, 0, read.data)) for register in (earlier, factor)
            ]
        with m.Elif(phase == _Phase.UPDATE_FORWARD):
            m.d.sync += [forward.eq(moved), factor.eq(moved if is_synthesis else forward)]
        with m.Elif(phase == _Phase.UPDATE_BACKWARD):
            m.d.sync += backward.eq(reflected)

        if is_synthesis:
            m.d.comb += [
                write.addr.eq(Mux(self.o.valid, 0, stage + 1)),
                write.data.eq(Mux(self.o.valid, forward, reflected)),
                write.en.eq(self.o.valid | (phase == _Phase.UPDATE_BACKWARD)),
            ]
        else:
            m.d.comb += [write.addr.eq(stage), write.data.eq(backward)]
            m.d.comb += write.en.eq(phase == _Phase.UPDATE_FORWARD)
        m.d.comb += self.o.result.eq(forward)
        return m

    def _count(self, m: Module) -> tuple[Value, Value, Value]:
        """Drives the flags. Returns the stage, its phase, and whether a recording begins."""
        stages = range(len(self._coefficients))[:: -1 if self._operation.is_synthesis else 1]
        stage = Signal(range(len(stages) + 1), init=stages[0])
        phase = Signal(range(len(_Phase)))
        is_running = Signal()
        is_at_rest = Signal(init=1)
        m.d.sync += self.o.valid.eq(0)
        with m.If(self.i.valid):
            m.d.sync += [is_running.eq(1), self.ready.eq(0), self.o.last.eq(self.i.last)]
        with m.If(is_running):
            m.d.sync += phase.eq(phase + 1)
        with m.If(phase == _Phase.UPDATE_BACKWARD):
            m.d.sync += [phase.eq(_Phase.FETCH), stage.eq(stage + stages.step)]
            with m.If(stage == stages[-1]):
                m.d.sync += [stage.eq(stages[0]), is_running.eq(0), self.o.valid.eq(1)]
                m.d.sync += is_at_rest.eq(self.o.last)
        with m.If(delayed(m, self.o.valid, self._cycles_after, reset=True)):
            m.d.sync += self.ready.eq(1)
        return stage, phase, is_at_rest
