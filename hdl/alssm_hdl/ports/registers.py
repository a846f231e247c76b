"""Settings and coefficients: constants, or registers that can be changed at run time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from amaranth import Const, Module, Shape, Signal, Value, signed, unsigned
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from alssm.graph.stateful import FilterByLattice
from alssm.maths.fixed_point import Word, code_range
from alssm.maths.lattice import COEFFICIENT_BITS, COEFFICIENT_FRACTION
from alssm.plan.plan import Plan
from alssm.rules.detector import PRESENCE_FRACTION, DetectorRule
from alssm.rules.timing import Timetable
from alssm.rules.tracker import LEVELS, SETTING_BITS, SETTING_FRACTION, TrackerRule, octaves
from alssm_hdl.lib.component import Component

BUS_BITS = 32
ADDRESS_BITS = 16
# The plan's hash, its low half first. The settings follow.
HASH_ADDRESSES = range(2)
_LEAST_DISTANCE_BITS = 16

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
    """One setting. It stands for code · 2^−fraction, and is `reset` in the spec.

    Attributes:
        owner: The name of its detector, or "lattice".
        label: An identifier, in which a detector goes by its number.
    """

    owner: str
    label: str
    name: str
    shape: Shape
    fraction: int
    reset: int
    addresses: range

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
    registers = []
    address = HASH_ADDRESSES.stop
    settings = []
    for number, rule in enumerate(plan.detectors):
        for setting in _settings(plan, rule):
            if setting[0] not in timetable.fixed_lengths(rule):
                settings.append((rule.name, f"detector_{number}", setting))
    for lattice in plan.graph.operations(FilterByLattice):
        for stage, code in enumerate(lattice.coefficients, 1):
            setting = f"k_{stage}", signed(COEFFICIENT_BITS), COEFFICIENT_FRACTION, code
            settings.append(("lattice", "lattice", setting))
    for owner, prefix, (name, shape, fraction, reset) in settings:
        addresses = range(address, address - (-shape.width // BUS_BITS))
        registers.append(
            Register(owner, f"{prefix}_{name}", name, shape, fraction, reset, addresses)
        )
        address = addresses.stop
    return registers


def constant_settings(plan: Plan) -> list[Settings]:
    """Each detector's, as in the spec."""
    return [{name: Const(code) for name, *_, code in _settings(plan, r)} for r in plan.detectors]


def _settings(plan: Plan, rule: DetectorRule) -> Iterator[tuple[str, Shape, int, int]]:
    def limit(name: str, word: Word, code: int) -> tuple[str, Shape, int, int]:
        # One more bit holds a limit that no value reaches.
        lowest, highest = code_range(word.width + 1)
        return name, signed(word.width + 1), word.fraction, min(max(code, lowest), highest)

    lcr = plan.lcr_word
    yield limit("threshold", lcr, rule.threshold_code(lcr.fraction))
    bits = max(_LEAST_DISTANCE_BITS, rule.distance.bit_length() + 1)
    yield "distance", unsigned(bits), 0, rule.distance
    if plan.weight_bits:
        yield (
            "min_present",
            unsigned(PRESENCE_FRACTION + 1),
            PRESENCE_FRACTION,
            rule.least_presence_code,
        )
    for number, gate in enumerate(rule.gates):
        word = plan.readout_words[gate.readout]
        for end, code in zip(("min", "max"), gate.codes(word.fraction), strict=True):
            if code is not None:
                yield limit(f"gate_{number}_{end}", word, code)
    if rule.tracker:
        yield from _tracker_settings(rule.tracker)


def _tracker_settings(tracker: TrackerRule) -> Iterator[tuple[str, Shape, int, int]]:
    for name in ("refractory", "hold", "relearning"):
        yield name, unsigned(tracker.time_bits), 0, getattr(tracker, name)
    bits = octaves(tracker.longest_time).bit_length()
    yield "log2_interval", unsigned(bits), SETTING_FRACTION, octaves(tracker.interval)
    for name in LEVELS:
        if name != "artefact_lcr" or tracker.artefact:
            bits = SETTING_FRACTION + 1 if name == "share" else SETTING_BITS
            yield name, unsigned(bits), SETTING_FRACTION, getattr(tracker, name)


class RegisterFile(Component):
    """The plan's hash, and each detector's `settings` or a lattice's `coefficients`.

    They start as in the spec.

    Ports: `bus`, of 32-bit words. Bits and addresses that hold nothing read as zero.
    Latency: 1, from `address` to `read_data` and from `write` to the setting.
    """

    def __init__(self, plan: Plan) -> None:
        self._hash = plan.hash
        self._signals = {r: Signal(r.shape, init=r.reset, name=r.label) for r in register_map(plan)}
        self.coefficients = [] if plan.detectors else [*self._signals.values()]
        self.settings: list[Settings] = [
            {**fixed, **{r.name: s for r, s in self._signals.items() if r.owner == rule.name}}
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
