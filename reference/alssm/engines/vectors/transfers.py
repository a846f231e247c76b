"""Test vectors: for each port, the transfers that go in or must come out."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, product
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alssm.compiler.graph.codes import Codes
from alssm.compiler.graph.graph import numbered
from alssm.compiler.plan.plan import Plan
from alssm.compiler.rules.detector import Event
from alssm.compiler.stages.stage import EventField
from alssm.maths.fixed_point import Word

Column = Sequence[int | None] | Codes  # None where a signal means nothing
Columns = Mapping[str, Column]


@dataclass
class Transfers:
    """Named signals, transfer by transfer, over several recordings.

    Attributes:
        lasts: Whether each transfer ends a recording. A signal may have any name, "last" too.
        places: Where each belongs, as (recording, sample), for a mismatch's message.
    """

    signals: dict[str, list[int | None]] = field(default_factory=dict)
    lasts: list[int] = field(default_factory=list)
    places: list[tuple[str, int]] = field(default_factory=list)

    def add(self, recording: str, samples: Sequence[int], columns: Columns) -> None:
        """Appends the transfers of one recording."""
        for name, column in columns.items():
            assert len(column) == len(samples)
            values = column.tolist() if isinstance(column, np.ndarray) else column
            self.signals.setdefault(name, []).extend(values)
        self.lasts += [int(n == len(samples) - 1) for n in range(len(samples))]
        self.places += [(recording, sample) for sample in samples]

    @classmethod
    def interleaved(cls, streams: Sequence["Transfers"]) -> "Transfers":
        """One transfer of each stream after another."""
        if len(streams) == 1:
            return streams[0]

        def merged(columns: Iterable[Sequence[Any]]) -> list[Any]:
            return [*chain(*zip(*columns, strict=True))]

        signals = {name: merged(s.signals[name] for s in streams) for name in streams[0].signals}
        pairs = product(streams[0].places, range(len(streams)))
        places = [(f"{recording}, stream {n}", sample) for (recording, sample), n in pairs]
        return cls(signals, merged(stream.lasts for stream in streams), places)


@dataclass
class Vectors:
    """One bench's transfers, by the name of the port that carries them."""

    ports: dict[str, Transfers] = field(default_factory=dict)

    def port(self, name: str) -> Transfers:
        return self.ports.setdefault(name, Transfers())

    def add(self, recording: str, samples: range, inputs: Columns, outputs: Columns) -> None:
        """Append a recording for a unit that answers each transfer on `i` with one on `o`."""
        self.port("i").add(recording, samples, inputs)
        self.port("o").add(recording, samples, outputs)

    @classmethod
    def interleaved(cls, streams: Sequence["Vectors"]) -> "Vectors":
        ports = {p: Transfers.interleaved([s.ports[p] for s in streams]) for p in streams[0].ports}
        return cls(ports)

    def write(self, path: Path) -> None:
        ports = {name: vars(transfers) for name, transfers in self.ports.items()}
        path.write_text(json.dumps(ports), encoding="utf-8")


def codes_of(values: Sequence[float] | NDArray[np.float64], fraction: int) -> Codes:
    return np.array([int(code) for code in np.ldexp(values, fraction).tolist()], object)


def event_columns(plan: Plan, events: Sequence[Event]) -> Columns:
    """Returns the fields of events at a core's port, but for the detector and the stream."""
    rules = {rule.name: rule for rule in plan.detectors}

    def slots(
        name: str, rows: Sequence[Sequence[float]], count: int, word: Word
    ) -> dict[str, Codes]:
        columns = ([(*row, *[0] * count)[slot] for row in rows] for slot in range(count))
        return numbered(name, (codes_of(column, word.fraction) for column in columns))

    amplitudes = [event.amplitudes for event in events]
    columns: dict[str, Column] = {
        "index": [event.index for event in events],
        "lcr": codes_of([event.lcr for event in events], plan.lcr_port.fraction),
        "hypothesis": [(rules[e.detector].tests or ("",)).index(e.hypothesis) for e in events],
        **slots("amplitude", amplitudes, plan.most_amplitudes, plan.amplitude_word),
        **slots("feature", [e.features for e in events], plan.most_features, plan.feature_word),
    }
    if plan.has_clusters:
        columns["cluster"] = [
            rules[e.detector].clusters.index(e.cluster) if e.cluster else 0 for e in events
        ]
    for name, added in plan.further_fields.items():
        fields = (rules[event.detector].further_fields.get(name, added) for event in events)
        shown = (getattr(event, name, 0) for event in events)
        columns[name] = [*map(EventField.code, fields, shown)]
    return columns
