"""Test vectors for each unit of a core."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from alssm.compiler.graph.codes import Codes
from alssm.compiler.graph.graph import Graph, Value, by_name
from alssm.compiler.graph.interpreter import Interpreter
from alssm.compiler.plan.comparators import comparator_ports
from alssm.compiler.plan.plan import Plan
from alssm.compiler.rules.detector import DetectorRule
from alssm.compiler.rules.timing import Timetable
from alssm.engines.golden.model import graph_outputs
from alssm.engines.runtime.block import Block
from alssm.engines.vectors.core import whole_results
from alssm.engines.vectors.corner_cases import (
    corner_comparisons,
    corner_costs,
    corner_entries,
    corner_rhythm,
)
from alssm.engines.vectors.detectors import DetectorVectors
from alssm.engines.vectors.transfers import Column, Columns, Vectors

_LONGEST_CORNER_WAIT = 300
_RHYTHM_TAKES = 2
_LONGEST_RHYTHM = 12_000

Benches = defaultdict[str, Vectors]


def unit_vectors(
    plan: Plan, graph: Graph, recordings: Mapping[str, Block], seed: int
) -> dict[str, Vectors]:
    """The vectors for each unit of a core's graph, for the counter, and for the detectors' units.

    Units get what the recordings give them inside the core, and made-up corner cases on top.
    """
    streams = []
    detectors = DetectorVectors(plan)
    for stream in range(plan.streams):
        detectors.stream = stream
        benches: Benches = defaultdict(Vectors)
        for name, recording in recordings.items():
            _add_recording(benches, graph, detectors, name, recording.apart(plan.streams)[stream])
        random = np.random.default_rng([seed, stream])
        _add_arithmetic_corners(benches, graph, random)
        if plan.detectors:
            _add_detector_corners(benches, detectors, seed, random)
        streams.append(benches)
    return {unit: Vectors.interleaved([each[unit] for each in streams]) for unit in streams[0]}


def _add_recording(
    benches: Benches, graph: Graph, detectors: DetectorVectors, name: str, recording: Block
) -> None:
    plan = detectors.plan
    between_units = by_name(graph.inputs, *(unit.outputs.values() for unit in graph.units.values()))
    block = recording.padded(*plan.padding)
    codes = graph_outputs(graph.needed_for(between_units), block)
    # A step is named after the index of the result that it completes.
    first = plan.index_of_first_step
    steps = range(first, first + len(block))

    def from_step(start: int, column: Sequence[int]) -> Column:
        return [*[None] * min(start, len(steps)), *column[start:]]

    def columns(values: Iterable[Value]) -> Columns:
        return {v.name: from_step(v.warm_up, codes[v.name].tolist()) for v in values}

    for unit, part in graph.units.items():
        benches[unit].add(name, steps, columns(part.inputs), columns(part.outputs.values()))
    counted = range(steps[0] // plan.hop, steps[-1] // plan.hop + 1)
    is_whole = [int(result >= plan.first_result) for result in counted]
    numbers = [result if result >= plan.first_result else None for result in counted]
    benches["counter"].add(name, counted, {}, {"index": numbers, "whole": is_whole})

    indices, outputs = whole_results(plan, {p: codes[v.name] for p, v in graph.outputs.items()})
    if indices:
        inputs = [_comparator_inputs(plan, rule, outputs) for rule in plan.comparing]
        detectors.add(benches, name, indices, inputs)


def _comparator_inputs(
    plan: Plan, rule: DetectorRule, outputs: Mapping[str, Codes]
) -> dict[str, Codes]:
    return {name: outputs[port] for name, port in comparator_ports(plan, rule).items()}


def _add_arithmetic_corners(benches: Benches, graph: Graph, random: np.random.Generator) -> None:
    """Both units have a result for any input in range, also for one that no signal gives."""
    for unit, name, draw in (
        ("solver", "impossible sums", corner_entries),
        ("logarithm", "every octave", corner_costs),
    ):
        if part := graph.units.get(unit):
            inputs = draw(part.inputs, random)
            steps = range(max(map(len, inputs)))
            outputs = Interpreter(part).push(inputs, len(steps))
            columns = dict(zip(by_name(part.inputs), inputs, strict=True))
            benches[unit].add(name, steps, columns, outputs)


def _add_detector_corners(
    benches: Benches, detectors: DetectorVectors, seed: int, random: np.random.Generator
) -> None:
    plan = detectors.plan
    first = plan.first_result
    longest = min(max(Timetable(plan).lags.values()), _LONGEST_CORNER_WAIT)
    # All streams must get recordings of the same lengths.
    counts = np.random.default_rng(seed).integers(1, 4 * longest + 50, max(2, 8 // plan.streams))
    for take, count in enumerate(counts.tolist()):
        rules = (rule.for_stream(detectors.stream) for rule in plan.comparing)
        ties = [corner_comparisons(plan, rule, count, random) for rule in rules]
        detectors.add(benches, f"ties and plateaus {take}", range(first, first + count), ties)
    pauses = [rule.tracker.relearning for rule in plan.comparing if rule.tracker]
    for take in range(max(1, _RHYTHM_TAKES // plan.streams) if pauses else 0):
        count = min(_LONGEST_RHYTHM, 4 * max(pauses) + 500) + take
        rhythms = [corner_rhythm(plan, rule, count, random) for rule in plan.comparing]
        name = f"rhythms and pauses {take}"
        detectors.add(benches, name, range(first, first + count), rhythms)
