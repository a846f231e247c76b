"""Settings and coefficients: constants, or registers that can be changed at run time."""

from collections.abc import Mapping
from typing import Any

from amaranth import Cat, Const, Module, Mux, Shape, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from alssm.compiler.plan.plan import Plan
from alssm.compiler.plan.registers import (
    ADDRESS_BITS,
    BUS_BITS,
    HASH_ADDRESSES,
    LoadAddresses,
    Register,
    has_stream_coefficients,
    register_map,
)
from alssm.compiler.plan.run_time_settings import detector_settings
from alssm.compiler.plan.untuned import core_hash
from alssm_hdl.lib.comparison import is_less
from alssm_hdl.lib.component import Component
from alssm_hdl.lib.pipeline import named, one_hot_choice, registered
from alssm_hdl.ports.settings_ram import SettingsRam
from alssm_hdl.ports.stream_tables import StreamTables

# One detector's, by the names of their registers.
Settings = Mapping[str, Value]

BUS = wiring.Signature(
    {
        "address": Out(ADDRESS_BITS),
        "write_data": Out(BUS_BITS),
        "write": Out(1),
        "read_data": In(BUS_BITS),
    }
)
# From the registers of an adjustable core to its `Loader`.
LOADING = wiring.Signature(
    {
        "is_wanted": Out(1),
        "is_under_way": Out(1),
        "may_start": In(1),
        "samples_before": In(BUS_BITS),
    }
)


def constant_settings(plan: Plan) -> list[Settings]:
    """Each detector's, as in the spec."""
    return [
        {setting.name: Const(setting.code) for setting in detector_settings(plan, rule)}
        for rule in plan.detectors
    ]


class RegisterFile(Component):
    """The core's hash, each detector's `settings`, and those of the `datapath`.

    They start as in the spec, and a read gives what is in force. A setting of several words changes
    when its last word is written. In an adjustable core, all change together after a commit, as
    soon as the load `may_start`. A write to a setting before then takes the commit back.

    Ports: `bus`, of 32-bit words. Bits and addresses that hold nothing read as zero. `loading`.
    Latency: 1, from `address` to `read_data` and from `write` to the setting.
    """

    def __init__(self, plan: Plan, ram: SettingsRam | None = None) -> None:
        """The settings that are in a `ram` have no flip-flops."""
        self._plan = plan
        self._ram = ram
        in_ram = ram.addresses if ram else ()
        shared = (r for r in register_map(plan) if r.stream is None)
        self._signals = {r: _signal(r, r.label) for r in shared if r.addresses.start not in in_ram}
        self._tables = StreamTables(plan) if has_stream_coefficients(plan) else None

        def of(number: int | None) -> dict[str, Any]:
            prefix = ("lattice", "datapath") if number is None else f"detector_{number}_"
            signals = self._signals.items()
            return {r.setting.name: signal for r, signal in signals if r.label.startswith(prefix)}

        self.datapath = of(None) | (self._tables.live if self._tables else {})
        self.settings: list[Settings] = [
            {**fixed, **of(number)} for number, fixed in enumerate(constant_settings(plan))
        ]
        super().__init__({"bus": In(BUS)} | ({"loading": Out(LOADING)} if plan.adjustable else {}))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        bus = self.bus
        identity = Const(core_hash(self._plan), BUS_BITS * len(HASH_ADDRESSES))
        words: dict[int, Value] = dict(zip(HASH_ADDRESSES, _words(identity), strict=True))
        for register, signal in self._signals.items():
            words |= zip(register.addresses, _words(signal), strict=True)
        if self._plan.adjustable:
            copies = Signal()
            words |= self._load_whole(m, copies)
            writes = self._writes_to_shadows(m, copies)
        else:
            writes = self._writes_at_once()
        # The high bits of the address are compared only once.
        bits = max(words).bit_length()
        is_ours = named(m, bus.address[bits:] == 0, "is_ours")
        chosen = named(m, Cat(bus.address[:bits] == address for address in words), "chosen")
        for address, write in writes.items():
            with m.If(bus.write & is_ours & chosen[[*words].index(address)]):
                m.d.sync += write
        # With the register before the multiplexer, synthesis keeps that small.
        is_read = registered(m, Mux(is_ours, chosen, 0), "is_read")
        read = one_hot_choice(is_read, [*words.values()])
        if ram := self._ram:
            m.submodules.settings_ram = ram
            m.d.comb += [ram.address.eq(bus.address), ram.write.eq(bus.write)]
            m.d.comb += ram.write_data.eq(bus.write_data)
            read |= ram.read_data
        m.d.comb += bus.read_data.eq(read | self._tables.read_data if self._tables else read)
        return m

    def _writes_at_once(self) -> dict[int, Any]:
        """Returns what a write does at each address."""
        given = self.bus.write_data
        writes: dict[int, Any] = {}
        for register, signal in self._signals.items():
            *lower, top = register.addresses
            shadow = _signal(register, f"{register.label}_shadow")[: BUS_BITS * len(lower)]
            writes |= {a: word.eq(given) for a, word in zip(lower, _words(shadow), strict=True)}
            writes[top] = signal.eq(Cat(shadow, given))
        return writes

    def _writes_to_shadows(self, m: Module, copies: Value) -> dict[int, Any]:
        """Returns the same in an adjustable core."""
        writes: dict[int, Any] = {}
        for register, signal in self._signals.items():
            shadow = _signal(register, f"{register.label}_shadow")
            pairs = zip(register.addresses, _words(shadow), strict=True)
            writes |= {address: word.eq(self.bus.write_data) for address, word in pairs}
            with m.If(copies):
                m.d.sync += signal.eq(shadow)
        return writes

    def _load_whole(self, m: Module, copies: Signal) -> dict[int, Value]:
        """Says when the core `copies` its shadows, and returns the words that tell of loads."""
        bus = self.bus
        loading = self.loading
        addresses = LoadAddresses.of(self._plan)
        is_under_way = Signal()
        is_filling: Value = Const(0)
        is_complete: Value = copies
        low = bus.address[: addresses.commit.bit_length()]
        is_setting = ~is_less(low, Const(HASH_ADDRESSES.stop)) & is_less(
            low, Const(addresses.commit)
        )
        changes = is_setting & (bus.address[len(low) :] == 0)
        if tables := self._tables:
            m.submodules.stream_tables = tables
            m.d.comb += [tables.address.eq(bus.address), tables.write.eq(bus.write)]
            m.d.comb += [tables.write_data.eq(bus.write_data), tables.copies.eq(copies)]
            is_complete = tables.is_copied
            is_filling = tables.is_filling
            changes |= tables.is_addressed
        is_changed = bus.write & changes
        starts = loading.is_wanted & loading.may_start & ~is_changed & ~is_filling
        m.d.sync += copies.eq(starts & ~is_complete)
        # A load that is taken back half way keeps the samples out until the next one is through.
        m.d.sync += is_under_way.eq(Mux(is_complete, 0, is_under_way | starts))
        m.d.comb += loading.is_under_way.eq(is_under_way | is_filling)
        with m.If(is_changed | is_complete):
            m.d.sync += loading.is_wanted.eq(0)
        with m.If(bus.write & (bus.address == addresses.commit)):
            m.d.sync += loading.is_wanted.eq(1)
        return {
            addresses.commit: loading.is_wanted | loading.is_under_way,
            addresses.samples_before_load: loading.samples_before,
        }


def _signal(register: Register, name: str) -> Signal:
    setting = register.setting
    return Signal(Shape(setting.width, setting.is_signed), init=setting.code, name=name)


def _words(value: Value) -> list[Value]:
    return [value[bit : bit + BUS_BITS] for bit in range(0, len(value), BUS_BITS)]
