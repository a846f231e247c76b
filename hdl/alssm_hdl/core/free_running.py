"""A core for a converter that cannot wait."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from alssm.compiler.plan.plan import Plan
from alssm.compiler.rules.timing import Timetable
from alssm.system.errors import InputError, shortened
from alssm_hdl.core.architectures import Asked, as_architecture
from alssm_hdl.core.core import Core
from alssm_hdl.lib.component import Component
from alssm_hdl.lib.dropping_queue import DroppingQueue
from alssm_hdl.lib.pipeline import BLOCK_RAM, delayed, named, registered
from alssm_hdl.lib.time_slots import TimeSlots

QUEUE_DEPTH = 512
MOST_TIMESTAMP_BITS = 64
COUNT_BITS = 32
# An event's age needs so many bits once a register has made its distance as long as it can be.
_LEAST_AGE_BITS = 18
_CYCLES_TO_STAMP = 2


class FreeRunningCore(Component):
    """A `Core` that never waits for a reader. What a full queue cannot hold is dropped whole.

        i ─▶ core ─▶ timestamp ─▶ veto ─▶ queue ─▶ o

    Args:
        plan: A plan with a detector, and with whole windows at the edges.
        architecture: As for a `Core`. With more than one cycle a sample, they must come no faster.
        trace: As for a `Core`.
        registers: As for a `Core`.
        timestamp_bits: From 1 to 64.

    Raises:
        InputError: If the plan or the architecture would have to stop the samples.

    Ports: those of a `Core`, of which `o` also has the `timestamp` of each event's own sample.
    The timestamp counts samples. The first one after a cycle with `timestamp_load` gets
    `timestamp_value`. An event whose sample came with `veto` is left out. `lost` counts the events
    that found the queue full, and `dead_time` the samples that came with a veto or a full queue,
    or during a load.
    `trigger` has a bit for each detector, which is set while its LCR is above its threshold.
    `overrun` stays set once a sample was offered and not taken.
    Latency: the core's, and 5 more.

    Attributes:
        veto_reach: An event that takes more samples than this is lost, if there has been a veto.
        trigger_latency: The cycles from the last sample of a window to `trigger`.
    """

    def __init__(
        self,
        plan: Plan,
        *,
        architecture: Asked = None,
        trace: bool = False,
        registers: bool = False,
        timestamp_bits: int = MOST_TIMESTAMP_BITS,
    ) -> None:
        _check(plan, architecture, timestamp_bits)
        self._plan = plan
        self._is_closed = Signal(name="is_closed")
        self._core = core = Core(
            plan, architecture=architecture, trace=trace, registers=registers, never_waits=True
        )
        self._event = data.StructLayout(
            dict(core.o.payload.shape().members) | {"timestamp": timestamp_bits}
        )
        self._queues = {"o": DroppingQueue(self._event, QUEUE_DEPTH)}
        for name in ("estimates", "trace", "sums"):
            if name in core.signature.members:
                words = plan.words_of_sums if name == "sums" else 1
                depth = max(QUEUE_DEPTH, 1 << (4 * words).bit_length())
                layout = getattr(core, name).payload.shape()
                self._queues[name] = DroppingQueue(layout, depth, words)
        further = 1 + _CYCLES_TO_STAMP + DroppingQueue.latency
        self.latency = core.latency + further
        self.patience = core.patience + further
        self.cycles_per_sample = core.cycles_per_sample
        self.cycles_per_recording = core.cycles_per_recording + self.latency
        self.steps_in_flight = core.steps_in_flight
        self.trigger_latency = core.trigger_latency + 2
        waits = map(Timetable(plan).latency, (rule.name for rule in plan.detectors))
        self.veto_reach = 2 << (max(waits) + self.latency).bit_length()
        members = dict(core.signature.members)
        members["o"] = Out(stream.Signature(self._event))
        self.pins: dict[str, wiring.Member] = {
            "timestamp_load": In(1),
            "timestamp_value": In(timestamp_bits),
            "veto": In(1),
            "trigger": Out(len(plan.comparing)),
            "lost": Out(COUNT_BITS),
            "dead_time": Out(max(COUNT_BITS, timestamp_bits)),
            "overrun": Out(1),
        }
        super().__init__(members | self.pins)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.core = core = self._core
        if "registers" in self.signature.members:
            wiring.connect(m, wiring.flipped(self.registers), core.registers)
        for name, queue in self._queues.items():
            m.submodules[f"{name}_queue"] = queue
            source = getattr(core, name)
            m.d.comb += source.ready.eq(1)
            wiring.connect(m, queue.o, wiring.flipped(getattr(self, name)))
            if name != "o":
                m.d.comb += [queue.payload.eq(source.payload), queue.push.eq(source.valid)]
        with m.If(core.comparators.o.valid):
            m.d.sync += self.trigger.eq(core.are_above)
        self._pass_events(m, self._take_samples(m))
        return m

    def _take_samples(self, m: Module) -> Value:
        """Each sample waits in a register, as the core takes none in the cycle after a reset.

        Returns whether the last stream's sample is taken.
        """
        core = self._core
        # The next recording waits for the end of this one, whose events still need its count.
        is_closed = self._is_closed
        samples = self.i
        if core.loader:
            wiring.connect(m, wiring.flipped(self.i), core.loader.i)
            samples = core.loader.o
        m.d.comb += samples.ready.eq(~is_closed & (~core.i.valid | core.i.ready))
        takes = named(m, samples.valid & samples.ready, "takes")
        frame_ends = TimeSlots(m, self._plan.streams, takes).frame_ends
        m.d.sync += core.i.valid.eq(takes | (core.i.valid & ~core.i.ready))
        waiting = Signal.like(self.i.payload, name="waiting", reset_less=True)
        m.d.comb += core.i.payload.eq(waiting)
        with m.If(takes):
            m.d.sync += waiting.eq(samples.payload)
        with m.If(self.i.valid & ~self.i.ready):
            m.d.sync += self.overrun.eq(1)
        with m.If(frame_ends & samples.payload.last):
            m.d.sync += is_closed.eq(1)
        with m.If(core.o.valid & core.o.payload.last):
            m.d.sync += is_closed.eq(0)
        return frame_ends

    def _pass_events(self, m: Module, frame_ends: Value) -> None:
        event = self._core.o
        queue = self._queues["o"]
        next_index = Signal(max(_LEAST_AGE_BITS, self.veto_reach.bit_length() + 1))
        next_timestamp = Signal.like(self.timestamp_value, name="next_timestamp")
        # Time goes on during a load, and with it the age of the events that are still to leave.
        skips = self._core.loader.skips_frame if self._core.loader else 0
        with m.If(frame_ends | skips):
            m.d.sync += next_timestamp.eq(next_timestamp + 1)
        with m.If(frame_ends | (self._is_closed & skips)):
            m.d.sync += next_index.eq(next_index + 1)
        with m.If(event.valid & event.payload.last):
            m.d.sync += next_index.eq(0)
        with m.If(self.timestamp_load):
            m.d.sync += next_timestamp.eq(self.timestamp_value)
        with m.If(delayed(m, (frame_ends & (self.veto | queue.is_full)) | skips, 1, reset=True)):
            m.d.sync += self.dead_time.eq(self.dead_time + 1)

        age = registered(m, (next_index - event.payload.data.index)[: len(next_index)], "age")
        timestamp = registered(m, delayed(m, next_timestamp, 1) - age, "timestamp")
        is_vetoed, is_unknown = self._veto(m, frame_ends, next_index, age)
        is_there = delayed(m, event.valid, _CYCLES_TO_STAMP, reset=True)
        transfer = event.payload.shape()(delayed(m, event.payload.as_value(), _CYCLES_TO_STAMP))
        is_event = named(m, is_there & ~transfer.last, "is_event")
        m.d.comb += [
            queue.payload.eq(Cat(transfer, Mux(transfer.last, 0, timestamp))),
            queue.push.eq(is_there & (transfer.last | ~(is_vetoed | is_unknown))),
        ]
        is_lost = is_event & (is_unknown | (queue.is_full & ~is_vetoed))
        with m.If(delayed(m, is_lost, 1, reset=True)):
            m.d.sync += self.lost.eq(self.lost + 1)

    def _veto(
        self, m: Module, frame_ends: Value, next_index: Value, age: Value
    ) -> tuple[Value, Value]:
        """Returns whether an event's sample came with a veto, and whether that is forgotten."""
        m.submodules.vetoes = memory = Memory(
            shape=1, depth=self.veto_reach, init=[], attrs=BLOCK_RAM
        )
        write = memory.write_port()
        read = memory.read_port()
        m.d.comb += [write.addr.eq(next_index), write.data.eq(self.veto), write.en.eq(frame_ends)]
        m.d.comb += read.addr.eq(self._core.o.payload.data.index)
        has_vetoed = Signal()
        with m.If(frame_ends & self.veto):
            m.d.sync += has_vetoed.eq(1)
        is_too_old = age[len(read.addr) :].any()
        return (
            registered(m, read.data & ~is_too_old, "is_vetoed"),
            registered(m, has_vetoed & is_too_old, "is_unknown"),
        )


def _check(plan: Plan, architecture: Asked, timestamp_bits: int) -> None:
    if not 1 <= timestamp_bits <= MOST_TIMESTAMP_BITS:
        raise InputError(
            f"--timestamp-bits {shortened(timestamp_bits)}: give 1 to {MOST_TIMESTAMP_BITS}"
        )
    chosen = as_architecture(architecture)
    sums = plan.correlations
    obstacles = {
        "it stamps events, and the spec has no detector; add one": not plan.detectors,
        "the zeros at the edges would stop the samples; remove input.weights and input.edges": (
            plan.is_padded
        ),
        "harmonics take too long; ask for a snippet, and sum it on the host": (
            sums and not sums.is_snippet
        ),
        "lanes wait while events are close; leave out --lanes": chosen.lanes > 1,
        "its counters never rest; leave out --optimise energy": chosen.saves_energy,
    }
    for obstacle in filter(obstacles.get, obstacles):
        raise InputError(f"--free-running: {obstacle}")
