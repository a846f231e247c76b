"""Settings and coefficients: constants, or registers that can be changed at run time."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from amaranth import Const, Module, Shape, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from alssm.compiler.plan.plan import Plan
from alssm.compiler.plan.run_time_settings import detector_settings, lattice_settings
from alssm.compiler.rules.timing import Timetable
from alssm.compiler.stages.stage import Setting
from alssm_hdl.lib.component import Component

BUS_BITS = 32
ADDRESS_BITS = 16
# The plan's hash, its low half first. The settings follow.
HASH_ADDRESSES = range(2)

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


@dataclass(frozen=True)
class Register:
    """One setting, at some addresses.

    Attributes:
        owner: The name of its detector, or "lattice".
        label: An identifier, in which a detector goes by its number.
    """

    owner: str
    label: str
    setting: Setting
    addresses: range

    @property
    def shape(self) -> Shape:
        return Shape(self.setting.width, self.setting.is_signed)

    def words(self, code: int) -> dict[int, int]:
        """What the bus reads at each of its addresses while it holds a code."""
        bits = code % (1 << self.shape.width)
        return {
            a: (bits >> (BUS_BITS * n)) & ((1 << BUS_BITS) - 1)
            for n, a in enumerate(self.addresses)
        }


def register_map(plan: Plan) -> list[Register]:
    """A length that sizes the core, such as the distance of an anchor, has no register."""
    timetable = Timetable(plan)
    settings = [("lattice", "lattice", setting) for setting in lattice_settings(plan)]
    for number, rule in enumerate(plan.detectors):
        for setting in detector_settings(plan, rule):
            if setting.name not in timetable.fixed_settings(rule):
                settings.append((rule.name, f"detector_{number}", setting))
    registers = []
    address = HASH_ADDRESSES.stop
    for owner, prefix, setting in settings:
        addresses = range(address, address - (-setting.width // BUS_BITS))
        registers.append(Register(owner, f"{prefix}_{setting.name}", setting, addresses))
        address = addresses.stop
    return registers


def constant_settings(plan: Plan) -> list[Settings]:
    """Each detector's, as in the spec."""
    return [
        {setting.name: Const(setting.code) for setting in detector_settings(plan, rule)}
        for rule in plan.detectors
    ]


class RegisterFile(Component):
    """The plan's hash, and each detector's `settings` or a lattice's `coefficients`.

    They start as in the spec.

    Ports: `bus`, of 32-bit words. Bits and addresses that hold nothing read as zero.
    Latency: 1, from `address` to `read_data` and from `write` to the setting.
    """

    def __init__(self, plan: Plan) -> None:
        self._hash = plan.hash
        self._signals = {
            r: Signal(r.shape, init=r.setting.code, name=r.label) for r in register_map(plan)
        }
        self.coefficients = [] if plan.detectors else [*self._signals.values()]
        self.settings: list[Settings] = [
            {
                **fixed,
                **{r.setting.name: s for r, s in self._signals.items() if r.owner == rule.name},
            }
            for rule, fixed in zip(plan.detectors, constant_settings(plan), strict=True)
        ]
        super().__init__({"bus": In(BUS)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        bus = self.bus
        with m.Switch(bus.address):
            for address in HASH_ADDRESSES:
                with m.Case(address):
                    m.d.sync += bus.read_data.eq(self._hash >> (BUS_BITS * address))
            for register, signal in self._signals.items():
                for number, address in enumerate(register.addresses):
                    word = signal[BUS_BITS * number :][:BUS_BITS]
                    with m.Case(address):
                        m.d.sync += bus.read_data.eq(word)
                        with m.If(bus.write):
                            m.d.sync += word.eq(bus.write_data)
            with m.Default():
                m.d.sync += bus.read_data.eq(0)
        return m
