"""A UART with 8 data bits, no parity and one stop bit."""

from typing import Any

from amaranth import Cat, Const, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from alssm.system.errors import InputError

_FRAME_BITS = 10
_FEWEST_CYCLES = 6
_MOST_MISMATCH = 0.02
_SLOWEST_BAUD = 9600
_USUAL_BAUDS = (
    115_200,
    230_400,
    460_800,
    500_000,
    921_600,
    1_000_000,
    1_500_000,
    2_000_000,
    3_000_000,
)


def cycles_per_bit(clock_hz: float, baud: int) -> int:
    """A baud rate that the clock cannot make is refused."""

    def suits(rate: int) -> bool:
        cycles = round(clock_hz / max(rate, 1))
        is_in_range = rate >= _SLOWEST_BAUD and cycles >= _FEWEST_CYCLES
        return is_in_range and abs(clock_hz / cycles - rate) <= _MOST_MISMATCH * rate

    if not suits(baud):
        raise InputError(
            f"a clock of {clock_hz / 1e6:g} MHz cannot make {baud} baud; use a --baud such as "
            + ", ".join(map(str, filter(suits, _USUAL_BAUDS)))
        )
    return round(clock_hz / baud)


class Receiver(wiring.Component):
    """Samples each bit in its middle. A frame without its stop bit is dropped.

    Ports: `rx` in; `byte` out, in the one cycle in which `valid` is set.
    """

    def __init__(self, cycles_per_bit: int) -> None:
        self._cycles_per_bit = cycles_per_bit
        super().__init__({"rx": In(1, init=1), "byte": Out(8), "valid": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        line = Signal(init=1)
        m.submodules.synchroniser = FFSynchronizer(self.rx, line, init=1)
        timer = Signal(range(self._cycles_per_bit))
        bits_left = Signal(range(_FRAME_BITS + 1))
        m.d.sync += [self.valid.eq(0), timer.eq(timer - 1)]
        with m.If(bits_left == 0):
            with m.If(~line):
                m.d.sync += [bits_left.eq(_FRAME_BITS), timer.eq(self._cycles_per_bit // 2 - 1)]
        with m.Elif(timer == 0):
            m.d.sync += [bits_left.eq(bits_left - 1), timer.eq(self._cycles_per_bit - 1)]
            with m.If(bits_left == 1):
                m.d.sync += self.valid.eq(line)
            with m.Elif((bits_left == _FRAME_BITS) & line):  # a glitch, not a start bit
                m.d.sync += bits_left.eq(0)
            with m.Else():
                m.d.sync += self.byte.eq(Cat(self.byte[1:], line))
        return m


class Transmitter(wiring.Component):
    """Ports: the stream `i` of bytes in; `tx` out."""

    def __init__(self, cycles_per_bit: int) -> None:
        self._cycles_per_bit = cycles_per_bit
        super().__init__({"i": In(stream.Signature(8)), "tx": Out(1, init=1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        frame = Signal(_FRAME_BITS - 1, init=1)
        timer = Signal(range(self._cycles_per_bit))
        bits_left = Signal(range(_FRAME_BITS + 1))
        m.d.comb += [self.tx.eq(frame[0]), self.i.ready.eq(bits_left == 0)]
        m.d.sync += timer.eq(timer - 1)
        with m.If(self.i.ready):
            with m.If(self.i.valid):
                m.d.sync += frame.eq(Cat(Const(0, 1), self.i.payload))
                m.d.sync += [bits_left.eq(_FRAME_BITS), timer.eq(self._cycles_per_bit - 1)]
        with m.Elif(timer == 0):
            m.d.sync += frame.eq(Cat(frame[1:], Const(1, 1)))
            m.d.sync += [bits_left.eq(bits_left - 1), timer.eq(self._cycles_per_bit - 1)]
        return m
