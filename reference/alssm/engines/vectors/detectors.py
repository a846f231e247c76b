"""Test vectors for the units from the comparators on."""

from collections.abc import Mapping, Sequence

import numpy as np

from alssm.compiler.graph.codes import Codes
from alssm.compiler.graph.graph import numbered
from alssm.compiler.plan.plan import Plan
from alssm.compiler.rules.detector import DetectorRule
from alssm.compiler.rules.timing import Timetable
from alssm.engines.detection.finder import EventFinder
from alssm.engines.detection.winners import Measures, Report, Signals, Winners
from alssm.engines.golden.model import readouts_of
from alssm.engines.vectors.transfers import Column, Vectors, codes_of, event_columns


def add_detectors(
    units: Mapping[str, Vectors],
    plan: Plan,
    recording: str,
    indices: range,
    inputs: Sequence[Mapping[str, Codes]],
) -> None:
    """Append a recording, given as the inputs of each detector's comparator."""
    fraction = plan.lcr_word.fraction
    flush = Timetable(plan).flush
    signals = Signals({}, {})
    lcrs = []
    shared: dict[str, Codes] = {}
    for rule, ports in zip(plan.detectors, inputs, strict=True):
        lcrs.append([ports["against"] - ports[f"test_{n}"] for n in range(len(rule.tests))])
        signals.lcrs.update(zip(rule.columns, np.ldexp(lcrs[-1], -fraction), strict=True))
        shared |= {port: ports[port] for port in plan.judged_readouts(rule)}
    signals.readouts.update(readouts_of(plan, shared))
    findings = EventFinder(plan).push(indices.start, signals, last=True)

    for number, rule in enumerate(plan.detectors):
        best = Winners.of(rule, indices.start, signals, is_weighted=bool(plan.weight_bits))
        amplitudes = (codes_of(a, plan.amplitude_word.fraction) for a in best.amplitudes.T)
        winner = {"lcr": codes_of(best.lcr, fraction), "hypothesis": best.test}
        winner |= {"above": best.above.astype(int)} | numbered("amplitude", amplitudes)
        winner |= numbered(
            "feature", (codes_of(z, plan.feature_word.fraction) for z in best.features.T)
        )
        winner |= {"cluster": best.cluster} if rule.clusters else {}
        if rule.tracker:
            winner |= {"rank": best.rank.astype(int)} | _measure_columns(best.measures)
        compared = winner | numbered("lcr", lcrs[number])
        # Detectors that judge one readout must all get the same made-up values of it.
        given: dict[str, Column]
        given = {port: shared.get(port, codes) for port, codes in inputs[number].items()}
        units[f"comparator_{number}"].add(recording, indices, given, compared)

        steps = range(indices.start, indices.stop + flush * bool(rule.search))
        picked = _reported(plan, rule, findings[rule.name].picked, steps)
        given = {"index": steps}
        given |= {key: [*c.tolist(), *[None] * (len(steps) - len(c))] for key, c in winner.items()}
        if rule.search:
            anchors = {r.settled_at: r.event.index for r in findings[rule.search.around].kept}
            given["flush"] = [int(step not in indices) for step in steps]
            given["anchored"] = [int(step in anchors) for step in steps]
            given["anchor"] = [anchors.get(step) for step in steps]
        if rule.tracker:
            picked |= _carried(findings[rule.name].picked, steps, winner)
        units[f"{'search' if rule.search else 'picker'}_{number}"].add(
            recording, steps, given, picked
        )
        if rule.adaptive:
            kept = _reported(plan, rule, findings[rule.name].kept, steps)
            units[f"adaptive_{number}"].add(recording, steps, picked, kept)
        if rule.tracker:
            steps = range(indices.start, indices.stop + flush)
            del picked["rank"]
            given = {key: [*column, *[None] * flush] for key, column in picked.items()}
            given["found"] = [*picked["found"], *[0] * flush]
            given["flush"] = [int(step not in indices) for step in steps]
            kept = _reported(plan, rule, findings[rule.name].kept, steps)
            units[f"tracker_{number}"].add(recording, steps, given, kept)


def _measure_columns(measures: Codes) -> dict[str, Codes]:
    columns: dict[str, Codes] = {}
    for number, name in enumerate(Measures._fields):
        columns |= numbered(name, measures[:, :, number].T)
    return columns


def _carried(
    reports: Sequence[Report], steps: range, winner: Mapping[str, Codes]
) -> dict[str, Column]:
    """The measures that a picker passes on with each candidate, step by step."""
    rows = {report.settled_at: report.event.index - steps.start for report in reports}
    return {
        key: [int(column[rows[step]]) if step in rows else None for step in steps]
        for key, column in winner.items()
        if key.startswith(("rank", *Measures._fields))
    }


def _reported(
    plan: Plan, rule: DetectorRule, reports: Sequence[Report], steps: range
) -> dict[str, Column]:
    """A unit's output, step by step."""
    rows = {r.settled_at: n for n, r in enumerate(reports)}
    events = [r.event for r in reports]
    columns = event_columns(plan, events, plan.lcr_word.fraction, [rule])
    return {"found": [int(step in rows) for step in steps]} | {
        key: [column[rows[step]] if step in rows else None for step in steps]
        for key, column in columns.items()
    }
