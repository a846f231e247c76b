"""With a hop: from what a datapath gives at every step to the results."""

from collections.abc import Mapping
from typing import Any

from amaranth import Cat, Module, Mux, Shape, Signal, Value, unsigned

from alssm_hdl.lib.pipeline import Unit, named, registered
from alssm_hdl.lib.time_slots import TimeSlots


def count_to_result(m: Module, period: int, first: int, step: Value, last: Value) -> Signal:
    """Returns how many steps come before the next that has a result. `first` is the first that has.

    A step with `last` starts the count again.
    """
    left = Signal(range(max(2, period)), init=first, name="steps_to_result")
    with m.If(step):
        m.d.sync += left.eq(Mux(left == 0, period - 1, left - 1))
        with m.If(last):
            m.d.sync += left.eq(first)
    return left


class Decimator(Unit):
    """Keeps the fields of one step in each `hop`, from the step `first` on.

    It gives them with the step before the next such one, or with the recording's last. Only then is
    it known whether they are the last result. The steps before `first` give one that is none.

    Ports: any fields in, and the same out.
    Latency: 1.
    """

    def __init__(self, shapes: Mapping[str, Shape], hop: int, first: int, streams: int) -> None:
        self._hop = hop
        self._first = first
        self._streams = streams
        super().__init__(shapes, shapes, latency=1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        slots = TimeSlots(m, self._streams, self.i.valid)
        left = count_to_result(m, self._hop, self._first, slots.frame_ends, self.i.last)
        held = Signal(len(Cat(self.inputs)), reset_less=True)
        slots.recall(held)
        with m.If(self.i.valid & (left == 0)):
            m.d.sync += held.eq(Cat(self.inputs))
        m.d.comb += Cat(self.outputs).eq(held)
        m.d.sync += self.o.valid.eq(self.i.valid & ((left == 1) | self.i.last))
        m.d.sync += self.o.last.eq(self.i.last)
        return m


class WordDecimator(Unit):
    """Keeps one word of results in each `period`, from the word `first` on.

    A recording's last word may have none. So each word waits for the next that has, or for the end.

    Ports: `word`, and `keep` with a bit for each result in it, in and out. A recording that has no
    result gives one word that keeps none. No step may follow one with `last` in the next cycle.
    Latency: 2 at a recording's end, and otherwise 1.
    """

    def __init__(self, width: int, results: int, period: int, first: int) -> None:
        self._period = period
        self._first = first
        shapes = {"word": unsigned(width), "keep": unsigned(results)}
        super().__init__(shapes, shapes, latency=2)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        left = count_to_result(m, self._period, self._first, self.i.valid, self.i.last)
        takes = named(m, self.i.valid & (left == 0) & self.i.keep.any(), "takes")
        held = Signal.like(self.i.word, name="held", reset_less=True)
        held_keep = Signal.like(self.i.keep, name="held_keep")
        is_ending = Signal()
        m.d.sync += is_ending.eq(self.i.valid & self.i.last)
        with m.If(takes):
            m.d.sync += [held.eq(self.i.word), held_keep.eq(self.i.keep)]
        with m.If(is_ending):
            m.d.sync += held_keep.eq(0)
        m.d.sync += self.o.valid.eq((takes & held_keep.any()) | is_ending)
        m.d.sync += [self.o.last.eq(is_ending), self.o.keep.eq(held_keep)]
        m.d.comb += self.o.word.eq(registered(m, held, "given"))
        return m
