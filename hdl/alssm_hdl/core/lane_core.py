"""The core for several consecutive samples in each clock cycle."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring

from alssm.compiler.plan.plan import Plan
from alssm.system.errors import InputError
from alssm_hdl.core.architectures import Asked, architecture_of, graph_of, style_of
from alssm_hdl.core.counter import IndexCounter
from alssm_hdl.core.padder import Padder
from alssm_hdl.core.shell import CoreShell
from alssm_hdl.core.transfers import fill_transfer, transfer_layouts
from alssm_hdl.detect.lane_bank import LaneDetectorBank
from alssm_hdl.detect.lcr_comparator import ComparatorBank
from alssm_hdl.lanes.copies import Blocks, LaneDatapath
from alssm_hdl.lib.pipeline import delayed, named, pass_flags
from alssm_hdl.lib.queues import AlmostFullFifo
from alssm_hdl.ports.layouts import by_channel, in_lanes, sample_fields


def blocks_of(plan: Plan, lanes: int) -> Blocks:
    assert plan.healing_samples, "only a lattice never forgets, and it has no lanes"
    return Blocks(lanes, plan.healing_samples)


class LaneCore(CoreShell):
    """A `Core` with the same events, for an architecture with lanes.

        i ─▶ padder ─▶ copies of the datapath ─▶ each lane's comparators and index ─┬─▶ pickers ─▶ o
                                                                  estimates, trace ◀┘

    Ports: those of a `Core`. In `i`, `estimates` and `trace`, the payload has `lanes`, the earliest
    first, and a bit of `keep` for each one that is in use. The element of `i` has `data` and any
    `weight`. Its `keep` counts only with `last`, and there must be set from the lowest bit up.
    `o` still gives one event at a time.
    Latency: up to `latency` cycles from the sample that settles an event to its transfer on `o`.
    """

    def __init__(
        self, plan: Plan, *, architecture: Asked, trace: bool = False, registers: bool = False
    ) -> None:
        chosen = architecture_of(plan, architecture)
        lanes = chosen.lanes
        if lanes == 1:
            raise InputError("a LaneCore takes 2, 4 or 8 lanes; for one, use a Core")
        super().__init__(plan, chosen, registers=registers)
        self._lanes = range(lanes)

        # Padding comes in whole words. The steps before the first are empty, and the results wait
        # for `_lag` steps, so that the last one is in the lane of the last sample.
        lead, tail = plan.padding
        start = -(-lead % lanes)
        self._lag = -tail % lanes
        self.datapath = LaneDatapath(
            graph_of(plan, chosen), style_of(plan, chosen), blocks_of(plan, lanes), start
        )
        padding = -(-lead // lanes), -(-tail // lanes)
        self._padder = Padder(self.datapath.i.payload.shape(), *padding, streams=1)
        self._comparators = [
            ComparatorBank(plan, self._settings, chosen.target) for _ in self._lanes
        ]
        self.comparators = self._comparators[0]
        self._counters = [IndexCounter(plan, start + n - self._lag, lanes) for n in self._lanes]
        self.detectors = LaneDetectorBank(plan, self._settings, lanes)

        until_queues = self.comparators.latency + self.detectors.latency
        self.steps_in_flight = LaneDatapath.in_flight + until_queues + 1
        samples = in_lanes(data.StructLayout(sample_fields(plan)), lanes)
        results = {n: in_lanes(each, lanes) for n, each in transfer_layouts(plan, trace).items()}
        self._open_ports(
            samples, results, lambda each: AlmostFullFifo(each, self.steps_in_flight), {}
        )

        until_sent = until_queues + self._cycles_after_the_detectors
        self.latency = self.patience = self.datapath.latency + until_sent
        self.cycles_per_sample = 1 / lanes
        self.cycles_per_recording = self.latency + self.datapath.cycles_to_restart + sum(padding)

    def elaborate(self, platform: Any) -> Module:
        m = self._shell()
        m.submodules.padder = self._padder
        m.submodules.datapath = datapath = self.datapath
        final_keep = self._take_samples(m)
        wiring.connect(m, self._padder.o, datapath.i)
        room = Cat(queue.has_room for queue in (self._findings, *self._queues.values()))
        m.d.sync += datapath.has_room.eq(room.all())

        banks = zip(self._comparators, self._counters, self._results(m), strict=True)
        for lane, (comparators, counter, results) in enumerate(banks):
            m.submodules[f"comparators_{lane}"] = comparators
            m.submodules[f"counter_{lane}"] = counter
            m.d.comb += Cat(comparators.inputs).eq(results)
            pass_flags(m, datapath.o, comparators.i)
            pass_flags(m, comparators.o, counter.i)
        compared = self._comparators[0]
        in_use = Mux(datapath.o.last, final_keep, (1 << len(final_keep)) - 1)
        in_use = delayed(m, named(m, in_use, "in_use"), compared.latency, reset=True)
        whole = Cat(counter.o.whole for counter in self._counters)
        steps = named(m, Mux(compared.o.valid, in_use & whole, 0), "steps")
        last = named(m, Mux(compared.o.last, in_use & ~(in_use >> 1), 0), "last")

        self._find_events(m, steps, last)
        for port in self._queues:
            self._send_each_index(m, port, steps)
        return m

    def _take_samples(self, m: Module) -> Value:
        """Returns the `keep` of the last word. One recording is in the datapath at a time."""
        given = self.i.payload
        sink = self._padder.i
        for lane in self._lanes:
            sample = given.lanes[lane]
            is_absent = given.last & ~given.keep[lane]
            values = by_channel(sample.data)
            values += by_channel(sample.weight) if self._plan.weight_bits else []
            if self._plan.is_padded:
                # The lanes after the last sample are the start of the padding.
                values = [Mux(is_absent, 0, value) for value in values]
            inputs = sink.payload.word[lane]
            pairs = zip(inputs.shape(), values, strict=True)
            m.d.comb += [inputs[name].eq(value) for (name, _), value in pairs]
        m.d.comb += [sink.payload.last.eq(given.last), sink.valid.eq(self.i.valid)]
        m.d.comb += self.i.ready.eq(sink.ready)
        final_keep = Signal.like(given.keep)
        with m.If(self.i.valid & self.i.ready & given.last):
            m.d.sync += final_keep.eq(given.keep)
        return final_keep

    def _results(self, m: Module) -> Sequence[Value]:
        """The results of each lane, `_lag` steps late."""
        results = [self.datapath.o.word[lane].as_value() for lane in self._lanes]
        split = len(results) - self._lag
        waiting = [Signal(len(each), name="waiting", reset_less=True) for each in results[split:]]
        with m.If(self.datapath.o.valid):
            m.d.sync += Cat(waiting).eq(Cat(results[split:]))
        return [*waiting, *results[:split]]

    def _find_events(self, m: Module, steps: Value, last: Value) -> None:
        m.submodules.detectors = bank = self.detectors
        findings = self._findings.payload
        pass_flags(m, self.comparators.o, bank.i)
        for number, picker in enumerate(bank.pickers):
            above = Cat(comparators.output(number, "above") for comparators in self._comparators)
            m.d.comb += [picker.steps.eq(steps), picker.last.eq(last), picker.above.eq(above)]
            for lane, comparators in enumerate(self._comparators):
                sample = picker.samples[lane]
                m.d.comb += sample.index.eq(self._counters[lane].o.index)
                names = (name for name, _ in sample.shape() if name != "index")
                m.d.comb += [sample[name].eq(comparators.output(number, name)) for name in names]
                place = lane * len(bank.pickers) + number
                event = findings[f"event_{place}"]
                m.d.comb += findings.found[place].eq(bank.output(number, lane, "found"))
                m.d.comb += [event[n].eq(bank.output(number, lane, n)) for n, _ in event.shape()]
        m.d.comb += [bank.i.steps.eq(steps), bank.i.index.eq(self._counters[0].o.index)]
        ended = bank.o.valid & bank.o.last
        m.d.comb += [findings.last.eq(ended), self._findings.push.eq(findings.found.any() | ended)]

    def _send_each_index(self, m: Module, port: str, steps: Value) -> None:
        """A lane that is not in use holds zeros."""
        queue = self._queues[port]
        for lane, bank in enumerate(self._comparators):
            with m.If(steps[lane]):
                index = self._counters[lane].o.index
                fill_transfer(m, self._plan, queue.payload.lanes[lane], index, bank)
        m.d.comb += [queue.payload.keep.eq(steps), queue.push.eq(steps.any())]
        m.d.comb += queue.payload.last.eq(self._comparators[0].o.last)
