"""The comparisons of ANSI/AAMI EC57: beat by beat, and episodes by count and by duration."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass
from itertools import product
from math import isnan, nan
from statistics import fmean

import numpy as np

from alssm.applications.scoring.marks import FLUTTER, sure_and_unsure
from alssm.applications.scoring.records import Record
from alssm.applications.scoring.runs import EngineMaker, Run, run_record
from alssm.applications.scoring.score import matched, ratio
from alssm.applications.scoring.stretches import Stretches
from alssm.compiler.rules.detector import label_of

# The standard's classes, by PhysioNet's symbols. O stands for no beat.
_SYMBOLS = {"N": "NLRB", "S": "AaJSjen", "V": "VrE", "F": "F", "Q": "/fQ?"}
NO_BEAT = "O"
CLASSES = *_SYMBOLS, NO_BEAT
# A beat that a device calls V is false only at these marks, and likewise for S.
_FALSE_AT = {"V": "NSO", "S": "NVFO"}

# The count for each class of the marks, and each class of the events.
Matrix = Counter[tuple[str, str]]
Figures = dict[str, float]


@dataclass(frozen=True)
class EpisodeTally:
    """Counts of episodes, and seconds. Tallies add up.

    Attributes:
        found: The marked episodes that a given one overlaps.
        true: The given episodes that overlap a marked one.
    """

    marked: int = 0
    found: int = 0
    given: int = 0
    true: int = 0
    marked_seconds: float = 0.0
    given_seconds: float = 0.0
    shared_seconds: float = 0.0
    scored_seconds: float = 0.0

    def __add__(self, other: "EpisodeTally") -> "EpisodeTally":
        return EpisodeTally(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    @property
    def figures(self) -> Figures:
        unmarked = self.scored_seconds - self.marked_seconds
        false = self.given_seconds - self.shared_seconds
        return {
            "episode_sensitivity": ratio(self.found, self.marked),
            "episode_predictivity": ratio(self.true, self.given),
            "duration_sensitivity": ratio(self.shared_seconds, self.marked_seconds),
            "duration_predictivity": ratio(self.shared_seconds, self.given_seconds),
            "duration_specificity": ratio(unmarked - false, unmarked),
        }


@dataclass(frozen=True)
class Comparison:
    """One record's. Its matrix is empty if it has no marked beat in its scored `seconds`."""

    matrix: Matrix
    episodes: dict[str, EpisodeTally]
    seconds: float
    notes: list[str]
    warnings: list[str]


def class_of(symbol: str) -> str:
    """Returns the class of a mark or of a label. An event with no label is a normal beat."""
    classes = (name for name, symbols in _SYMBOLS.items() if symbol in {*symbols})
    return next(classes, "Q" if symbol else "N")


def compare_record(
    text: str, make_engine: EngineMaker, skipped: float, record: Record
) -> Comparison:
    return compared(run_record(text, make_engine, record), skipped)


def compared(run: Run, skipped: float) -> Comparison:
    """Leaves out so many seconds at the start. The beats are the first detector's events."""
    scored = Stretches.between(round(skipped * run.rate), run.length)
    episodes = {
        name: _episode_tally(run, name, table.marks, scored)
        for name, table in run.spec.episodes.items()
        if table.marks
    }
    matrix = _matrix(run, scored - run.marks.stretches([FLUTTER], run.length))
    return Comparison(matrix, episodes, scored.samples / run.rate, run.notes, run.warnings)


def _matrix(run: Run, scored: Stretches) -> Matrix:
    """A pair counts where its mark lies."""
    detector = run.interface.detectors[0].name
    events = sorted(run.events[detector], key=lambda event: event.index)
    indices = np.sort(run.indices(detector))
    marked, symbols = run.marks.beats(detector)
    if not len(marked):
        return Matrix()
    ours, theirs = matched(indices, marked, run.tolerance)
    given = dict(zip(theirs, (class_of(label_of(events[row])) for row in ours), strict=True))
    is_hidden = run.hides(marked) if run.hides else np.zeros(len(marked), bool)
    matrix = Matrix()
    for row in np.flatnonzero(scored.holds(marked)).tolist():
        if row in given or not is_hidden[row]:
            matrix[class_of(symbols[row]), given.get(row, NO_BEAT)] += 1
    for row in np.setdiff1d(np.flatnonzero(scored.holds(indices)), ours).tolist():
        matrix[NO_BEAT, class_of(label_of(events[row]))] += 1
    return matrix


def _episode_tally(run: Run, name: str, rhythms: Sequence[str], scored: Stretches) -> EpisodeTally:
    sure, unsure = sure_and_unsure(rhythms)
    marked = run.marks.stretches(sure, run.length) & scored
    counted = scored - (run.marks.stretches(unsure, run.length) - marked)
    given = run.episodes(name) & scored
    samples = marked, given & counted, marked & given, counted
    return EpisodeTally(
        len(marked.pairs),
        marked.touching(given),
        given.touching(counted),
        given.touching(marked),
        *(each.samples / run.rate for each in samples),
    )


def beat_figures(matrix: Matrix) -> Figures:
    """Returns the sensitivity and the positive predictivity of all beats, and of V and S beats."""

    def count(marks: Collection[str], events: Collection[str]) -> int:
        return sum(matrix[pair] for pair in product(marks, events))

    found = count(_SYMBOLS, _SYMBOLS)
    figures = {
        "qrs_sensitivity": ratio(found, count(_SYMBOLS, CLASSES)),
        "qrs_predictivity": ratio(found, count(CLASSES, _SYMBOLS)),
    }
    for name, false_at in _FALSE_AT.items():
        true = matrix[name, name]
        false = count(false_at, name)
        others = [each for each in CLASSES if each != name]
        true_negatives = count(others, [each for each in others if each != NO_BEAT])
        figures |= {
            f"{name.lower()}_sensitivity": ratio(true, count(name, CLASSES)),
            f"{name.lower()}_predictivity": ratio(true, true + false),
            f"{name.lower()}_false_positive_rate": ratio(false, true_negatives + false),
            f"{name.lower()}_f1": ratio(2 * true, count(name, CLASSES) + true + false),
        }
    return figures


def gross_matrix(comparisons: Iterable[Comparison]) -> Matrix:
    return sum((each.matrix for each in comparisons), Matrix())


def gross_tally(comparisons: Iterable[Comparison], episode: str) -> EpisodeTally:
    return sum((each.episodes[episode] for each in comparisons), EpisodeTally())


def averaged(figures: Sequence[Mapping[str, float]]) -> Figures:
    """Each record counts alike, if the figure is defined for it."""
    means = {}
    for key in figures[0]:
        defined = [each[key] for each in figures if not isnan(each[key])]
        means[key] = fmean(defined) if defined else nan
    return means
