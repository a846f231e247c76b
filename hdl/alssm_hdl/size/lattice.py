"""What a lattice needs, and what the sums for a host do."""

from alssm.lattice_rule import LatticeRule
from alssm.maths.lattice import COEFFICIENT_BITS
from alssm.plan.plan import Plan
from alssm.sums import SumsRule
from alssm_hdl.queues import queue_depth
from alssm_hdl.size.fabric import Needs
from alssm_hdl.sums.unit import factor_bits, ring_depth
from alssm_hdl.units.counter import INDEX_BITS

# Measured: the counters and the queue's control.
_LATTICE = Needs(logic=40, flip_flops=40)
_SUMS = Needs(logic=300, flip_flops=200)


def lattice_needs(rule: LatticeRule) -> Needs:
    word, order = rule.word_bits, len(rule.coefficients)
    products, memories = ((word, COEFFICIENT_BITS),), ((word, order + 1),)
    return _LATTICE + Needs(7 * word + 8 * order, 6 * word, products, memories)


def sums_needs(plan: Plan, rule: SumsRule, in_flight: int) -> Needs:
    depth, width = ring_depth(plan, rule, in_flight), rule.width(plan.bits, plan.channels)
    rings = ((plan.bits * plan.channels, depth),) * 2
    queue = INDEX_BITS + depth.bit_length(), queue_depth(in_flight)
    logic = 3 * width + plan.bits * plan.channels + 2 * len(rule.series(plan.channels))
    return _SUMS + Needs(logic, width, ((plan.bits, factor_bits(plan, rule)),), (*rings, queue))
