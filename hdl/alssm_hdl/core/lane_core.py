"""The core for several consecutive samples in each clock cycle."""

from dataclasses import replace
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data

from alssm.compiler.plan.plan import Plan
from alssm.compiler.rules.chain import winner_fields
from alssm.compiler.rules.timing import Timetable
from alssm.system.errors import InputError
from alssm_hdl.core.architectures import Asked, architecture_of, blocks_of, graph_of, style_of
from alssm_hdl.core.counter import IndexCounter
from alssm_hdl.core.decimators import WordDecimator
from alssm_hdl.core.event_path import EventPath
from alssm_hdl.core.flusher import Flusher
from alssm_hdl.core.lane_order import LaneOrder
from alssm_hdl.core.padder import Padder
from alssm_hdl.core.shell import CoreShell
from alssm_hdl.core.transfers import fill_transfer, transfer_layouts
from alssm_hdl.detect.bank import DetectorBank
from alssm_hdl.detect.lane_bank import LaneDetectorBank, lane_port
from alssm_hdl.detect.lcr_comparator import ComparatorBank
from alssm_hdl.lanes.copies import LaneDatapath
from alssm_hdl.lanes.prefix_sums import PrefixDatapath
from alssm_hdl.lib.pipeline import delayed, drive, named, pass_flags
from alssm_hdl.lib.queues import AlmostFullFifo
from alssm_hdl.ports.layouts import by_channel, in_lanes, sample_fields


class LaneCore(CoreShell):
    """A `Core` with the same events, for an architecture with lanes.

        i ─▶ padder ─▶ datapath ─▶ each lane's comparators and index ─┬─▶ detectors ─▶ o
                                                    estimates, trace ◀┘

    The datapath takes prefix sums if all sums are exact, and is otherwise made of copies. With a
    hop, only some lanes have results. If that leaves one, its detectors are those of a `Core`.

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

        self._order = order = LaneOrder(plan, lanes)
        graph = graph_of(plan, chosen)
        style = replace(style_of(plan, chosen), settings=self._datapath_settings)
        self.datapath: LaneDatapath | PrefixDatapath
        if blocks := blocks_of(plan, chosen):
            self.datapath = LaneDatapath(graph, style, blocks, order.start)
        else:
            self.datapath = PrefixDatapath(graph, style, lanes, order.sources)
        self._padder = Padder(self.datapath.i.payload.shape(), *order.padding, streams=1)
        self.result_lanes = count = len(order.lanes)
        until_queues = 0
        self._decimator = None
        if plan.hop > 1:
            width = count * self.datapath.o.word.shape().elem_shape.size
            self._decimator = WordDecimator(width, count, order.period, order.first_word)
            until_queues = self._decimator.latency

        self._lone_path = None
        self.detectors: DetectorBank | LaneDetectorBank
        if count == 1:
            path = EventPath(plan, self._settings, chosen.target, first=order.first_result)
            self._lone_path = path
            self._comparators = [path.comparators]
            self._counters = [path.counter]
            self.detectors = path.detectors
            self._flusher = path.flusher
            flushing_cycles = path.flushing_cycles
            longest_wait = 0
            cycles_per_word: float = 1
        else:
            self._comparators = [
                ComparatorBank(plan, self._settings, chosen.target) for _ in order.lanes
            ]
            self._counters = [
                IndexCounter(plan, order.first_result + n, count) for n in range(count)
            ]
            in_flight = self.datapath.in_flight + until_queues + self._comparators[0].latency + 1
            self.detectors = bank = LaneDetectorBank(plan, self._settings, count, in_flight)
            words = -(-Timetable(plan).flush // count)
            self._flusher = Flusher(words, streams=1, interval=1)
            flushing_cycles = (words + 1) * count if words else 0
            longest_wait = bank.longest_wait
            cycles_per_word = bank.cycles_per_word
        self.comparators = self._comparators[0]

        until_queues += self.comparators.latency + self.detectors.latency
        self.steps_in_flight = self.datapath.in_flight + until_queues + 1
        samples = in_lanes(data.StructLayout(sample_fields(plan)), lanes)
        results = {n: in_lanes(each, lanes) for n, each in transfer_layouts(plan, trace).items()}
        self._open_ports(
            samples, results, lambda each: AlmostFullFifo(each, self.steps_in_flight), {}, count
        )

        until_sent = until_queues + longest_wait + self._cycles_after_the_detectors
        self.latency = self.patience = self.datapath.latency + until_sent
        self.cycles_per_sample = cycles_per_word / lanes
        self.cycles_per_recording = self.latency + self.datapath.cycles_to_restart
        self.cycles_per_recording += sum(order.padding) + flushing_cycles
        self.cycles_per_recording += self._cycles_between_recordings(self.latency)

    def elaborate(self, platform: Any) -> Module:
        m = self._shell()
        m.submodules.padder = self._padder
        m.submodules.datapath = datapath = self.datapath
        final_keep = self._take_samples(m)
        padded = self._padder.o
        is_free = ~self._flusher.is_busy
        m.d.comb += datapath.i.payload.eq(padded.payload)
        m.d.comb += datapath.i.valid.eq(padded.valid & is_free)
        m.d.comb += padded.ready.eq(datapath.i.ready & is_free)
        room = Cat(queue.has_room for queue in (self._findings, *self._queues.values()))
        if isinstance(self.detectors, LaneDetectorBank):
            room = Cat(room, self.detectors.has_room)
        m.d.sync += datapath.has_room.eq(room.all())

        flags, results, in_use = self._results(m, final_keep)
        m.d.comb += Cat(Cat(bank.inputs) for bank in self._comparators).eq(results)
        for comparators in self._comparators:
            pass_flags(m, flags, comparators.i)
        compared = self.comparators
        in_use = delayed(m, named(m, in_use, "in_use"), compared.latency, reset=True)
        whole = Cat(counter.o.whole for counter in self._counters)
        steps = named(m, Mux(compared.o.valid, in_use & whole, 0), "steps")
        closing = padded.valid & padded.ready & padded.payload.last
        if self._lone_path:
            self._add_lone_path(m, self._lone_path, closing, in_use)
        else:
            self._find_events(m, closing, in_use)
        for port in self._queues:
            self._send_each_index(m, port, steps)
        return m

    def _add_lone_path(self, m: Module, path: EventPath, closing: Value, in_use: Value) -> None:
        """Only a recording with no result has a step that is not in use, and it has no flush."""
        is_empty = Signal()
        with m.If(self.comparators.o.valid):
            m.d.sync += is_empty.eq(~in_use)
        is_result = Mux(path.flusher.o.flush, ~is_empty, in_use)
        path.add_to(m, self._findings, closing, path.counter.o.whole & is_result)

    def _take_samples(self, m: Module) -> Value:
        """Returns the `keep` of the last word. One recording is in the datapath at a time."""
        given = self._samples.payload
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
        m.d.comb += [sink.payload.last.eq(given.last), sink.valid.eq(self._samples.valid)]
        m.d.comb += self._samples.ready.eq(sink.ready)
        final_keep = Signal.like(given.keep)
        with m.If(self._samples.valid & self._samples.ready & given.last):
            m.d.sync += final_keep.eq(given.keep)
        return final_keep

    def _results(self, m: Module, final_keep: Value) -> tuple[Any, Value, Value]:
        """Returns a flow's flags, the results of the lanes that have some, and which are in use."""
        given = self.datapath.o
        lanes = self._order.lanes
        results = [given.word[lane].as_value() for lane in self._lanes]
        split = len(results) - self._order.lag
        waiting = [Signal(len(each), name="waiting", reset_less=True) for each in results[split:]]
        with m.If(given.valid):
            m.d.sync += Cat(waiting).eq(Cat(results[split:]))
        late = [*waiting, *results[:split]]
        word = Cat(late[lane] for lane in lanes)
        in_use = Cat(final_keep[lane] | ~given.last for lane in lanes)
        if self._decimator is None:
            return given, word, in_use
        m.submodules.decimator = decimator = self._decimator
        pass_flags(m, given, decimator.i)
        drive(m, decimator.inputs, [word, in_use])
        return decimator.o, decimator.o.word, decimator.o.keep

    def _find_events(self, m: Module, closing: Value, in_use: Value) -> None:
        """The flush starts in the lanes that a recording's last word leaves empty."""
        assert isinstance(self.detectors, LaneDetectorBank)
        m.submodules.detectors = bank = self.detectors
        m.submodules.flusher = flusher = self._flusher
        compared = self.comparators.o
        pass_flags(m, compared, flusher.i)
        pass_flags(m, flusher.o, bank.i)
        whole = Cat(counter.o.whole for counter in self._counters)
        m.d.comb += [
            flusher.closing.eq(closing),
            flusher.has_room.eq(self._findings.has_room & bank.has_room),
            bank.may_send.eq(self._findings.has_room),
            bank.i.steps.eq(Mux(flusher.o.valid, whole, 0)),
            bank.i.flush.eq(Mux(flusher.o.flush, -1, ~in_use)),
            bank.i.ends.eq(Mux(compared.last, in_use & ~(in_use >> 1), 0)),
        ]
        findings = self._findings.payload
        pairs = zip(self._comparators, self._counters, strict=True)
        for lane, (comparators, counter) in enumerate(pairs):
            m.submodules[f"comparators_{lane}"] = comparators
            m.submodules[f"counter_{lane}"] = counter
            pass_flags(m, flusher.o, counter.i)
            m.d.comb += getattr(bank.i, f"index_{lane}").eq(counter.o.index)
            for number, rule in enumerate(self._plan.detectors):
                for name in winner_fields(self._plan, rule):
                    port = getattr(bank.i, lane_port(number, lane, name))
                    m.d.comb += port.eq(comparators.output(number, name))
                place = lane * len(self._plan.detectors) + number
                event = findings[f"event_{place}"]
                ports = {"found": findings.found[place]} | {n: event[n] for n, _ in event.shape()}
                for name, port in ports.items():
                    m.d.comb += port.eq(getattr(bank.o, lane_port(number, lane, name)))
        ended = bank.o.valid & bank.o.last
        m.d.comb += [findings.last.eq(ended), self._findings.push.eq(findings.found.any() | ended)]

    def _send_each_index(self, m: Module, port: str, steps: Value) -> None:
        """A lane that is not in use holds zeros."""
        queue = self._queues[port]
        for number, lane in enumerate(self._order.lanes):
            with m.If(steps[number]):
                index = self._counters[number].o.index
                transfer = queue.payload.lanes[lane]
                fill_transfer(m, self._plan, transfer, index, self._comparators[number])
            m.d.comb += queue.payload.keep[lane].eq(steps[number])
        m.d.comb += queue.push.eq(steps.any())
        m.d.comb += queue.payload.last.eq(self._comparators[0].o.last)
