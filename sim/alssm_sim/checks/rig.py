"""One design that holds the core and a lone copy of each unit, so that one build serves all."""

from functools import partial
from typing import Any

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from alssm.compiler.graph.graph import BLENDS
from alssm.compiler.graph.stateful import FilterByLattice
from alssm.compiler.machines.target import Target
from alssm.compiler.plan.plan import Plan
from alssm.compiler.plan.registers import register_map
from alssm_hdl.core.architectures import (
    FOLDED,
    SCHEDULED,
    Architecture,
    graph_of,
    outputs_on_demand,
    style_of,
)
from alssm_hdl.core.axi import AxiCore
from alssm_hdl.core.counter import IndexCounter
from alssm_hdl.detect.bank import DetectorBank
from alssm_hdl.detect.lcr_comparator import LcrComparator
from alssm_hdl.pipelined.datapath import pipelined_parts
from alssm_hdl.ports.registers import constant_settings

UNTRACED = "core_without_trace"


class Rig(wiring.Component):
    """Brings out port P of each of its `parts` as `PART__P`. Only clock and reset are shared."""

    def __init__(self, plan: Plan, architecture: Architecture) -> None:
        graph = graph_of(plan, architecture)
        units = (
            graph.units.keys() & {BLENDS}
            if architecture.name in (FOLDED, SCHEDULED)
            else graph.units
        )
        circuits = pipelined_parts(graph, units, style_of(plan, architecture))
        self.parts: dict[str, Any] = {name: part.circuit for name, part in circuits.items()}
        self.registers = register_map(plan)
        settings = constant_settings(plan)
        for number, rule in enumerate(plan.comparing):
            self.parts[f"comparator_{number}"] = LcrComparator(plan, rule, settings[number])
        self.parts["counter"] = IndexCounter(plan)
        for stages in DetectorBank(plan, settings, Target.FAST_CLOCK).units.values():
            self.parts |= stages
        registers = bool(graph.nodes_of(FilterByLattice))
        core = partial(AxiCore, plan, architecture=architecture, sleeps=architecture.saves_energy)
        # A trace needs all values at every sample, so only a core without one skips any.
        if outputs_on_demand(plan, architecture):
            self.parts[UNTRACED] = core()
        self.parts["core"] = core(trace=True, registers=registers)
        super().__init__({name: Out(part.signature) for name, part in self.parts.items()})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        for name, part in self.parts.items():
            m.submodules[f"{name}_inside"] = part
            wiring.connect(m, wiring.flipped(getattr(self, name)), part)
        return m
