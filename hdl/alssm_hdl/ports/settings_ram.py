"""The settings that only a processor reads, in an FPGA's block RAM in place of flip-flops."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, signed
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from alssm.compiler.plan.plan import Plan
from alssm.compiler.plan.registers import ADDRESS_BITS, BUS_BITS, Register, register_map
from alssm_hdl.lib.component import Component
from alssm_hdl.lib.pipeline import BLOCK_RAM, named, registered, table_entry


def stage_registers(plan: Plan) -> list[Register]:
    """Returns the registers of the stages' settings. Each has one address."""
    registers: list[Register] = []
    for rule in plan.detectors:
        names = {setting.name for setting in chain(*(stage.settings() for stage in rule.stages))}
        of_rule = (each for each in register_map(plan) if each.owner == rule.name)
        registers += (each for each in of_rule if each.setting.name in names)
    return registers


class SettingsRam(Component):
    """Each setting at its address on the bus, and above those the codes of the spec.

    A reset copies the codes down, and the bus must rest for a cycle for each address meanwhile. The
    RAM needs its first contents, so this is for a bitstream only.

    Ports: `address`, `write`, `write_data` and `read_data`, as on the bus; `wanted` in and `value`
    out, for the processor.
    Latency: 1.
    """

    def __init__(self, registers: Sequence[Register]) -> None:
        self._settings = {each.addresses.start: each.setting for each in registers}
        self._address_bits = max(self._settings).bit_length()
        self._word = signed(max(setting.field.signed_width for setting in self._settings.values()))
        self.addresses = frozenset(self._settings)
        bus = {"address": In(ADDRESS_BITS), "write": In(1), "write_data": In(BUS_BITS)}
        processor = {"wanted": In(self._address_bits), "value": Out(self._word)}
        super().__init__(bus | {"read_data": Out(BUS_BITS)} | processor)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        bits = self._address_bits
        settings = [self._settings.get(address) for address in range(1 << bits)]
        codes = [setting.code if setting else 0 for setting in settings]
        m.submodules.words = ram = Memory(
            shape=self._word, depth=2 << bits, init=codes * 2, attrs=BLOCK_RAM
        )
        write = ram.write_port()
        of_bus = ram.read_port()
        of_processor = ram.read_port()
        m.d.comb += [of_processor.addr.eq(self.wanted), self.value.eq(of_processor.data)]

        restored = Signal(bits + 1)
        is_restoring = ~restored[bits]
        with m.If(is_restoring):
            m.d.sync += restored.eq(restored + 1)
        place = named(m, Mux(is_restoring, restored[:bits], self.address[:bits]), "place")
        m.d.comb += of_bus.addr.eq(Cat(place, is_restoring))
        masks = [(1 << setting.width) - 1 if setting else 0 for setting in settings]
        is_ours = self.address[bits:] == 0
        mask = named(m, Mux(is_ours, table_entry(m, masks, place, "mask"), 0), "mask")
        m.d.comb += self.read_data.eq(of_bus.data & registered(m, mask, "read_mask"))

        # A signed setting is kept with its sign in all higher bits.
        are_signed = [int(bool(setting and setting.is_signed)) for setting in settings]
        top_bit = (self.write_data & mask & ~(mask >> 1)).any()
        is_negative = table_entry(m, are_signed, place, "is_signed") & top_bit
        given = (self.write_data & mask) | Mux(is_negative, ~Cat(mask, Const(0, 1)), 0)
        was_restoring = registered(m, is_restoring, "was_restoring")
        m.d.comb += [
            write.en.eq(was_restoring | (self.write & is_ours)),
            write.addr.eq(Mux(was_restoring, registered(m, place, "restored_place"), place)),
            write.data.eq(Mux(was_restoring, of_bus.data, given)),
        ]
        return m
