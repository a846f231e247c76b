"""From what one sample settles to the events at the port."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream
from amaranth.lib.wiring import In, Out

from alssm.compiler.plan.plan import Plan
from alssm.compiler.rules.chain import fields_in_samples
from alssm.compiler.rules.measurements import public_name
from alssm_hdl.lib.component import Component
from alssm_hdl.ports.layouts import event_layout, in_samples, with_last


def findings_layout(events: Sequence[data.Layout], streams: int) -> data.StructLayout:
    """What one sample settles: an event of each detector that is `found`, and the `last` flag."""
    members = {f"event_{number}": layout for number, layout in enumerate(events)}
    return data.StructLayout({"found": len(events), "last": 1, "stream": range(streams)} | members)


class EventSerialiser(Component):
    """Sends a sample's findings one event to a transfer, in the order of the lanes and detectors.

    The end of a recording is a transfer of its own, with `last` set and zeros for data.

    Ports: the streams `i` of findings and `o` of events.
    Latency: 1, or 0 unless `is_registered`, which saves a slow core a copy of the findings.
    """

    def __init__(
        self, plan: Plan, events: Sequence[data.Layout], *, is_registered: bool = True
    ) -> None:
        self.latency = int(is_registered)
        self._count = len(events)
        self._plan = plan
        findings = stream.Signature(findings_layout(events, plan.streams))
        super().__init__(
            {"i": In(findings), "o": Out(stream.Signature(with_last(event_layout(plan))))}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        plan = self._plan
        unsent = Signal(self._count + 1)
        findings = (self._take if self.latency else self._watch)(m, unsent)
        m.d.comb += self.o.payload.last.eq(~unsent[:-1].any())
        for number in reversed(range(self._count)):  # the last assignment wins
            event = findings[f"event_{number}"]
            transfer = self.o.payload.data
            with m.If(unsent[number]):
                members = {public_name(name): event[name] for name, _ in event.shape()}
                detector = number % len(plan.detectors)
                rule = plan.detectors[detector]
                for name in fields_in_samples(rule):
                    members[name] = in_samples(plan, members[name])
                finer_by = plan.lcr_port.fraction - plan.lcr_word_of(rule).fraction
                members["lcr"] = event.lcr.shift_left(finer_by)
                members["detector"] = detector
                members["stream"] = findings.stream
                m.d.comb += [
                    transfer[name].eq(members.get(name, 0)) for name, _ in transfer.shape()
                ]
        return m

    def _take(self, m: Module, unsent: Signal) -> Any:
        """Copies the findings, and drives the flags of those that are `unsent`."""
        findings = Signal.like(self.i.payload, reset_less=True, name="findings")
        after_this = unsent & (unsent - 1)
        m.d.comb += self.o.valid.eq(unsent.any())
        m.d.comb += self.i.ready.eq(~self.o.valid | (self.o.ready & ~after_this.any()))
        with m.If(self.o.ready):
            m.d.sync += unsent.eq(after_this)
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += findings.eq(self.i.payload)
            m.d.sync += unsent.eq(Cat(self.i.payload.found, self.i.payload.last))
        return findings

    def _watch(self, m: Module, unsent: Signal) -> Any:
        """The same for findings that stay in their queue until all are sent."""
        findings = self.i.payload
        sent = Signal.like(unsent)
        after_this = unsent & (unsent - 1)
        m.d.comb += unsent.eq(Mux(self.i.valid, Cat(findings.found, findings.last) & ~sent, 0))
        m.d.comb += self.o.valid.eq(unsent.any())
        m.d.comb += self.i.ready.eq(~self.o.valid | (self.o.ready & ~after_this.any()))
        with m.If(self.i.ready):
            m.d.sync += sent.eq(0)
        with m.Elif(self.o.ready):
            m.d.sync += sent.eq(~after_this)
        return findings
