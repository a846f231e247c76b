"""One spec on one record: the unit of work that `score` and `tune` share out."""

from collections.abc import Sequence
from dataclasses import dataclass

from alssm.applications.scoring.marks import Indices, is_wave_point
from alssm.applications.scoring.records import Record
from alssm.applications.scoring.runs import EngineMaker, run_record
from alssm.applications.scoring.score import Score, score_events
from alssm.compiler.rules.detector import DetectorRule

_TOO_WIDE = (
    "the tolerance is so wide that an event anywhere would match a mark, and the score says "
    "little; give a smaller --tolerance"
)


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
    run = run_record(text, make_engine, record)
    marks = run.marks
    rules = run.interface.comparing
    beside = (rule.name for rule in rules if _lies_beside_the_beat(rule))
    unscored = [name for name in beside if name not in marks.detectors]
    scored = [rule.name for rule in rules if rule.name not in unscored]
    scores = {
        name: score_events(run.indices(name), marks, name, run.rate, run.hides, run.tolerance_ms)
        for name in scored
    }
    warnings = run.warnings
    if any(_is_too_wide(run.tolerance, marks.wanted(name), run.length) for name in scores):
        warnings.append(_TOO_WIDE)
    return Outcome(run.signals, scores, run.notes, warnings, unscored, run.tolerance_ms)


def _is_too_wide(tolerance: float, marks: Indices, length: int) -> bool:
    """Whether the stretches around the marks would cover the whole recording."""
    return 2 * tolerance * len(marks) > length


def _lies_beside_the_beat(rule: DetectorRule) -> bool:
    """Whether it searches only before or only after another's event, for a point with no marks."""
    if not rule.search or is_wave_point(rule.name):
        return False
    first = rule.search.shift + rule.search.first
    return not first <= 0 < first + rule.search.length
