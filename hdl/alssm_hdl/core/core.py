"""The core: samples in, events out."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import Out

from alssm.compiler.plan.plan import Plan
from alssm.system.errors import InputError
from alssm_hdl.core.architectures import (
    Asked,
    architecture_of,
    cycles_until_clear,
    datapath_of,
    outputs_on_demand,
)
from alssm_hdl.core.decimators import Decimator, count_to_result
from alssm_hdl.core.event_path import EventPath
from alssm_hdl.core.padder import Padder
from alssm_hdl.core.shell import CoreShell
from alssm_hdl.core.transfers import fill_transfer, transfer_layouts
from alssm_hdl.correlations.correlator import Correlator
from alssm_hdl.correlations.triggers import Triggers
from alssm_hdl.lib.pipeline import drive, fields, shapes_of
from alssm_hdl.lib.queues import AlmostFullFifo, OutputRegister
from alssm_hdl.lib.time_slots import TimeSlots
from alssm_hdl.ports.layouts import (
    SUM_WORD,
    by_channel,
    sample_layout,
    with_last,
)

# From the end of some work until the transfer that it gives is offered.
_CYCLES_TO_SHOW = 2


class Core(CoreShell):
    """A plan in hardware, bit for bit the golden model. Only its datapath has an architecture.

        i ─▶ padder ─▶ datapath ─▶ comparators ─▶ index ─┬─▶ detectors ─▶ queue ─▶ serialiser ─▶ o
                                                         ├─▶ queue ─▶ estimates
                                                         ├─▶ queue ─▶ trace
                                                         └─▶ triggers ─▶ sums

    With a hop, a decimator stands before the comparators.

    Ports: streams whose payloads have `data` and `last`. `i` takes a sample every
    `cycles_per_sample`, and `last` ends a recording. `o` gives events, and then only `last`.
    `estimates`, if the plan has any, gives them at every index, and `trace`, if asked for, the
    other columns of the trace. If the plan takes weights, `i`'s payload has `weight` too.
    With several streams, their samples and results are interleaved, and each one's last has `last`.
    `sums`, if the plan has any, gives an index and then its sums, the final one with `last`.
    `registers`, if asked for, is the bus of a `RegisterFile`. One that `never_waits` has readers
    that never do, and skips the sums that it cannot keep up with. One that `is_on_a_board` may keep
    settings in a `SettingsRam`.
    Latency: `latency` cycles from the sample that settles an event to its transfer on `o`.

    Attributes:
        cycles_per_recording: How much longer `i` waits after a recording's last sample.
        steps_in_flight: How many may still reach a queue once it has no more room.
        patience: The most cycles in which a core that still owes a transfer offers none.
        are_above: For each detector, whether the comparators' result is above its threshold. It
            comes `trigger_latency` cycles after the window's last sample.
        is_working: In a core that saves energy, whether it has work in hand. Once that falls, it
            needs its clock for `cycles_until_idle` more.
    """

    def __init__(
        self,
        plan: Plan,
        *,
        architecture: Asked = None,
        trace: bool = False,
        registers: bool = False,
        never_waits: bool = False,
        is_on_a_board: bool = False,
    ) -> None:
        chosen = architecture_of(plan, architecture)
        if chosen.lanes > 1:
            raise InputError("a Core takes one sample at a time; for lanes, use a LaneCore")
        super().__init__(plan, chosen, registers=registers, is_on_a_board=is_on_a_board)
        is_serial = chosen.is_serial
        on_demand = frozenset() if trace else outputs_on_demand(plan, chosen)
        self._has_outputs_on_demand = bool(on_demand)
        self._padder = Padder(sample_layout(plan), *plan.padding, plan.streams)
        self._events = EventPath(
            plan,
            self._settings,
            chosen.target,
            interval=cycles_until_clear(plan, chosen) if is_serial else 1,
            on_demand=bool(on_demand),
            window=self._datapath_settings,
            settings_ram=self._settings_ram,
        )
        self.comparators = self._events.comparators
        self.detectors = self._events.detectors
        self._first_result_step = -plan.index_of_first_step % plan.hop
        shapes = shapes_of(plan.core_graph.outputs)
        self._decimator = None
        until_queues = self._events.latency
        if plan.hop > 1:
            self._decimator = Decimator(shapes, plan.hop, self._first_result_step, plan.streams)
            until_queues += self._decimator.latency
        self.datapath = datapath_of(plan, chosen, self._datapath_settings, on_demand)
        self.cycles_per_sample = self.datapath.cycles_per_sample + self._events.busy_cycles
        in_flight = self.datapath.latency + until_queues
        # The flusher's steps follow each other in every cycle, however slow the datapath is.
        steps_in_flight = -(-self.datapath.latency // self.cycles_per_sample) + until_queues
        self.steps_in_flight = 1 if is_serial else steps_in_flight

        def queue(layout: data.Layout) -> OutputRegister | AlmostFullFifo:
            if is_serial:
                return OutputRegister(layout, payload_stays=self._events.values_stay)
            return AlmostFullFifo(layout, steps_in_flight)

        results = {name: with_last(each) for name, each in transfer_layouts(plan, trace).items()}
        sums = {"sums": Out(stream.Signature(with_last(SUM_WORD)))} if plan.correlations else {}
        self._open_ports(sample_layout(plan), results, queue, sums, never_waits=never_waits)

        self.latency = in_flight + self._cycles_after_the_detectors
        rule = plan.correlations
        samples_in_flight = 2 if is_serial else steps_in_flight + 2
        self._sums = rule and Correlator(plan, rule, samples_in_flight, never_waits=never_waits)
        self.patience = self.latency + (self._sums.longest_silence if self._sums else 0)
        self.is_working = Signal()
        self.are_above = Signal(len(plan.comparing))
        self.trigger_latency = in_flight - self.detectors.latency
        unseen = 0 if is_serial else self.latency + self.datapath.cycles_per_recording
        self.cycles_until_idle = _CYCLES_TO_SHOW + unseen + self.patience - self.latency
        self.cycles_per_recording = (
            self.datapath.cycles_per_recording
            + self.detectors.cycles_per_recording
            + sum(plan.padding) * plan.streams * self.cycles_per_sample
            + (in_flight + self._events.flushing_cycles if self._events.flushing_cycles else 0)
            + self._cycles_between_recordings(self.latency)
        )

    def elaborate(self, platform: Any) -> Module:
        m = self._shell()
        m.submodules.datapath = datapath = self.datapath
        flusher = self._events.flusher
        findings = self._findings

        m.submodules.padder = self._padder
        wiring.connect(m, self._samples, self._padder.i)
        samples = self._padder.o
        entering = TimeSlots(m, self._plan.streams, datapath.i.valid, "entering_stream")
        is_busy = flusher.is_busy | self.detectors.is_busy
        room = [queue.has_room for queue in (findings, *self._queues.values(), self._sums) if queue]
        m.d.comb += [
            samples.ready.eq(Cat(datapath.ready, ~is_busy, *room).all()),
            datapath.i.valid.eq(samples.valid & samples.ready),
            datapath.i.last.eq(samples.payload.last),
        ]
        if datapath.is_demanded is not None and self._plan.hop > 1:
            m.d.comb += datapath.is_demanded.eq(self._has_a_result(m))
        elif datapath.is_demanded is not None and self._has_outputs_on_demand:
            m.d.comb += datapath.is_demanded.eq(self.detectors.demands)
        if self._architecture.saves_energy:
            is_in_flight = ~datapath.ready if self._architecture.is_serial else 0
            loading = self.loader and self.loader.loading
            loads = loading.is_wanted | loading.is_under_way if loading else 0
            m.d.comb += self.is_working.eq(samples.valid | flusher.is_busy | is_in_flight | loads)
        if self.loader:
            m.d.comb += self._events.counter.restarts.eq(self.loader.is_idle)
        weights = by_channel(samples.payload.weight) if self._plan.weight_bits else []
        drive(m, fields(datapath.i), by_channel(samples.payload.data) + weights)
        results = datapath.o
        if self._decimator is not None:
            m.submodules.decimator = self._decimator
            wiring.connect(m, results, self._decimator.i)
            results = self._decimator.o
        wiring.connect(m, results, self.comparators.i)
        closing = entering.frame_ends & datapath.i.last
        self._events.add_to(m, findings, closing, self._events.counter.o.whole)
        above = (self.comparators.output(n, "above") for n in range(len(self._plan.comparing)))
        m.d.comb += self.are_above.eq(Mux(self._events.counter.o.whole, Cat(above), 0))
        for port in self._queues:
            self._send_each_index(m, port)
        if self._sums:
            self._send_sums(m, self._sums)
        return m

    def _has_a_result(self, m: Module) -> Value:
        """Returns whether the sample in a serial datapath has one, with a hop."""
        step = self.datapath.o
        return (
            count_to_result(m, self._plan.hop, self._first_result_step, step.valid, step.last) == 0
        )

    def _send_sums(self, m: Module, sums: Correlator) -> None:
        m.submodules.sums = sums
        m.submodules.triggers = triggers = Triggers(self._plan, sums.layout, self.detectors.latency)
        entering = self.datapath.i
        bank = self.detectors.o
        m.d.comb += [sums.takes.eq(entering.valid), sums.samples.eq(Cat(fields(entering)))]
        m.d.comb += [
            triggers.steps.eq(self.comparators.o.valid),
            triggers.index.eq(self._events.counter.o.index),
        ]
        m.d.comb += triggers.last.eq(self.comparators.o.last)
        for number, rule in enumerate(self._plan.detectors):
            if rule.sums:
                found, index = (
                    getattr(bank, f"detector_{number}_{name}") for name in ("found", "index")
                )
                m.d.comb += [triggers.found.eq(found), triggers.event.eq(index)]
        m.d.comb += [sums.push.eq(triggers.push), sums.trigger.eq(triggers.payload)]
        wiring.connect(m, sums.o, wiring.flipped(self.sums))

    def _send_each_index(self, m: Module, port: str) -> None:
        queue = self._queues[port]
        compared = self.comparators.o
        counted = self._events.counter.o
        index = self._events.for_queue(m, counted.index, queue, "index")
        fill_transfer(m, self._plan, queue.payload.data, index, self.comparators)
        m.d.comb += queue.payload.last.eq(compared.last)
        m.d.comb += queue.push.eq(compared.valid & counted.whole)
