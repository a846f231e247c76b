"""A search for the settings that score best, one knob at a time."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice
from math import inf

from alssm.applications.scoring.knobs import Knob
from alssm.applications.scoring.marks import is_wave_point
from alssm.applications.scoring.score import Score
from alssm.system.errors import InputError

_FINEST_STEP = 1 / 8
_LONGEST_STRIDE = 4
# A beat's mark has no exact place, so its timing only breaks ties.
_WEIGHT_OF_A_BEATS_TIMING = 0.02


Scores = Mapping[str, Score]


class Tuning:
    """A search from the spec `first`, whose result is held against it in exact arithmetic.

    `score` takes a spec's text and an engine's name. `engine` scores the trials. `best` is always
    the best spec so far, so that a search which is broken off loses nothing.
    """

    def __init__(
        self, first: str, knobs: Sequence[Knob], engine: str, score: Callable[[str, str], Scores]
    ) -> None:
        self.first = first
        self.best = first
        self._knobs = knobs
        self._engine = engine
        self._score = score
        self.exact_engine = "golden" if engine == "float" else engine

    def trials(self, count: int) -> Iterator[int]:
        """The number of each trial, once it is done."""
        steps = descent(self.first, self._knobs, lambda text: loss(self._score(text, self._engine)))
        for number, text in enumerate(islice(steps, count), 1):
            self.best = text
            yield number

    def confirm(self, before: Scores) -> Scores:
        """The exact scores of `best`, which is `first` again unless they beat `before`."""
        after = self._score(self.best, self.exact_engine)
        if loss(after) < loss(before):
            return after
        self.best = self.first
        return before


def loss(scores: Scores) -> float:
    """Missed and false events. A timing error of the whole tolerance counts as one more."""
    total = 0.0
    for name, score in scores.items():
        weight = 1 if is_wave_point(name) else _WEIGHT_OF_A_BEATS_TIMING
        total += score.missed + score.false + score.squared_shares * weight
    return total


def descent(text: str, knobs: Sequence[Knob], loss_of: Callable[[str], float]) -> Iterator[str]:
    """The best spec so far, after each trial.

    A knob is turned on, in ever longer strides, until that harms. When none helps, the step halves.
    """
    losses = {text: loss_of(text)}
    step = 1.0

    def tried(candidate: str) -> float:
        try:
            return loss_of(candidate)
        except InputError:  # such as a segment that has become empty
            return inf

    while step >= _FINEST_STEP:
        before = text
        for knob in knobs:
            for stride in (step, -step):
                start = text
                while abs(stride) <= _LONGEST_STRIDE * step:
                    if is_new := (candidate := knob.turned(text, stride)) not in losses:
                        losses[candidate] = tried(candidate)
                    is_worse = losses[candidate] > losses[text]
                    text = min(text, candidate, key=losses.__getitem__)
                    if is_new:
                        yield text
                    if is_worse:
                        break
                    stride *= 2
                if text != start:
                    break
        if text == before:
            step /= 2
