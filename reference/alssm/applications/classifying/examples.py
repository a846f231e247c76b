"""A classifier's inputs on a marked record, with what it should decide at each event."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from operator import attrgetter

import numpy as np
import tomlkit
from numpy.typing import NDArray

from alssm.applications.scoring.marks import FLUTTER, Indices, sure_and_unsure
from alssm.applications.scoring.records import Record
from alssm.applications.scoring.runs import EngineMaker, Run, run_record
from alssm.applications.scoring.score import matched
from alssm.compiler.spec.event_tables import Classifier
from alssm.compiler.spec.reading import toml_tables
from alssm.compiler.spec.schema import Spec

# The name of the decision among a classifier's labels. Each other decision is that of a sign.
LABELS = "labels"
# Among a label's marks, this stands for an event that matches no mark.
UNMARKED = "unmarked"
UNKNOWN = -1
# So many events after a rhythm has changed, running means still speak of the one before.
_SETTLING_EVENTS = 8


@dataclass(frozen=True)
class Examples:
    """The events of one classifier on one record.

    Attributes:
        inputs: A column for each, by its name.
        targets: For each decision, the number of each event's label, or 1 and 0 for a sign and for
            none, or `UNKNOWN`.
        weight: How much the record counts.
    """

    inputs: Mapping[str, NDArray[np.float32]]
    targets: Mapping[str, NDArray[np.int64]]
    weight: float = 1.0


@dataclass(frozen=True)
class Lesson:
    """The examples that one record has for each classifier, by the name of its detector."""

    examples: dict[str, Examples]
    notes: list[str]
    warnings: list[str]


def classifiers_of(spec: Spec) -> dict[str, Classifier]:
    tables = {name: table.classifier for name, table in (spec.detectors | spec.observers).items()}
    return {name: table for name, table in tables.items() if table}


def showing_inputs(text: str) -> str:
    """Returns a spec whose classifiers pass on every event, with its inputs."""
    tables = toml_tables(text)
    for table in (*tables["detectors"].values(), *tables.get("observers", {}).values()):
        if "classifier" in table:
            table["classifier"] |= {"in_events": True, "drops": []}
    return tomlkit.dumps(tables)


def lesson_of_record(text: str, make_engine: EngineMaker, record: Record) -> Lesson:
    """`text` is a spec that is `showing_inputs`."""
    return lesson_of(run_record(text, make_engine, record))


def lesson_of(run: Run) -> Lesson:
    examples = {}
    for name, table in classifiers_of(run.spec).items():
        rule = run.interface.detector(name).classifier
        assert rule
        events = sorted(run.events[name], key=attrgetter("index"))
        further = [dict(getattr(event, "further", ())) for event in events]
        inputs = {key: np.array([each[key] for each in further], np.float32) for key in rule.inputs}
        indices = np.sort(run.indices(name))
        targets = {
            sign: _targets(run, name, indices, [(), table.marks[sign]], is_sign=True)
            for sign in table.signs
            if sign in table.marks
        }
        if table.labels.keys() & table.marks.keys():
            marks = [table.marks.get(label, ()) for label in table.labels]
            targets[LABELS] = _targets(run, name, indices, marks, is_sign=False)
        examples[name] = Examples(inputs, targets)
    return Lesson(examples, run.notes, run.warnings)


def _targets(
    run: Run, detector: str, indices: Indices, marks: Sequence[Sequence[str]], *, is_sign: bool
) -> NDArray[np.int64]:
    """Takes the marks of each outcome. A beat's own mark goes before that of its rhythm."""
    targets = np.full(len(indices), 0 if is_sign else UNKNOWN)
    marked, symbols = run.marks.beats(detector)
    ours, theirs = matched(indices, marked, run.tolerance)
    is_unmarked = run.marks.cover(indices) & (len(marked) > 0)
    is_unmarked[ours] = False
    for outcome, names in enumerate(marks):
        sure, unsure = sure_and_unsure(names)
        targets[run.marks.stretches(unsure, run.length).holds(indices)] = UNKNOWN
        is_inside = run.marks.stretches(sure, run.length).holds(indices)
        targets[is_inside] = outcome
        if is_sign and any(name.startswith(("(", FLUTTER)) for name in sure):
            targets[_is_settling(is_inside)] = UNKNOWN
    matched_symbols = np.array([symbols[row] for row in theirs], object)
    for outcome, names in enumerate(marks):
        targets[np.array(ours, int)[np.isin(matched_symbols, names)]] = outcome
        if UNMARKED in names:
            targets[is_unmarked] = outcome
    return targets


def _is_settling(is_inside: NDArray[np.bool_]) -> NDArray[np.bool_]:
    rows = np.arange(len(is_inside))
    changes = np.diff(is_inside, prepend=~is_inside[:1])
    return np.asarray(rows - np.maximum.accumulate(rows * changes) < _SETTLING_EVENTS)
