"""The design in a bitstream: a core that takes samples and returns results over a UART."""

from typing import Any

from amaranth import Cat, Const, Elaboratable, Module, Signal
from amaranth.lib import io, wiring
from amaranth.lib.wiring import In, Out

from alssm.plan.plan import Plan
from alssm_boards.uart import Receiver, Transmitter
from alssm_hdl.core import Core

BAUD = 1_000_000


class SerialCore(wiring.Component):
    """A core behind a UART. `docs/hardware.md` gives the bytes in each direction.

    Ports: `rx` in, `tx` out.
    """

    def __init__(self, plan: Plan, cycles_per_bit: int) -> None:
        self._core = Core(plan)
        self._outputs = [self._core.o, *([self._core.estimates] if plan.estimates else [])]
        self._receiver, self._transmitter = Receiver(cycles_per_bit), Transmitter(cycles_per_bit)
        super().__init__({"rx": In(1, init=1), "tx": Out(1, init=1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.core = self._core
        m.submodules.receiver = self._receiver
        m.submodules.transmitter = self._transmitter
        m.d.comb += [self._receiver.rx.eq(self.rx), self.tx.eq(self._transmitter.tx)]
        self._send_results(m, lost=self._take_samples(m))
        return m

    def _take_samples(self, m: Module) -> Signal:
        """Returns a flag that stays set once the core has had no room for a sample."""
        byte, samples = self._receiver.byte, self._core.i
        closes_sample, ends_recording = byte[7], byte[0]
        # The core is busy between recordings if it pads them, so a sample waits in a register.
        arriving = Signal(len(samples.payload.as_value()) - 1)
        lost = Signal()
        with m.If(samples.ready):
            m.d.sync += samples.valid.eq(0)
        with m.If(self._receiver.valid):
            with m.If(~closes_sample):
                m.d.sync += arriving.eq(Cat(byte[:7], arriving))
            with m.Elif(samples.valid & ~samples.ready):
                m.d.sync += lost.eq(1)
            with m.Else():
                m.d.sync += [samples.payload.eq(Cat(arriving, ends_recording)), samples.valid.eq(1)]
        return lost

    def _send_results(self, m: Module, lost: Signal) -> None:
        """Each beat is a status byte and its data. Events go before estimates."""
        line = self._transmitter.i
        sizes = [1 + output.payload.data.shape().size // 8 for output in self._outputs]
        reply = Signal(8 * max(sizes))
        bytes_left = Signal(range(max(sizes) + 1))
        m.d.comb += [line.valid.eq(bytes_left != 0), line.payload.eq(reply[:8])]
        is_free = bytes_left == 0
        for kind, (output, size) in enumerate(zip(self._outputs, sizes, strict=True)):
            m.d.comb += output.ready.eq(is_free)
            with m.If(output.valid & output.ready):
                status = Cat(output.payload.last, lost, Const(kind, 6))
                m.d.sync += [reply.eq(Cat(status, output.payload.data)), bytes_left.eq(size)]
            is_free &= ~output.valid
        with m.If(line.valid & line.ready):
            m.d.sync += [reply.eq(reply[8:]), bytes_left.eq(bytes_left - 1)]


class BoardTop(Elaboratable):
    """A `SerialCore` on a platform's first UART and its default clock."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        cycles_per_bit = round(platform.default_clk_frequency / BAUD)
        m.submodules.serial = serial = SerialCore(self._plan, cycles_per_bit)
        uart = platform.request("uart", 0, dir="-")
        m.submodules.rx = rx = io.Buffer("i", uart.rx)
        m.submodules.tx = tx = io.Buffer("o", uart.tx)
        m.d.comb += [serial.rx.eq(rx.i), tx.o.eq(serial.tx)]
        return m
