"""One design that holds the core and a lone copy of each unit, so that one build serves all."""

from typing import Any

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from alssm.plan.plan import Plan
from alssm_hdl.axi import AxiCore
from alssm_hdl.units.comparator import LcrComparator
from alssm_hdl.units.cost import CostUnit
from alssm_hdl.units.counter import IndexCounter
from alssm_hdl.units.delay_line import DelayLine
from alssm_hdl.units.logarithm import LogarithmUnit
from alssm_hdl.units.picker import EventPicker
from alssm_hdl.units.window_sums import CrossCorrelationUnit, EnergyUnit


class Rig(wiring.Component):
    """Brings out port P of each of its `parts` as `PART__P`. Only clock and reset are shared."""

    def __init__(self, plan: Plan) -> None:
        self.parts: dict[str, Any] = {
            "delay_line": DelayLine(plan.bits, plan.taps),
            "cross_correlation": CrossCorrelationUnit(plan),
            "energy": EnergyUnit(plan),
            "cost": CostUnit(plan),
            "logarithm": LogarithmUnit(plan.logarithm),
            "counter": IndexCounter(plan.samples_before, plan.samples_after),
            "core": AxiCore(plan, trace=True),
        }
        for number, rule in enumerate(plan.detectors):
            self.parts[f"comparator_{number}"] = LcrComparator(rule, plan.lcr_word)
            self.parts[f"picker_{number}"] = EventPicker(rule, plan.lcr_word)
        super().__init__({name: Out(part.signature) for name, part in self.parts.items()})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        for name, part in self.parts.items():
            m.submodules[f"{name}_inside"] = part
            wiring.connect(m, wiring.flipped(getattr(self, name)), part)
        return m
