"""Test vectors: for each unit, the beats that go in and those that must come out."""

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from alssm.engine import code_range, trace_columns, window_length
from alssm.events import DetectorRule, Picker
from alssm.golden.arithmetic import Codes, logarithm
from alssm.golden.model import GoldenModel, Signals, datapath_signals
from alssm.plan.plan import LCR_PORT, Plan
from alssm.window.blocks import Stretch

Recording = NDArray[np.int64]
Column = Sequence[int | None] | Codes  # None where a signal means nothing


@dataclass
class Beats:
    """Named signals, beat by beat, over several recordings.

    `places` says where each beat belongs, as (recording, sample), for a mismatch's message.
    """

    signals: dict[str, list[int | None]] = field(default_factory=dict)
    places: list[tuple[str, int]] = field(default_factory=list)

    def add(self, recording: str, samples: Sequence[int], columns: dict[str, Column]) -> None:
        """Append one recording's beats; the final one gets the flag `last`."""
        last = [int(n == len(samples) - 1) for n in range(len(samples))]
        for name, column in (columns | {"last": last}).items():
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

    def add(
        self, recording: str, samples: range, inputs: dict[str, Column], outputs: dict[str, Column]
    ) -> None:
        """Append a recording for a unit that answers each beat on `i` with one on `o`."""
        self.port("i").add(recording, samples, inputs)
        self.port("o").add(recording, samples, outputs)

    def write(self, path: Path) -> None:
        ports = {name: vars(beats) for name, beats in self.ports.items()}
        path.write_text(json.dumps(ports), encoding="utf-8")


def core_vectors(plan: Plan, recordings: dict[str, Recording]) -> Vectors:
    """For the whole core, which takes the recordings one after another."""
    vectors, model = Vectors("core"), GoldenModel(plan)
    numbers = {rule.name: number for number, rule in enumerate(plan.detectors)}
    for name, samples in recordings.items():
        result = model.push(samples, last=True)
        vectors.port("s_axis").add(name, range(len(samples)), {"sample": samples})
        lcrs = {c: _codes(result.trace[c], LCR_PORT.fraction) for c in trace_columns(plan)}
        vectors.port("trace_axis").add(name, result.index.tolist(), {"index": result.index, **lcrs})

        final = len(samples) - 1 - plan.samples_after
        sent = sorted(
            (min(rule.reported_at(event.index), final), numbers[event.detector], event)
            for event in result.events
            for rule in [plan.detectors[numbers[event.detector]]]
        )
        beats: dict[str, Column] = {
            "index": [event.index for *_, event in sent] + [0],
            "lcr": _codes([event.lcr for *_, event in sent] + [0], LCR_PORT.fraction),
            "detector": [number for _, number, _ in sent] + [0],
            "hypothesis": [plan.detectors[n].tests.index(e.hypothesis) for _, n, e in sent] + [0],
        }
        vectors.port("m_axis").add(name, [e.index for *_, e in sent] + [len(samples) - 1], beats)
    return vectors


def unit_vectors(plan: Plan, recordings: dict[str, Recording], seed: int) -> list[Vectors]:
    """For each unit, in the order of the block diagram.

    Units get what the recordings give them inside the core, and made-up corner cases on top.
    """
    random = np.random.default_rng(seed)
    names = ["delay_line", "cross_correlation", "energy", "cost", "logarithm"]
    names += [f"comparator_{number}" for number in range(len(plan.detectors))] + ["counter"]
    names += [f"picker_{number}" for number in range(len(plan.detectors))]
    units = {name: Vectors(name) for name in names}

    for name, samples in recordings.items():
        indices = range(plan.samples_before, len(samples) - plan.samples_after)
        signals = datapath_signals(plan, Stretch(samples), indices) if indices else None
        _add_front(units, plan, name, samples, signals, random)
        if signals:
            _add_back(units, plan, name, indices, signals)

    costs = np.array(list(_corner_costs(plan, random)), object)
    logarithms = {"logarithm": logarithm(plan.logarithm, costs)}
    units["logarithm"].add("corner cases", range(len(costs)), {"cost": costs}, {**logarithms})
    for number, rule in enumerate(plan.detectors):
        for take in range(8):
            against, tests = _corner_logarithms(plan, rule, random)
            name = f"ties and plateaus {take}"
            _add_detector(units, plan, number, name, range(len(against)), against, tests)
    return list(units.values())


def _add_front(
    units: dict[str, Vectors],
    plan: Plan,
    name: str,
    samples: Recording,
    signals: Signals | None,
    random: np.random.Generator,
) -> None:
    """The units that see every sample, also those before the first whole window."""
    count = len(samples)
    beats, warm_up = range(count), min(count, window_length(plan) - 1)
    taps: dict[str, Column] = {
        f"tap_{d}": ([None] * d + samples.tolist())[:count] for d in plan.taps
    }
    units["delay_line"].add(name, beats, {"sample": samples}, taps)

    # What a tap holds before the recording reaches it must not matter.
    stale = random.choice(code_range(plan.bits), max(plan.taps))
    taps = {f"tap_{d}": np.concatenate([stale[:d], samples])[:count] for d in plan.taps}
    for unit, recursions in (
        ("cross_correlation", plan.cross_correlation),
        ("energy", plan.energy),
    ):
        sums: dict[str, Column] = {
            f"{unit}_{n}": [None] * warm_up
            + (getattr(signals, unit)[n].tolist() if signals else [])
            for n in range(sum(len(recursion.sections) for recursion in recursions))
        }
        units[unit].add(name, beats, taps, sums)

    counted: dict[str, Column] = {
        "index": [beat - plan.samples_after if beat >= warm_up else None for beat in beats],
        "whole": [int(beat >= warm_up) for beat in beats],
    }
    units["counter"].add(name, beats, {}, counted)


def _add_back(
    units: dict[str, Vectors], plan: Plan, name: str, indices: range, signals: Signals
) -> None:
    sums = _numbered("cross_correlation", signals.cross_correlation)
    sums |= _numbered("energy", signals.energy)
    units["cost"].add(name, indices, sums, _numbered("cost", list(signals.costs.values())))
    # All logarithm units are alike, and the core's bench runs the others.
    tested = plan.detectors[0].tests[0]
    logarithms = signals.logarithms
    cost = signals.costs[tested]
    units["logarithm"].add(name, indices, {"cost": cost}, {"logarithm": logarithms[tested]})
    for number, rule in enumerate(plan.detectors):
        tests = [logarithms[test] for test in rule.tests]
        _add_detector(units, plan, number, name, indices, logarithms[rule.against], tests)


def _add_detector(
    units: dict[str, Vectors],
    plan: Plan,
    number: int,
    name: str,
    indices: range,
    against: Codes,
    tests: list[Codes],
) -> None:
    rule, fraction = plan.detectors[number], plan.lcr_word.fraction
    lcrs = against - np.array(tests)
    values = np.ldexp(lcrs, -fraction)
    winner: dict[str, Column] = {
        "lcr": lcrs.max(axis=0),
        "hypothesis": lcrs.argmax(axis=0),
        "above": (values.max(axis=0) > rule.threshold).astype(int),
    }
    logarithms = {"against": against} | _numbered("test", tests)
    units[f"comparator_{number}"].add(
        name, indices, logarithms, winner | _numbered("lcr", list(lcrs))
    )

    events = {
        min(rule.reported_at(event.index), indices[-1]): event
        for event in Picker(rule).push(indices.start, values, last=True)
    }
    due = [events.get(index) for index in indices]
    picked: dict[str, Column] = {
        "found": [int(event is not None) for event in due],
        "index": [event.index if event else None for event in due],
        "lcr": [int(math.ldexp(event.lcr, fraction)) if event else None for event in due],
        "hypothesis": [rule.tests.index(event.hypothesis) if event else None for event in due],
    }
    units[f"picker_{number}"].add(name, indices, {"index": list(indices)} | winner, picked)


def _corner_costs(plan: Plan, random: np.random.Generator) -> Iterator[int]:
    """Both ends of every octave, and a few codes inside it."""
    for position in range(plan.logarithm.width - 1):
        yield from (1 << position, (2 << position) - 1)
        for share in random.integers(1 << 32, size=16).tolist():
            yield (1 << position) + (share << position >> 32)


def _corner_logarithms(
    plan: Plan, rule: DetectorRule, random: np.random.Generator
) -> tuple[Codes, list[Codes]]:
    """Logarithms whose LCRs take only a few values around the threshold, so that they often tie."""
    reach = plan.logarithm.octaves[-1] - 8
    threshold = int(np.clip(rule.threshold * 2.0**plan.lcr_word.fraction, -reach, reach))
    count = int(random.integers(1, 4 * min(rule.distance, 100) + 50))
    # Sparse peaks let some waits run out.
    peaks = random.random(count) < random.choice([1, 2 / (rule.distance + 2)])
    lcrs = threshold + random.integers(-1, 4, (len(rule.tests), count)) * peaks
    against = np.full(count, max(threshold, 0) + 4)
    return against, list(against - lcrs)


def _numbered(prefix: str, columns: Sequence[Codes]) -> dict[str, Column]:
    return {f"{prefix}_{number}": column for number, column in enumerate(columns)}


def _codes(values: Sequence[float] | NDArray[np.float64], fraction: int) -> Codes:
    return np.array(np.ldexp(values, fraction), np.int64)
