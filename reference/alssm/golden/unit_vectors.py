"""Test vectors for each unit of a core."""

from collections.abc import Mapping, Sequence

import numpy as np

from alssm.detection.timing import Timetable
from alssm.golden.arithmetic import Codes, logarithm
from alssm.golden.corner_cases import (
    corner_comparisons,
    corner_costs,
    corner_entries,
    corner_rhythm,
)
from alssm.golden.detector_vectors import add_detectors
from alssm.golden.model import (
    cost_signals,
    costs_and_readouts,
    named_logarithms,
    numbered,
    summands,
    with_blends,
)
from alssm.golden.vectors import Column, Ports, Vectors
from alssm.outline import padded, padding, window_length
from alssm.plan.plan import Plan, taps_of
from alssm.stretch import Stretch

_LONGEST_CORNER_WAIT = 300
_RHYTHM_TAKES = 2
_LONGEST_RHYTHM = 12_000


def unit_vectors(
    plan: Plan, cost_units: Mapping[str, Ports], recordings: Mapping[str, Stretch], seed: int
) -> list[Vectors]:
    """For the units that lead to the costs, and then for all later ones.

    Units get what the recordings give them inside the core, and made-up corner cases on top.
    """
    apart = {name: recording.apart(plan.streams) for name, recording in recordings.items()}
    streams = (
        _of_one_stream(plan, cost_units, {name: apart[name][n] for name in apart}, seed, n)
        for n in range(plan.streams)
    )
    return [*map(Vectors.interleaved, zip(*streams, strict=True))]


def _of_one_stream(
    plan: Plan,
    cost_units: Mapping[str, Ports],
    recordings: Mapping[str, Stretch],
    seed: int,
    stream: int,
) -> list[Vectors]:
    random, detectors = np.random.default_rng([seed, stream]), range(len(plan.detectors))
    names = [*cost_units, *["logarithm"] * bool(detectors), *["blender"] * bool(plan.blending)]
    names += [*(f"comparator_{number}" for number in detectors), "counter"]
    for number, rule in enumerate(plan.detectors):
        names.append(f"{'search' if rule.search else 'picker'}_{number}")
        names += [f"adaptive_{number}"] if rule.adaptive else []
        names += [f"tracker_{number}"] if rule.tracker else []
    units = {name: Vectors(name) for name in names}

    lead, _ = padding(plan)
    for name, recording in recordings.items():
        stretch = padded(plan, recording)
        positions = range(plan.samples_before, len(stretch) - plan.samples_after)
        early = range(positions.start - plan.blend_depth, positions.stop)
        signals = cost_signals(plan, stretch, early) if positions and not plan.lattice else {}
        # A beat is named after the index of the result that it completes.
        beats = range(-plan.samples_after - lead, len(stretch) - plan.samples_after - lead)
        columns = _every_beat(plan, stretch, beats, signals)
        for unit, ports in (*cost_units.items(), ("counter", ((), ("index", "whole")))):
            blank = [None] * len(beats)
            inputs, outputs = ({port: columns.get(port, blank) for port in side} for side in ports)
            units[unit].add(name, beats, inputs, outputs)
        if positions and detectors:
            # All logarithm units are alike, and the core's bench runs the others.
            indices, first = beats[-len(positions) :], {"logarithm": signals["logarithm_0"]}
            since_early = beats[-len(early) :]
            units["logarithm"].add(name, since_early, {"cost": signals["cost_0"]}, first)
            results = {n: c for n, c in signals.items() if n.startswith(("logarithm", "readout"))}
            signals = with_blends(plan, signals)
            if plan.blending:
                blank = [None] * plan.blend_depth
                blends = {port: [*blank, *codes.tolist()] for port, codes in signals.items()}
                units["blender"].add(name, since_early, results, blends)
            logarithms, compared = named_logarithms(plan, signals), []
            for rule in plan.detectors:
                against, *tests = (logarithms[each] for each in rule.hypotheses)
                readouts = {each: signals[each] for each in plan.judged_readouts(rule)}
                compared.append({"against": against} | numbered("test", tests) | readouts)
            add_detectors(units, plan, name, indices, compared)

    if "solver" in units:
        entries = corner_entries(plan, random)
        results, samples = costs_and_readouts(plan, entries), range(len(entries[0]))
        units["solver"].add("impossible sums", samples, numbered("entry", entries), results)
    if detectors:
        cost = np.array(list(corner_costs(plan, random)), object)
        logarithms = {"logarithm": logarithm(plan.logarithm, cost)}
        units["logarithm"].add("every octave", range(len(cost)), {"cost": cost}, logarithms)
        longest = min(max(Timetable(plan).lags.values()), _LONGEST_CORNER_WAIT)
        counts = np.random.default_rng(seed).integers(
            1, 4 * longest + 50, max(2, 8 // plan.streams)
        )
        for take, count in enumerate(counts.tolist()):
            ties = [corner_comparisons(plan, rule, count, random) for rule in plan.detectors]
            indices = range(plan.samples_before - lead, plan.samples_before - lead + count)
            add_detectors(units, plan, f"ties and plateaus {take}", indices, ties)
        trackers = [rule.tracker for rule in plan.detectors if rule.tracker]
        for take in range(max(1, _RHYTHM_TAKES // plan.streams) if trackers else 0):
            count = min(_LONGEST_RHYTHM, max(4 * own.relearning for own in trackers) + 500) + take
            rhythms = [corner_rhythm(plan, rule, count, random) for rule in plan.detectors]
            indices = range(plan.samples_before - lead, plan.samples_before - lead + count)
            add_detectors(units, plan, f"rhythms and pauses {take}", indices, rhythms)
    return list(units.values())


def _every_beat(
    plan: Plan, stretch: Stretch, beats: range, signals: Mapping[str, Codes]
) -> dict[str, Column]:
    """The signals from the first sample on, also before the first whole window."""
    count, warm_up = len(stretch), min(len(stretch), window_length(plan) - 1)

    def late(values: Sequence[int], delay: int) -> list[int | None]:
        return [*[None] * delay, *values][:count]

    columns: dict[str, Column] = {n: late(c.tolist(), count - len(c)) for n, c in signals.items()}
    columns["index"] = late(beats[warm_up:], warm_up)
    columns["whole"] = [int(beat >= warm_up) for beat in range(count)]
    taps = taps_of(plan.recursions)
    for name, codes in (numbered("sample", stretch.samples.T) | summands(plan, stretch)).items():
        columns[name] = codes
        columns |= {f"{name}_tap_{delay}": late(codes.tolist(), delay) for delay in taps}
    return columns
