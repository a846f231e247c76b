"""What every core has around its datapath and its detectors."""

from collections.abc import Callable, Mapping
from typing import Any

from amaranth import Module
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from alssm.compiler.plan.plan import Plan
from alssm.compiler.rules.chain import event_fields
from alssm_hdl.core.architectures import PIPELINED, Architecture
from alssm_hdl.core.loader import CYCLES_TO_LOAD, Loader
from alssm_hdl.core.serialiser import EventSerialiser, findings_layout
from alssm_hdl.detect.processed_bank import has_settings_ram
from alssm_hdl.lib.component import Component
from alssm_hdl.machines.operators import shapes_of_fields
from alssm_hdl.ports.layouts import event_layout, with_last
from alssm_hdl.ports.registers import BUS, RegisterFile, constant_settings
from alssm_hdl.ports.settings_ram import SettingsRam, stage_registers


class CoreShell(Component):
    """The registers, the queues of the events and of the results, and the ports.

    A subclass builds its inside from `_settings`, and then calls `_open_ports`. It takes its
    samples from `_samples`, which in an adjustable core have passed a `Loader`.
    """

    def __init__(
        self,
        plan: Plan,
        architecture: Architecture,
        *,
        registers: bool,
        is_on_a_board: bool = False,
    ) -> None:
        self._plan = plan
        self._architecture = architecture
        has_ram = registers and is_on_a_board and has_settings_ram(plan, architecture.target)
        self._settings_ram = SettingsRam(stage_registers(plan)) if has_ram else None
        self._registers = (
            RegisterFile(plan, self._settings_ram) if registers or plan.adjustable else None
        )
        self._datapath_settings = self._registers.datapath if self._registers else {}
        self.loader: Loader | None = None
        self._settings = self._registers.settings if self._registers else constant_settings(plan)

    def _open_ports(
        self,
        samples: data.Layout,
        results: Mapping[str, data.Layout],
        new_queue: Callable[[data.Layout], Any],
        further: Mapping[str, wiring.Member],
        result_lanes: int = 1,
        *,
        never_waits: bool = False,
    ) -> None:
        """Each of the `results` gets a port and a queue, and so do the events.

        Whoever feeds a core that `never_waits` puts its loader before it.
        """
        plan = self._plan
        self._feeds_its_loader = not never_waits
        if plan.adjustable:
            self.loader = Loader(plan, samples, self._architecture.lanes, skips=never_waits)
        records = (shapes_of_fields(event_fields(plan, rule)) for rule in plan.detectors)
        events = [*map(data.StructLayout, records)] * result_lanes
        self._findings = new_queue(findings_layout(events, plan.streams))
        is_registered = self._architecture.name == PIPELINED
        self._serialiser = EventSerialiser(plan, events, is_registered=is_registered)
        self._queues = {port: new_queue(layout) for port, layout in results.items()}
        self._cycles_after_the_detectors: int = self._findings.latency + self._serialiser.latency
        members = {
            "i": In(stream.Signature(samples)),
            "o": Out(stream.Signature(with_last(event_layout(plan)))),
        }
        members |= {port: Out(stream.Signature(layout)) for port, layout in results.items()}
        members |= further
        if self._registers:
            members["registers"] = In(BUS)
        super().__init__(members)
        is_gated = self.loader is not None and self._feeds_its_loader
        self._samples = self.loader.o if self.loader and is_gated else wiring.flipped(self.i)

    def _cycles_between_recordings(self, latency: int) -> int:
        """Returns how much longer than a fixed core it holds the next recording back."""
        return latency + CYCLES_TO_LOAD + self._plan.streams if self._plan.adjustable else 0

    def _shell(self) -> Module:
        """Returns a module with all of this, in which the queues are still to be filled."""
        m = Module()
        m.submodules.findings = self._findings
        m.submodules.serialiser = self._serialiser
        wiring.connect(m, self._findings.o, self._serialiser.i)
        wiring.connect(m, self._serialiser.o, wiring.flipped(self.o))
        for port, queue in self._queues.items():
            m.submodules[f"{port}_queue"] = queue
            wiring.connect(m, queue.o, wiring.flipped(getattr(self, port)))
        if self._registers:
            m.submodules.register_file = self._registers
            wiring.connect(m, wiring.flipped(self.registers), self._registers.bus)
        if self._registers and self.loader:
            m.submodules.loader = loader = self.loader
            wiring.connect(m, self._registers.loading, loader.loading)
            m.d.comb += loader.has_ended.eq(self.o.valid & self.o.ready & self.o.payload.last)
            if self._feeds_its_loader:
                wiring.connect(m, wiring.flipped(self.i), loader.i)
        return m
