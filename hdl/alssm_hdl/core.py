"""The pipelined core: samples in, events out, one sample per clock."""

from typing import Any

from amaranth import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from alssm.outline import padding
from alssm.plan.plan import Plan
from alssm_hdl.beats import EVENT, in_port_format, sample_layout, trace_layout, with_last
from alssm_hdl.datapath import Datapath
from alssm_hdl.padder import Padder
from alssm_hdl.pipeline import delayed, pass_flags
from alssm_hdl.queues import EventSerialiser, LandingQueue, findings_layout
from alssm_hdl.units.counter import IndexCounter
from alssm_hdl.units.picker import EventPicker


class Core(wiring.Component):
    """A plan in hardware, bit for bit the golden model.

        i ─▶ padder ─▶ datapath ─▶ index ─┬─▶ pickers ─▶ queue ─▶ serialiser ─▶ o
                                          └─▶ queue ─▶ trace

    Ports: streams whose payloads have `data` and `last`. `i` takes samples, and `last` ends a
    recording; the next may follow at once. `o` gives events, then one beat with `last` and no
    event. `trace`, if asked for, gives every column of the trace. If the plan takes weights, `i`'s
    payload has `weight` too.
    Latency: `latency` cycles from the sample that settles an event to its beat on `o`.
    """

    def __init__(self, plan: Plan, *, trace: bool = False) -> None:
        self._plan = plan
        self._datapath = Datapath(plan)
        self._padder = Padder(sample_layout(plan), *padding(plan))
        self._counter = IndexCounter(plan)
        self._pickers = [EventPicker(rule, plan.lcr_word) for rule in plan.detectors]
        events = [picker.event_layout for picker in self._pickers]
        in_flight = self._datapath.latency + self._pickers[0].latency
        self._findings = LandingQueue(findings_layout(events), in_flight)
        self._serialiser = EventSerialiser(events, plan.lcr_word)
        self._trace = LandingQueue(with_last(trace_layout(plan)), in_flight) if trace else None
        self.latency = in_flight + self._findings.latency + self._serialiser.latency
        members = {
            "i": In(stream.Signature(sample_layout(plan))),
            "o": Out(stream.Signature(with_last(EVENT))),
        }
        if trace:
            members["trace"] = Out(stream.Signature(with_last(trace_layout(plan))))
        super().__init__(members)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.datapath = datapath = self._datapath
        m.submodules.counter = self._counter
        m.submodules.findings = findings = self._findings
        m.submodules.serialiser = serialiser = self._serialiser

        m.submodules.padder = self._padder
        wiring.connect(m, wiring.flipped(self.i), self._padder.i)
        samples = self._padder.o
        m.d.comb += [
            samples.ready.eq(findings.has_room & (self._trace.has_room if self._trace else 1)),
            datapath.i.valid.eq(samples.valid & samples.ready),
            datapath.i.last.eq(samples.payload.last),
            datapath.i.sample.eq(samples.payload.data),
        ]
        if self._plan.weight_bits:
            m.d.comb += datapath.i.weight.eq(samples.payload.weight)
        pass_flags(m, datapath.o, self._counter.i)
        self._pick_events(m)
        wiring.connect(m, findings.o, serialiser.i)
        wiring.connect(m, serialiser.o, wiring.flipped(self.o))
        if self._trace:
            self._send_trace(m, self._trace)
        return m

    def _pick_events(self, m: Module) -> None:
        counted, findings = self._counter.o, self._findings.payload
        for number, picker in enumerate(self._pickers):
            m.submodules[f"picker_{number}"] = picker
            m.d.comb += [
                picker.i.valid.eq(counted.valid & counted.whole),
                picker.i.last.eq(counted.last),
                picker.i.index.eq(counted.index),
                findings.found[number].eq(picker.o.found),
            ]
            for name in ("lcr", "hypothesis", "above"):
                m.d.comb += getattr(picker.i, name).eq(self._datapath.output(number, name))
            for name in picker.event_layout.members:
                m.d.comb += findings[f"event_{number}"][name].eq(getattr(picker.o, name))
        # This passes the pickers by: a recording shorter than the window never reaches them.
        ended = delayed(m, counted.valid & counted.last, self._pickers[0].latency, reset=True)
        m.d.comb += [findings.last.eq(ended), self._findings.push.eq(findings.found.any() | ended)]

    def _send_trace(self, m: Module, queue: LandingQueue) -> None:
        m.submodules.trace_queue = queue
        counted, beat = self._counter.o, queue.payload.data
        columns = [
            in_port_format(self._datapath.output(number, f"lcr_{test}"), self._plan.lcr_word)
            for number, rule in enumerate(self._plan.detectors)
            for test in range(len(rule.tests))
        ]
        if solver := self._plan.costs.solver:
            columns.append(in_port_format(self._datapath.o.present, solver.presence.word))
        m.d.comb += [beat.columns[number].eq(column) for number, column in enumerate(columns)]
        m.d.comb += [
            beat.index.eq(counted.index),
            queue.payload.last.eq(counted.last),
            queue.push.eq(counted.valid & counted.whole),
        ]
        wiring.connect(m, queue.o, wiring.flipped(self.trace))
