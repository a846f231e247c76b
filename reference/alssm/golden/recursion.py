"""The recursion of W, ξ and κ in integers, with its restarts from the shadow."""

from collections.abc import Sequence

import numpy as np

from alssm.golden.arithmetic import (
    Codes,
    accumulate,
    accumulator_type,
    can_wrap,
    code_type,
    in_word,
    quotient_and_low_bits,
    sum_of_products,
)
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
        parts, inputs = recursion.sections[first : first + recursion.parts], []
        for part, feed in zip(parts, feeds, strict=True):
            leaving = sum_of_products(part.leaving, [leaving_samples], leaving_samples.shape)
            leaving = np.vstack([np.zeros_like(samples[:length], leaving.dtype), leaving])
            inputs.append([None, feed, leaving, None])
        updates, shape = [part.update for part in parts], samples.shape
        if len(parts) == 1 and _fits_in_halves(updates[0]):
            steps = [
                _feed_back_in_halves(
                    updates[0], *quotient_and_low_bits(updates[0], inputs[0], shape)
                )
            ]
        else:
            steps = _feed_back(
                updates, [accumulate(u, i, shape) for u, i in zip(updates, inputs, strict=True)]
            )
        states += [runs.join(state[length - 1 :].T) for state in steps]
        feeds = [np.vstack([np.zeros_like(state[:1]), state[:-1]]) for state in steps]
    return [sum_of_products(s.output, states, (len(newest),)) for s in recursion.sections]


def pole_coefficients(update: SumOfProducts) -> tuple[int, int]:
    """Those of the state itself, and of the section's other part."""
    coefficients = {term.source: term.coefficient for term in update.terms}
    return coefficients.get(0, 0), coefficients.get(3, 0)


def _fits_in_halves(update: SumOfProducts) -> bool:
    """Whether it is too wide for int64 as a whole, but not above and below its shift."""
    # What enters can be far wider than the state, if a large pole cancels it.
    halves = 1 << update.widest, pole_coefficients(update)[0] << update.shift + 2
    is_wide = accumulator_type(update) is object
    return is_wide and can_wrap(update) and object not in map(code_type, halves)


def _feed_back_in_halves(update: SumOfProducts, steps: Codes, low_bits: Codes) -> Codes:
    """As `_feed_back`, from what enters in each step: after the shift, and its low bits."""
    pole, shift, mask = pole_coefficients(update)[0], update.shift, (1 << update.shift) - 1
    state = np.zeros_like(steps[0])
    for step, low in zip(steps, low_bits & mask, strict=True):
        step += pole * (state >> shift) + (pole * (state & mask) + low >> shift)
        state = step
    return in_word(steps, update.word)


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
