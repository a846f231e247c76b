"""Registers that keep glitches and needless work out of an unpipelined datapath."""

from collections.abc import Iterable, Sequence
from typing import Any

from amaranth import Module, Shape, Signal, Value, signed

from alssm.compiler.graph.graph import numbered
from alssm_hdl.lib.pipeline import Unit, delayed, drive, kept, named, pass_flags


class Guarded(Unit):
    """A circuit behind registers that take its operands once they have settled.

    Every glitch at the input of a multiplier would cause hundreds more inside it.

    Ports: `i.operand_n` in; `o.result_n` out, which hold still between steps.
    Latency: 1.
    """

    def __init__(self, circuit: Any) -> None:
        self._circuit = circuit
        operands = _fields("operand", circuit.inputs)
        super().__init__(operands, _fields("result", circuit.outputs), latency=1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.circuit = self._circuit
        pass_flags(m, self.i, self.o, self.latency)
        drive(m, self._circuit.inputs, _taken(m, self.inputs, self.i.valid, "settled"))
        drive(m, self.outputs, self._circuit.outputs)
        return m


class OnDemand(Unit):
    """A unit that sees the operands of the step before, and only if its results are demanded.

    Ports: `i.operand_n` in, of which those after the unit's own only make it wait; `o.result_n`
    out, which hold still until the next demand. `is_demanded` counts while `i.valid` is set.
    Latency: 1 more than the unit's.
    """

    def __init__(self, unit: Unit, awaited: Iterable[int]) -> None:
        self._unit = unit
        self.is_demanded = Signal()
        operands = numbered("operand", map(signed, [*map(len, unit.inputs), *awaited]))
        super().__init__(operands, _fields("result", unit.outputs), unit.latency + 1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.unit = unit = self._unit
        pass_flags(m, self.i, self.o, self.latency)
        starts = named(m, self.i.valid & self.is_demanded, "starts")
        earlier = _taken(m, self.inputs[: len(unit.inputs)], self.i.valid, "earlier")
        drive(m, unit.inputs, _taken(m, earlier, starts, "demanded"))
        m.d.comb += unit.i.valid.eq(delayed(m, starts, 1, reset=True))
        drive(m, self.outputs, unit.outputs)
        return m


def _fields(prefix: str, ports: Sequence[Value]) -> dict[str, Shape]:
    return numbered(prefix, (port.shape() for port in ports))


def _taken(m: Module, values: Sequence[Value], when: Value, prefix: str) -> list[Value]:
    return [kept(m, value, when, name) for name, value in numbered(prefix, values).items()]
