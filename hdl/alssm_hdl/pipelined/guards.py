"""Registers that keep glitches and needless work out of an unpipelined datapath."""

from collections.abc import Iterable, Sequence
from typing import Any

from amaranth import Cat, Module, Mux, Shape, Signal, Value, signed

from alssm.compiler.graph.graph import numbered
from alssm_hdl.lib.pipeline import Unit, delayed, drive, kept, named


class Guarded(Unit):
    """A circuit behind registers that take its operands once they have settled.

    Every glitch at the input of a multiplier would cause hundreds more inside it. Several sets of
    operands may take `turns` at it, a cycle each.

    Ports: `i.operand_n` in; `o.result_n` out, which hold still between steps.
    Latency: `turns`.
    """

    def __init__(self, circuit: Any, turns: int = 1) -> None:
        self._circuit = circuit
        operands = _fields("operand", [*circuit.inputs] * turns)
        super().__init__(operands, _fields("result", [*circuit.outputs] * turns), latency=turns)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.circuit = circuit = self._circuit
        had_its_turn = Signal(self.latency)
        valid = Cat(self.i.valid, had_its_turn)
        with m.If(valid.any()):  # so that its clock can be gated
            m.d.sync += had_its_turn.eq(valid)
        m.d.comb += self.o.valid.eq(valid[-1])
        settled = [
            Signal(shape, name=name, reset_less=True)
            for name, shape in _fields("settled", circuit.inputs).items()
        ]
        drive(m, circuit.inputs, settled)
        results: list[Value] = []
        for turn in range(self.latency):
            operands = self.inputs[turn * len(settled) : (turn + 1) * len(settled)]
            with m.If(valid[turn]):
                m.d.sync += [each.eq(new) for each, new in zip(settled, operands, strict=True)]
            if turn:
                results += _taken(m, circuit.outputs, valid[turn], f"turn_{turn - 1}_result")
        drive(m, self.outputs, [*results, *circuit.outputs])
        m.d.comb += self.o.last.eq(_is_last(m, self.i.last, self.i.valid))
        return m


class OnDemand(Unit):
    """A unit that sees the operands of the step before, and only if its results are demanded.

    Ports: `i.operand_n` in, of which those after the unit's own only make it wait; `o.result_n`
    out, which hold still until the next demand. `is_demanded` counts while `i.valid` is set.
    Latency: 1 more than the unit's, or 0 if it is not demanded.
    """

    def __init__(self, unit: Unit, awaited: Iterable[int]) -> None:
        self._unit = unit
        self.is_demanded = Signal()
        operands = numbered("operand", map(signed, [*map(len, unit.inputs), *awaited]))
        super().__init__(operands, _fields("result", unit.outputs), unit.latency + 1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.unit = unit = self._unit
        starts = named(m, self.i.valid & self.is_demanded, "starts")
        skips = named(m, self.i.valid & ~self.is_demanded, "skips")
        m.d.comb += self.o.valid.eq(skips | unit.o.valid)
        m.d.comb += self.o.last.eq(Mux(skips, self.i.last, unit.o.last))
        earlier = _taken(m, self.inputs[: len(unit.inputs)], self.i.valid, "earlier")
        drive(m, unit.inputs, _taken(m, earlier, starts, "demanded"))
        m.d.comb += unit.i.valid.eq(delayed(m, starts, 1, reset=True))
        m.d.comb += unit.i.last.eq(_is_last(m, self.i.last, starts))
        drive(m, self.outputs, unit.outputs)
        return m


def _fields(prefix: str, ports: Sequence[Value]) -> dict[str, Shape]:
    return numbered(prefix, (port.shape() for port in ports))


def _taken(m: Module, values: Sequence[Value], when: Value, prefix: str) -> list[Value]:
    return [kept(m, value, when, name) for name, value in numbered(prefix, values).items()]


def _is_last(m: Module, last: Value, when: Value) -> Value:
    """Returns the flag of the step under way. It has a reset, so that it votes."""
    is_last = Signal()
    with m.If(when):
        m.d.sync += is_last.eq(last)
    return is_last
