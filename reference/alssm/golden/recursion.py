"""The recursion of ξ and κ in integers, with its restarts from the shadow."""

import numpy as np

from alssm.golden.arithmetic import Codes, accumulate, in_word, sum_of_products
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
    feed, states = samples, []
    for section in recursion.sections:
        leaving = sum_of_products(section.leaving, [leaving_samples], leaving_samples.shape)
        leaving = np.vstack([np.zeros_like(samples[:length], leaving.dtype), leaving])
        state = _feed_back(section.update, feed, leaving)
        states.append(runs.join(state[length - 1 :].T))
        feed = np.vstack([np.zeros_like(state[:1]), state[:-1]])
    return [sum_of_products(s.output, states, (len(newest),)) for s in recursion.sections]


def _feed_back(update: SumOfProducts, feed: Codes, leaving: Codes) -> Codes:
    pole, shift = update.terms[0].coefficient, update.shift
    steps = accumulate(update, [None, feed, leaving], feed.shape)
    state = np.zeros_like(steps[0])
    for step in steps:
        step += pole * state
        step >>= shift
        state = step
    return in_word(steps, update.word)
