"""The event picker for several consecutive samples in a cycle."""

from collections.abc import Sequence
from functools import reduce
from operator import or_
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from alssm.plan.plan import Plan
from alssm.rules.detector import DetectorRule
from alssm_hdl.detect.lcr_comparator import candidate_fields
from alssm_hdl.lib.component import Component
from alssm_hdl.lib.pipeline import delayed, named, registered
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
        self._layout = data.StructLayout(candidate_fields(plan, rule))
        word = data.ArrayLayout(self._layout, lanes)
        flags = dict.fromkeys(("steps", "above", "last"), In(lanes))
        super().__init__(flags | {"samples": In(word), "found": Out(lanes), "events": Out(word)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        judged, is_candidate = self._candidates(m)
        candidates = [self._layout(registered(m, each.as_value(), "candidate")) for each in judged]
        held = Signal(self._layout, reset_less=True)
        rivals = [*candidates, held]
        # One-hot over the rivals: who holds after this word, and who did after the one before.
        holder = Signal(len(rivals))
        came_from = registered(m, holder, "came_from")
        beats_held = [(self._beats(m, each, rivals) & came_from).any() for each in judged]
        beats_lanes = [self._beats(m, judged[lane], judged[:lane]) for lane in self._lanes]

        reporters = self._follow_lanes(m, holder, is_candidate, beats_held, beats_lanes)
        m.d.sync += held.eq(_chosen(Cat(holder[:-1], ~holder[:-1].any()), rivals))
        earlier = [self._layout(registered(m, each.as_value(), "earlier")) for each in rivals]
        for lane, reporter in enumerate(reporters):
            reported = Signal.like(reporter, name=f"reported_{lane}")
            m.d.sync += reported.eq(reporter)
            m.d.sync += self.found[lane].eq(reported.any())
            event = _chosen(reported, earlier)
            m.d.comb += self.events[lane].eq(registered(m, event, f"event_{lane}"))
        return m

    def _candidates(self, m: Module) -> tuple[list[Any], Value]:
        """The sample before each lane's, and a cycle later whether it is a candidate."""
        previous = Signal(self._layout, reset_less=True)
        previous_goes_on = Signal()
        previous_rose_above = Signal()
        samples = [self.samples[lane] for lane in self._lanes]
        judged = [previous, *samples[:-1]]
        rises = Cat(new.lcr > old.lcr for old, new in zip(judged, samples, strict=True))
        rises = named(m, rises, "rises")
        goes_on = self.steps & ~self.last
        rose_above = Cat(previous_goes_on, goes_on[:-1]) & rises & self.above & goes_on
        with m.If(self.steps.any()):
            m.d.sync += [previous.eq(samples[-1]), previous_goes_on.eq(goes_on[-1])]
            m.d.sync += previous_rose_above.eq(rose_above[-1])
        is_candidate = Signal(len(rises))
        m.d.sync += is_candidate.eq(Cat(previous_rose_above, rose_above[:-1]) & ~rises & self.steps)
        return judged, is_candidate

    def _beats(self, m: Module, sample: Any, rivals: Sequence[Any]) -> Value:
        """Whether a sample is higher than each rival, a cycle later."""
        if not rivals:
            return Cat()
        return registered(m, Cat(sample.lcr > rival.lcr for rival in rivals), "beats")

    def _follow_lanes(
        self,
        m: Module,
        holder: Signal,
        is_candidate: Value,
        beats_held: Sequence[Value],
        beats_lanes: Sequence[Value],
    ) -> list[Value]:
        """Drives `holder`. Returns, for each lane, whose wait ends in it, one-hot as well."""
        lanes = len(self._lanes)
        distance = self._distance
        steps = delayed(m, named(m, self.steps.any(), "has_steps"), 1, reset=True)
        last = registered(m, self.steps & self.last, "ends")
        holding = Signal()
        left = Signal.like(distance, name="samples_left")
        holds: list[Value] = [*[Const(0)] * lanes, holding]
        reporters = []
        for lane in self._lanes:
            loses = Cat(holds[:lane]) & ~beats_lanes[lane]
            is_beaten = loses.any() | (holds[-1] & ~beats_held[lane])
            replaces = named(m, is_candidate[lane] & ~is_beaten, f"replaces_{lane}")
            holds = (
                [hold & ~replaces for hold in holds[:lane]]
                + holds[lane:-1]
                + [holds[-1] & ~replaces]
            )
            holds[lane] = replaces
            is_over = [distance == lane - start if start <= lane else 0 for start in self._lanes]
            is_over.append(steps & (left == lane + 1))
            ends = Cat(is_over) | last[lane].replicate(len(holds))
            reporters.append(named(m, Cat(holds) & ends, f"reporter_{lane}"))
            holds = [*named(m, Cat(holds) & ~ends, f"holder_{lane}")]
        m.d.comb += holder.eq(Cat(holds))
        m.d.sync += holding.eq(holder.any())
        with m.If(steps):
            m.d.sync += left.eq(left - lanes)
        for lane in self._lanes:
            with m.If(holder[lane]):
                m.d.sync += left.eq(distance - (lanes - 1 - lane))
        return reporters


def _chosen(one_hot: Value, choices: Sequence[Any]) -> Value:
    return reduce(or_, (Mux(one_hot[n], each.as_value(), 0) for n, each in enumerate(choices)))
