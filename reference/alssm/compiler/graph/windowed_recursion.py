"""The recursion that updates W, ξ and κ, with its restarts from the shadow."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from itertools import chain

import numpy as np

from alssm.compiler.graph.codes import Codes, code_type, in_word
from alssm.compiler.graph.operation import Operation, Progress, ValueType, require
from alssm.compiler.graph.sum_of_products import SumOfProducts
from alssm.maths.runs import Runs


class SectionInput(IntEnum):
    """The operands of a section's update."""

    STATE = 0
    FEED = 1  # the same part of the section before
    LEAVING = 2
    OTHER_PART = 3
    ENTERING = 4


@dataclass(frozen=True)
class Section:
    """One first-order section of a recursion, or with a complex pole one of its two parts.

    Attributes:
        entering: What to add for the sample that enters the window.
        leaving: The same for the one that leaves it.
        update: The next state, from each `SectionInput`.
        output: The state without its guard bits, from the states of all sections.
    """

    entering: SumOfProducts
    leaving: SumOfProducts
    update: SumOfProducts
    output: SumOfProducts


@dataclass(frozen=True)
class WindowedRecursion(Operation):
    """Each section's output, from a cascade over the last `length` samples of a signal.

    The operands are the sample that enters the window, `delay` steps old, and the one that leaves
    it, `length` steps older. A shadow copy of the cascade starts from zero at every `length`th
    sample, and takes the live one's place when its window is full. So no error lasts.

    With a complex pole, `parts` is 2, and `sections` holds real and imaginary parts in turn.
    A feed is the state after the present step, or with `feeds_late` before it.
    """

    has_state = True

    width: int
    delay: int
    length: int
    sections: tuple[Section, ...]
    parts: int = 1
    feeds_late: bool = False

    @property
    def widths(self) -> tuple[int, int]:
        return self.width, self.width

    @property
    def swap(self) -> tuple[int, int]:
        """The period and the phase of its swaps. Recursions with the same can share a counter."""
        return self.length, self.delay % self.length

    @property
    def is_exact(self) -> bool:
        """Whether a sample that leaves takes away all that it brought, so that no shadow is needed.

        The cascade is then one of integrators, with no rounding.
        """
        sums = chain(*((s.entering, s.leaving, s.update) for s in self.sections))
        if self.parts > 1 or self.feeds_late or any(each.shift or each.offset for each in sums):
            return False
        for number, section in enumerate(self.sections):
            left_over = sum(
                entering * math.comb(self.length + depth, depth) + leaving
                for depth, (entering, leaving) in enumerate(self.combs(number))
            )
            if _pole_coefficients(section.update)[0] != 1 or left_over:
                return False
        return True

    def combs(self, number: int) -> list[tuple[int, int]]:
        """Returns a section of an exact recursion as sums of the entering and the leaving sample.

        Pair n has their weights in what is accumulated n + 1 times.
        """
        pairs = []
        gain = 1
        for section in self.sections[number::-1]:
            gains = Counter({term.source: term.coefficient for term in section.update.terms})
            entering = gains[SectionInput.ENTERING] * _gain(section.entering)
            leaving = gains[SectionInput.LEAVING] * _gain(section.leaving)
            pairs.append((gain * entering, gain * leaving))
            gain *= gains[SectionInput.FEED]
        return pairs

    def result_types(self, operands: Sequence[ValueType]) -> list[ValueType]:
        is_whole = self.parts in (1, 2) and self.sections and len(self.sections) % self.parts == 0
        require(is_whole and self.length > 0, "a recursion lacks a section, or has no length")
        states = [ValueType.of(section.update.word) for section in self.sections]
        for number, section in enumerate(self.sections):
            (entering,) = section.entering.result_types(operands[:1])
            (leaving,) = section.leaving.result_types(operands[1:])
            sources = {term.source for term in section.update.terms}
            require(number >= self.parts or SectionInput.FEED not in sources, "a feed is missing")
            feed = states[number - self.parts]
            other_part = states[number ^ (self.parts - 1)]
            section.update.result_types([states[number], feed, leaving, other_part, entering])
            rests = (section.update.offset >> section.update.shift) == 0
            require(rests, "a section's state would not stay at zero")
        return [section.output.result_types(states)[0] for section in self.sections]

    def warm_up(self, operands: Sequence[int]) -> int:
        return max(operands[0], self.delay) + self.length - 1

    def formula(self, operands: Sequence[str]) -> str:
        kind = "complex" if self.parts == 2 else "real"
        entering, leaving = operands
        return f"{kind} recursion over {self.length} steps, from {entering} less {leaving}"

    def evaluate(self, operands: Sequence[Codes], progress: Progress) -> list[Codes]:
        """All runs at once. A run is the life of one copy: L steps as the shadow, and then live."""
        length = self.length
        entered, left = progress.with_history(operands, 2 * length)
        # The last run goes on past these steps, and what has entered it must still leave.
        left = np.concatenate([left, entered[-length:]])
        runs = Runs(length, -self.delay, progress.steps)
        start = progress.steps.start - 2 * length - self.delay

        def by_step(edge: SumOfProducts, signal: Codes) -> Codes:
            """A term of each sample of each run, with one row for each step."""
            return runs.split(in_word(edge.of([signal], signal.shape), edge.word), start).T

        feeds: list[Codes | None] = [None] * self.parts
        states = []
        for first in range(0, len(self.sections), self.parts):
            parts = self.sections[first : first + self.parts]
            inputs = []
            for part, feed in zip(parts, feeds, strict=True):
                entering = leaving = None
                if part.entering.terms:
                    entering = by_step(part.entering, entered)
                if part.leaving.terms:
                    leaving = _after_zeros(length, by_step(part.leaving, left)[length:])
                inputs.append([None, feed, leaving, None, entering])
            steps = _run([part.update for part in parts], inputs, (2 * length - 1, runs.count))
            states += [runs.join(state[length - 1 :].T) for state in steps]
            feeds = [_after_zeros(1, state[:-1]) if self.feeds_late else state for state in steps]
        return [section.output.of(states, states[0].shape) for section in self.sections]


def _gain(edge: SumOfProducts) -> int:
    return sum(term.coefficient for term in edge.terms)


def _after_zeros(count: int, rows: Codes) -> Codes:
    joined = np.zeros((count + len(rows), rows.shape[1]), rows.dtype)
    joined[count:] = rows
    return joined


def _run(
    updates: Sequence[SumOfProducts],
    inputs: Sequence[Sequence[Codes | None]],
    shape: tuple[int, int],
) -> list[Codes]:
    """The parts of one section after each step, from all operands but their states."""
    update = updates[0]
    if len(updates) == 2:
        return _feed_back_complex(updates, *map(SumOfProducts.total, updates, inputs, [shape] * 2))
    if _fits_in_halves(update):
        return [_feed_back_in_halves(update, *update.shifted_and_low_bits(inputs[0], shape))]
    return [_feed_back(update, update.total(inputs[0], shape))]


def _pole_coefficients(update: SumOfProducts) -> tuple[int, int]:
    """The coefficients of the state itself, and of the section's other part."""
    coefficients = {term.source: term.coefficient for term in update.terms}
    return coefficients.get(SectionInput.STATE, 0), coefficients.get(SectionInput.OTHER_PART, 0)


def _fits_in_halves(update: SumOfProducts) -> bool:
    """Whether an update is too wide for int64 as a whole, but not above and below its shift."""
    # What enters can be far wider than the state, if a large pole cancels it.
    halves = 1 << update.widest, _pole_coefficients(update)[0] << (update.shift + 2)
    return update.needs_unwrapping and object not in map(code_type, halves)


def _feed_back(update: SumOfProducts, steps: Codes) -> Codes:
    """The state after each step, given the sum of all else that enters in that step."""
    pole, _ = _pole_coefficients(update)
    state = 0
    for step in steps:
        step += pole * state
        step >>= update.shift
        state = step
    return in_word(steps, update.word)


def _feed_back_in_halves(update: SumOfProducts, steps: Codes, low_bits: Codes) -> Codes:
    """As `_feed_back`, from what enters in each step: after the shift, and its low bits."""
    pole, _ = _pole_coefficients(update)
    mask = (1 << update.shift) - 1
    state = np.zeros_like(steps[0])
    for step, low in zip(steps, low_bits & mask, strict=True):
        step += pole * (state >> update.shift) + ((pole * (state & mask) + low) >> update.shift)
        state = step
    return in_word(steps, update.word)


def _feed_back_complex(updates: Sequence[SumOfProducts], *totals: Codes) -> list[Codes]:
    """As `_feed_back`, for the two parts of a section."""
    dtype = np.result_type(*totals)
    reals, imaginaries = (total.astype(dtype) for total in totals)
    (a, b), (c, d) = map(_pole_coefficients, updates)
    real = imaginary = 0
    for real_step, imaginary_step in zip(reals, imaginaries, strict=True):
        real_step[:] = (real_step + a * real + b * imaginary) >> updates[0].shift
        imaginary_step[:] = (imaginary_step + c * imaginary + d * real) >> updates[1].shift
        real = real_step
        imaginary = imaginary_step
    return [in_word(reals, updates[0].word), in_word(imaginaries, updates[1].word)]
