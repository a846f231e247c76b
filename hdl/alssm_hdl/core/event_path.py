"""From one result at a time to the queue of events."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Module, Value

from alssm.compiler.machines.target import Target
from alssm.compiler.plan.plan import Plan
from alssm.compiler.rules.timing import Timetable
from alssm_hdl.core.counter import IndexCounter
from alssm_hdl.core.flusher import Flusher
from alssm_hdl.detect.lcr_comparator import ComparatorBank
from alssm_hdl.detect.processed_bank import bank_of
from alssm_hdl.lib.pipeline import field_names, kept, pass_flags
from alssm_hdl.lib.time_slots import TimeSlots
from alssm_hdl.ports.registers import Settings
from alssm_hdl.ports.settings_ram import SettingsRam


class EventPath:
    """comparators ─▶ flusher ─▶ counter ─▶ detectors, as parts of a core's own module.

    The flusher takes a step in `interval` cycles. The results are numbered from `first`, unless
    that follows from the plan, or from the settings of its `window`.

    Attributes:
        values_stay: Whether the results and the events stay until the next step, as in a folded
            core. A queue then copies only what does not.
        busy_cycles: The most for which the detectors hold the next step back.
    """

    def __init__(
        self,
        plan: Plan,
        settings: Sequence[Settings],
        target: Target,
        *,
        interval: int = 1,
        first: int | None = None,
        on_demand: bool = False,
        window: Settings | None = None,
        settings_ram: SettingsRam | None = None,
    ) -> None:
        self._plan = plan
        self.values_stay = target is Target.FOLDED
        self.comparators = ComparatorBank(plan, settings, target)
        self.counter = IndexCounter(plan, first, window=window)
        self.detectors = bank_of(plan, settings, target, settings_ram, on_demand=on_demand)
        self.latency = self.comparators.latency + self.detectors.latency
        frames = Timetable(plan).flush
        self.flusher = Flusher(frames, plan.streams, interval)
        self.busy_cycles = self.detectors.latency - self.detectors.fixed_latency
        steps = frames * plan.streams + 1 if frames else 0
        self.flushing_cycles = steps * (interval + self.busy_cycles)

    def add_to(self, m: Module, queue: Any, closing: Value, is_whole: Value) -> None:
        """`closing` is that of the flusher. `is_whole` says that the counter's step is a result."""
        m.submodules.comparators = self.comparators
        m.submodules.flusher = flusher = self.flusher
        m.submodules.counter = self.counter
        m.submodules.detectors = bank = self.detectors
        compared = self.comparators.o
        m.d.comb += [
            flusher.closing.eq(closing),
            flusher.has_room.eq(queue.has_room & ~bank.is_busy),
        ]
        pass_flags(m, compared, flusher.i)
        pass_flags(m, bank.o if self.values_stay else flusher.o, self.counter.i)
        pass_flags(m, flusher.o, bank.i)
        given = {"index": self.counter.o.index, "whole": is_whole}
        given |= {"flush": flusher.o.flush, "ends": compared.last}
        for name in field_names(bank.i):
            source = given[name] if name in given else getattr(compared, name)
            m.d.comb += getattr(bank.i, name).eq(source)

        findings = queue.payload
        for number in range(len(self._plan.detectors)):
            event = findings[f"event_{number}"]
            for name, _ in event.shape():
                m.d.comb += event[name].eq(getattr(bank.o, f"detector_{number}_{name}"))
        leaving = TimeSlots(m, self._plan.streams, bank.o.valid, "leaving_stream")
        ended = leaving.frame_ends & bank.o.last
        m.d.comb += findings.stream.eq(leaving.stream)
        numbers = range(len(self._plan.detectors))
        flags = Cat(*(getattr(bank.o, f"detector_{number}_found") for number in numbers), ended)
        m.d.comb += queue.push.eq(flags.any())
        m.d.comb += Cat(findings.found, findings.last).eq(self.for_queue(m, flags, queue, "flags"))

    def for_queue(self, m: Module, value: Value, queue: Any, name: str) -> Value:
        """Returns a value that does not stay by itself, as a queue needs it."""
        return kept(m, value, queue.push, f"queued_{name}") if self.values_stay else value
