"""One spec on one record: the unit of work that `score` and `tune` share out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from alssm.applications.scoring.marks import Indices, is_wave_point
from alssm.applications.scoring.records import Record
from alssm.applications.scoring.score import Score, score_events
from alssm.compiler.rules.detector import DetectorRule
from alssm.compiler.rules.interface import Interface
from alssm.compiler.spec.costs import CostSet, cost_set
from alssm.compiler.spec.reading import parse_spec, spec_of, toml_tables
from alssm.compiler.spec.schema import Spec
from alssm.engines.runtime.engine import Engine, shifted
from alssm.recordings.samples.codes import CheckedRecording
from alssm.system.errors import shortened

_TOO_WIDE = (
    "the tolerance is so wide that an event anywhere would match a mark, and the score says "
    "little; give a smaller --tolerance"
)

EngineMaker = Callable[[Spec], tuple[Engine, Interface]]


@dataclass(frozen=True)
class Outcome:
    signals: list[str]
    scores: dict[str, Score]
    notes: list[str]
    warnings: list[str]
    unscored: list[str]
    tolerance_ms: float


def total_scores(outcomes: Sequence[Outcome]) -> dict[str, Score]:
    """Each detector's score over all records."""
    return {name: sum((o.scores[name] for o in outcomes), Score()) for name in outcomes[0].scores}


def trial(text: str, make_engine: EngineMaker, record: Record) -> Outcome:
    """Each detector's score. `text` is the spec, in TOML."""
    taken = spec_of(toml_tables(text), rate=None).input.for_columns(len(record.choices.columns))
    with record.opened(taken) as (recording, marks, rate):
        tolerance = record.tolerance_ms(rate)
        engine, interface, whole = _engine(text, make_engine, rate, taken.channels)
        codes = CheckedRecording(recording, interface, taken, whole, record.treatment)
        found: dict[str, list[int]] = {rule.name: [] for rule in interface.detectors}
        start = 0
        for given, last in codes.pushes():
            result = shifted(engine.push(*given, last=last), start)
            start += codes.record_length if last else 0
            for event in (codes.gaps.without_events(result) if codes.gaps else result).events:
                found[event.detector].append(event.index)
    if taken.rate not in (None, rate):
        codes.notes.append(f"it is at {rate:g} Hz, and the spec is for {taken.rate:g} Hz")
    hides = codes.gaps.hides if codes.gaps else None
    if hides:
        codes.notes.append("marks inside those gaps do not count as missed")
    beside = (rule.name for rule in interface.detectors if _lies_beside_the_beat(rule))
    unscored = [name for name in beside if name not in marks.detectors]
    scores = {
        name: score_events(events, marks, name, rate, hides, tolerance)
        for name, events in found.items()
        if name not in unscored
    }
    warnings = codes.warnings
    if any(
        _is_too_wide(tolerance * rate / 1000, marks.wanted(name), len(codes)) for name in scores
    ):
        warnings.append(_TOO_WIDE)
    if strangers := sorted({*marks.detectors} - {"", *found}):
        warnings.append(
            f"the spec has no detector {shortened(strangers[0])}, which some marks name"
        )
    return Outcome(recording.labels, scores, codes.notes, warnings, unscored, tolerance)


def _is_too_wide(tolerance: float, marks: Indices, length: int) -> bool:
    """Whether the stretches around the marks would cover the whole recording."""
    return 2 * tolerance * len(marks) > length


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
