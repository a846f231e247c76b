"""One design that holds the core and a lone copy of each unit, so that one build serves all."""

from typing import Any

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from alssm.plan.plan import Plan
from alssm_hdl.axi import AxiCore
from alssm_hdl.datapath import cost_stages
from alssm_hdl.pipeline import field_names
from alssm_hdl.units.comparator import LcrComparator
from alssm_hdl.units.counter import IndexCounter
from alssm_hdl.units.logarithm import LogarithmUnit
from alssm_hdl.units.picker import EventPicker


class Rig(wiring.Component):
    """Brings out port P of each of its `parts` as `PART__P`. Only clock and reset are shared."""

    def __init__(self, plan: Plan) -> None:
        cost_units = {name: unit for stage in cost_stages(plan) for name, unit in stage.items()}
        self.cost_ports = {n: (field_names(u.i), field_names(u.o)) for n, u in cost_units.items()}
        self.parts: dict[str, Any] = {
            **cost_units,
            **({"logarithm": LogarithmUnit(plan.logarithm)} if plan.detectors else {}),
            "counter": IndexCounter(plan),
            "core": AxiCore(plan, trace=True),
        }
        for number, rule in enumerate(plan.detectors):
            self.parts[f"comparator_{number}"] = LcrComparator(plan, rule)
            self.parts[f"picker_{number}"] = EventPicker(plan, rule)
        super().__init__({name: Out(part.signature) for name, part in self.parts.items()})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        for name, part in self.parts.items():
            m.submodules[f"{name}_inside"] = part
            wiring.connect(m, wiring.flipped(getattr(self, name)), part)
        return m
