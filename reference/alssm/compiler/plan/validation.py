"""Whether the parts of a plan fit together. Each check raises a `GraphError`."""

import math
import re
from collections import Counter
from graphlib import CycleError
from itertools import chain
from operator import attrgetter

from alssm.compiler.graph.graph import numbered
from alssm.compiler.graph.operation import GraphError, require
from alssm.compiler.limits import (
    MODULE_NAME_PATTERN,
    MOST_CHANNELS,
    MOST_CHOICES,
    MOST_DISTANCE,
    MOST_HOP,
    MOST_INPUT_BITS,
    MOST_STREAMS,
    MOST_WEIGHT_BITS,
    MOST_WINDOW,
    WIDEST_READOUT,
)
from alssm.compiler.plan.contents import PlanContents
from alssm.compiler.plan.graph_checks import check_graph
from alssm.compiler.rules.correlations import SUM_BITS
from alssm.compiler.rules.detector import DetectorRule
from alssm.compiler.rules.flaws import flaw_of_inputs, flaw_of_taps
from alssm.compiler.rules.measurements import is_field_name
from alssm.compiler.rules.timing import Timetable
from alssm.maths.fixed_point import code_range
from alssm.maths.lattice import WIDEST_COEFFICIENT
from alssm.system.errors import shortened

# Names reach CSV files, a data sheet and a C header as they are.
_NAME = re.compile(r"\w[\w ./-]{0,255}")


def validate(plan: PlanContents) -> None:
    check_interface(plan)
    check_graph(plan)
    _check_outputs(plan)
    _check_names(plan)
    for rule in plan.detectors:
        _check_settings(plan, rule)
        _check_references(plan, rule)
    _check_timing(plan)
    if problem := flaw_of_inputs(plan):
        raise GraphError(problem.partition(";")[0])
    require(lcrs_fit_their_port(plan), "an LCR does not fit its port")


def lcrs_fit_their_port(plan: PlanContents) -> bool:
    port = plan.lcr_port
    for rule in plan.comparing:
        spare_bits = port.fraction - plan.lcr_word_of(rule).fraction
        types = [plan.graph.outputs[name].type for name in plan.lcr_ports(rule)]
        reach = max(each.highest for each in types) - min(each.lowest for each in types)
        if spare_bits < 0:
            return False
        if not rule.takes_estimates and (reach << spare_bits) > code_range(port.width)[1]:
            return False
    return True


def _require_within(name: str, value: float, lowest: float, highest: float) -> None:
    require(lowest <= value <= highest, f"{name} is {shortened(value)}, which is out of range")


def check_interface(plan: PlanContents) -> None:
    _require_within("bits", plan.bits, 2, MOST_INPUT_BITS)
    _require_within("weight_bits", plan.weight_bits, 0, MOST_WEIGHT_BITS)
    _require_within("channels", plan.channels, 1, MOST_CHANNELS)
    _require_within("streams", plan.streams, 1, MOST_STREAMS)
    _require_within("hop", plan.hop, 1, 1 if plan.lattice or plan.correlations else MOST_HOP)
    _require_within("the window's length", plan.window_length, 1, MOST_WINDOW)
    for segment in plan.segments:
        _require_within("samples_before", plan.samples_before, -segment.first, MOST_WINDOW)
        _require_within("samples_after", plan.samples_after, segment.last, MOST_WINDOW)
    require(min(plan.samples_before, plan.samples_after) >= 0, "the window misses its own index")
    if plan.lattice:
        has_more = plan.detectors or plan.weight_bits or plan.input_columns * plan.window_length > 1
        require(not has_more, "a lattice has a window, detectors, weights or several inputs")
        word = plan.lattice.coefficient_word
        _require_within("a coefficient's width", word.width, 2, WIDEST_COEFFICIENT)
        _require_within("a coefficient's fraction", word.fraction, 1, word.width - 1)
        largest = plan.lattice.largest_coefficient
        for coefficient in plan.lattice.coefficients:
            _require_within("a lattice's coefficient", coefficient, -largest, largest)


def _check_outputs(plan: PlanContents) -> None:
    outputs = plan.graph.outputs
    ports = numbered("logarithm", plan.logarithms) | numbered("readout", plan.readouts)
    require([*outputs] == [*ports], "an output has a wrong port, or two share a name")
    has_one_word = all(value.word == plan.lcr_word for value in plan.logarithms.values())
    require(has_one_word, "the logarithms differ in their words")
    require(all(v.type.lowest >= 0 for v in plan.logarithms.values()), "a logarithm is negative")
    require(plan.detectors or plan.estimates, "it has no output")
    for port, value in outputs.items():
        require(value.warm_up < plan.window_length, f"{port} needs samples outside the window")
    for name, word in plan.readout_words.items():
        _require_within(f"the width of {shortened(name)}", word.width, 1, WIDEST_READOUT)
    for name in (*plan.estimates, *plan.presence_columns, *plan.delayed_columns):
        require(name in plan.readout_words, f"no readout is named {shortened(name)}")


def _check_names(plan: PlanContents) -> None:
    require(re.fullmatch(MODULE_NAME_PATTERN, plan.name), "its name cannot name a Verilog module")
    detectors = [rule.name for rule in plan.detectors]
    clusters = (rule.clusters for rule in plan.detectors)
    for names in (
        detectors,
        plan.logarithms,
        plan.readouts,
        ["index", *plan.trace_columns],
        *clusters,
    ):
        for name, count in Counter([*names]).items():
            require(
                count == 1 and _NAME.fullmatch(name), f"the name {shortened(name)} is not sound"
            )


def _check_references(plan: PlanContents, rule: DetectorRule) -> None:
    presence = [rule.presence] if plan.weight_bits else []
    for names, known in (
        (rule.hypotheses, plan.logarithms),
        ([*rule.readouts, *presence], plan.readout_words),
        ([gate.test for gate in rule.gates], rule.tests),
        (rule.anchors, [other.name for other in plan.detectors]),
    ):
        for name in names:
            require(name in known, f"a detector refers to {shortened(name)}, which is not there")
    fields = [measurement.name for measurement in rule.measurements]
    are_sound = all(map(is_field_name, fields)) and len({*fields}) == len(fields)
    require(are_sound, "the name of a measurement is not sound")
    is_whole = len(rule.amplitudes) in (0, len(rule.tests))
    is_whole &= len(rule.clusters) == len(rule.closeness)
    require(is_whole, "a detector lacks the readouts of a test or of a cluster")


def _check_settings(plan: PlanContents, rule: DetectorRule) -> None:
    counts_of_tests = (0, 0) if rule.follows else (1, MOST_CHOICES)
    _require_within("the count of tests", len(rule.tests), *counts_of_tests)
    least_distance = max((stage.least_distance for stage in rule.stages), default=0)
    _require_within("a distance", rule.distance, least_distance, MOST_DISTANCE)
    _require_within("min_present", rule.min_present, 0, 1)
    limits = chain(
        [rule.threshold],
        rule.stream_thresholds,
        *((gate.lowest, gate.highest) for gate in rule.gates),
    )
    require(all(math.isfinite(limit or 0) for limit in limits), "a limit is not finite")
    require(len(rule.stream_thresholds) in (0, plan.streams), "a stream lacks its threshold")
    keys = [stage.key for stage in rule.stages]
    if rule.sums:
        keys.append("harmonics")
    for stage in rule.stages:
        require(stage.excludes.keys().isdisjoint(keys), "a detector has rival stages")
        require(stage.is_sound, f"the parts of {stage.title} do not fit together")
        for name, ends in stage.limits().items():
            _require_within(f"{stage.key}.{name}", attrgetter(name)(stage), *ends)
    require(rule.flags or "pile_up" not in keys, "a detector finds pile-up, but has no flags")
    if rule.tracker:
        channels = len(plan.joint_channels)
        _require_within("tracker.channels", rule.tracker.channels, channels, channels)


def _check_timing(plan: PlanContents) -> None:
    _require_within("the count of detectors", len(plan.detectors), 0, MOST_CHOICES)
    if rule := plan.correlations:
        _require_within("the correlations' rows", rule.rows, 1, rule.length)
        reach = min(plan.correlation_reach, MOST_WINDOW)
        _require_within("the correlations' length", rule.length, 1, reach)
        _require_within("the correlations' start", -rule.first, -MOST_WINDOW, plan.samples_before)
        _require_within(
            "the correlations' width", rule.width(plan.bits, plan.channels), 1, SUM_BITS
        )
    try:
        if problem := flaw_of_taps(plan.detectors):
            raise GraphError(problem.partition(";")[0])
        searches = Timetable(plan).searches
    except CycleError:
        raise GraphError("the searches or the followers form a circle") from None
    for timing in searches.values():
        _require_within("a search's delay", timing.delay, 0, MOST_WINDOW)
