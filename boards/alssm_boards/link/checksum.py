"""The frames' CRC-32."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import crc, wiring
from amaranth.lib.wiring import In, Out


class Checksum(wiring.Component):
    """Takes a byte a bit at a time, which is fast enough for a serial line and half the size.

    Ports: `start` begins anew, and `valid` adds `data`; `crc` and `match_detected` out.
    Latency: 9, in which it `is_busy` and takes nothing.
    """

    def __init__(self) -> None:
        inputs = {"start": In(1), "valid": In(1), "data": In(8)}
        super().__init__(inputs | {"is_busy": Out(1), "crc": Out(32), "match_detected": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.register = register = crc.catalog.CRC32_ISO_HDLC(1).create()
        # A one follows the byte's bits, and marks their end.
        bits = Signal(9)
        m.d.comb += self.is_busy.eq(bits[1:].any())
        m.d.sync += bits.eq(bits >> 1)
        with m.If(self.valid):
            m.d.sync += bits.eq(Cat(self.data, 1))
        m.d.comb += [
            register.start.eq(self.start),
            register.valid.eq(self.is_busy),
            register.data.eq(bits[0]),
            self.crc.eq(register.crc),
            self.match_detected.eq(register.match_detected),
        ]
        return m
