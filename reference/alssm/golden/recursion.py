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
from alssm.plan.plan import Operand, Recursion, SumOfProducts
from alssm.window.blocks import Runs


def section_outputs(recursion: Recursion, signal: Codes, start: int, newest: range) -> list[Codes]:
    """Each section's output when the sample with each index of `newest` has entered the core.

    A run is one turn of one copy of the cascade: L steps as the shadow, and then live.
    """
    length = recursion.length
    runs = Runs(length, -recursion.delay, newest)

    def by_step(edge: SumOfProducts) -> Codes:
        """A term of each sample of each run, with one row for each step."""
        return runs.split(sum_of_products(edge, [signal], signal.shape), start).T

    feeds: list[Codes | None] = [None] * recursion.parts
    states, shape = [], (2 * length - 1, runs.count)
    for first in range(0, len(recursion.sections), recursion.parts):
        parts, inputs = recursion.sections[first : first + recursion.parts], []
        for part, feed in zip(parts, feeds, strict=True):
            entering = by_step(part.entering) if part.entering.terms else None
            leaving = _later(by_step(part.leaving), length) if part.leaving.terms else None
            inputs.append([None, feed, leaving, None, entering])
        steps = _run([part.update for part in parts], inputs, shape)
        states += [runs.join(state[length - 1 :].T) for state in steps]
        feeds = [_later(state, 1) if recursion.feeds_late else state for state in steps]
    return [sum_of_products(s.output, states, (len(newest),)) for s in recursion.sections]


def _later(rows: Codes, steps: int) -> Codes:
    moved = np.zeros(rows.shape, rows.dtype)
    moved[steps:] = rows[: len(rows) - steps]
    return moved


def _run(
    updates: Sequence[SumOfProducts],
    inputs: Sequence[Sequence[Codes | None]],
    shape: tuple[int, int],
) -> list[Codes]:
    """The parts of one section after each step, from all operands but their own states."""
    if len(updates) == 1 and _fits_in_halves(update := updates[0]):
        return [_feed_back_in_halves(update, *quotient_and_low_bits(update, inputs[0], shape))]
    pairs = zip(updates, inputs, strict=True)
    return _feed_back(updates, [accumulate(update, own, shape) for update, own in pairs])


def _pole_coefficients(update: SumOfProducts) -> tuple[int, int]:
    """Those of the state itself, and of the section's other part."""
    coefficients = {term.source: term.coefficient for term in update.terms}
    return coefficients.get(Operand.STATE, 0), coefficients.get(Operand.OTHER_PART, 0)


def _fits_in_halves(update: SumOfProducts) -> bool:
    """Whether it is too wide for int64 as a whole, but not above and below its shift."""
    # What enters can be far wider than the state, if a large pole cancels it.
    halves = 1 << update.widest, _pole_coefficients(update)[0] << update.shift + 2
    is_wide = accumulator_type(update) is object
    return is_wide and can_wrap(update) and object not in map(code_type, halves)


def _feed_back_in_halves(update: SumOfProducts, steps: Codes, low_bits: Codes) -> Codes:
    """As `_feed_back`, from what enters in each step: after the shift, and its low bits."""
    pole, shift, mask = _pole_coefficients(update)[0], update.shift, (1 << update.shift) - 1
    state = np.zeros_like(steps[0])
    for step, low in zip(steps, low_bits & mask, strict=True):
        step += pole * (state >> shift) + (pole * (state & mask) + low >> shift)
        state = step
    return in_word(steps, update.word)


def _feed_back(updates: Sequence[SumOfProducts], drives: Sequence[Codes]) -> list[Codes]:
    """The states after each step, given the sum of all else that enters in that step."""
    if len(updates) == 1:
        (update,), (steps,) = updates, drives
        pole, shift, state = _pole_coefficients(update)[0], update.shift, 0
        for step in steps:
            step += pole * state
            step >>= shift
            state = step
        return [in_word(steps, update.word)]

    is_wide = any(accumulator_type(update) is object for update in updates)
    reals, imaginaries = (drive.astype(object if is_wide else np.int64) for drive in drives)
    (a, b), (c, d) = map(_pole_coefficients, updates)
    real = imaginary = 0
    for real_step, imaginary_step in zip(reals, imaginaries, strict=True):
        real_step[:] = real_step + a * real + b * imaginary >> updates[0].shift
        imaginary_step[:] = imaginary_step + c * imaginary + d * real >> updates[1].shift
        real, imaginary = real_step, imaginary_step
    return [in_word(reals, updates[0].word), in_word(imaginaries, updates[1].word)]
