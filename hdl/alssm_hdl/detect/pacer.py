"""What lets a stage that takes one step in a cycle keep up with lanes."""

from collections.abc import Mapping
from typing import Any

from amaranth import Module, Mux, Shape, Signal, unsigned
from amaranth.lib import data

from alssm_hdl.lib.pipeline import Unit, field_names, named
from alssm_hdl.lib.queues import AlmostFullFifo, queue_depth


class Pacer(Unit):
    """Passes each word on in parts, of which a serial stage has to take only the first step.

    A part is one lane if that lane `stirs` a stage, or while a stage `is_awake`. Otherwise it runs
    up to the next lane that stirs, and so is mostly a whole word.

    Ports: `steps` and `stirs`, with a bit for each lane, and the further fields of a word, in and
    out, where `o.steps` has the lanes of a part and `o.starts_word` marks the first. A part leaves
    only if it `may_send`. Once `has_room` falls, `in_flight` more words may come.
    Latency: 2, and up to `longest_wait` more.
    """

    def __init__(self, further: Mapping[str, Shape], lanes: int, in_flight: int) -> None:
        shapes = {"steps": unsigned(lanes), "stirs": unsigned(lanes), **further}
        self.word = data.StructLayout(shapes | {"last": 1})
        self.depth = queue_depth(in_flight)
        self.longest_wait = self.depth * lanes
        self._queue = AlmostFullFifo(self.word, in_flight)
        self.has_room = self._queue.has_room
        self.is_awake = Signal()
        self.may_send = Signal()
        super().__init__(shapes, shapes | {"starts_word": unsigned(1)}, self._queue.latency)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.queue = queue = self._queue
        word = queue.o.payload
        m.d.comb += [queue.push.eq(self.i.valid), queue.payload.last.eq(self.i.last)]
        for name in field_names(self.i):
            m.d.comb += queue.payload[name].eq(getattr(self.i, name))
            if name != "steps":
                m.d.comb += getattr(self.o, name).eq(word[name])

        sent = Signal.like(self.i.steps, name="lanes_sent")
        left = named(m, word.steps & ~sent, "lanes_left")
        stirring = left & word.stirs
        calm = named(m, (left & (stirring - 1) & ~stirring)[: len(left)], "calm_lanes")
        part = named(m, Mux(self.is_awake | (calm == 0), left & -left, calm)[: len(left)], "part")
        ends_word = named(m, part == left, "ends_word")
        m.d.comb += [
            self.o.valid.eq(queue.o.valid & self.may_send),
            self.o.steps.eq(Mux(self.o.valid, part, 0)),
            self.o.starts_word.eq(sent == 0),
            self.o.last.eq(word.last & ends_word),
            queue.o.ready.eq(self.may_send & ends_word),
        ]
        with m.If(self.o.valid):
            m.d.sync += sent.eq(Mux(ends_word, 0, sent | part))
        return m
