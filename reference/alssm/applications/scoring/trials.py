"""One spec on one record: the unit of work that `score` and `tune` share out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from alssm.applications.scoring.marks import is_wave_point
from alssm.applications.scoring.records import Record
from alssm.applications.scoring.score import Score, score_events
from alssm.compiler.rules.detector import DetectorRule
from alssm.compiler.rules.interface import Interface
from alssm.compiler.spec.costs import CostSet, cost_set
from alssm.compiler.spec.reading import parse_spec, spec_of, toml_tables
from alssm.compiler.spec.schema import Spec
from alssm.engines.runtime.engine import Engine
from alssm.recordings.samples.codes import CheckedRecording

EngineMaker = Callable[[Spec], tuple[Engine, Interface]]


@dataclass(frozen=True)
class Outcome:
    signals: list[str]
    scores: dict[str, Score]
    notes: list[str]
    warnings: list[str]
    unscored: list[str]


def total_scores(outcomes: Sequence[Outcome]) -> dict[str, Score]:
    """Each detector's score over all records."""
    return {name: sum((o.scores[name] for o in outcomes), Score()) for name in outcomes[0].scores}


def trial(text: str, make_engine: EngineMaker, record: Record) -> Outcome:
    """Each detector's score. `text` is the spec, in TOML."""
    taken = spec_of(toml_tables(text), rate=None).input.for_columns(len(record.choices.columns))
    with record.opened(taken) as (recording, marks, rate):
        engine, interface, whole = _engine(text, make_engine, rate, taken.channels)
        codes = CheckedRecording(recording, interface, taken, whole, record.treatment)
        found: dict[str, list[int]] = {rule.name: [] for rule in interface.detectors}
        for given, last in codes.pushes():
            result = engine.push(*given, last=last)
            for event in (codes.gaps.without_events(result) if codes.gaps else result).events:
                found[event.detector].append(event.index)
    if taken.rate not in (None, rate):
        codes.notes.append(f"it is at {rate:g} Hz, and the spec is for {taken.rate:g} Hz")
    hides = codes.gaps.hides if codes.gaps else None
    if hides:
        codes.notes.append("marks inside those gaps do not count as missed")
    unscored = [rule.name for rule in interface.detectors if _lies_beside_the_beat(rule)]
    scores = {
        name: score_events(events, marks, name, rate, hides)
        for name, events in found.items()
        if name not in unscored
    }
    return Outcome(recording.labels, scores, codes.notes, codes.warnings, unscored)


def _lies_beside_the_beat(rule: DetectorRule) -> bool:
    """Whether it searches only before or only after another's event, for a point with no marks."""
    if not rule.search or is_wave_point(rule.name):
        return False
    first = rule.search.shift + rule.search.first
    return not first <= 0 < first + rule.search.length


@lru_cache(maxsize=8)
def _engine(
    text: str, make_engine: EngineMaker, rate: float, channels: int
) -> tuple[Engine, Interface, CostSet]:
    spec = parse_spec(text, rate=rate, channels=channels)
    return *make_engine(spec), cost_set(spec)
