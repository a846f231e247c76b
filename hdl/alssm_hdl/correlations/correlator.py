"""The ring of samples, and the multiplier that works through it."""

from typing import Any

from amaranth import Array, EnableInserter, Module, Mux, Signal, Value, signed
from amaranth.lib import data, stream
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from alssm.compiler.machines.expressions import INDEX_BITS
from alssm.compiler.plan.plan import Plan
from alssm.compiler.rules.correlations import CorrelationRule, Factor
from alssm_hdl.correlations.steps import Steps, correlation_cycles, series_cycles
from alssm_hdl.lib.component import Component
from alssm_hdl.lib.pipeline import BLOCK_RAM, named
from alssm_hdl.lib.queues import AlmostFullFifo
from alssm_hdl.ports.layouts import SUM_WORD, by_channel, with_last

# Cycles from a trigger to its first step, and from a step to its sum.
_OVERHEAD = 10
MOST_PENDING = 4


def ring_depth(plan: Plan, rule: CorrelationRule, in_flight: int) -> int:
    """With room for half as many samples again, or more, to arrive while some are summed."""
    return 1 << (plan.correlation_reach + in_flight + rule.length // 2).bit_length()


def factor_bits(plan: Plan, rule: CorrelationRule) -> int:
    return max(plan.bits, rule.length.bit_length() + 1 if rule.is_hankel else 0)


class Correlator(Component):
    """sum ← sum ± y[t] · factor, for each step of a rule, while new samples enter the ring.

        triggers ─▶ queue ─▶ steps ─▶ ring ─▶ × ─▶ ± ─▶ o

    `has_room` falls before a sample could overwrite one that is still needed, with `in_flight`
    samples to spare. So sums are never lost, however close the triggers or slow the reader.
    One that `never_waits` has a reader that never does, and skips a trigger while 4 are pending.

    Ports: `takes` with all channels' `samples`, and `push` with a `trigger`, in; `has_room` and the
    stream `o` out.
    Latency: a cycle for each step; at most `longest_silence` from one word to the next.
    """

    def __init__(
        self, plan: Plan, rule: CorrelationRule, in_flight: int, *, never_waits: bool = False
    ) -> None:
        self._plan = plan
        self._rule = rule
        self._never_waits = never_waits
        backlog = MOST_PENDING * (_OVERHEAD + correlation_cycles(plan, rule)) if never_waits else 0
        self._depth = ring_depth(plan, rule, in_flight + backlog)
        self._allowance = self._depth - plan.correlation_reach - in_flight
        self.layout = data.StructLayout({"index": INDEX_BITS, "place": range(self._depth)})
        self._queue = AlmostFullFifo(self.layout, in_flight)
        self.longest_silence = _OVERHEAD + max(
            series_cycles(plan, rule, s) for s in rule.series(plan.channels)
        )
        samples = {
            "takes": In(1),
            "samples": In(data.ArrayLayout(signed(plan.bits), plan.channels)),
        }
        triggers = {"push": In(1), "trigger": In(self.layout), "has_room": Out(1)}
        super().__init__(samples | triggers | {"o": Out(stream.Signature(with_last(SUM_WORD)))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.queue = queue = self._queue
        m.d.comb += queue.payload.eq(self.trigger)
        if self._never_waits:
            pending = Signal(range(MOST_PENDING + 1), name="pending_triggers")
            m.d.sync += pending.eq(pending + queue.push - (queue.o.valid & queue.o.ready))
            m.d.comb += [queue.push.eq(self.push & (pending != MOST_PENDING)), self.has_room.eq(1)]
        else:
            arrived = Signal(range(self._allowance + 1), name="samples_while_busy")
            m.d.sync += arrived.eq(Mux(queue.o.valid | self._is_queued(m), arrived + self.takes, 0))
            m.d.comb += queue.push.eq(self.push)
            m.d.comb += self.has_room.eq(queue.has_room & (arrived != self._allowance))

        # All that follows stands still while a word waits to be taken.
        advances = named(m, ~self.o.valid | self.o.ready, "advances")
        steps = Steps(self._plan, self._rule)
        m.submodules.steps = EnableInserter(advances)(steps)
        m.d.comb += [
            steps.start.eq(queue.o.valid),
            queue.o.ready.eq(advances & steps.step.is_final),
        ]

        def next_cycle(value: Value, name: str, *, reset: bool = False) -> Any:
            register = Signal(value.shape(), name=name, reset_less=not reset)
            with m.If(advances):
                m.d.sync += register.eq(value)
            return register

        sample, later = self._ring(
            m, queue.o.payload.place + steps.step.time, steps.step.lag, advances
        )
        read = next_cycle(steps.step, "reading", reset=True)
        shape = signed(factor_bits(self._plan, self._rule))
        factor = Signal(shape)
        m.d.comb += factor.eq(Array(later)[read.channel])
        if self._rule.is_hankel:
            with m.If(read.factor != Factor.LATER_SAMPLE):
                m.d.comb += factor.eq(Mux(read.factor == Factor.ONE, 1, read.time))
        chosen = next_cycle(read, "choosing", reset=True)
        product = next_cycle(Array(sample)[read.channel], "first")
        if not self._rule.is_snippet:
            product *= next_cycle(factor, "second")
        product = next_cycle(product, "product")
        multiplied = next_cycle(chosen, "multiplying", reset=True)

        # The trigger leaves the queue only with its final step, which is long after its index.
        bits = max(INDEX_BITS + 2, self._rule.width(self._plan.bits, self._plan.channels))
        total = Signal(signed(bits), reset_less=True)
        with m.If(advances):
            m.d.sync += [
                self.o.valid.eq(multiplied.sends),
                self.o.payload.last.eq(multiplied.is_final),
            ]
            with m.If(multiplied.adds | multiplied.subtracts):
                m.d.sync += total.eq(total + Mux(multiplied.adds, product, -product))
            with m.Else():
                m.d.sync += total.eq(Mux(multiplied.loads_index, queue.o.payload.index, 0))
        m.d.comb += self.o.payload.data.word.eq(total)
        return m

    def _is_queued(self, m: Module) -> Value:
        """Whether a trigger is on its way through the queue."""
        history = Signal(self._queue.latency)
        m.d.sync += history.eq((history << 1) | self.push)
        return history.any() | self.push

    def _ring(
        self, m: Module, place: Value, lag: Value, advances: Value
    ) -> tuple[list[Value], list[Value]]:
        """All channels at a place and at one `lag` later, in the next cycle."""
        m.submodules.ring = ring = Memory(
            shape=self.samples.shape(), depth=self._depth, init=[], attrs=BLOCK_RAM
        )
        write = ring.write_port()
        first = ring.read_port()
        newest = Signal(range(self._depth))
        m.d.sync += newest.eq(newest + self.takes)
        m.d.comb += [write.addr.eq(newest), write.data.eq(self.samples), write.en.eq(self.takes)]
        m.d.comb += [first.addr.eq(place), first.en.eq(advances)]
        if self._rule.is_snippet:
            return by_channel(first.data), by_channel(first.data)
        second = ring.read_port()
        m.d.comb += [second.addr.eq(place + lag), second.en.eq(advances)]
        return by_channel(first.data), by_channel(second.data)
