"""Signals that pass from one clock to another."""

from typing import Any

from amaranth import Cat, ClockDomain, Module, Signal, Value
from amaranth.lib.wiring import In, Out

from alssm_hdl.lib.component import Component

# The names of the domains whose clock comes from outside the core start so.
FOREIGN = "foreign"
# The attribute by which tools keep the two registers of a synchroniser together.
SYNCHRONISER = "async_reg"


def synchronised(m: Module, bit: Value, domain: str, name: str, at_reset: int = 0) -> Value:
    """Returns a bit of another domain, two edges later. The first register has time to settle."""
    unsettled = Signal(name=f"{name}_unsettled", init=at_reset, attrs={SYNCHRONISER: "true"})
    settled = Signal(name=f"{name}_settled", init=at_reset, attrs={SYNCHRONISER: "true"})
    m.d[domain] += [unsettled.eq(bit), settled.eq(unsettled)]
    return settled


class Handshake(Component):
    """Hands a request from a foreign clock to the core's. Either clock may be the faster, or stop.

    Each side turns one bit over, and sees the other's through a synchroniser. So only the core may
    look at a request's data while it is pending, and only the asker at the answer while it is free.

    Ports: in the domain `FOREIGN`, `asks` in while `is_free`. In the core's, `answers` in while
    `is_pending`.
    Latency: 2 edges of the receiving clock, each way.
    """

    def __init__(self) -> None:
        super().__init__({"asks": In(1), "is_free": Out(1), "is_pending": Out(1), "answers": In(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        request = Signal()
        acknowledgement = Signal()
        with m.If(self.asks):
            m.d[FOREIGN] += request.eq(~request)
        with m.If(self.answers):
            m.d.sync += acknowledgement.eq(~acknowledgement)
        seen_request = synchronised(m, request, "sync", "request")
        # So it is not free in a reset, nor at the edges that may meet the reset's release.
        seen_acknowledgement = synchronised(
            m, acknowledgement, FOREIGN, "acknowledgement", at_reset=1
        )
        m.d.comb += [
            self.is_pending.eq(seen_request != acknowledgement),
            self.is_free.eq(seen_acknowledgement == request),
        ]
        return m


class ResetSynchroniser(Component):
    """A reset that begins without a clock, and ends in step with it.

    Ports: `clk` and `is_asked` in; `is_reset` out.
    Latency: 2, for the release.
    """

    latency = 2

    def __init__(self) -> None:
        super().__init__({"clk": In(1), "is_asked": In(1), "is_reset": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.domains.release = domain = ClockDomain(async_reset=True, local=True)
        has_run = Signal(self.latency)
        m.d.release += has_run.eq(Cat(1, has_run))
        m.d.comb += [domain.clk.eq(self.clk), domain.rst.eq(self.is_asked)]
        m.d.comb += self.is_reset.eq(~has_run[-1])
        return m
