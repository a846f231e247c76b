"""A spec's events on a marked record."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from alssm.applications.scoring.marks import Indices, Marks
from alssm.applications.scoring.records import Record
from alssm.applications.scoring.stretches import Stretches
from alssm.compiler.rules.detector import Event, label_of
from alssm.compiler.rules.interface import Interface
from alssm.compiler.spec.costs import CostSet, cost_set
from alssm.compiler.spec.reading import parse_spec, spec_of, toml_tables
from alssm.compiler.spec.schema import Spec
from alssm.compiler.stages.episode import START
from alssm.engines.c_model.c_engine import CEngine
from alssm.engines.runtime.engine import Engine, shifted
from alssm.recordings.samples.codes import CheckedRecording
from alssm.system.errors import shortened

EngineMaker = Callable[[Spec], tuple[Engine, Interface]]


@dataclass(frozen=True)
class Run:
    """The `events` of each detector on a recording of some `length`, beside its marks.

    Attributes:
        signals: The names of its channels.
        hides: If it has gaps, says whether each of some indices lies in one.
    """

    spec: Spec
    interface: Interface
    events: dict[str, list[Event]]
    marks: Marks
    rate: float
    length: int
    tolerance_ms: float
    signals: list[str]
    hides: Callable[[Indices], NDArray[np.bool_]] | None
    notes: list[str]
    warnings: list[str]

    @property
    def tolerance(self) -> float:
        """How many samples an event may lie from its mark."""
        return round(self.tolerance_ms * self.rate / 1000, 6)

    def indices(self, detector: str) -> Indices:
        return np.array([event.index for event in self.events[detector]], np.int64)

    def episodes(self, name: str) -> Stretches:
        return stretches_of(self.events[name], self.length)


def stretches_of(events: list[Event], length: int) -> Stretches:
    """Takes the starts and the ends of one episode. The last may go on to the recording's end."""
    switches = ((event.index, label_of(event) == START) for event in events)
    return Stretches.switched(switches, length)


def run_record(text: str, make_engine: EngineMaker, record: Record) -> Run:
    """`text` is the spec, in TOML."""
    taken = spec_of(toml_tables(text), rate=None).input.for_columns(len(record.choices.columns))
    with record.opened(taken) as (recording, marks, rate):
        tolerance = record.tolerance_ms(rate)
        spec, engine, interface, whole = _engine(text, make_engine, rate, taken.channels)
        codes = CheckedRecording(recording, interface, taken, whole, record.treatment)
        found: dict[str, list[Event]] = {rule.name: [] for rule in interface.reporting}
        start = 0
        for given, last in codes.pushes():
            result = shifted(engine.push(*given, last=last), start)
            start += codes.record_length if last else 0
            for event in (codes.gaps.without_events(result) if codes.gaps else result).events:
                found[event.detector].append(event)
    if taken.rate not in (None, rate):
        codes.notes.append(f"it is at {rate:g} Hz, and the spec is for {taken.rate:g} Hz")
    warnings = codes.warnings
    if strangers := sorted({*marks.detectors} - {"", *found}):
        warnings.append(
            f"the spec has no detector {shortened(strangers[0])}, which some marks name"
        )
    hides = codes.gaps.hides if codes.gaps else None
    if hides:
        codes.notes.append("marks inside those gaps do not count as missed")
    about = recording.labels, hides, codes.notes, warnings
    return Run(spec, interface, found, marks, rate, len(codes), tolerance, *about)


@lru_cache(maxsize=8)
def _engine(
    text: str, make_engine: EngineMaker, rate: float, channels: int
) -> tuple[Spec, Engine, Interface, CostSet]:
    spec = parse_spec(text, rate=rate, channels=channels)
    engine, interface = make_engine(spec)
    if isinstance(engine, CEngine):
        engine.trace = False
    return spec, engine, interface, cost_set(spec)
