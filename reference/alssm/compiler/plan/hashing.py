"""The hash by which a host knows the design in a bitstream.

The hash of a stored plan never changes. So nothing here may change, nor may the name or the order
of the fields of an operation or a stage. A new field goes last, and has a default.
"""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import fields, is_dataclass
from typing import Any

from alssm.compiler.plan.contents import PlanContents

# Every detector's digest has a place for each of these stages. Others follow where they are used.
FIRST_STAGES = "adaptive", "search", "tracker"


def hash_of(plan: PlanContents) -> int:
    """The hash of the graph's outputs, the ports and the detectors, with no name but inputs'."""
    graph = plan.graph
    digests = {value: _digest(number, value.type) for number, value in enumerate(graph.inputs)}
    for node in graph.nodes:
        operands = [digests[value] for value in node.operands]
        whole = _digest(type(node.operation).__name__, _numbers(node.operation), operands)
        digests |= {value: _digest(whole, number) for number, value in enumerate(node.results)}
    outputs = {port: digests[value] for port, value in graph.outputs.items()}

    def readouts(names: Iterable[str]) -> list[int]:
        return [outputs[plan.readout_port(name)] for name in names]

    anchors = [rule.name for rule in plan.detectors]
    slots = [*plan.further_fields]
    detectors = []
    for rule in plan.detectors:
        gates = [
            (rule.tests.index(gate.test), gate.codes(plan.readout_words[gate.readout].fraction))
            for gate in rule.gates
        ]
        fraction = plan.lcr_word_of(rule).fraction
        streams = range(len(rule.stream_thresholds))
        stages = {stage.key: stage for stage in rule.stages}
        first_stages = [stages.pop(key, None) for key in FIRST_STAGES]
        detectors.append(
            (
                [outputs[port] for port in plan.lcr_ports(rule)],
                (rule.threshold_code(fraction), rule.distance, gates),
                plan.weight_bits and (readouts([rule.presence]), rule.least_presence_code),
                readouts(gate.readout for gate in rule.gates),
                [*map(readouts, (rule.features, rule.closeness, rule.measures, *rule.amplitudes))],
                rule.search and anchors.index(rule.search.around),
                _numbers((*first_stages, rule.sums)),
                *((key, _numbers(stage)) for key, stage in stages.items()),
                *readouts(rule.watched),
                *(rule.for_stream(n).threshold_code(fraction) for n in streams),
                *((slots.index(m.name), readouts([m.readout])) for m in rule.measurements),
                *((s.name, readouts(s.readouts), s.fraction, s.bits) for s in rule.sources),
                *((anchors.index(tap.detector), tap.stage, rule.is_hidden) for tap in rule.follows),
                *filter(None, (stage.wiring for stage in rule.stages)),
            )
        )
    ports = plan.bits, plan.channels, plan.weight_bits, plan.streams, plan.unsigned
    window = [plan.samples_before, plan.samples_after, _numbers(plan.correlations)]
    window += ["zero edges"] if plan.zero_edges else []
    window += [("hop", plan.hop)] if plan.hop > 1 else []
    return _digest(ports, window, readouts([*plan.estimates, *plan.presence_columns]), detectors)


def _numbers(part: Any) -> object:
    """A part without its names. A field at its default is left out, so a new one moves no hash."""
    if is_dataclass(part):
        values = ((getattr(part, field.name), field.default) for field in fields(part))
        return [(n, _numbers(v)) for n, (v, default) in enumerate(values) if v != default]
    if isinstance(part, tuple):
        return [*map(_numbers, part)]
    return None if isinstance(part, str) else part


def _digest(*parts: object) -> int:
    return first_64_bits(json.dumps(parts, default=vars).encode())


def first_64_bits(text: bytes) -> int:
    return int.from_bytes(hashlib.sha256(text).digest()[:8])
