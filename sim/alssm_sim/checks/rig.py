"""One design that holds the core and a lone copy of each unit, so that one build serves all."""

from typing import Any

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from alssm.graph.graph import BLENDER
from alssm.graph.stateful import FilterByLattice
from alssm.plan.plan import Plan
from alssm_hdl.core.architectures import PIPELINED, Architecture, style_of
from alssm_hdl.core.axi import AxiCore
from alssm_hdl.core.counter import IndexCounter
from alssm_hdl.detect.bank import detector_stages
from alssm_hdl.detect.lcr_comparator import LcrComparator
from alssm_hdl.pipelined.datapath import pipelined_parts
from alssm_hdl.ports.registers import constant_settings, register_map


class Rig(wiring.Component):
    """Brings out port P of each of its `parts` as `PART__P`. Only clock and reset are shared."""

    def __init__(self, plan: Plan, architecture: Architecture) -> None:
        graph = plan.graph
        units = graph.units if architecture.name == PIPELINED else graph.units.keys() & {BLENDER}
        circuits = pipelined_parts(graph, units, style_of(plan, architecture))
        self.parts: dict[str, Any] = {name: part.circuit for name, part in circuits.items()}
        self.registers = register_map(plan)
        settings = constant_settings(plan)
        for number, rule in enumerate(plan.detectors):
            self.parts[f"comparator_{number}"] = LcrComparator(plan, rule, settings[number])
        self.parts["counter"] = IndexCounter(plan)
        for stages in detector_stages(plan, settings):
            self.parts |= stages
        registers = bool(graph.nodes_of(FilterByLattice))
        self.parts["core"] = AxiCore(
            plan, architecture=architecture, trace=True, registers=registers
        )
        super().__init__({name: Out(part.signature) for name, part in self.parts.items()})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        for name, part in self.parts.items():
            m.submodules[f"{name}_inside"] = part
            wiring.connect(m, wiring.flipped(getattr(self, name)), part)
        return m
