"""What a plan's graph proves of a tracker's heights. A core on a slow clock makes use of it."""

from dataclasses import replace
from itertools import product

from alssm.compiler.graph.simplify import linear_form
from alssm.compiler.machines.expressions import Field
from alssm.compiler.plan.plan import Plan
from alssm.compiler.rules.detector import DetectorRule


def narrowed_fields(plan: Plan, rule: DetectorRule) -> dict[str, Field]:
    """Returns those fields of a detector's candidates that need fewer bits than they have."""
    if not rule.tracker:
        return {}
    channels = range(rule.tracker.channels)
    ports = (plan.readout_port(rule.measure("height", *p)) for p in product(rule.tests, channels))
    heights = [plan.core_graph.outputs[port] for port in ports]
    field = Field(0, max(1, *(height.type.highest for height in heights)))
    shift = heights[0].word.fraction - plan.lcr_word.fraction
    if len(heights) == 1 and shift >= 0 and _lcr_is_height(plan, rule):
        lcr = Field(0, field.highest >> shift, plan.lcr_word.fraction)
        return {"lcr": lcr, "height_0": replace(field, copy_of=("lcr", shift))}
    return {f"height_{channel}": field for channel in channels}


def _lcr_is_height(plan: Plan, rule: DetectorRule) -> bool:
    """Whether the two are the same number at every candidate, as they can be with no residual."""
    graph = plan.core_graph
    against, test = (graph.outputs[port] for port in plan.lcr_ports(rule))
    height = graph.outputs[plan.readout_port(rule.measure("height", rule.tests[0]))]
    return linear_form(graph, {against: 1, test: -1}) == linear_form(graph, {height: 1})
