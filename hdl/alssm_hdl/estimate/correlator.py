"""What the correlator needs."""

from alssm.compiler.machines.expressions import INDEX_BITS
from alssm.compiler.plan.plan import Plan
from alssm.compiler.rules.correlations import CorrelationRule
from alssm_hdl.correlations.correlator import factor_bits, ring_depth
from alssm_hdl.estimate.fabric import Needs
from alssm_hdl.lib.queues import queue_depth

# Measured: the counters and the queue's control.
_CONTROL = Needs(logic=300, flip_flops=200)


def correlator_needs(plan: Plan, rule: CorrelationRule, in_flight: int) -> Needs:
    depth = ring_depth(plan, rule, in_flight)
    width = rule.width(plan.bits, plan.channels)
    rings = ((plan.bits * plan.channels, depth),) * 2
    queue = INDEX_BITS + depth.bit_length(), queue_depth(in_flight)
    logic = 3 * width + plan.bits * plan.channels + 2 * len(rule.series(plan.channels))
    return _CONTROL + Needs(logic, width, ((plan.bits, factor_bits(plan, rule)),), (*rings, queue))
