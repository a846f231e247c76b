"""What a whole core needs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from alssm.compiler.machines.expressions import INDEX_BITS
from alssm.compiler.machines.target import Target
from alssm.compiler.plan.plan import Plan
from alssm.compiler.plan.registers import Register, register_map
from alssm.compiler.rules.chain import event_fields
from alssm_hdl.core.architectures import (
    FOLDED,
    SCHEDULED,
    Architecture,
    blocks_of,
    pipelined_graph,
    schedule_of,
    style_of,
)
from alssm_hdl.core.core import Core
from alssm_hdl.core.lane_core import LaneCore
from alssm_hdl.detect.lane_bank import LaneDetectorBank
from alssm_hdl.detect.picker import picked_layout
from alssm_hdl.detect.processed_bank import ProcessedBank, has_settings_ram
from alssm_hdl.estimate.correlator import correlator_needs
from alssm_hdl.estimate.fabric import Needs
from alssm_hdl.estimate.folded import folded_needs
from alssm_hdl.estimate.machines import machine_needs, processor_needs
from alssm_hdl.estimate.pipelined import long_wait_needs, pipelined_needs, waiting_needs
from alssm_hdl.estimate.scheduled import scheduled_needs
from alssm_hdl.lanes.copies import Blocks
from alssm_hdl.lib.queues import queue_depth
from alssm_hdl.machines.machine_unit import MachineUnit
from alssm_hdl.ports.layouts import estimate_layout, trace_layout
from alssm_hdl.ports.settings_ram import stage_registers

# Measured: the index and the handshakes, the control of a picker, and that of a FIFO.
_STREAMS = Needs(logic=110, flip_flops=70)
_PICKER = Needs(logic=80, flip_flops=20)
_FIFO = Needs(logic=60, flip_flops=30)
_LOADER = Needs(logic=90, flip_flops=70)
_SETTINGS_RAM = Needs(logic=250, flip_flops=45)
_COPY = Needs(logic=220, flip_flops=40)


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
    core = (Core if architecture.lanes == 1 else LaneCore)(plan, architecture=architecture)
    lanes = core.result_lanes if isinstance(core, LaneCore) else 1

    is_folded = architecture.target is Target.FOLDED

    def queue(width: int) -> Needs:
        if architecture.is_serial:
            return Needs(0, min(width, INDEX_BITS) if is_folded else width)
        return _FIFO + Needs(memories=((lanes * width, queue_depth(core.steps_in_flight)),))

    datapath = core.datapath.pipeline if isinstance(core, LaneCore) else core.datapath
    each_copy = _datapath_needs(plan, architecture) + long_wait_needs(datapath)
    needs = each_copy
    if blocks := blocks_of(plan, architecture):
        needs = blocks.copies * (each_copy + _copy_needs(plan, blocks, datapath.latency))
    needs += lanes * _STREAMS
    if plan.hop > 1:
        results = sum(value.width for value in plan.core_graph.outputs.values())
        needs += Needs(3 * plan.hop.bit_length(), lanes * results)
        needs += waiting_needs(plan.streams, results)
    if sums := plan.correlations:
        needs += correlator_needs(plan, sums, core.steps_in_flight + 2)
    findings = 0
    for rule, comparator in zip(plan.comparing, core.comparators.comparators, strict=True):
        event = picked_layout(plan, rule).size
        needs += lanes * machine_needs(comparator)
        if not rule.search:
            # An event has three registers in its picker, and one in the serialiser.
            picker = Needs(event + plan.lcr_word_of(rule).width, (2 if is_folded else 4) * event)
            # Each lane's event may be any lane's candidate, and is compared with all of them.
            pair_of_lanes = Needs(event // 3 + 2 * plan.lcr_word_of(rule).width)
            needs += _PICKER + lanes * (picker + (lanes - 1) * pair_of_lanes)
            needs += 2 * waiting_needs(plan.streams, event + 20)
        else:
            needs += Needs(flip_flops=event, selectors=event)
    for rule in plan.detectors:
        for unit in core.detectors.units[rule.name].values():
            if isinstance(unit, MachineUnit):
                needs += unit.lanes * machine_needs(unit)
        findings += sum(field.width for field in event_fields(plan, rule).values())
    if isinstance(core.detectors, ProcessedBank):
        needs += processor_needs(core.detectors.processor)
    if isinstance(core.detectors, LaneDetectorBank) and (pacer := core.detectors.pacer):
        needs += _FIFO + Needs(pacer.word.size // 2, memories=((pacer.word.size, pacer.depth),))
    needs += queue(0 if is_folded else findings) + queue(
        estimate_layout(plan).size if plan.estimates else 0
    )
    extras = queue(trace_layout(plan).size)
    if plan.adjustable:
        needs += _register_needs(plan)
    else:
        in_ram = stage_registers(plan) if has_settings_ram(plan, architecture.target) else []
        extras += _register_needs(plan, in_ram)
    return CoreSize(needs, extras, core.cycles_per_sample, core.latency)


def _register_needs(plan: Plan, in_ram: Sequence[Register] = ()) -> Needs:
    registers = [register for register in register_map(plan) if register not in in_ram]
    shared = sum(each.setting.width for each in registers if each.stream is None)
    needs = Needs(flip_flops=shared + 32, selectors=2 * shared)
    if plan.adjustable:
        needs = _LOADER + Needs(logic=shared, flip_flops=2 * shared)
    if in_ram:
        words = max(each.setting.width for each in in_ram) + 1, 4 * len(in_ram)
        needs += _SETTINGS_RAM + Needs(memories=(words, words))
    for width in (each.setting.width for each in registers if each.stream == 0):
        # A shadow, and a live copy for the datapath and one for the bus.
        needs += Needs(width, width, memories=((width, plan.streams),) * 3)
    return needs


def _datapath_needs(plan: Plan, architecture: Architecture) -> Needs:
    graph = pipelined_graph(plan, architecture)
    if architecture.name == FOLDED:
        return folded_needs(graph, heals=architecture.heals)
    if architecture.name == SCHEDULED:
        return scheduled_needs(graph, schedule_of(plan, architecture))
    style = style_of(plan, architecture)
    return sum((pipelined_needs(unit, style) for unit in graph.units.values()), Needs())


def _copy_needs(plan: Plan, blocks: Blocks, copy_latency: int) -> Needs:
    """What stands before and after each copy."""
    lanes = blocks.lanes
    inputs = lanes * sum(value.width for value in plan.core_graph.inputs)
    outputs = lanes * sum(value.width for value in plan.core_graph.outputs.values())
    queues = tuple(zip((inputs, outputs), blocks.queue_depths(copy_latency), strict=True))
    return _COPY + 2 * _FIFO + Needs(inputs + outputs // 2, inputs + 2 * outputs, memories=queues)
