"""The circuits through which an adjustable core's settings reach its datapath."""

from collections.abc import Mapping, Sequence
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib.memory import Memory

from alssm.compiler.graph.adjustable import Coefficient
from alssm.compiler.graph.stateful import Delay
from alssm_hdl.lib.component import Circuit
from alssm_hdl.lib.pipeline import BLOCK_RAM, Unit, delayed, pass_flags, registered
from alssm_hdl.lib.style import Style
from alssm_hdl.lib.time_slots import TimeSlots


def coefficient_of(settings: Mapping[str, Any], coefficient: Coefficient) -> Value:
    return settings.get(coefficient.name, Const(coefficient.code, signed(coefficient.width)))


def steps_of(settings: Mapping[str, Any], delay: Delay) -> Value:
    assert delay.knot
    return settings.get(delay.knot.name, Const(delay.steps, range(delay.longest + 1)))


class CoefficientWire(Circuit):
    """output₀ is a register of the core.

    Latency: 0.
    """

    def __init__(self, coefficient: Coefficient, style: Style) -> None:
        self._code = coefficient_of(style.settings, coefficient)
        super().__init__([], [coefficient.width], latency=0)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.d.comb += self.outputs[0].eq(self._code)
        return m


class StreamCoefficient(Unit):
    """The coefficient of each step's stream, from the core's RAM.

    Ports: only the flags in; `o.code` out.
    Latency: 2.
    """

    def __init__(self, coefficient: Coefficient, style: Style) -> None:
        self._streams = style.streams
        self._ports = [ram.read_port() for ram in style.settings.get(coefficient.name, ())]
        self._code = Cat(port.data for port in self._ports) if self._ports else coefficient.code
        super().__init__({}, {"code": signed(coefficient.width)}, latency=2)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        pass_flags(m, self.i, self.o, self.latency)
        stream = TimeSlots(m, self._streams, self.i.valid).stream
        m.d.comb += [port.addr.eq(stream) for port in self._ports]
        code = registered(m, Value.cast(self._code), "read_code", self.o.code.shape())
        m.d.comb += self.o.code.eq(code)
        return m


class AdjustableDelayLine(Unit):
    """tap_n = y[t − dₙ], where each dₙ is a register, and y is zero before the recording.

    Each tap reads a ring of its own. A recording starts at address 0, so the borrow of the
    address says that a tap is still empty. A cycle must pass between two recordings.

    Ports: `i.signal` in; `o.tap_n` out.
    Latency: 3.
    """

    def __init__(self, taps: Sequence[Delay], style: Style) -> None:
        self._steps = [steps_of(style.settings, tap) for tap in taps]
        self._streams = style.streams
        self._bits = ring_bits(taps[0])
        shape = signed(taps[0].word.width)
        outputs = {f"tap_{number}": shape for number in range(len(taps))}
        super().__init__({"signal": shape}, outputs, latency=3)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        pass_flags(m, self.i, self.o, self.latency)
        slots = TimeSlots(m, self._streams, self.i.valid)
        stream = slots.stream if self._streams > 1 else Cat()
        newest = Signal(self._bits)
        is_full = Signal()
        with m.If(slots.frame_ends):
            m.d.sync += [newest.eq(newest + 1), is_full.eq(is_full | newest.all())]
            with m.If(self.i.last):
                m.d.sync += [newest.eq(0), is_full.eq(0)]
        was_full = registered(m, is_full, "was_full")
        read_stream = registered(m, stream, "read_stream") if self._streams > 1 else stream
        is_read = delayed(m, self.i.valid, 2, reset=True)

        for number, (steps, tap) in enumerate(zip(self._steps, self.outputs, strict=True)):
            depth = 1 << (self._bits + len(stream))
            ring = Memory(shape=tap.shape(), depth=depth, init=[], attrs=BLOCK_RAM)
            m.submodules[f"ring_{number}"] = ring
            write = ring.write_port()
            read = ring.read_port()
            m.d.comb += [write.addr.eq(Cat(stream, newest)), write.data.eq(self.i.signal)]
            m.d.comb += write.en.eq(self.i.valid)
            place = registered(m, newest - steps, f"place_{number}", signed(self._bits + 1))
            m.d.comb += read.addr.eq(Cat(read_stream, place[:-1]))
            is_empty = registered(m, place[-1] & ~was_full, f"tap_{number}_is_empty")
            held = Signal.like(tap, name=f"held_{number}", reset_less=True)
            with m.If(is_read):
                m.d.sync += held.eq(Mux(is_empty, 0, read.data))
            m.d.comb += tap.eq(held)
        return m


def ring_bits(tap: Delay) -> int:
    """The word that is read is never the one that the next step writes."""
    return (tap.longest + 1).bit_length()
