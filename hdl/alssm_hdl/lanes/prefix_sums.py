"""One pipeline for all lanes, as exact sums allow."""

from collections.abc import Sequence
from itertools import product
from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import data, stream
from amaranth.lib.wiring import In, Out

from alssm.compiler.graph.graph import Graph, by_name
from alssm.compiler.graph.lanes import in_lane, unrolled
from alssm_hdl.lanes.copies import word_layout
from alssm_hdl.lib.component import Component
from alssm_hdl.lib.pipeline import Flow, pass_flags, registered, shapes_of
from alssm_hdl.lib.style import Style
from alssm_hdl.pipelined.datapath import Datapath, pipelined_parts


class PrefixDatapath(Component):
    """An `unrolled` graph, with results in the `wanted` lanes and zeros in the others.

    Ports: those of a `LaneDatapath`.
    Latency: that of its `pipeline`, and 1.
    """

    cycles_to_restart = 2

    def __init__(self, graph: Graph, style: Style, lanes: int, wanted: Sequence[int]) -> None:
        self._places = [*product(wanted, graph.outputs)]
        whole = unrolled(graph, lanes, wanted)
        self.pipeline = Datapath(whole, pipelined_parts(whole, whole.units, style))
        self.latency = self.pipeline.latency + 1
        self.in_flight = self.latency + 1
        inputs = word_layout(shapes_of(by_name(graph.inputs)), lanes)
        words = data.StructLayout({"word": inputs, "last": 1})
        results = Flow({"word": word_layout(shapes_of(graph.outputs), lanes)})
        super().__init__({"i": In(stream.Signature(words)), "o": Out(results), "has_room": In(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.pipeline = pipeline = self.pipeline
        is_closed = Signal()
        enters = self.i.valid & self.i.ready
        m.d.comb += self.i.ready.eq(self.has_room & ~is_closed)
        with m.If(enters & self.i.payload.last):
            m.d.sync += is_closed.eq(1)
        with m.If(self.o.valid & self.o.last):
            m.d.sync += is_closed.eq(0)
        m.d.sync += [pipeline.i.valid.eq(enters), pipeline.i.last.eq(self.i.payload.last)]
        m.d.comb += Cat(pipeline.inputs).eq(registered(m, self.i.payload.word.as_value(), "word"))
        pass_flags(m, pipeline.o, self.o)
        for lane, port in self._places:
            m.d.comb += self.o.word[lane][port].eq(getattr(pipeline.o, in_lane(port, lane)))
        return m
