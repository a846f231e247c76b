"""Test vectors: for each unit, the beats that go in and those that must come out."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from alssm.events import DetectorRule, Event
from alssm.golden.arithmetic import Codes
from alssm.golden.model import numbered
from alssm.plan.plan import Plan, Word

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

    @classmethod
    def interleaved(cls, streams: Sequence["Beats"]) -> "Beats":
        """One beat of each stream in turn."""
        if len(streams) == 1:
            return streams[0]
        signals = {
            name: [*chain(*zip(*(own.signals[name] for own in streams), strict=True))]
            for name in streams[0].signals
        }
        places = streams[0].places
        return cls(
            signals, [(f"{r}, stream {n}", k) for r, k in places for n in range(len(streams))]
        )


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

    @classmethod
    def interleaved(cls, streams: Sequence["Vectors"]) -> "Vectors":
        ports = {p: Beats.interleaved([own.ports[p] for own in streams]) for p in streams[0].ports}
        return cls(streams[0].name, ports)

    def write(self, path: Path) -> None:
        ports = {name: vars(beats) for name, beats in self.ports.items()}
        path.write_text(json.dumps(ports), encoding="utf-8")


def codes_of(values: Sequence[float] | NDArray[np.float64], fraction: int) -> Codes:
    return np.array([int(code) for code in np.ldexp(values, fraction).tolist()], object)


def event_columns(
    plan: Plan, events: Sequence[Event], fraction: int, senders: Sequence[DetectorRule]
) -> Columns:
    """The fields of events at a port of some detectors, with `fraction` bits in the LCR."""
    rules = {rule.name: rule for rule in senders}

    def slots(
        name: str, rows: Sequence[Sequence[float]], count: int, word: Word
    ) -> dict[str, Codes]:
        columns = ([(*row, *[0] * count)[slot] for row in rows] for slot in range(count))
        return numbered(name, (codes_of(column, word.fraction) for column in columns))

    amplitudes = max((rule.most_amplitudes for rule in senders), default=0)
    features = max((len(rule.features) for rule in senders), default=0)
    columns: dict[str, Column] = {
        "index": [event.index for event in events],
        "lcr": codes_of([event.lcr for event in events], fraction),
        "hypothesis": [rules[event.detector].tests.index(event.hypothesis) for event in events],
        **slots("amplitude", [e.amplitudes for e in events], amplitudes, plan.amplitude_word),
        **slots("feature", [e.features for e in events], features, plan.feature_word),
    }
    if any(rule.clusters for rule in senders):
        columns["cluster"] = [
            rules[e.detector].clusters.index(e.cluster) if e.cluster else 0 for e in events
        ]
    return columns
