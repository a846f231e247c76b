"""The samples that enter and leave each piece of the window."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from amaranth import Module, Mux, Shape, Signal, Value, signed
from amaranth.lib.memory import Memory

from alssm.outline import summand_width
from alssm.plan.plan import Plan, taps_of
from alssm_hdl.pipeline import Unit, pass_flags

SHORTEST_RAM = 8


def delay_lines(plan: Plan) -> list[tuple[str, int, list[int]]]:
    """Each signal that is delayed, with its width and its taps."""
    lines = []
    for channel in range(plan.channels):
        crossed = taps_of(plan.cross_correlation, channel)
        if plan.weight_bits:
            lines.append((f"weight_{channel}", summand_width(plan, 0), taps_of(plan.gram, channel)))
            lines.append((f"weighted_{channel}", summand_width(plan, 1), crossed))
        else:
            lines.append(
                (f"sample_{channel}", plan.bits, sorted({*crossed, *taps_of(plan.energy)}))
            )
    if plan.weight_bits:
        lines.append(("squared_0", summand_width(plan, 2), taps_of(plan.energy)))
    return [line for line in lines if line[2]]


def tap_fields(signal: str, width: int, taps: Sequence[int]) -> dict[str, Shape]:
    return {f"{signal}_tap_{delay}": signed(width) for delay in taps}


def tap(flow: Any, signal: str, delay: int) -> Value:
    return getattr(flow, f"{signal}_tap_{delay}")


class DelayLine(Unit):
    """tap_d = y[t − d], for each delay d. Long gaps between taps are rings in block RAM.

    A tap is meaningless until d samples of the recording have passed. Nothing is cleared: the
    recursions start afresh when real samples reach them.

    Ports: `i.SIGNAL` in; `o.SIGNAL_tap_d` out.
    Latency: 1.
    """

    def __init__(self, signal: str, width: int, taps: Sequence[int]) -> None:
        self._signal, self._taps = signal, taps
        super().__init__({signal: signed(width)}, tap_fields(signal, width, taps), latency=1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        pass_flags(m, self.i, self.o, self.latency)
        held = {0: self._register(m, getattr(self.i, self._signal), 0)}
        for near, far in pairwise(sorted({0, *self._taps})):
            if far - near >= SHORTEST_RAM:
                # A register follows the RAM, whose output settles late in the cycle.
                held[far] = self._register(m, self._ring(m, held[near], far - near - 1, far), far)
            else:
                for delay in range(near + 1, far + 1):
                    held[delay] = self._register(m, held[delay - 1], delay)
        m.d.comb += [tap(self.o, self._signal, delay).eq(held[delay]) for delay in self._taps]
        return m

    def _register(self, m: Module, value: Value, delay: int) -> Value:
        register = Signal(value.shape(), name=f"delayed_{delay}", reset_less=True)
        with m.If(self.i.valid):
            m.d.sync += register.eq(value)
        return register

    def _ring(self, m: Module, value: Value, depth: int, delay: int) -> Value:
        """`value`, `depth` samples later. The word read is never the one being written."""
        ram = Memory(shape=value.shape(), depth=depth, init=[], attrs={"ram_style": "block"})
        m.submodules[f"ring_{delay}"] = ram
        write, read = ram.write_port(), ram.read_port()
        oldest = Signal(range(depth), init=1, name=f"oldest_{delay}")
        newest = Signal(range(depth), name=f"newest_{delay}")
        with m.If(self.i.valid):
            m.d.sync += [newest.eq(oldest), oldest.eq(Mux(oldest >= depth - 1, 0, oldest + 1))]
        m.d.comb += [write.addr.eq(newest), write.data.eq(value), write.en.eq(self.i.valid)]
        m.d.comb += [read.addr.eq(oldest), read.en.eq(self.i.valid)]
        return read.data
