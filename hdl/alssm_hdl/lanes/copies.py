"""Overlap-save on copies of the pipeline.

A recursion rounds at every step, so look-ahead changes its bits. But it forgets: a copy that starts
an overlap early, with its swaps where the recording has them, gives the same bits from then on. So
the copies take blocks of the recording in turn. One more copy than there are lanes pays for the
overlaps.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from amaranth import Cat, Const, Module, Mux, ResetInserter, Shape, Signal, Value
from amaranth.lib import data, stream
from amaranth.lib.wiring import In, Out

from alssm.compiler.graph.graph import Graph, by_name
from alssm_hdl.lib.component import Component
from alssm_hdl.lib.pipeline import Flow, delayed, named, registered, shapes_of
from alssm_hdl.lib.queues import AlmostFullFifo, queue_depth
from alssm_hdl.lib.style import Stretches, Style
from alssm_hdl.pipelined.datapath import Datapath, pipelined_parts

# The copies lie all over the chip, so each way to or from them has this many registers.
_SPREADING = 2
# From the decision to take a word from a copy until it is at the output.
_GATHERING = 2 * _SPREADING


@dataclass(frozen=True)
class Blocks:
    """How a recording is cut. Lengths are in words, of one sample for each lane.

    Attributes:
        memory: The samples after which a copy's results no longer depend on where it started.
    """

    lanes: int
    memory: int

    @property
    def copies(self) -> int:
        return self.lanes + 1

    @property
    def overlap(self) -> int:
        return -(-self.memory // self.lanes)

    @property
    def block(self) -> int:
        """So long that a copy is through with a block and its overlap before its next turn."""
        return self.lanes * self.overlap + 1

    @property
    def stretch(self) -> int:
        return self.overlap + self.block

    def stretches(self, copy: int, start: int) -> Stretches:
        """For a recording whose first sample is at the step `start`."""
        gap = self.copies * self.block - self.stretch
        return Stretches(start + copy * self.block * self.lanes, gap * self.lanes)

    def queue_depths(self, latency: int) -> tuple[int, int]:
        """The depths of the queues before and after a copy with this latency."""
        before = queue_depth(_SPREADING, self.stretch)
        return before, queue_depth(self.in_flight(latency), self.stretch)

    def in_flight(self, latency: int) -> int:
        return latency // self.lanes + 3


def word_layout(shapes: Mapping[str, Shape], lanes: int) -> data.ArrayLayout:
    return data.ArrayLayout(data.StructLayout(shapes), lanes)


class LaneDatapath(Component):
    """A graph, for a word of consecutive samples in each cycle.

               ┌─▶ queue ─▶ pipeline ─▶ queue ─┐
        i ─▶ blocks            ⋮            in turn ─▶ o
               └─▶ queue ─▶ pipeline ─▶ queue ─┘

    Ports: the stream `i` of a `word` and `last`; the flow `o` of a `word`, which pauses soon after
    `has_room` falls. After `last`, `i` waits until all results have left.
    Latency: up to `latency` cycles while there is room, since a copy takes a sample at a time.

    Attributes:
        in_flight: The words that may still come after `has_room` has fallen.
        cycles_to_restart: From the last result until `i` is ready again.
        pipeline: The pipeline of the first copy. All are alike.
    """

    in_flight = _GATHERING

    def __init__(self, graph: Graph, style: Style, blocks: Blocks, start: int) -> None:
        self._blocks = blocks
        self._copies = [
            _Copy(graph, replace(style, stretches=blocks.stretches(n, start)), blocks, n == 0)
            for n in range(blocks.copies)
        ]
        self.pipeline = self._copies[0].pipeline
        self.latency = 2 * _SPREADING + self._copies[0].latency + 1 + _GATHERING
        self.cycles_to_restart = blocks.copies + _GATHERING + 1
        words = data.StructLayout({"word": self._copies[0].inputs, "last": 1})
        results = Flow({"word": self._copies[0].results})
        super().__init__({"i": In(stream.Signature(words)), "o": Out(results), "has_room": In(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        restart = named(m, self.o.valid & self.o.last, "restart")
        for number, copy in enumerate(self._copies):
            restart = delayed(m, named(m, restart, f"restart_{number}"), 1, reset=True)
            m.submodules[f"copy_{number}"] = ResetInserter(restart)(copy)
        is_closed = Signal()
        enters = named(m, self.i.valid & self.i.ready, "enters")
        have_room = registered(m, Cat(copy.has_room for copy in self._copies).all(), "have_room")
        m.d.comb += self.i.ready.eq(have_room & ~is_closed)
        with m.If(enters & self.i.payload.last):
            m.d.sync += is_closed.eq(1)
        # By then, no word that was announced before the restart is still on its way.
        restart = delayed(m, restart, _GATHERING, reset=True)
        with m.If(restart):
            m.d.sync += is_closed.eq(0)

        self._spread(m, enters, restart)
        leaves = self._gather(m, restart)
        most = self._blocks.copies * sum(self._blocks.queue_depths(self.pipeline.latency))
        inside = Signal(range(2 * most), name="words_inside")
        arrives = delayed(m, leaves, _GATHERING - 1, reset=True)
        m.d.sync += inside.eq(inside + enters - arrives)
        m.d.sync += [self.o.valid.eq(arrives), self.o.last.eq(is_closed & (inside == 1))]
        return m

    def _spread(self, m: Module, enters: Value, restart: Value) -> None:
        """A word goes to the copy whose turn it is, and in an overlap also to the one before."""
        blocks = self._blocks
        word = delayed(m, self.i.payload.word.as_value(), _SPREADING)
        position, turn = _turns(m, enters, restart, blocks.copies, blocks.block, blocks.block)
        overlaps = Signal()
        with m.If(enters & (position == blocks.block - blocks.overlap)):
            m.d.sync += overlaps.eq(0)
        with m.If(enters & (position == 0)):
            m.d.sync += overlaps.eq(1)
        with m.If(restart):
            m.d.sync += overlaps.eq(0)
        for number, copy in enumerate(self._copies):
            takes = turn[number] | (overlaps & turn[(number + 1) % blocks.copies])
            push = delayed(m, named(m, enters & takes, f"to_{number}"), _SPREADING, reset=True)
            m.d.comb += [copy.word.eq(word), copy.push.eq(push)]

    def _gather(self, m: Module, restart: Value) -> Value:
        """Returns whether a word is asked for. A count of those that wait saves a handshake."""
        blocks = self._blocks
        leaves = Signal()
        _, turn = _turns(m, leaves, restart, blocks.copies, blocks.stretch, blocks.block)
        have_words = Signal.like(turn, name="have_words", init=0)
        m.d.comb += leaves.eq((have_words & turn).any() & self.has_room)
        word: Value = Const(0)
        for number, copy in enumerate(self._copies):
            comes = delayed(m, copy.announces, _SPREADING, reset=True)
            goes = named(m, have_words[number] & turn[number] & self.has_room, f"goes_{number}")
            waiting = Signal(range(blocks.queue_depths(self.pipeline.latency)[1] + 1))
            m.d.sync += waiting.eq(waiting + Cat(comes ^ goes, goes & ~comes).as_signed())
            m.d.sync += have_words[number].eq(comes | waiting[1:].any() | (waiting[0] & ~goes))
            with m.If(restart):
                m.d.sync += [waiting.eq(0), have_words[number].eq(0)]
            m.d.comb += copy.pop.eq(delayed(m, goes, _SPREADING, reset=True))
            word |= registered(m, Mux(copy.pop, copy.result, 0), f"from_{number}")
        m.d.comb += self.o.word.eq(registered(m, word, "gathered"))
        return leaves


def _turns(
    m: Module, step: Value, restart: Value, copies: int, first: int, later: int
) -> tuple[Value, Value]:
    """The steps left in a turn after this one, and whose it is, one-hot. The first may differ."""
    left = Signal(range(max(first, later)), init=first - 1, name="words_left")
    turn = Signal(copies, init=1)
    with m.If(step):
        m.d.sync += left.eq(Mux(left == 0, later - 1, left - 1))
        with m.If(left == 0):
            m.d.sync += turn.eq(turn.rotate_left(1))
    with m.If(restart):
        m.d.sync += [left.eq(left.init), turn.eq(turn.init)]
    return left, turn


class _Copy(Component):
    """One pipeline between two queues of words. It drops the results of each overlap.

    Ports: `word` and `push` in, while `has_room`. `announces` is set once for each word of results,
    which is then the `result` in any later cycle with `pop`.
    Latency: up to a cycle for each sample of a stretch, on top of the pipeline's.
    """

    def __init__(self, graph: Graph, style: Style, blocks: Blocks, is_first: bool) -> None:
        self._blocks = blocks
        self._is_first = is_first
        self.pipeline = Datapath(graph, pipelined_parts(graph, graph.units, style))
        self.inputs = word_layout(shapes_of(by_name(graph.inputs)), blocks.lanes)
        self.results = word_layout(shapes_of(graph.outputs), blocks.lanes)
        self._before = AlmostFullFifo(self.inputs, _SPREADING, blocks.stretch)
        in_flight = blocks.in_flight(self.pipeline.latency)
        self._after = AlmostFullFifo(self.results, in_flight, blocks.stretch)
        waiting = blocks.stretch * blocks.lanes + 2 * (AlmostFullFifo.latency + 1)
        self.latency = waiting + self.pipeline.latency
        members = {"word": In(self.inputs), "push": In(1), "has_room": Out(1)}
        members |= {"announces": Out(1), "pop": In(1), "result": Out(self.results)}
        super().__init__(members)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.before = before = self._before
        m.submodules.pipeline = self.pipeline
        m.submodules.after = self._after
        m.d.comb += [before.payload.eq(self.word), before.push.eq(self.push)]
        m.d.comb += self.has_room.eq(before.has_room)
        self._feed(m)
        self._collect(m)
        m.d.comb += [self.announces.eq(self._after.push), self._after.o.ready.eq(self.pop)]
        m.d.comb += self.result.eq(self._after.o.payload)
        return m

    def _feed(self, m: Module) -> None:
        words = self._before.o
        word = Signal(self.inputs.size, reset_less=True)
        unsent = Signal(self._blocks.lanes)
        position = Signal(range(self._blocks.stretch))
        ends_stretch = Signal()
        m.d.comb += words.ready.eq(~unsent[1] & self._after.has_room)
        m.d.sync += unsent.eq(unsent >> 1)
        m.d.sync += word.eq(Mux(unsent[1], word >> self.inputs.elem_shape.size, words.payload))
        with m.If(words.valid & words.ready):
            is_final = position == self._blocks.stretch - 1
            m.d.sync += [unsent.eq(-1), ends_stretch.eq(is_final)]
            m.d.sync += position.eq(Mux(is_final, 0, position + 1))
        m.d.comb += Cat(self.pipeline.inputs).eq(word)
        m.d.comb += self.pipeline.i.valid.eq(unsent[0])
        m.d.comb += self.pipeline.i.last.eq(ends_stretch & ~unsent[1])

    def _collect(self, m: Module) -> None:
        """The first copy's first stretch has no overlap, as nothing comes before it."""
        blocks = self._blocks
        results = self.pipeline.o
        word = Signal(self.results.size, reset_less=True)
        m.d.sync += word.eq(Cat(word[self.results.elem_shape.size :], *self.pipeline.outputs))
        lane = Signal(range(blocks.lanes))
        to_drop = Signal(range(blocks.overlap + 1), init=0 if self._is_first else blocks.overlap)
        completes = results.valid & lane.all()
        m.d.sync += self._after.push.eq(completes & (to_drop == 0))
        m.d.comb += self._after.payload.eq(word)
        with m.If(results.valid):
            m.d.sync += lane.eq(lane + 1)
        with m.If(completes & (to_drop != 0)):
            m.d.sync += to_drop.eq(to_drop - 1)
        with m.If(completes & results.last):
            m.d.sync += to_drop.eq(blocks.overlap)
