"""The candidates that wait for a tracker."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib import data
from amaranth.lib.memory import Memory

from alssm.compiler.plan.plan import Plan
from alssm.compiler.rules.detector import DetectorRule
from alssm.compiler.rules.tracker import HEIGHT_FRACTION, JUDGING_STEPS, TrackerRule
from alssm_hdl.detect.lcr_comparator import candidate_fields
from alssm_hdl.detect.thrift import height_bits, lcr_is_height
from alssm_hdl.lib.delays import after_steps
from alssm_hdl.lib.pipeline import BLOCK_RAM, SINGLE_PORT, delayed, named
from alssm_hdl.lib.time_slots import TimeSlots
from alssm_hdl.ports.layouts import INDEX_BITS


class CandidateQueue:
    """A ring in RAM for each stream. It is never full, so equal places mean that it is empty.

    Its methods take the tracker's input flow, and its `control` with the two places.

    Attributes:
        fields: Those of a candidate.
        places: How many each ring has.
    """

    def __init__(self, plan: Plan, rule: DetectorRule, tracker: TrackerRule) -> None:
        self._streams = plan.streams
        self.fields = {n: s for n, s in candidate_fields(plan, rule).items() if n != "rank"}
        self.places = 1 << tracker.most_waiting(rule.distance).bit_length()

    def after(self, place: Value) -> Value:
        return place + 1

    def head(self, m: Module, slots: TimeSlots, arriving: Any, control: Any) -> Any:
        """Writes each candidate. The oldest one is known a step after it has become the oldest."""
        layout = data.StructLayout(self.fields)
        depth = self._streams * self.places
        m.submodules.queue = ram = Memory(shape=layout.size, depth=depth, init=[], attrs=BLOCK_RAM)
        write = ram.write_port()
        read = ram.read_port()
        m.d.comb += [
            write.addr.eq(Cat(control.free_place, slots.stream)),
            write.data.eq(Cat(getattr(arriving, name) for name in self.fields)),
            write.en.eq(arriving.valid & arriving.found),
            read.addr.eq(Cat(control.first_place, slots.stream)),
            read.en.eq(arriving.valid),
        ]
        return layout(after_steps(m, read.data, arriving.valid, 0, self._streams - 1, "head_"))


class LeanQueue(CandidateQueue):
    """The same for one stream, with as few bits as can be, and one read for each candidate.

    No candidate waits for long, so the low bits of its index and the present index tell the rest.
    Fields that are constant, or that follow from another, are not stored.
    """

    def __init__(self, plan: Plan, rule: DetectorRule, tracker: TrackerRule) -> None:
        super().__init__(plan, rule, tracker)
        waiting = tracker.most_waiting(rule.distance)
        self.places = waiting + 1
        oldest = rule.distance + tracker.learning + JUDGING_STEPS * (waiting + 2)
        self._stored = {name: range(shape.width) for name, shape in self.fields.items()}
        self._stored["index"] = range(oldest.bit_length())
        self._stored["hypothesis"] = range((len(rule.tests) - 1).bit_length())
        for channel in range(tracker.channels):
            self._stored[f"height_{channel}"] = range(height_bits(plan, rule))
            self._stored[f"is_artefact_{channel}"] = range(bool(tracker.artefact))
        self._lcr_shift = None
        if lcr_is_height(plan, rule):
            self._lcr_shift = HEIGHT_FRACTION - plan.lcr_word.fraction
            self._stored["height_0"] = self._stored["height_0"][self._lcr_shift :]
            self._stored["lcr"] = range(0)

    def after(self, place: Value) -> Value:
        return Mux(place == self.places - 1, 0, place + 1)

    def head(self, m: Module, slots: TimeSlots, arriving: Any, control: Any) -> Any:
        stored = data.StructLayout({name: len(bits) for name, bits in self._stored.items()})
        attributes = BLOCK_RAM | {SINGLE_PORT: 1}
        ram = Memory(shape=stored.size, depth=self.places, init=[], attrs=attributes)
        m.submodules.queue = ram
        write = ram.write_port()
        read = ram.read_port()
        parts = (getattr(arriving, n)[bits.start : bits.stop] for n, bits in self._stored.items())
        m.d.comb += [write.addr.eq(control.free_place), write.data.eq(Cat(parts))]
        m.d.comb += write.en.eq(arriving.valid & arriving.found)
        # In the cycle after a step, nothing is written.
        has_stepped = delayed(m, arriving.valid, 1, reset=True)
        m.d.comb += read.addr.eq(control.first_place)
        m.d.comb += read.en.eq(has_stepped & (control.phase == 1))

        oldest = stored(read.data)
        values = {n: Cat(Const(0, bits.start), oldest[n]) for n, bits in self._stored.items()}
        low, high = arriving.now[: len(oldest.index)], arriving.now[len(oldest.index) :]
        values["index"] = Cat(oldest.index, high - (oldest.index > low))[:INDEX_BITS]
        if self._lcr_shift is not None:
            values["lcr"] = values["height_0"].shift_right(self._lcr_shift)
        whole = (Cat(values[n], Const(0, s.width))[: s.width] for n, s in self.fields.items())
        return data.StructLayout(self.fields)(named(m, Cat(whole), "head"))
