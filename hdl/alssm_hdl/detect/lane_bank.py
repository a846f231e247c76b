"""All detectors, for several consecutive samples in a cycle."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

from amaranth import Cat, Const, Module, Mux, Shape, Signal, Value, unsigned

from alssm.compiler.machines.expressions import INDEX_BITS
from alssm.compiler.machines.target import Target
from alssm.compiler.plan.plan import Plan
from alssm.compiler.rules.chain import event_fields, winner_fields
from alssm.compiler.rules.timing import Timetable
from alssm_hdl.detect.bank import stage_units
from alssm_hdl.detect.lane_picker import LanePicker
from alssm_hdl.detect.pacer import Pacer
from alssm_hdl.detect.picker import picked_layout
from alssm_hdl.lib.pipeline import (
    Timeline,
    Unit,
    delayed,
    field_names,
    named,
    one_hot_choice,
)
from alssm_hdl.machines.machine_unit import MachineUnit
from alssm_hdl.machines.operators import shapes_of_fields
from alssm_hdl.ports.registers import Settings

# Each lane's event, or its comparator's result, by the names of the fields.
_Lanes = list[dict[str, Value]]


def lane_port(detector: int, lane: int, name: str) -> str:
    return f"detector_{detector}_lane_{lane}_{name}"


class LaneDetectorBank(Unit):
    """Each detector's picker and stages, with their events lined up.

        pickers ─▶ pacer, if a stage is serial ─▶ stages

    Ports: a bit for each lane in `i.steps`, and in `i.ends` for a recording's last result and
    `i.flush` for the steps after it; each `i.index_n`; the `lane_port`s of the comparators in, and
    of the events out. A pacer sends while the bank `may_send`, and takes `in_flight` more words
    once `has_room` has fallen.
    Latency: that of the longest chain of detectors, and up to `longest_wait` more.

    Attributes:
        cycles_per_word: The most that a word takes on average, whatever the signal.
    """

    def __init__(
        self, plan: Plan, settings: Sequence[Settings], lanes: int, in_flight: int
    ) -> None:
        self._lanes = range(lanes)
        self._rules = Timetable(plan).rules
        self._numbers = {rule.name: number for number, rule in enumerate(plan.detectors)}
        self._pickers: dict[str, LanePicker] = {}
        self.units: dict[str, dict[str, MachineUnit]] = {}
        self._starts: dict[str, int] = {}
        # What each detector's first stage takes from its picker, or a search from its comparator.
        self._taken: dict[str, dict[str, Shape]] = {}
        self._reported: dict[str, dict[str, Shape]] = {}
        ends: dict[str, int] = {}
        inputs = dict.fromkeys(("steps", "ends", "flush"), unsigned(lanes))
        inputs |= {f"index_{lane}": unsigned(INDEX_BITS) for lane in self._lanes}
        outputs: dict[str, Shape] = {}
        carried = {"flush": unsigned(lanes), "index": unsigned(INDEX_BITS)}
        for name, rule in self._rules.items():
            own_settings = settings[self._numbers[name]]
            compared = self._taken[name] = shapes_of_fields(winner_fields(plan, rule))
            if not rule.search:
                self._pickers[name] = LanePicker(plan, rule, own_settings, lanes)
                self._taken[name] = picked_layout(plan, rule).members | {"found": unsigned(1)}
            units = self.units[name] = stage_units(plan, rule, own_settings, Target.LANES, lanes)
            self._starts[name] = ends[rule.search.around] if rule.search else 0
            ends[name] = self._starts[name] + sum(unit.latency for unit in units.values())
            event = shapes_of_fields(event_fields(plan, rule))
            self._reported[name] = event | {"found": unsigned(1)}
            inputs |= self._ports(name, compared)
            carried |= self._ports(name, self._taken[name])
            outputs |= self._ports(name, self._reported[name])

        self._in_stages = max(ends.values(), default=0)
        self._serial: dict[str, MachineUnit] = {}
        for name, units in self.units.items():
            for unit in units.values():
                if unit.program.is_serial:
                    self._serial[name] = unit
        self.pacer = Pacer(carried, lanes, in_flight + LanePicker.latency) if self._serial else None
        self.may_send = Signal()
        self.has_room = self.pacer.has_room if self.pacer else Const(1)
        self.longest_wait = self.pacer.longest_wait if self.pacer else 0
        self.cycles_per_word = min(lanes, 1 + lanes * sum(map(self._awake_share, self._serial)))
        until_stages = LanePicker.latency + (self.pacer.latency if self.pacer else 0)
        super().__init__(inputs, outputs, until_stages + self._in_stages)

    def _ports(self, detector: str, shapes: Mapping[str, Shape]) -> dict[str, Shape]:
        pairs = product(self._lanes, shapes.items())
        number = self._numbers[detector]
        return {lane_port(number, lane, name): shape for lane, (name, shape) in pairs}

    def _awake_share(self, detector: str) -> float:
        """A candidate wakes a stage for its own steps, and once before each count runs out."""
        rule = self._rules[detector]
        own_steps = max(stage.least_distance for stage in rule.stages) + 1
        counts = sum(e.symbol == "has_run_out" for e in self._serial[detector].program.expressions)
        # Each time, it falls asleep a step late, and splits a word in two.
        steps = own_steps + 3 + counts * (2 * len(self._lanes) + 3)
        return steps / (rule.distance + 1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        word = self._picked(m)
        if self.pacer:
            word = self._paced(m, self.pacer, word)
        else:
            word["starts_word"] = Const(1)
        at = {
            name: Timeline(m, value, 0, name, reset=name in ("valid", "last", "steps"))
            for name, value in word.items()
        }
        m.d.comb += self.o.valid.eq(at["valid"].at(self._in_stages))
        m.d.comb += self.o.last.eq(at["last"].at(self._in_stages))
        events: dict[str, _Lanes] = {}
        for name, rule in self._rules.items():
            number = self._numbers[name]
            cycle = self._starts[name]
            lanes = [
                {field: at[lane_port(number, lane, field)].at(cycle) for field in self._taken[name]}
                for lane in self._lanes
            ]
            if rule.search:
                lanes = [
                    anchor | {f"past_{field}": value for field, value in compared.items()}
                    for anchor, compared in zip(events[rule.search.around], lanes, strict=True)
                ]
            elif self.pacer:
                for lane, event in enumerate(lanes):
                    event["found"] = event["found"] & word["steps"][lane]
            for label, unit in self.units[name].items():
                m.submodules[label] = unit
                lanes = self._through(m, unit, lanes, at, cycle)
                cycle += unit.latency
            events[name] = lanes
            for lane, field in product(self._lanes, self._reported[name]):
                cycles = self._in_stages - cycle
                lined_up = delayed(m, lanes[lane][field], cycles, reset=field == "found")
                m.d.comb += getattr(self.o, lane_port(number, lane, field)).eq(lined_up)
        return m

    def _picked(self, m: Module) -> dict[str, Value]:
        """Returns the flags of a word as it leaves the pickers, and all that the stages take."""
        latency = LanePicker.latency
        flags = "valid", "last", "steps"
        word = {name: delayed(m, getattr(self.i, name), latency, reset=True) for name in flags}
        word["flush"] = delayed(m, self.i.flush, latency)
        word["index"] = delayed(m, self.i.index_0, latency)
        for name, number in self._numbers.items():
            ports = self._ports(name, self._taken[name])
            if name not in self._pickers:
                word |= {port: delayed(m, getattr(self.i, port), latency) for port in ports}
                continue
            m.submodules[f"picker_{number}"] = picker = self._pickers[name]
            m.d.comb += [picker.steps.eq(self.i.steps & ~self.i.flush), picker.last.eq(self.i.ends)]
            for lane, sample in enumerate(picker.samples):
                m.d.comb += picker.above[lane].eq(getattr(self.i, lane_port(number, lane, "above")))
                word[lane_port(number, lane, "found")] = picker.found[lane]
                for field, _ in sample.shape():
                    port = lane_port(number, lane, field)
                    source = f"index_{lane}" if field == "index" else port
                    m.d.comb += sample[field].eq(getattr(self.i, source))
                    word[port] = picker.events[lane][field]
        return word

    def _paced(self, m: Module, pacer: Pacer, word: Mapping[str, Value]) -> dict[str, Value]:
        m.submodules.pacer = pacer
        stirs = word["flush"]
        for name, unit in self._serial.items():
            assert unit is next(iter(self.units[name].values())), "it must follow the pacer at once"
            stirs |= self._pickers[name].found
        m.d.comb += [getattr(pacer.i, name).eq(value) for name, value in word.items()]
        m.d.comb += [pacer.i.stirs.eq(stirs), pacer.may_send.eq(self.may_send)]
        m.d.comb += pacer.is_awake.eq(Cat(unit.is_awake for unit in self._serial.values()).any())
        return {name: getattr(pacer.o, name) for name in (*word, "starts_word")}

    def _through(
        self, m: Module, unit: MachineUnit, lanes: _Lanes, at: Mapping[str, Timeline], cycle: int
    ) -> _Lanes:
        """Returns what a stage makes of each lane's event. A serial one takes the first lane's."""
        steps = at["steps"].at(cycle)
        given = [
            event
            | {"step": steps[n], "flush": at["flush"].at(cycle)[n]}
            | {"now": at["index"].at(cycle) + n}
            for n, event in enumerate(lanes)
        ]
        m.d.comb += unit.i.last.eq(at["last"].at(cycle))
        if unit.program.is_serial:
            first = named(m, (steps & -steps)[: len(steps)], "first_lane")
            m.d.comb += unit.i.valid.eq(steps.any())
            for port in field_names(unit.i):
                choices = [each[port] for each in given]
                m.d.comb += getattr(unit.i, port).eq(one_hot_choice(first, choices))
            event = {port: getattr(unit.o, port) for port in field_names(unit.o)}
            found = Mux(unit.o.found, delayed(m, first, unit.latency), 0)
            return [event | {"found": found[lane]} for lane in self._lanes]

        values = {"starts_word": at["starts_word"].at(cycle)}
        for lane, each in enumerate(given):
            values |= {f"lane_{lane}_{name}": value for name, value in each.items()}
        m.d.comb += unit.i.valid.eq(at["valid"].at(cycle))
        m.d.comb += [getattr(unit.i, port).eq(values[port]) for port in field_names(unit.i)]
        emitted = *unit.program.emitted, "found"
        return [
            {name: getattr(unit.o, f"lane_{lane}_{name}") for name in emitted}
            for lane in self._lanes
        ]
