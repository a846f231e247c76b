"""What the event logic can save in a core that is built for the least energy."""

from itertools import product
from typing import NamedTuple

from alssm.compiler.graph.simplify import linear_form, simplified
from alssm.compiler.plan.plan import Plan
from alssm.compiler.rules.detector import DetectorRule
from alssm.compiler.rules.tracker import MARGIN_SHIFT, SETTING_BITS


class Thrift(NamedTuple):
    """How the event logic is built.

    Attributes:
        has_slow_clock: Whether steps are several cycles apart, so that only states need registers.
        on_demand: Whether the datapath gives a candidate's details only when the picker asks.
    """

    has_slow_clock: bool = False
    on_demand: bool = False


NO_THRIFT = Thrift()


def height_ports(plan: Plan) -> set[str]:
    """The graph's ports that alone tell which samples can matter, if there are such."""
    if len(plan.detectors) != 1 or plan.estimates or plan.weight_bits:
        return set()
    (rule,) = plan.detectors
    if not rule.tracker or len(rule.tests) > 1:
        return set()
    channels = None, *range(rule.tracker.channels)
    return {plan.readout_port(rule.measure("height", rule.tests[0], n)) for n in channels}


def height_bits(plan: Plan, rule: DetectorRule) -> int:
    """How many hold every height of a detector with a tracker, and every margin."""
    assert rule.tracker
    pairs = product(rule.tests, range(rule.tracker.channels))
    ports = (plan.readout_port(rule.measure("height", *pair)) for pair in pairs)
    highest = max(plan.graph.outputs[port].type.highest for port in ports)
    return max(highest.bit_length(), SETTING_BITS + MARGIN_SHIFT)


def lcr_is_height(plan: Plan, rule: DetectorRule) -> bool:
    """Whether the two are the same number at every candidate, as they can be with no residual."""
    if not rule.tracker or rule.tracker.channels > 1 or len(rule.tests) > 1:
        return False
    graph = simplified(plan.graph)
    against, test = (graph.outputs[port] for port in plan.logarithm_ports(rule))
    height = graph.outputs[plan.readout_port(rule.measure("height", rule.tests[0]))]
    return linear_form(graph, {against: 1, test: -1}) == linear_form(graph, {height: 1})
