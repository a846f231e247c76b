"""What a tracker needs."""

from alssm.compiler.plan.plan import Plan
from alssm.compiler.rules.detector import DetectorRule
from alssm.compiler.rules.tracker import HEIGHT_BITS, SETTING_BITS, SETTING_FRACTION, TrackerRule
from alssm_hdl.detect.lcr_comparator import candidate_fields
from alssm_hdl.detect.tracker.queue import CandidateQueue
from alssm_hdl.estimate.fabric import Needs
from alssm_hdl.estimate.pipelined import waiting_needs

# Measured: the queue's control and the rhythm, a channel's levels, and its votes among several.
_RHYTHM = Needs(logic=600, flip_flops=170, products=((SETTING_BITS, SETTING_BITS),) * 2)
_CHANNEL = Needs(logic=560, flip_flops=110, products=((SETTING_FRACTION + 2, HEIGHT_BITS + 1),))
_VOTES = Needs(logic=400, flip_flops=50)


def tracker_needs(plan: Plan, rule: DetectorRule, tracker: TrackerRule) -> Needs:
    candidate = sum(shape.width for shape in candidate_fields(plan, rule).values())
    queue = candidate - HEIGHT_BITS, plan.streams * CandidateQueue(plan, rule, tracker).places
    needs = _RHYTHM + Needs(flip_flops=candidate, memories=(queue,))
    for _ in range(tracker.channels):
        needs += _CHANNEL + (_VOTES if tracker.channels > 1 else Needs())
    return needs + waiting_needs(plan.streams, needs.flip_flops)
