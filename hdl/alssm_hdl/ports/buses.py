"""The buses on which a processor reaches a core's registers.

Each takes whole words only: a write of part of a word changes nothing, and gets an error.
"""

from collections.abc import Mapping
from typing import Any, ClassVar

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from alssm.compiler.plan.registers import ADDRESS_BITS, BUS_BITS
from alssm_hdl.lib.component import Component
from alssm_hdl.ports.registers import BUS

_BYTE_ADDRESS = In(ADDRESS_BITS + 2)
_STROBES = In(BUS_BITS // 8)
_SLAVE_ERROR = 0b10


class Slave(Component):
    """Ports: the `pins` of its bus; `registers` and `is_active` out."""

    prefix: ClassVar[str]
    summary: ClassVar[str]
    pins: ClassVar[dict[str, wiring.Member]]

    def __init__(self, further: Mapping[str, wiring.Member] | None = None) -> None:
        super().__init__(
            {**self.pins, "registers": Out(BUS), "is_active": Out(1), **(further or {})}
        )


class ApbSlave(Slave):
    """An APB4 slave with no wait states.

    Latency: none beyond APB's setup cycle, which is the one that a read takes.
    """

    prefix = "s_apb"
    summary = "APB4, with no wait states"
    pins: ClassVar = {
        **dict.fromkeys(("psel", "penable", "pwrite"), In(1)),
        **{"paddr": _BYTE_ADDRESS, "pwdata": In(BUS_BITS), "pstrb": _STROBES},
        **{"prdata": Out(BUS_BITS), "pready": Out(1), "pslverr": Out(1)},
    }

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        writes = self.psel & self.penable & self.pwrite
        m.d.comb += [
            self.registers.address.eq(self.paddr[2:]),
            self.registers.write.eq(writes & self.pstrb.all()),
            self.pslverr.eq(writes & ~self.pstrb.all()),
            self.registers.write_data.eq(self.pwdata),
            self.prdata.eq(self.registers.read_data),
            self.pready.eq(1),
            self.is_active.eq(self.psel),
        ]
        return m


class Axi4LiteSlave(Slave):
    """The AXI4-Lite slave serves one access at a time. A waiting read and write take turns.

    Latency: 2 from a write's address and data to its response, and 3 for a read.
    """

    prefix = "s_axil"
    summary = "AXI4-Lite, one access at a time"
    pins: ClassVar = {
        **{"awaddr": _BYTE_ADDRESS, "awprot": In(3), "awvalid": In(1), "awready": Out(1)},
        **{"wdata": In(BUS_BITS), "wstrb": _STROBES, "wvalid": In(1), "wready": Out(1)},
        **{"bresp": Out(2), "bvalid": Out(1), "bready": In(1)},
        **{"araddr": _BYTE_ADDRESS, "arprot": In(3), "arvalid": In(1), "arready": Out(1)},
        **{"rdata": Out(BUS_BITS), "rresp": Out(2), "rvalid": Out(1), "rready": In(1)},
    }

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        registers = self.registers
        is_fetching = Signal()
        was_write = Signal()
        # A response that is held up must not block the other direction.
        is_idle = ~(self.awready | self.arready)
        can_write = is_idle & self.awvalid & self.wvalid & ~self.bvalid
        can_read = is_idle & self.arvalid & ~is_fetching & ~self.rvalid
        writes = can_write & ~(can_read & was_write)
        m.d.sync += [
            self.awready.eq(writes),
            self.arready.eq(can_read & ~writes),
            is_fetching.eq(self.arready),
            self.bvalid.eq(self.awready | (self.bvalid & ~self.bready)),
            self.rvalid.eq(is_fetching | (self.rvalid & ~self.rready)),
        ]
        with m.If(self.awready):
            m.d.sync += [was_write.eq(1), self.bresp.eq(Mux(self.wstrb.all(), 0, _SLAVE_ERROR))]
        with m.If(is_fetching):
            m.d.sync += [was_write.eq(0), self.rdata.eq(registers.read_data)]
        m.d.comb += [
            self.wready.eq(self.awready),
            registers.address.eq(Mux(self.awready, self.awaddr, self.araddr)[2:]),
            registers.write.eq(self.awready & self.wstrb.all()),
            registers.write_data.eq(self.wdata),
            self.is_active.eq(Cat(self.awready, self.arready).any()),
        ]
        return m


class WishboneSlave(Slave):
    """A slave for Wishbone B4 classic.

    Latency: 1, from `stb` to `ack` or `err`.
    """

    prefix = "s_wb"
    summary = "Wishbone B4 classic, with one wait state; `s_wb_adr` counts words"
    pins: ClassVar = {
        **dict.fromkeys(("cyc", "stb", "we"), In(1)),
        **{"adr": In(ADDRESS_BITS), "sel": _STROBES, "dat_w": In(BUS_BITS)},
        **{"dat_r": Out(BUS_BITS), "ack": Out(1), "err": Out(1)},
    }

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        is_answering = Signal()
        is_asked = self.cyc & self.stb
        is_partial = self.we & ~self.sel.all()
        m.d.sync += is_answering.eq(is_asked & ~is_answering)
        m.d.comb += [
            self.ack.eq(is_asked & is_answering & ~is_partial),
            self.err.eq(is_asked & is_answering & is_partial),
            self.registers.address.eq(self.adr),
            self.registers.write.eq(self.ack & self.we),
            self.registers.write_data.eq(self.dat_w),
            self.dat_r.eq(self.registers.read_data),
            self.is_active.eq(is_asked),
        ]
        return m
