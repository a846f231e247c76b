"""One decision of a classifier: fitting it, and trying it on patients that the fit has not seen."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import tomlkit
from numpy.typing import NDArray

from alssm.applications.classifying.examples import LABELS, UNKNOWN, Examples, classifiers_of
from alssm.applications.classifying.regression import Floats, regression
from alssm.applications.scoring.score import Score
from alssm.compiler.spec.schema import Spec
from alssm.compiler.stages.classifier import BIAS
from alssm.system.errors import InputError

# The weights of some scores, by their names.
Scores = dict[str, dict[str, float]]

# A record's n events of one outcome count n to this power, so that no patient outweighs the rest.
_POWER_OF_A_COUNT = 0.6
# Of more events of one outcome in a record, evenly spaced ones stand for all.
_MOST_ROWS = 400


@dataclass(frozen=True)
class Decision:
    """The choice among a detector's labels, or whether one sign is set.

    Attributes:
        name: `LABELS`, or the sign.
        outcomes: The scores that compete, as the spec has them. A sign competes with an empty one.
    """

    detector: str
    name: str
    outcomes: Scores

    @property
    def inputs(self) -> list[str]:
        return [name for name in dict.fromkeys(chain(*self.outcomes.values())) if name != BIAS]

    def fitted(self, records: Iterable[Examples], emphasis: Mapping[str, float]) -> Scores:
        """Returns new weights for the same inputs. An outcome with no marks is an `InputError`."""
        parts = [*chain(*(self._rows(examples) for examples in records))]
        for number, outcome in enumerate(self.outcomes):
            if not any(targets[0] == number for _, targets, _ in parts):
                kind = repr(outcome) if outcome else f"lacking {self.name!r}"
                raise InputError(
                    f"no event of {self.detector!r} is marked as {kind}; add records that have "
                    "some, or name what is to be fitted with --only"
                )
        inputs, targets, weights = map(np.concatenate, zip(*parts, strict=True))
        weights *= np.array([emphasis.get(outcome, 1) for outcome in self.outcomes])[targets]
        names = [*self.inputs, BIAS]
        is_used = np.array([[name in score for score in self.outcomes.values()] for name in names])
        matrix = regression(inputs, targets, weights, is_used)
        return {
            outcome: {name: float(matrix[names.index(name), column]) for name in score}
            for column, (outcome, score) in enumerate(self.outcomes.items())
        }

    def tried(self, scores: Scores, records: Iterable[Examples]) -> dict[str, Score]:
        """Returns how often each label, or the sign, is right among the events that have marks."""
        tallies = dict.fromkeys(scores, Score())
        for examples in records:
            targets = examples.targets[self.name]
            columns = dict(examples.inputs) | {BIAS: np.ones(len(targets))}
            totals = np.zeros((len(scores), len(targets)))
            for total, score in zip(totals, scores.values(), strict=True):
                total += sum(weight * columns[name].astype(float) for name, weight in score.items())
            decided = np.where(targets == UNKNOWN, UNKNOWN, totals.argmax(axis=0))
            for number, outcome in enumerate(scores):
                is_marked = targets == number
                is_given = decided == number
                kinds = is_marked & is_given, is_marked & ~is_given, is_given & ~is_marked
                tallies[outcome] += Score(*(int(kind.sum()) for kind in kinds))
        return {outcome: tally for outcome, tally in tallies.items() if outcome}

    def cross_validated(
        self, folds: Sequence[Sequence[Examples]], emphasis: Mapping[str, float]
    ) -> dict[str, Score]:
        """Tries each fold with the weights that the others give."""
        total: dict[str, Score] = {}
        for held_out in folds:
            others = chain(*(fold for fold in folds if fold is not held_out))
            for outcome, tally in self.tried(self.fitted(others, emphasis), held_out).items():
                total[outcome] = total.get(outcome, Score()) + tally
        return total

    def _rows(self, examples: Examples) -> Iterator[tuple[Floats, NDArray[np.int64], Floats]]:
        """Yields the inputs, the targets and the weights of each outcome that a record has."""
        targets = examples.targets[self.name]
        for outcome in np.unique(targets[targets != UNKNOWN]):
            every = np.flatnonzero(targets == outcome)
            rows = every[np.linspace(0, len(every) - 1, min(len(every), _MOST_ROWS)).astype(int)]
            inputs = np.array([examples.inputs[name][rows] for name in self.inputs], float)
            weight = examples.weight * len(every) ** _POWER_OF_A_COUNT / len(rows)
            yield inputs.reshape(-1, len(rows)).T, targets[rows], np.full(len(rows), weight)

    def written_into(self, text: str, scores: Scores) -> str:
        """Returns a spec with these weights, and with its comments."""
        document: Any = tomlkit.parse(text)
        kind = "detectors" if self.detector in document["detectors"] else "observers"
        table = document[kind][self.detector]["classifier"][
            "labels" if self.name == LABELS else "signs"
        ]
        for outcome, score in scores.items():
            for name, weight in score.items():
                table[outcome][name] = weight
        return tomlkit.dumps(document)


def decisions_of(spec: Spec) -> list[Decision]:
    """Returns those that have marks to be fitted to."""
    decisions = []
    for detector, table in classifiers_of(spec).items():
        if table.labels.keys() & table.marks.keys():
            decisions.append(Decision(detector, LABELS, table.labels))
        for sign in (sign for sign in table.signs if sign in table.marks):
            decisions.append(Decision(detector, sign, {"": {}, sign: table.signs[sign]}))
    return decisions
