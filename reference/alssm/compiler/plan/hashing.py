"""The hash by which a host knows the design in a bitstream."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import fields, is_dataclass
from typing import TYPE_CHECKING, Any

from pydantic import TypeAdapter

if TYPE_CHECKING:
    from alssm.compiler.plan.plan import Plan


def hash_of(plan: "Plan") -> int:
    """The hash of the graph's outputs, the ports and the detectors, with no name in it."""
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
    detectors = []
    for rule in plan.detectors:
        gates = [
            (rule.tests.index(gate.test), gate.codes(plan.readout_words[gate.readout].fraction))
            for gate in rule.gates
        ]
        detectors.append(
            (
                [outputs[port] for port in plan.logarithm_ports(rule)],
                (rule.threshold_code(plan.lcr_word.fraction), rule.distance, gates),
                plan.weight_bits and (readouts([rule.presence]), rule.least_presence_code),
                readouts(gate.readout for gate in rule.gates),
                [*map(readouts, (rule.features, rule.closeness, rule.measures, *rule.amplitudes))],
                rule.search and anchors.index(rule.search.around),
                _numbers((rule.adaptive, rule.search, rule.tracker, rule.sums)),
            )
        )
    ports = plan.bits, plan.channels, plan.weight_bits, plan.streams, plan.unsigned
    window = [plan.samples_before, plan.samples_after, _numbers(plan.correlations)]
    window += ["zero edges"] if plan.zero_edges else []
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
    return _first_64_bits(json.dumps(parts, default=vars).encode())


def former_hash_of(plan: "Plan", adapter: "TypeAdapter[Plan]") -> int:
    """The hash of a plan's JSON, without the fields that only describe it or that came later."""
    left_out: dict[str, Any] = dict.fromkeys(("format", "name", "segments", "error"), True)
    left_out["costs"] = {
        "readouts": {"__all__": {"error"}},
        "solver": {"least_energy", "least_energy_at_half"},
    }
    left_out["unsigned"] = True
    later = "separate", "blending", "zero_edges", "labellings"
    left_out |= {name: True for name in later if not getattr(plan, name)}
    left_out["lattice"] = {"coefficient_word"}
    detectors = left_out["detectors"] = {}
    for number, rule in enumerate(plan.detectors):
        detectors[number] = dict[str, Any]() if rule.tracker else {"tracker": True}
        if rule.search and not rule.search.expectation:
            detectors[number]["search"] = {"expectation"}
    return _first_64_bits(adapter.dump_json(plan, exclude=left_out))


def _first_64_bits(text: bytes) -> int:
    return int.from_bytes(hashlib.sha256(text).digest()[:8])
