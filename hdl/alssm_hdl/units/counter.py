"""Which sample of the recording a result belongs to."""

from typing import Any

from amaranth import Module, Signal, unsigned

from alssm_hdl.pipeline import Unit, pass_flags

INDEX_BITS = 32


class IndexCounter(Unit):
    """index = t − samples_after for beat t of a recording; `whole` once the window is full.

    The index wraps at 2³², and means nothing until `whole` is set.

    Ports: only the flags in; `o.index`, `o.whole` out.
    Latency: 0.
    """

    def __init__(self, samples_before: int, samples_after: int) -> None:
        self._before, self._after = samples_before, samples_after
        super().__init__({}, {"index": unsigned(INDEX_BITS), "whole": unsigned(1)}, latency=0)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        pass_flags(m, self.i, self.o)
        index = Signal(INDEX_BITS, init=-self._after % 2**INDEX_BITS)
        whole = Signal(init=self._before + self._after == 0)
        with m.If(self.i.valid):
            m.d.sync += index.eq(index + 1)
            with m.If(index == (self._before - 1) % 2**INDEX_BITS):
                m.d.sync += whole.eq(1)
            with m.If(self.i.last):
                m.d.sync += [index.eq(index.init), whole.eq(whole.init)]
        m.d.comb += [self.o.index.eq(index), self.o.whole.eq(whole)]
        return m
