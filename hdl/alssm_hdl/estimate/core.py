"""What a whole core needs."""

from dataclasses import dataclass
from functools import lru_cache

from alssm.plan.plan import Plan
from alssm.rules.timing import Timetable
from alssm_hdl.core.architectures import is_folded
from alssm_hdl.core.core import Core
from alssm_hdl.detect.adaptive import threshold_bits
from alssm_hdl.detect.lcr_comparator import comparator_latency, winner_fields
from alssm_hdl.estimate.correlator import correlator_needs
from alssm_hdl.estimate.fabric import Needs
from alssm_hdl.estimate.folded import folded_needs
from alssm_hdl.estimate.pipelined import pipelined_needs, waiting_needs
from alssm_hdl.estimate.tracker import tracker_needs
from alssm_hdl.lib.delays import SHORTEST_RAM
from alssm_hdl.lib.queues import queue_depth
from alssm_hdl.ports.layouts import INDEX_BITS, estimate_layout, trace_layout
from alssm_hdl.ports.registers import register_map

# Measured: the index and the handshakes, the control of a picker, and that of a FIFO.
_STREAMS = Needs(logic=110, flip_flops=70)
_PICKER = Needs(logic=80, flip_flops=20)
_FIFO = Needs(logic=60, flip_flops=30)
_ADAPTIVE_ADDERS = 12


@dataclass(frozen=True)
class CoreSize:
    """`extras` are what the trace stream and the registers add to the `bare` core."""

    bare: Needs
    extras: Needs
    cycles_per_sample: int
    latency: int


@lru_cache(maxsize=4)
def core_size(plan: Plan, architecture: str) -> CoreSize:
    core = Core(plan, architecture=architecture)
    cycles_per_sample = core.cycles_per_sample
    latency = core.latency
    folded = is_folded(architecture)

    def queue(width: int) -> Needs:
        return (
            Needs(0, width) if folded else _FIFO + Needs(memories=((width, queue_depth(latency)),))
        )

    if folded:
        needs = _STREAMS + folded_needs(plan.graph)
    else:
        needs = sum(map(pipelined_needs, plan.graph.units.values()), _STREAMS)
    if sums := plan.correlations:
        needs += correlator_needs(plan, sums, latency // cycles_per_sample + 2)
    findings = 0
    searches = Timetable(plan).searches
    for rule in plan.detectors:
        winner = sum(shape.width for shape in winner_fields(plan, rule).values())
        event = INDEX_BITS + winner
        lcrs = len(rule.tests) * plan.lcr_word.width
        # An event has three registers in its picker, and one in the serialiser.
        needs += _PICKER + Needs(2 * lcrs + event, 4 * event + winner * comparator_latency(rule))
        knock_out = len(rule.clusters) * plan.common_word(rule.closeness).width
        needs += Needs(2 * knock_out, knock_out)
        if timing := searches.get(rule.name):
            counters = (timing.most_waiting + 2) * timing.longest_wait.bit_length()
            history = ((winner + 1, timing.delay * plan.streams),) * (
                timing.delay * plan.streams >= SHORTEST_RAM
            )
            needs += Needs(3 * counters + event, counters + 3 * event, memories=history)
            needs += waiting_needs(plan.streams, counters)
        if rule.adaptive:
            bits = threshold_bits(plan, rule.adaptive)
            needs += Needs(_ADAPTIVE_ADDERS * bits, 4 * bits + 2 * event)
            needs += waiting_needs(plan.streams, 2 * bits)
        if rule.tracker:
            needs += tracker_needs(plan, rule, rule.tracker)
        needs += waiting_needs(plan.streams, event + 20) + waiting_needs(plan.streams, event + 20)
        findings += event
    needs += queue(findings) + queue(estimate_layout(plan).size * bool(plan.estimates))
    settings = sum(register.shape.width for register in register_map(plan))
    extras = queue(trace_layout(plan).size) + Needs(3 * settings, settings + 32)
    return CoreSize(needs, extras, cycles_per_sample, latency)
