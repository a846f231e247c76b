"""The event picker for several consecutive samples in a cycle."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from alssm.compiler.plan.plan import Plan
from alssm.compiler.rules.chain import rank_of
from alssm.compiler.rules.detector import DetectorRule
from alssm_hdl.detect.picker import picked_layout
from alssm_hdl.lib.component import Component
from alssm_hdl.lib.pipeline import delayed, named, one_hot_choice, registered
from alssm_hdl.ports.registers import Settings


class LanePicker(Component):
    """The rule of an `EventPicker`, for a step in each lane.

    All LCRs that could meet are compared beforehand, side by side. The lanes then follow each other
    only in a few gates, which pass on who holds the wait: the candidate of a lane, or an older one.

    Ports: `samples`, and for each lane `steps`, `above` and `last` in; each lane's `found` and
    `events` out. Only at a recording's ends may a word's lanes be partly without a step.
    Latency: 3.
    """

    latency = 3

    def __init__(self, plan: Plan, rule: DetectorRule, settings: Settings, lanes: int) -> None:
        self._distance = settings["distance"]
        self._lanes = range(lanes)
        self._rank = rank_of(plan, rule)
        self._layout = picked_layout(plan, rule)
        word = data.ArrayLayout(self._layout, lanes)
        flags = dict.fromkeys(("steps", "above", "last"), In(lanes))
        super().__init__(flags | {"samples": In(word), "found": Out(lanes), "events": Out(word)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        judged, is_candidate = self._candidates(m)
        candidates = [self._layout(registered(m, each.as_value(), "candidate")) for each in judged]
        # One-hot over the lanes and then an older candidate: who holds after the word before.
        came_from = Signal(len(self._lanes) + 1)
        earlier = [Signal(self._layout, name="earlier", reset_less=True) for _ in came_from]
        held = self._layout(named(m, one_hot_choice(came_from, earlier), "held"))
        rivals = [*candidates, held]
        m.d.sync += [register.eq(rival) for register, rival in zip(earlier, rivals, strict=True)]
        outranks_held = [(self._outranks(m, each, rivals) & came_from).any() for each in judged]

        reporters = self._follow_lanes(m, judged, is_candidate, came_from, outranks_held)
        for lane, reporter in enumerate(reporters):
            reported = Signal.like(reporter, name=f"reported_{lane}")
            m.d.sync += reported.eq(reporter)
            m.d.sync += self.found[lane].eq(reported.any())
            event = one_hot_choice(reported, earlier)
            m.d.comb += self.events[lane].eq(registered(m, event, f"event_{lane}"))
        return m

    def _candidates(self, m: Module) -> tuple[list[Any], Value]:
        """The sample before each lane's, and a cycle later whether it is a candidate."""
        previous = Signal(self._layout, reset_less=True)
        previous_goes_on = Signal()
        previous_rose_above = Signal()
        samples = [self.samples[lane] for lane in self._lanes]
        judged = [previous, *samples[:-1]]
        rises = Cat(self._is_higher(new, old) for old, new in zip(judged, samples, strict=True))
        rises = named(m, rises, "rises")
        goes_on = self.steps & ~self.last
        rose_above = Cat(previous_goes_on, goes_on[:-1]) & rises & self.above & goes_on
        with m.If(self.steps.any()):
            m.d.sync += [previous.eq(samples[-1]), previous_goes_on.eq(goes_on[-1])]
            m.d.sync += previous_rose_above.eq(rose_above[-1])
        is_candidate = Signal(len(rises))
        m.d.sync += is_candidate.eq(Cat(previous_rose_above, rose_above[:-1]) & ~rises & self.steps)
        return judged, is_candidate

    def _outranks(self, m: Module, sample: Any, rivals: Sequence[Any]) -> Value:
        """Whether a sample is higher than each rival, a cycle later."""
        return registered(m, Cat(self._is_higher(sample, rival) for rival in rivals), "beats")

    def _follow_lanes(
        self,
        m: Module,
        judged: Sequence[Any],
        is_candidate: Value,
        came_from: Signal,
        outranks_held: Sequence[Value],
    ) -> list[Value]:
        """Drives `came_from`. Returns, for each lane, whose wait ends in it, one-hot as well."""
        last = registered(m, self.steps & self.last, "ends")
        held_is_over = self._ends_of_the_held_wait(m, came_from)
        holds = Cat(Const(0, len(self._lanes)), came_from.any())
        reporters = []
        for lane in self._lanes:
            # Neighbours are never both candidates.
            rivals = judged[: max(0, lane - 1)]
            is_beaten = holds[-1] & ~outranks_held[lane]
            if rivals:
                is_beaten |= (holds[: len(rivals)] & ~self._outranks(m, judged[lane], rivals)).any()
            replaces = named(m, is_candidate[lane] & ~is_beaten, f"replaces_{lane}")
            holds = Mux(replaces, Const(1 << lane, len(holds)), holds)
            is_over = [start <= lane and self._distance == lane - start for start in self._lanes]
            ends = Cat(*is_over, held_is_over[lane]) | last[lane].replicate(len(holds))
            reporters.append(named(m, holds & ends, f"reporter_{lane}"))
            holds = named(m, holds & ~ends, f"holder_{lane}")
        m.d.sync += came_from.eq(holds)
        return reporters

    def _ends_of_the_held_wait(self, m: Module, came_from: Value) -> list[Value]:
        """For each lane, whether the wait of a candidate from an earlier word ends in it."""
        lanes = len(self._lanes)
        steps = delayed(m, named(m, self.steps.any(), "has_steps"), 1, reset=True)
        older = Signal.like(self._distance, name="samples_left")
        # What is left before this word, for each place that the candidate may have come from.
        choices = [*(self._distance - (lanes - 1 - lane) for lane in self._lanes), older]
        left = one_hot_choice(came_from, [choice[: len(older)] for choice in choices])
        m.d.sync += older.eq(left - Mux(steps, lanes, 0))
        return [
            steps & (came_from & Cat(choice == lane + 1 for choice in choices)).any()
            for lane in self._lanes
        ]

    def _is_higher(self, first: Any, second: Any) -> Value:
        """A difference's sign takes one carry chain, where Yosys gives a signed comparison two."""
        return (second[self._rank] - first[self._rank])[-1]
