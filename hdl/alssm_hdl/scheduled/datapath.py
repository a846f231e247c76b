"""The scheduled datapath: the pipeline's delay lines, some word units, and then any blends."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import chain, pairwise
from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import data

from alssm.compiler.graph import graph
from alssm.compiler.graph.adjustable import Coefficient
from alssm.compiler.graph.graph import BLENDS, Graph, Node, by_name
from alssm.compiler.graph.nonlinear import Divide, Logarithm
from alssm.compiler.graph.stateful import Delay
from alssm_hdl.lib.network import Part
from alssm_hdl.lib.pipeline import Unit, shapes_of
from alssm_hdl.pipelined.datapath import Datapath, pipelined_parts
from alssm_hdl.pipelined.styles import NARROW
from alssm_hdl.scheduled.divider import divided
from alssm_hdl.scheduled.jobs import Variable
from alssm_hdl.scheduled.periods import Held, Periods
from alssm_hdl.scheduled.program import Outside, programs
from alssm_hdl.scheduled.schedule import Schedule, Stored
from alssm_hdl.scheduled.word_unit import WordUnit, context_layout
from alssm_hdl.units.adjustable import CoefficientWire
from alssm_hdl.units.logarithm import LogarithmUnit
from alssm_hdl.units.w_xi_kappa import count_to_swap


def front_units(whole: Graph) -> list[str]:
    """The delay lines of the window, and the units that feed them."""
    taps = by_name(*(node.results for node in whole.nodes_of(Delay) if node.unit != BLENDS))
    needed = {node.unit for node in whole.needed_for(taps).nodes}
    return [unit for unit in whole.units if unit in needed]


@lru_cache(maxsize=4)
def scheduled_part(whole: Graph) -> Graph:
    """All of a graph that the word units compute. Its inputs are taps and settings."""
    part = whole.part(whole.units.keys() - {BLENDS, *front_units(whole)})
    settings = part.nodes_of(Coefficient)
    return replace(
        part,
        inputs=(*part.inputs, *(node.results[0] for node in settings)),
        nodes=tuple(node for node in part.nodes if node not in settings),
    )


class ScheduledDatapath(Datapath):
    """A graph at one sample in each period of a schedule for its `scheduled_part`.

    Ports: those of every `Datapath`. `ready` is set for one cycle in each period.
    Latency: that of the delay lines, the schedule and any blends. It may be several periods.
    """

    def __init__(self, whole: Graph, schedule: Schedule, settings: Mapping[str, Any]) -> None:
        style = replace(NARROW, settings=settings)
        front = pipelined_parts(whole, front_units(whole), style)
        for value in schedule.work.graph.inputs:
            if (node := whole.producers.get(value)) and isinstance(node.operation, Coefficient):
                front[value.name] = Part(CoefficientWire(node.operation, style), [], [value])
        later = pipelined_parts(whole, whole.units.keys() & {BLENDS}, style)
        units = WordUnits(schedule)
        super().__init__(whole, front | {"units": Part.of(units, schedule.work.graph)} | later)
        units.notice = self.start_of("units")
        self.ready = units.ready
        self.cycles_per_sample = schedule.period


class WordUnits(Unit):
    """The units of a schedule, with their dividers and logarithms.

    Ports: the graph's inputs in, `notice` cycles after `ready`, and its outputs out. An input must
    stay until the next one comes, as a tap does.
    Latency: up to the schedule's last output.
    """

    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule
        self._graph = part = schedule.work.graph
        self._swaps = [*dict.fromkeys(chain(*(each.swaps for each in programs(schedule))))]
        self._units = [WordUnit(schedule, n, self._swaps) for n in range(len(schedule.units))]
        self._logarithms = logarithm_units(schedule)
        times = [schedule.stored[variable].time for variable in schedule.work.outputs.values()]
        times += [self._logarithm_time(node) for node in part.nodes_of(Logarithm)]
        self._finish = max(times) + 1
        self.ready = Signal()
        self.notice = 0
        inputs = shapes_of(by_name(part.inputs))
        super().__init__(inputs, shapes_of(part.outputs), latency=self._finish + 1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        schedule = self._schedule
        periods = Periods(m, schedule.period)
        # A sample arrives at the time −1.
        m.d.sync += self.ready.eq(periods.at(-2 - self.notice))
        contexts = self._contexts(m, periods)
        outside = self._values_from_outside(periods)
        for number, unit in enumerate(self._units):
            m.submodules[f"unit_{number}"] = unit
            m.d.comb += unit.slot.eq(periods.slot)
            m.d.comb += [getattr(unit, f"context_{n}").eq(contexts[n]) for n in unit.periods]
            for source, choice in unit.program.sources.items():
                if isinstance(source, Outside):
                    value = outside[source.value].at(source.time)
                    m.d.comb += getattr(unit, f"outside_{choice}").eq(value)
                elif isinstance(source, int):
                    m.d.comb += getattr(unit, f"store_of_{source}").eq(self._units[source].store)

        results = {port: self._caught(periods, v) for port, v in schedule.work.outputs.items()}
        for port, result in (results | self._take_logarithms(m, periods)).items():
            m.d.comb += getattr(self.o, port).eq(result.at(self._finish))
        context = contexts[self._finish // schedule.period]
        m.d.comb += self.o.valid.eq(context.valid & periods.at(self._finish))
        m.d.comb += self.o.last.eq(context.last)
        return m

    def _contexts(self, m: Module, periods: Periods) -> Sequence[data.View]:
        """The context of the sample in each period of its time. A period may have no sample."""
        layout = context_layout(self._schedule, self._swaps)
        used = chain([self._finish // periods.period], *(unit.periods for unit in self._units))
        count = max(used) + 1
        contexts = [Signal(layout, name=f"context_{n}") for n in range(count)]
        newest = contexts[0]
        is_open = Signal(name="recording_is_open")
        due = Cat(count_to_swap(m, *swap, self.i.valid, self.i.last) for swap in self._swaps)
        with m.If(periods.at(-1)):
            m.d.sync += newest.valid.eq(self.i.valid)
            m.d.sync += [older.eq(newer) for newer, older in pairwise(contexts)]
        with m.If(self.i.valid):
            m.d.sync += [newest.first.eq(~is_open), newest.last.eq(self.i.last)]
            m.d.sync += [newest.version.eq(newest.version + 1), newest.swaps.eq(due)]
            m.d.sync += is_open.eq(~self.i.last)
        return contexts

    def _values_from_outside(self, periods: Periods) -> dict[graph.Value, Held]:
        """The inputs, and the dividers' results."""
        ports = zip(self._graph.inputs, self.inputs, strict=True)
        values = {value: Held(periods, port, -1, value.name) for value, port in ports}
        for node in self._graph.nodes_of(Divide):
            assert isinstance(node.operation, Divide)
            start = self._schedule.operands_ready(node)
            held = (self._caught(periods, each) for each in self._schedule.work.outside[node])
            results = divided(periods, node.operation, [each.at(start) for each in held], start)
            values |= zip(node.results, results, strict=True)
        return values

    def _take_logarithms(self, m: Module, periods: Periods) -> dict[str, Held]:
        for number, logarithm in self._logarithms.items():
            m.submodules[f"logarithm_{number}"] = logarithm
            m.d.comb += logarithm.inputs[0].eq(self._units[number].store.result)
        results = {}
        for node in self._graph.nodes_of(Logarithm):
            name = node.results[0].name
            logarithm = self._logarithms[cost_of(self._schedule, node).unit]
            results[name] = periods.caught(logarithm.outputs[0], self._logarithm_time(node), name)
        return results

    def _logarithm_time(self, node: Node) -> int:
        unit, time = cost_of(self._schedule, node)
        return time + self._logarithms[unit].latency

    def _caught(self, periods: Periods, variable: Variable) -> Held:
        unit, time = self._schedule.stored[variable]
        result = self._units[unit].store.result[: variable.width].as_signed()
        return periods.caught(result, time, "caught")


def cost_of(schedule: Schedule, logarithm: Node) -> Stored:
    """Where and when a logarithm's operand appears."""
    return schedule.stored[schedule.work.outside[logarithm][0]]


def logarithm_units(schedule: Schedule) -> dict[int, LogarithmUnit]:
    """One for all costs of each unit that gives some, by that unit's number."""
    nodes = schedule.work.graph.nodes_of(Logarithm)
    lowest = min((node.operands[0].type.lowest for node in nodes), default=0)
    tables = zip(nodes, schedule.work.graph.operations(Logarithm), strict=True)
    by_unit = {cost_of(schedule, node).unit: table for node, table in tables}
    return {unit: LogarithmUnit(table, lowest, NARROW) for unit, table in by_unit.items()}
