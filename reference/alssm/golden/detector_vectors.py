"""Test vectors for the units from the comparators on."""

from collections.abc import Mapping, Sequence

import numpy as np

from alssm.detection.finder import EventFinder
from alssm.detection.timing import Timetable
from alssm.detection.winners import Measures, Report, Winners
from alssm.events import DetectorRule
from alssm.golden.arithmetic import Codes
from alssm.golden.model import named_readouts, numbered
from alssm.golden.vectors import Column, Vectors, codes_of, event_columns
from alssm.plan.plan import Plan


def add_detectors(
    units: Mapping[str, Vectors],
    plan: Plan,
    recording: str,
    indices: range,
    inputs: Sequence[Mapping[str, Codes]],
) -> None:
    """Append a recording, given as the inputs of each detector's comparator."""
    fraction, flush = plan.lcr_word.fraction, Timetable(plan).flush
    lcrs = [
        [own["against"] - own[f"test_{n}"] for n in range(len(rule.tests))]
        for rule, own in zip(plan.detectors, inputs, strict=True)
    ]
    signals = [
        named_readouts(plan, own) | dict(zip(rule.columns, np.ldexp(codes, -fraction), strict=True))
        for rule, own, codes in zip(plan.detectors, inputs, lcrs, strict=True)
    ]
    winners = [
        Winners.of(rule, indices.start, own)
        for rule, own in zip(plan.detectors, signals, strict=True)
    ]
    findings = EventFinder(plan).push_winners(winners, last=True)

    for number, (rule, best) in enumerate(zip(plan.detectors, winners, strict=True)):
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
        units[f"comparator_{number}"].add(recording, indices, inputs[number], compared)

        beats = range(indices.start, indices.stop + flush * bool(rule.search))
        picked = _reported(plan, rule, findings[rule.name].picked, beats)
        given: dict[str, Column] = {"index": beats}
        given |= {key: [*c.tolist(), *[None] * (len(beats) - len(c))] for key, c in winner.items()}
        if rule.search:
            anchors = {r.settled_at: r.event.index for r in findings[rule.search.around].kept}
            given["flush"] = [int(beat not in indices) for beat in beats]
            given["anchored"] = [int(beat in anchors) for beat in beats]
            given["anchor"] = [anchors.get(beat) for beat in beats]
        if rule.tracker:
            picked |= _carried(findings[rule.name].picked, beats, winner)
        units[f"{'search' if rule.search else 'picker'}_{number}"].add(
            recording, beats, given, picked
        )
        if rule.adaptive:
            kept = _reported(plan, rule, findings[rule.name].kept, beats)
            units[f"adaptive_{number}"].add(recording, beats, picked, kept)
        if rule.tracker:
            beats = range(indices.start, indices.stop + flush)
            del picked["rank"]
            given = {key: [*column, *[None] * flush] for key, column in picked.items()}
            given["found"] = [*picked["found"], *[0] * flush]
            given["flush"] = [int(beat not in indices) for beat in beats]
            kept = _reported(plan, rule, findings[rule.name].kept, beats)
            units[f"tracker_{number}"].add(recording, beats, given, kept)


def _measure_columns(measures: Codes) -> dict[str, Codes]:
    columns: dict[str, Codes] = {}
    for number, name in enumerate(Measures._fields):
        columns |= numbered(name, measures[:, :, number].T)
    return columns


def _carried(
    reports: Sequence[Report], beats: range, winner: Mapping[str, Codes]
) -> dict[str, Column]:
    """The measures that a picker passes on with each candidate, beat by beat."""
    rows = {report.settled_at: report.event.index - beats.start for report in reports}
    return {
        key: [int(column[rows[beat]]) if beat in rows else None for beat in beats]
        for key, column in winner.items()
        if key.startswith(("rank", *Measures._fields))
    }


def _reported(
    plan: Plan, rule: DetectorRule, reports: Sequence[Report], beats: range
) -> dict[str, Column]:
    """A unit's output, beat by beat."""
    rows, events = {r.settled_at: n for n, r in enumerate(reports)}, [r.event for r in reports]
    columns = event_columns(plan, events, plan.lcr_word.fraction, [rule])
    return {"found": [int(beat in rows) for beat in beats]} | {
        key: [column[rows[beat]] if beat in rows else None for beat in beats]
        for key, column in columns.items()
    }
