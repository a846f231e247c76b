"""What a whole core needs."""

from dataclasses import dataclass
from functools import lru_cache

from alssm.compiler.graph.simplify import simplified
from alssm.compiler.plan.plan import Plan
from alssm.compiler.rules.timing import Timetable
from alssm_hdl.core.architectures import (
    FOLDED,
    SCHEDULED,
    Architecture,
    schedule_of,
    style_of,
)
from alssm_hdl.core.core import Core
from alssm_hdl.core.lane_core import LaneCore, blocks_of
from alssm_hdl.detect.adaptive import threshold_bits
from alssm_hdl.detect.lcr_comparator import comparator_latency, winner_fields
from alssm_hdl.estimate.correlator import correlator_needs
from alssm_hdl.estimate.fabric import Needs
from alssm_hdl.estimate.folded import folded_needs
from alssm_hdl.estimate.pipelined import long_wait_needs, pipelined_needs, waiting_needs
from alssm_hdl.estimate.scheduled import scheduled_needs
from alssm_hdl.estimate.tracker import tracker_needs
from alssm_hdl.lanes.copies import copies_for
from alssm_hdl.lib.delays import SHORTEST_RAM
from alssm_hdl.lib.queues import queue_depth
from alssm_hdl.ports.layouts import INDEX_BITS, estimate_layout, trace_layout
from alssm_hdl.ports.registers import register_map

# Measured: the index and the handshakes, the control of a picker, and that of a FIFO.
_STREAMS = Needs(logic=110, flip_flops=70)
_PICKER = Needs(logic=80, flip_flops=20)
_FIFO = Needs(logic=60, flip_flops=30)
_COPY = Needs(logic=220, flip_flops=40)
_ADAPTIVE_ADDERS = 12


@dataclass(frozen=True)
class CoreSize:
    """`extras` are what the trace stream and the registers add to the `bare` core."""

    bare: Needs
    extras: Needs
    cycles_per_sample: float
    latency: int


@lru_cache(maxsize=16)
def core_size(plan: Plan, architecture: Architecture) -> CoreSize:
    """For an architecture that `architecture_of` has given."""
    lanes = architecture.lanes
    core = (Core if lanes == 1 else LaneCore)(plan, architecture=architecture)

    def queue(width: int) -> Needs:
        if architecture.is_serial:
            return Needs(0, width)
        return _FIFO + Needs(memories=((lanes * width, queue_depth(core.steps_in_flight)),))

    datapath = core.datapath.pipeline if isinstance(core, LaneCore) else core.datapath
    each_copy = _datapath_needs(plan, architecture) + long_wait_needs(datapath)
    needs = lanes * _STREAMS + copies_for(lanes) * each_copy
    if isinstance(core, LaneCore):
        needs += _lane_needs(plan, lanes, core.datapath.pipeline.latency)
    if sums := plan.correlations:
        needs += correlator_needs(plan, sums, core.steps_in_flight + 2)
    findings = 0
    searches = Timetable(plan).searches
    for rule in plan.detectors:
        winner = sum(shape.width for shape in winner_fields(plan, rule).values())
        event = INDEX_BITS + winner
        lcrs = len(rule.tests) * plan.lcr_word.width
        # An event has three registers in its picker, and one in the serialiser.
        picker = Needs(2 * lcrs + event, 4 * event + winner * comparator_latency(rule))
        # Each lane's event may be any lane's candidate, and is compared with all of them.
        pair_of_lanes = Needs(event // 3 + 2 * plan.lcr_word.width)
        needs += _PICKER + lanes * (picker + (lanes - 1) * pair_of_lanes)
        knock_out = len(rule.clusters) * plan.common_word(rule.closeness).width
        needs += lanes * Needs(2 * knock_out, knock_out)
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
    return CoreSize(needs, extras, core.cycles_per_sample, core.latency)


def _datapath_needs(plan: Plan, architecture: Architecture) -> Needs:
    graph = simplified(plan.graph) if architecture.has_slow_clock else plan.graph
    if architecture.name == FOLDED:
        return folded_needs(graph)
    if architecture.name == SCHEDULED:
        return scheduled_needs(graph, schedule_of(plan, architecture))
    style = style_of(plan, architecture)
    return sum((pipelined_needs(unit, style) for unit in graph.units.values()), Needs())


def _lane_needs(plan: Plan, lanes: int, copy_latency: int) -> Needs:
    """What stands before and after the copies."""
    blocks = blocks_of(plan, lanes)
    inputs = lanes * sum(value.width for value in plan.graph.inputs)
    outputs = lanes * sum(value.width for value in plan.graph.outputs.values())
    queues = tuple(zip((inputs, outputs), blocks.queue_depths(copy_latency), strict=True))
    each = _COPY + 2 * _FIFO + Needs(inputs + outputs // 2, inputs + 2 * outputs, memories=queues)
    return blocks.copies * each
