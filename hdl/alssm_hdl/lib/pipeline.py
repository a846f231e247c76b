"""Pipeline registers, and the interface that joins units.

A register has a reset if a wrong value in it would last: flags, counters and settings. All others
are flushed by the samples. An export relies on this when it chooses the registers that vote.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from operator import or_
from typing import Any

from amaranth import Cat, Module, Mux, Shape, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from alssm.compiler.graph import graph
from alssm.compiler.graph.graph import numbered
from alssm.maths.fixed_point import Word
from alssm_hdl.lib.component import Component

# The Verilog calls a signal without a name after the one that it feeds.
UNNAMED = ""
_FLAGS = ("valid", "last")
# For a memory whose users never need a word that is read while it is written, and so no bypass.
BLOCK_RAM = {"ram_style": "block", "no_rw_check": 1, "ramstyle": "no_rw_check"}
# A register with this attribute has no reset, and yet a wrong value in it fades only slowly.
LASTING = "lasting"
# A memory with this attribute is never read and written in one cycle, so one port can do both.
SINGLE_PORT = "single_port"


def registered(m: Module, value: Value, name: str, shape: Shape | None = None) -> Value:
    """A value one cycle later. The register has no reset: a valid flag says when it counts."""
    register = Signal(value.shape() if shape is None else shape, name=name, reset_less=True)
    m.d.sync += register.eq(value)
    return register


def kept(m: Module, value: Value, when: Value, name: str) -> Value:
    """The value of the last cycle in which `when` was set. The register has no reset."""
    register = Signal(value.shape(), name=name, reset_less=True)
    with m.If(when):
        m.d.sync += register.eq(value)
    return register


def named(m: Module, value: Value, name: str) -> Value:
    """The same value, with a name in the Verilog."""
    wire = Signal(value.shape(), name=name)
    m.d.comb += wire.eq(value)
    return wire


def one_hot_choice(one_hot: Value, choices: Sequence[Any]) -> Value:
    """The choice whose bit is set, or zero."""
    return reduce(or_, (Mux(one_hot[n], Value.cast(each), 0) for n, each in enumerate(choices)))


def table_entry(
    m: Module, entries: Sequence[int], index: Value, name: str, shape: Shape | None = None
) -> Value:
    """An entry of a table in logic."""
    entry = Signal(shape or range(min(0, *entries), max(1, *entries) + 1), name=f"{name}_entry")
    with m.Switch(index):
        for position, value in enumerate(entries):
            with m.Case(position):
                m.d.comb += entry.eq(value)
    return entry


def looked_up(
    m: Module, entries: Sequence[int], index: Value, name: str, shape: Shape | None = None
) -> Value:
    """The same, one cycle later."""
    return registered(m, table_entry(m, entries, index, name, shape), name)


def delayed(m: Module, value: Value, cycles: int, *, reset: bool = False) -> Value:
    """A value some cycles later. All paths are aligned with this, by the units' latencies."""
    assert cycles >= 0
    name = getattr(value, "name", UNNAMED)
    if len(value) == 1 and not value.shape().signed and cycles > 1:
        history = Signal(cycles, name=name and f"{name}_history", reset_less=not reset)
        m.d.sync += history.eq(Cat(value, history))
        return history[-1]
    return Timeline(m, value, 0, reset=reset).at(cycles)


class Timeline:
    """A value that is ready in some cycle, with the registers that carry it to later ones."""

    def __init__(
        self, m: Module, value: Value, ready: int, name: str | None = None, *, reset: bool = False
    ) -> None:
        self._m = m
        self._ready = ready
        self._copies = [value]
        self._reset = reset
        # A value that has already been delayed counts on from there.
        given = name or getattr(value, "name", UNNAMED)
        earlier = re.fullmatch(r"(.*)_after_(\d+)", given)
        self._name, self._age = (earlier[1], int(earlier[2])) if earlier else (given, 0)

    def at(self, cycle: int) -> Value:
        assert cycle >= self._ready
        while len(self._copies) <= cycle - self._ready:
            name = self._name and f"{self._name}_after_{self._age + len(self._copies)}"
            register = Signal(self._copies[0].shape(), name=name, reset_less=not self._reset)
            self._m.d.sync += register.eq(self._copies[-1])
            self._copies.append(register)
        return self._copies[cycle - self._ready]


def drive(m: Module, ports: Sequence[Value], sources: Sequence[Value], delay: int = 0) -> None:
    """Drive each port from its source, `delay` cycles later."""
    for port, source in zip(ports, sources, strict=True):
        m.d.comb += port.eq(delayed(m, source, delay))


def signed_fields(prefix: str, words: Iterable[Word]) -> dict[str, Shape]:
    """Fields named prefix_0, prefix_1, …"""
    return numbered(prefix, (signed(word.width) for word in words))


def shapes_of(values: Mapping[str, graph.Value]) -> dict[str, Shape]:
    """The fields that carry some values of the graph."""
    return {name: signed(value.width) for name, value in values.items()}


class Flow(wiring.Signature):
    """A stream that cannot be stalled: named fields, `valid`, and `last` to end a recording.

    Nothing inside a core waits, so no enable has to reach its thousands of registers. The core
    holds samples back at its input instead, while its queues still have room for all in flight.
    """

    def __init__(self, shapes: Mapping[str, Shape]) -> None:
        members = dict.fromkeys(_FLAGS, 1) | dict(shapes)
        super().__init__({name: Out(shape) for name, shape in members.items()})


def field_names(flow: Any) -> list[str]:
    return [name for name in flow.signature.members if name not in _FLAGS]


def fields(flow: Any) -> list[Value]:
    return [getattr(flow, name) for name in field_names(flow)]


def pass_flags(m: Module, source: Any, sink: Any, delay: int = 0) -> None:
    """Drive one flow's `valid` and `last` from another's, `delay` cycles later."""
    m.d.comb += sink.valid.eq(delayed(m, source.valid, delay, reset=True))
    m.d.comb += sink.last.eq(delayed(m, source.last, delay, reset=True))


class Unit(Component):
    """A part whose flow `o` answers each step of its flow `i`, `latency` cycles later.

    Attributes:
        inputs: The fields of `i`, in their order. `outputs` has those of `o`.
    """

    def __init__(
        self, inputs: Mapping[str, Shape], outputs: Mapping[str, Shape], latency: int
    ) -> None:
        super().__init__({"i": In(Flow(inputs)), "o": Out(Flow(outputs))})
        self.inputs = fields(self.i)
        self.outputs = fields(self.o)
        self.latency = latency
