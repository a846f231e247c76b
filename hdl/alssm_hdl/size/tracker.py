"""What blends and trackers need."""

from itertools import pairwise

from alssm.events import DetectorRule
from alssm.plan.plan import Blending, Plan
from alssm.tracker_rule import HEIGHT_BITS, SETTING_BITS, SETTING_FRACTION, TrackerRule
from alssm_hdl.arithmetic.adder_graph import smallest_graph
from alssm_hdl.beat_delay import SHORTEST_RAM
from alssm_hdl.size.fabric import Needs
from alssm_hdl.size.pipelined import waiting_needs
from alssm_hdl.tracker.unit import queue_place_bits
from alssm_hdl.units.blender import blender_lines
from alssm_hdl.units.comparator import candidate_fields

# Measured: the queue's control and the rhythm, a channel's levels, and its votes among several.
_RHYTHM = Needs(logic=600, flip_flops=170, products=((SETTING_BITS, SETTING_BITS),) * 2)
_CHANNEL = Needs(logic=560, flip_flops=110, products=((SETTING_FRACTION + 2, HEIGHT_BITS + 1),))
_VOTES = Needs(logic=400, flip_flops=50)
_RING = Needs(logic=25, flip_flops=15)


def tracker_needs(plan: Plan, rule: DetectorRule, tracker: TrackerRule) -> Needs:
    candidate = sum(shape.width for shape in candidate_fields(plan, rule).values())
    queue = candidate - HEIGHT_BITS, plan.streams << queue_place_bits(rule, tracker)
    needs = _RHYTHM + Needs(flip_flops=candidate, memories=(queue,))
    for _ in range(tracker.channels):
        needs += _CHANNEL + (_VOTES if tracker.channels > 1 else Needs())
    return needs + waiting_needs(plan, needs.flip_flops)


def blender_needs(plan: Plan, blending: Blending) -> Needs:
    sums = [own for pool in blending.pools for own in (pool.total, pool.mean)]
    sums += [blend.total for blend in blending.sums]
    logic = sum(smallest_graph((own,)).luts for own in sums)
    needs = Needs(logic, logic // 2)
    widths = [pool.mean.word.width for pool in blending.pools]
    widths += [readout.word.width for readout in plan.costs.readouts]
    for delays, signals in blender_lines(plan, blending).items():
        width = sum(widths[signal] for signal in signals)
        for near, far in pairwise(sorted({0, *delays})):
            length = (far - near) * plan.streams
            if length >= SHORTEST_RAM:
                needs += _RING + Needs(flip_flops=width, memories=((width, length - 1),))
            else:
                needs += Needs(flip_flops=width * length)
    return needs
