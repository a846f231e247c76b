"""A search for the settings that score best, one knob at a time."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from math import inf

from alssm.applications.scoring.knobs import Knob
from alssm.applications.scoring.marks import is_wave_point
from alssm.applications.scoring.score import TOLERANCE_MS, Score
from alssm.system.errors import InputError

_FINEST_STEP = 1 / 8
_LONGEST_STRIDE = 4
# A beat's mark has no exact place, so its timing only breaks ties.
_WEIGHT_OF_A_BEATS_TIMING = 0.02


def loss(scores: Mapping[str, Score]) -> float:
    """Missed and false events. A timing error of the whole tolerance counts as one more."""
    return sum(
        score.missed
        + score.false
        + score.squared_errors
        / TOLERANCE_MS**2
        * (is_wave_point(name) or _WEIGHT_OF_A_BEATS_TIMING)
        for name, score in scores.items()
    )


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
        step /= 2 if text == before else 1
