"""Test vectors for the whole core, at its ports."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from alssm.detection.finder import EventFinder
from alssm.detection.summer import Summer
from alssm.detection.winners import Report
from alssm.golden.model import datapath_signals, named_lcrs, named_readouts, numbered
from alssm.golden.vectors import Beats, Vectors, codes_of, event_columns
from alssm.outline import padded, padding, sums_rule, trace_columns
from alssm.plan.plan import LCR_PORT, Plan
from alssm.stretch import Stretch


def core_vectors(plan: Plan, recordings: Mapping[str, Stretch]) -> Vectors:
    """The core takes the recordings one after another."""
    streams, beats = [Vectors("core") for _ in range(plan.streams)], Beats()
    numbers = {rule.name: n for n, rule in enumerate(plan.detectors)}
    for name, recording in recordings.items():
        reports = [
            Report(report.settled_at, replace(report.event, stream=stream))
            for stream, own in enumerate(recording.apart(plan.streams))
            for report in _add_stream(streams[stream], plan, name, own)
        ]
        events = [report.event for report in sorted(reports, key=lambda report: report.settled_at)]
        columns = {
            **event_columns(plan, events, LCR_PORT.fraction, plan.detectors),
            "detector": [numbers[event.detector] for event in events],
            **({"stream": [event.stream for event in events]} if plan.streams > 1 else {}),
        }
        places = [*(event.index for event in events), len(recording) - 1]
        beats.add(name, places, {key: [*column, 0] for key, column in columns.items()})
    return Vectors("core", Vectors.interleaved(streams).ports | {"m_axis": beats})


def _add_stream(vectors: Vectors, plan: Plan, name: str, recording: Stretch) -> list[Report]:
    """Appends its samples and results, and returns its events, detector by detector."""
    sent = numbered("sample", recording.samples.T) | numbered("weight", recording.weights.T)
    vectors.port("s_axis").add(name, range(len(recording)), sent)
    indices, values = _results(plan, recording)
    traced = (column for column in trace_columns(plan) if column not in plan.estimates)
    trace = {column: codes_of(values[column], LCR_PORT.fraction) for column in traced}
    vectors.port("trace_axis").add(name, indices, {"index": indices, **trace})
    if plan.estimates:
        words = plan.readout_words
        estimates = {c: codes_of(values[c], words[c].fraction) for c in plan.estimates}
        vectors.port("estimate_axis").add(name, indices, {"index": indices, **estimates})
    findings = EventFinder(plan).push(indices.start, values, last=True)
    if sums_rule(plan):
        port = vectors.port("sums_axis")
        for sums in Summer(plan).push(recording, findings):
            record = [sums.index, *map(int, sums.values)]
            port.add(name, [sums.index] * len(record), {"word": record})
    return [report for rule in plan.detectors for report in findings[rule.name].kept]


def _results(plan: Plan, recording: Stretch) -> tuple[range, dict[str, np.ndarray]]:
    """The indices that have a result, and each LCR and readout at them."""
    if rule := plan.lattice:
        return range(len(recording)), rule.output(rule.in_integers(), recording.samples[:, 0])
    stretch, lead = padded(plan, recording), padding(plan)[0]
    positions = range(plan.samples_before, len(stretch) - plan.samples_after)
    if not positions:
        return range(0), {name: np.empty(0) for name in (*trace_columns(plan), *plan.readout_words)}
    signals = datapath_signals(plan, stretch, positions)
    indices = range(positions.start - lead, positions.stop - lead)
    return indices, named_readouts(plan, signals) | named_lcrs(plan, signals)
