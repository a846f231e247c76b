"""One spec on one record: the unit of work that `score` and `tune` share out."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

from alssm.engine import Engine
from alssm.outline import Outline
from alssm.recordings.codes import Codes
from alssm.scoring.records import Record
from alssm.scoring.score import Score, score_events
from alssm.spec.reading import parse_spec, spec_of, toml_tables
from alssm.spec.schema import Spec

EngineMaker = Callable[[Spec], tuple[Engine, Outline]]


@dataclass(frozen=True)
class Outcome:
    signals: list[str]
    scores: dict[str, Score]
    notes: list[str]


def trial(text: str, make_engine: EngineMaker, record: Record) -> Outcome:
    """Each detector's score. `text` is the spec, in TOML."""
    taken = spec_of(toml_tables(text), rate=None).input
    with record.opened(taken) as (recording, marks, rate):
        engine, outline = _engine(text, make_engine, rate)
        codes = Codes(recording, outline, record.scale, unsigned=taken.unsigned, clip=record.clip)
        found: dict[str, list[int]] = {rule.name: [] for rule in outline.detectors}
        for given, last in codes.pushes():
            for event in engine.push(*given, last=last).events:
                found[event.detector].append(event.index)
    if taken.rate not in (None, rate):
        codes.notes.append(f"it is at {rate:g} Hz, and the spec is for {taken.rate:g} Hz")
    scores = {name: score_events(events, marks, name, rate) for name, events in found.items()}
    return Outcome(recording.labels, scores, codes.notes)


@lru_cache(maxsize=8)
def _engine(text: str, make_engine: EngineMaker, rate: float) -> tuple[Engine, Outline]:
    return make_engine(parse_spec(text, rate=rate))
