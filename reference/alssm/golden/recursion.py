"""The recursion of W, ξ and κ in integers, with its restarts from the shadow."""

from collections.abc import Sequence

import numpy as np

from alssm.golden.arithmetic import Codes, accumulate, accumulator_type, in_word, sum_of_products
from alssm.plan.plan import Recursion, SumOfProducts
from alssm.window.blocks import Runs


def section_outputs(recursion: Recursion, signal: Codes, start: int, newest: range) -> list[Codes]:
    """Each section's output when the sample with each index of `newest` has entered the core.

    A run is one turn of one copy of the cascade: L steps as the shadow, and then live.
    """
    length = recursion.length
    runs = Runs(length, -recursion.delay, newest)
    samples = np.ascontiguousarray(runs.split(signal, start).T)  # one row for each step
    leaving_samples = samples[: length - 1]
    feeds, states = [samples] * recursion.parts, []
    for first in range(0, len(recursion.sections), recursion.parts):
        parts, drives = recursion.sections[first : first + recursion.parts], []
        for part, feed in zip(parts, feeds, strict=True):
            leaving = sum_of_products(part.leaving, [leaving_samples], leaving_samples.shape)
            leaving = np.vstack([np.zeros_like(samples[:length], leaving.dtype), leaving])
            drives.append(accumulate(part.update, [None, feed, leaving, None], feed.shape))
        steps = _feed_back([part.update for part in parts], drives)
        states += [runs.join(state[length - 1 :].T) for state in steps]
        feeds = [np.vstack([np.zeros_like(state[:1]), state[:-1]]) for state in steps]
    return [sum_of_products(s.output, states, (len(newest),)) for s in recursion.sections]


def pole_coefficients(update: SumOfProducts) -> tuple[int, int]:
    """Those of the state itself, and of the section's other part."""
    coefficients = {term.source: term.coefficient for term in update.terms}
    return coefficients.get(0, 0), coefficients.get(3, 0)


def _feed_back(updates: Sequence[SumOfProducts], drives: Sequence[Codes]) -> list[Codes]:
    """The states after each step, given the sum of all else that enters in that step."""
    if len(updates) == 1:
        (update,), (steps,) = updates, drives
        pole, shift, state = pole_coefficients(update)[0], update.shift, 0
        for step in steps:
            step += pole * state
            step >>= shift
            state = step
        return [in_word(steps, update.word)]

    is_wide = any(accumulator_type(update) is object for update in updates)
    reals, imaginaries = (drive.astype(object if is_wide else np.int64) for drive in drives)
    (a, b), (c, d) = map(pole_coefficients, updates)
    real = imaginary = 0
    for real_step, imaginary_step in zip(reals, imaginaries, strict=True):
        real_step[:] = real_step + a * real + b * imaginary >> updates[0].shift
        imaginary_step[:] = imaginary_step + c * imaginary + d * real >> updates[1].shift
        real, imaginary = real_step, imaginary_step
    return [in_word(reals, updates[0].word), in_word(imaginaries, updates[1].word)]
