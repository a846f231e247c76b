"""Inputs that drive a plan's words to their extremes, and make its costs cancel the most."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from alssm.golden.recursion import pole_coefficients
from alssm.outline import code_range, full_weight, window_length
from alssm.plan.plan import Plan, Recursion


def worst_case_inputs(plan: Plan) -> Iterator[NDArray[np.int64]]:
    """Stretches of full-scale codes, each at least a window long, the hardest first.

    With a positive pole a section weighs all samples positively, so a constant rail is its worst
    case; it lasts two windows to meet every phase of the shadow. An entry's worst case follows the
    signs of its impulse response.
    """
    lowest, highest = code_range(plan.bits)
    span = window_length(plan)
    yield np.full((2 * span, plan.channels), lowest)
    yield np.full((2 * span, plan.channels), highest)
    responses = [(r, row) for r in plan.cross_correlation for row in _section_responses(r)]
    for entry in plan.costs.entries:
        response = np.zeros((span, plan.channels))
        for term in entry.terms:
            if term.source < len(responses):
                r, row = responses[term.source]
                response[slice(*r.taps), r.channel] += term.coefficient / (1 << entry.shift) * row
        if response.any():
            yield np.where(response[::-1] > 0, lowest, highest)
            yield np.where(response[::-1] > 0, highest, lowest)
    yield np.resize([lowest, highest], (plan.channels, span)).T
    yield np.zeros((span, plan.channels), np.int64)


def worst_case_weights(plan: Plan, random: np.random.Generator) -> NDArray[np.int64]:
    """Drop-outs that empty the window, islands of a few samples in them, and sparse losses.

    The channels lose their samples together at first, and each for itself at the end.
    """
    span, full = window_length(plan), full_weight(plan)
    lost = np.zeros(span + 3, np.int64)
    parts = [np.full(span, full), lost]
    for island in ([full], [full] * 2, [1] * 3, [full, 0, 0, 1, full, full]):
        parts += [np.array(island), lost]
    shape = 2 * span, plan.channels
    parts = [np.repeat(part[:, None], plan.channels, axis=1) for part in parts]
    parts += [full * (random.random(shape) < share) for share in (0.05, 0.55, 0.9)]
    return np.concatenate([*parts, random.integers(0, full, shape, endpoint=True)])


def _section_responses(recursion: Recursion) -> Iterator[NDArray[np.float64]]:
    """Each section's output code for a unit sample, by the sample's age."""
    ages, binomial = np.arange(recursion.length), np.ones(recursion.length)
    update = recursion.sections[0].update
    real, minus_imaginary = (c / (1 << update.shift) for c in pole_coefficients(update))
    for n, section in enumerate(recursion.sections[:: recursion.parts]):
        response = binomial * complex(real, -minus_imaginary) ** (ages - n)
        for part in (response.real, response.imag)[: recursion.parts]:
            yield np.ldexp(part, section.output.word.fraction)
        binomial *= (ages - n) / (n + 1)
