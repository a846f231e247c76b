"""One design that holds the core and a lone copy of each unit, so that one build serves all."""

from typing import Any

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from alssm.plan.plan import Plan
from alssm_hdl.architectures import is_folded
from alssm_hdl.axi import AxiCore
from alssm_hdl.datapath import cost_stages
from alssm_hdl.detectors import detector_stages
from alssm_hdl.pipeline import field_names
from alssm_hdl.registers import constant_settings
from alssm_hdl.units.blender import BlendUnit
from alssm_hdl.units.comparator import LcrComparator
from alssm_hdl.units.counter import IndexCounter
from alssm_hdl.units.logarithm import LogarithmUnit


class Rig(wiring.Component):
    """Brings out port P of each of its `parts` as `PART__P`. Only clock and reset are shared."""

    def __init__(self, plan: Plan, architecture: str) -> None:
        stages = [] if is_folded(architecture) else cost_stages(plan)
        cost_units = {name: unit for stage in stages for name, unit in stage.items()}
        self.cost_ports = {n: (field_names(u.i), field_names(u.o)) for n, u in cost_units.items()}
        self.parts: dict[str, Any] = {
            **cost_units,
            **({"logarithm": LogarithmUnit(plan.logarithm)} if plan.detectors and stages else {}),
            **({"blender": BlendUnit(plan, plan.blending)} if plan.blending else {}),
            "counter": IndexCounter(plan),
            "core": AxiCore(
                plan, architecture=architecture, trace=True, registers=bool(plan.lattice)
            ),
        }
        settings = constant_settings(plan)
        for number, units in enumerate(detector_stages(plan, settings)):
            comparator = LcrComparator(plan, plan.detectors[number], settings[number])
            self.parts |= {f"comparator_{number}": comparator, **units}
        super().__init__({name: Out(part.signature) for name, part in self.parts.items()})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        for name, part in self.parts.items():
            m.submodules[f"{name}_inside"] = part
            wiring.connect(m, wiring.flipped(getattr(self, name)), part)
        return m
