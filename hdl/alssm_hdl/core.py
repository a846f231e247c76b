"""The pipelined core: samples in, events out, one sample per clock."""

from typing import Any

from amaranth import Cat, Module, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from alssm.events import PRESENCE_COLUMN
from alssm.outline import padding
from alssm.plan.plan import Plan
from alssm_hdl.beats import (
    by_channel,
    estimate_layout,
    event_layout,
    in_port_format,
    sample_layout,
    trace_layout,
    with_last,
)
from alssm_hdl.datapath import Datapath
from alssm_hdl.padder import Padder
from alssm_hdl.pipeline import delayed, drive, fields, pass_flags
from alssm_hdl.queues import EventSerialiser, LandingQueue, findings_layout
from alssm_hdl.units.counter import IndexCounter
from alssm_hdl.units.picker import PICKER_LATENCY, EventPicker


class Core(wiring.Component):
    """A plan in hardware, bit for bit the golden model.

        i ─▶ padder ─▶ datapath ─▶ index ─┬─▶ pickers ─▶ queue ─▶ serialiser ─▶ o
                                          ├─▶ queue ─▶ estimates
                                          └─▶ queue ─▶ trace

    Ports: streams whose payloads have `data` and `last`. `i` takes samples, and `last` ends a
    recording; the next may follow at once. `o` gives events, then one beat with `last` and no
    event. `estimates`, if the plan has any, gives them at every index, and `trace`, if asked for,
    the other columns of the trace. If the plan takes weights, `i`'s payload has `weight` too.
    Latency: `latency` cycles from the sample that settles an event to its beat on `o`.
    """

    def __init__(self, plan: Plan, *, trace: bool = False) -> None:
        self._plan = plan
        self._datapath = Datapath(plan)
        self._padder = Padder(sample_layout(plan), *padding(plan))
        self._counter = IndexCounter(plan)
        self._pickers = [EventPicker(plan, rule) for rule in plan.detectors]
        events = [picker.event_layout for picker in self._pickers]
        in_flight = self._datapath.latency + PICKER_LATENCY
        self._findings = LandingQueue(findings_layout(events), in_flight)
        self._serialiser = EventSerialiser(plan, events)
        layouts = {"estimates": estimate_layout(plan)} if plan.estimates else {}
        layouts |= {"trace": trace_layout(plan)} if trace else {}
        self._queues = {
            name: LandingQueue(with_last(beat), in_flight) for name, beat in layouts.items()
        }
        self.latency = in_flight + self._findings.latency + self._serialiser.latency
        members = {
            "i": In(stream.Signature(sample_layout(plan))),
            "o": Out(stream.Signature(with_last(event_layout(plan)))),
        }
        members |= {name: Out(stream.Signature(with_last(beat))) for name, beat in layouts.items()}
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
            samples.ready.eq(
                Cat(queue.has_room for queue in (findings, *self._queues.values())).all()
            ),
            datapath.i.valid.eq(samples.valid & samples.ready),
            datapath.i.last.eq(samples.payload.last),
        ]
        weights = by_channel(samples.payload.weight) if self._plan.weight_bits else []
        drive(m, fields(datapath.i), by_channel(samples.payload.data) + weights)
        pass_flags(m, datapath.o, self._counter.i)
        self._pick_events(m)
        wiring.connect(m, findings.o, serialiser.i)
        wiring.connect(m, serialiser.o, wiring.flipped(self.o))
        if "estimates" in self._queues:
            self._send_estimates(m)
        if "trace" in self._queues:
            self._send_trace(m)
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
            for name in (
                *(name for name in picker.event_layout.members if name != "index"),
                "above",
            ):
                m.d.comb += getattr(picker.i, name).eq(self._datapath.output(number, name))
            for name in picker.event_layout.members:
                m.d.comb += findings[f"event_{number}"][name].eq(getattr(picker.o, name))
        # This passes the pickers by: a recording shorter than the window never reaches them.
        ended = delayed(m, counted.valid & counted.last, PICKER_LATENCY, reset=True)
        m.d.comb += [findings.last.eq(ended), self._findings.push.eq(findings.found.any() | ended)]

    def _send_estimates(self, m: Module) -> None:
        beat = self._beat_of_each_index(m, "estimates")
        for number, name in enumerate(self._plan.estimates):
            m.d.comb += beat[f"estimate_{number}"].eq(self._readout(name))

    def _send_trace(self, m: Module) -> None:
        plan, beat = self._plan, self._beat_of_each_index(m, "trace")
        columns = [
            in_port_format(self._datapath.output(number, f"lcr_{test}"), plan.lcr_word)
            for number, rule in enumerate(plan.detectors)
            for test in range(len(rule.tests))
        ]
        if plan.weight_bits:
            word = plan.readout_words[PRESENCE_COLUMN]
            columns.append(in_port_format(self._readout(PRESENCE_COLUMN), word))
        m.d.comb += [beat.columns[number].eq(column) for number, column in enumerate(columns)]

    def _beat_of_each_index(self, m: Module, port: str) -> Any:
        """Connects a port's queue, and returns the beat whose columns are left to fill."""
        m.submodules[f"{port}_queue"] = queue = self._queues[port]
        counted = self._counter.o
        m.d.comb += [
            queue.payload.data.index.eq(counted.index),
            queue.payload.last.eq(counted.last),
            queue.push.eq(counted.valid & counted.whole),
        ]
        wiring.connect(m, queue.o, wiring.flipped(getattr(self, port)))
        return queue.payload.data

    def _readout(self, name: str) -> Value:
        return getattr(self._datapath.o, self._plan.signal_of(name))
