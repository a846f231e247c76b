"""Test vectors: for each unit, the beats that go in and those that must come out."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from alssm.events import DetectorRule, Event, Picker
from alssm.golden.arithmetic import Codes, logarithm
from alssm.golden.corner_cases import corner_comparisons, corner_costs, corner_entries
from alssm.golden.model import (
    GoldenModel,
    costs_and_readouts,
    datapath_signals,
    named_logarithms,
    named_readouts,
    numbered,
    summands,
)
from alssm.outline import most_amplitudes, padded, padding, window_length
from alssm.plan.plan import LCR_PORT, Plan, taps_of
from alssm.stretch import Stretch

Column = Sequence[int | None] | Codes  # None where a signal means nothing
Columns = Mapping[str, Column]
# The names of a unit's inputs and of its outputs.
Ports = tuple[Sequence[str], Sequence[str]]


@dataclass
class Beats:
    """Named signals, beat by beat, over several recordings.

    `places` says where each beat belongs, as (recording, sample), for a mismatch's message.
    """

    signals: dict[str, list[int | None]] = field(default_factory=dict)
    places: list[tuple[str, int]] = field(default_factory=list)

    def add(self, recording: str, samples: Sequence[int], columns: Columns) -> None:
        """Append one recording's beats; the final one gets the flag `last`."""
        last = [int(n == len(samples) - 1) for n in range(len(samples))]
        for name, column in {**columns, "last": last}.items():
            assert len(column) == len(samples)
            values = column.tolist() if isinstance(column, np.ndarray) else column
            self.signals.setdefault(name, []).extend(values)
        self.places += [(recording, sample) for sample in samples]


@dataclass
class Vectors:
    """One bench's beats, by the name of the port that carries them."""

    name: str
    ports: dict[str, Beats] = field(default_factory=dict)

    def port(self, name: str) -> Beats:
        return self.ports.setdefault(name, Beats())

    def add(self, recording: str, samples: range, inputs: Columns, outputs: Columns) -> None:
        """Append a recording for a unit that answers each beat on `i` with one on `o`."""
        self.port("i").add(recording, samples, inputs)
        self.port("o").add(recording, samples, outputs)

    def write(self, path: Path) -> None:
        ports = {name: vars(beats) for name, beats in self.ports.items()}
        path.write_text(json.dumps(ports), encoding="utf-8")


def core_vectors(plan: Plan, recordings: Mapping[str, Stretch]) -> Vectors:
    """For the whole core, which takes the recordings one after another."""
    vectors, model = Vectors("core"), GoldenModel(plan)
    numbers = {rule.name: number for number, rule in enumerate(plan.detectors)}
    for name, recording in recordings.items():
        weights = recording.weights if plan.weight_bits else None
        result = model.push(recording.samples, weights, last=True)
        sent = numbered("sample", recording.samples.T) | numbered("weight", recording.weights.T)
        vectors.port("s_axis").add(name, range(len(recording)), sent)
        indices, words = result.index.tolist(), plan.readout_words
        trace = {c: _codes(v) for c, v in result.trace.items() if c not in plan.estimates}
        vectors.port("trace_axis").add(name, indices, {"index": result.index} | trace)
        if plan.estimates:
            estimates = {c: _codes(result.trace[c], words[c].fraction) for c in plan.estimates}
            vectors.port("estimate_axis").add(name, indices, {"index": result.index} | estimates)

        rules = [plan.detectors[numbers[event.detector]] for event in result.events]
        events = sorted(
            zip(result.events, rules, strict=True),
            key=lambda pair: (
                min(pair[1].reported_at(pair[0].index), result.index[-1]),
                numbers[pair[1].name],
            ),
        )
        beats: dict[str, Column] = {
            "index": [event.index for event, _ in events] + [0],
            "lcr": _codes([event.lcr for event, _ in events] + [0]),
            "detector": [numbers[rule.name] for _, rule in events] + [0],
            "hypothesis": [rule.tests.index(event.hypothesis) for event, rule in events] + [0],
        }
        for slot in range(most_amplitudes(plan)):
            beats[f"amplitude_{slot}"] = [_amplitude(plan, e, slot) for e, _ in events] + [0]
        places = [event.index for event, _ in events] + [len(recording) - 1]
        vectors.port("m_axis").add(name, places, beats)
    return vectors


def unit_vectors(
    plan: Plan, cost_units: Mapping[str, Ports], recordings: Mapping[str, Stretch], seed: int
) -> list[Vectors]:
    """For the units that lead to the costs, and then for all later ones.

    Units get what the recordings give them inside the core, and made-up corner cases on top.
    """
    random, detectors = np.random.default_rng(seed), range(len(plan.detectors))
    names = [*cost_units, *["logarithm"] * bool(detectors)]
    names += [f"comparator_{number}" for number in detectors]
    names += ["counter", *(f"picker_{number}" for number in detectors)]
    units = {name: Vectors(name) for name in names}

    lead, _ = padding(plan)
    for name, recording in recordings.items():
        stretch = padded(plan, recording)
        positions = range(plan.samples_before, len(stretch) - plan.samples_after)
        signals = datapath_signals(plan, stretch, positions) if positions else {}
        # A beat is named after the index of the result that it completes.
        beats = range(-plan.samples_after - lead, len(stretch) - plan.samples_after - lead)
        columns = _every_beat(plan, stretch, beats, signals)
        for unit, ports in (*cost_units.items(), ("counter", ((), ("index", "whole")))):
            blank = [None] * len(beats)
            inputs, outputs = ({port: columns.get(port, blank) for port in side} for side in ports)
            units[unit].add(name, beats, inputs, outputs)
        if positions and detectors:
            _add_results(units, plan, name, beats[-len(positions) :], signals)

    if "solver" in units:
        entries = corner_entries(plan, random)
        results, samples = costs_and_readouts(plan, entries), range(len(entries[0]))
        units["solver"].add("impossible sums", samples, numbered("entry", entries), results)
    if detectors:
        cost = np.array(list(corner_costs(plan, random)), object)
        logarithms = {"logarithm": logarithm(plan.logarithm, cost)}
        units["logarithm"].add("every octave", range(len(cost)), {"cost": cost}, logarithms)
    for number, rule in enumerate(plan.detectors):
        for take in range(8):
            ties = corner_comparisons(plan, rule, random)
            samples = range(len(ties["against"]))
            _add_detector(units, plan, number, f"ties and plateaus {take}", samples, ties)
    return list(units.values())


def _every_beat(
    plan: Plan, stretch: Stretch, beats: range, signals: Mapping[str, Codes]
) -> dict[str, Column]:
    """The signals from the first sample on, also before the first whole window."""
    count, warm_up = len(stretch), min(len(stretch), window_length(plan) - 1)

    def late(values: Sequence[int], delay: int) -> list[int | None]:
        return [*[None] * delay, *values][:count]

    columns: dict[str, Column] = {name: late(c.tolist(), warm_up) for name, c in signals.items()}
    columns["index"] = late(beats[warm_up:], warm_up)
    columns["whole"] = [int(beat >= warm_up) for beat in range(count)]
    taps = taps_of(plan.recursions)
    for name, codes in (numbered("sample", stretch.samples.T) | summands(plan, stretch)).items():
        columns[name] = codes
        columns |= {f"{name}_tap_{delay}": late(codes.tolist(), delay) for delay in taps}
    return columns


def _add_results(
    units: Mapping[str, Vectors], plan: Plan, name: str, indices: range, signals: dict[str, Codes]
) -> None:
    # All logarithm units are alike, and the core's bench runs the others.
    units["logarithm"].add(
        name, indices, {"cost": signals["cost_0"]}, {"logarithm": signals["logarithm_0"]}
    )
    logarithms = named_logarithms(plan, signals)
    for number, rule in enumerate(plan.detectors):
        inputs = {"against": logarithms[rule.against]}
        inputs |= numbered("test", (logarithms[test] for test in rule.tests))
        inputs |= {name: signals[name] for name in plan.judged_readouts(rule)}
        _add_detector(units, plan, number, name, indices, inputs)


def _add_detector(
    units: Mapping[str, Vectors],
    plan: Plan,
    number: int,
    name: str,
    indices: range,
    inputs: Mapping[str, Codes],
) -> None:
    rule, fraction = plan.detectors[number], plan.lcr_word.fraction
    lcrs = np.array([inputs["against"] - inputs[f"test_{n}"] for n in range(len(rule.tests))])
    values, readouts = np.ldexp(lcrs, -fraction), named_readouts(plan, inputs)
    winners = lcrs.argmax(axis=0)
    above = (values.max(axis=0) > rule.threshold) & rule.passes(winners, readouts)
    winner = {"lcr": lcrs.max(axis=0), "hypothesis": winners, "above": above.astype(int)}
    winner |= numbered("amplitude", _winners_amplitudes(plan, rule, winners, readouts))
    units[f"comparator_{number}"].add(name, indices, inputs, winner | numbered("lcr", lcrs))

    events = {
        min(rule.reported_at(event.index), indices[-1]): event
        for event in Picker(rule).push(indices.start, values, readouts, last=True)
    }
    due = [events.get(index) for index in indices]
    picked: dict[str, Column] = {
        "found": [int(event is not None) for event in due],
        "index": [event.index if event else None for event in due],
        "lcr": [int(math.ldexp(event.lcr, fraction)) if event else None for event in due],
        "hypothesis": [rule.tests.index(event.hypothesis) if event else None for event in due],
    }
    for slot in range(rule.most_amplitudes):
        picked[f"amplitude_{slot}"] = [_amplitude(plan, e, slot) if e else None for e in due]
    units[f"picker_{number}"].add(name, indices, {"index": np.array(indices)} | winner, picked)


def _winners_amplitudes(
    plan: Plan,
    rule: DetectorRule,
    winners: NDArray[np.intp],
    readouts: Mapping[str, NDArray[np.float64]],
) -> list[Codes]:
    amplitudes = np.zeros((rule.most_amplitudes, len(winners)))
    for test, names in enumerate(rule.amplitudes):
        for slot, name in enumerate(names):
            amplitudes[slot] += np.where(winners == test, readouts[name], 0)
    scaled = np.ldexp(amplitudes, plan.amplitude_word.fraction)
    return [np.array([int(code) for code in row], object) for row in scaled]


def _amplitude(plan: Plan, event: Event, slot: int) -> int:
    value = event.amplitudes[slot] if slot < len(event.amplitudes) else 0
    return int(math.ldexp(value, plan.amplitude_word.fraction))


def _codes(
    values: Sequence[float] | NDArray[np.float64], fraction: int = LCR_PORT.fraction
) -> Codes:
    return np.array(np.ldexp(values, fraction), np.int64)
