"""The RAMs that hold each stream's coefficients."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from alssm.compiler.plan.plan import Plan
from alssm.compiler.plan.registers import (
    ADDRESS_BITS,
    BUS_BITS,
    STREAM_ADDRESSES,
    register_map,
    stream_address_bits,
)
from alssm_hdl.lib.component import Component
from alssm_hdl.lib.pipeline import BLOCK_RAM, one_hot_choice, registered


class StreamTables(Component):
    """For each word of a coefficient, a shadow RAM that the bus writes, and a `live` one.

    A reset fills the shadows with the spec's coefficients, and copies them. Until then, the bus
    cannot write them.

    Ports: those of the bus, with `is_addressed`. While `copies` is set, the shadows are copied,
    a stream in each cycle, until `is_copied`. `is_filling` is set after a reset.
    Latency: 1 for a read.

    Attributes:
        live: By each coefficient's name, the RAMs of its words from the lowest up.
    """

    def __init__(self, plan: Plan) -> None:
        self._streams = plan.streams
        self._bits = stream_address_bits(plan)
        self._words: list[tuple[Memory, Memory, int]] = []
        self.live: dict[str, list[Memory]] = {}
        for register in (each for each in register_map(plan) if each.stream == 0):
            setting = register.setting
            for number, word in enumerate(register.words(setting.code).values()):
                width = min(BUS_BITS, setting.width - BUS_BITS * number)
                shadow, live = (
                    Memory(shape=width, depth=plan.streams, init=[], attrs=BLOCK_RAM) for _ in "ab"
                )
                self._words.append((shadow, live, word))
                self.live.setdefault(setting.name, []).append(live)
        inputs = {"address": ADDRESS_BITS, "write": 1, "write_data": BUS_BITS, "copies": 1}
        outputs = {"read_data": BUS_BITS, "is_addressed": 1, "is_copied": 1}
        members = {name: In(width) for name, width in inputs.items()}
        members |= {name: Out(width) for name, width in outputs.items()}
        super().__init__(members | {"is_filling": Out(1, init=1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        place = (self.address - STREAM_ADDRESSES.start)[:ADDRESS_BITS]
        stream, word = place[self._bits :], place[: self._bits]
        m.d.comb += self.is_addressed.eq(stream < self._streams)

        swept = Signal(range(self._streams))
        sweeps = self.is_filling | (self.copies & ~self.is_copied)
        is_last = swept == self._streams - 1
        m.d.sync += swept.eq(Mux(sweeps & ~is_last, swept + 1, 0))
        m.d.sync += self.is_filling.eq(self.is_filling & ~is_last)
        m.d.sync += self.is_copied.eq(self.copies & is_last & ~self.is_filling)
        copied = registered(m, swept, "copied")
        stores = registered(m, sweeps, "stores")
        was_filling = registered(m, self.is_filling, "was_filling")

        is_read = Signal(len(self._words))
        read_words = []
        for number, (shadow, live, code) in enumerate(self._words):
            m.submodules[f"shadow_{number}"] = shadow
            m.submodules[f"live_{number}"] = live
            is_this = self.is_addressed & (word == number)
            write, copy = shadow.write_port(), shadow.read_port()
            m.d.comb += [
                write.addr.eq(Mux(self.is_filling, swept, stream)),
                write.data.eq(Mux(self.is_filling, code, self.write_data)),
                write.en.eq(self.is_filling | (self.write & is_this)),
                copy.addr.eq(swept),
            ]
            store, read = live.write_port(), live.read_port()
            m.d.comb += [store.addr.eq(copied), store.en.eq(stores), read.addr.eq(stream)]
            m.d.comb += store.data.eq(Mux(was_filling, code, copy.data))
            m.d.sync += is_read[number].eq(is_this)
            read_words.append(read.data)
        m.d.comb += self.read_data.eq(one_hot_choice(is_read, read_words) if read_words else 0)
        return m
