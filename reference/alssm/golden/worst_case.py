"""Inputs that drive a plan's words to their extremes, and make its costs cancel the most."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alssm.outline import code_range, full_weight, window_length
from alssm.plan.plan import Plan, Recursion, SumOfProducts


def worst_case_inputs(plan: Plan) -> Iterator[NDArray[np.int64]]:
    """Stretches of full-scale codes, each at least a window long, the hardest first.

    A section weighs all samples positively, so a constant rail is its worst case; it lasts two
    windows to meet every phase of the shadow. A projection's worst case follows the signs of its
    impulse response.
    """
    lowest, highest = code_range(plan.bits)
    span = window_length(plan)
    yield np.full(2 * span, lowest)
    yield np.full(2 * span, highest)
    responses = [row for r in plan.cross_correlation for row in _section_responses(r, span)]
    for projection in plan.costs.projections:
        signs = _scaled(projection, responses, np.zeros(span))[::-1]
        yield np.where(signs > 0, lowest, highest)
        yield np.where(signs > 0, highest, lowest)
    yield np.resize([lowest, highest], span)
    yield np.zeros(span, np.int64)


def worst_case_weights(plan: Plan, random: np.random.Generator) -> NDArray[np.int64]:
    """Drop-outs that empty the window, islands of a few samples in them, and sparse losses."""
    span, full = window_length(plan), full_weight(plan)
    lost = np.zeros(span + 3, np.int64)
    parts = [np.full(span, full), lost]
    for island in ([full], [full] * 2, [1] * 3, [full, 0, 0, 1, full, full]):
        parts += [np.array(island), lost]
    parts += [full * (random.random(2 * span) < share) for share in (0.05, 0.55, 0.9)]
    return np.concatenate([*parts, random.integers(0, full, 2 * span, endpoint=True)])


def _section_responses(recursion: Recursion, span: int) -> Iterator[NDArray[np.float64]]:
    """Each section's output code for a unit sample, by the sample's age."""
    ages = np.arange(recursion.length)
    binomial = np.ones(recursion.length)
    for n, section in enumerate(recursion.sections):
        pole = section.update.terms[0].coefficient / (1 << section.update.shift)
        response = np.zeros(span)
        response[recursion.delay + ages] = binomial * pole ** (ages - n)
        yield np.ldexp(response, section.output.word.fraction)
        binomial *= (ages - n) / (n + 1)


def _scaled(
    operation: SumOfProducts, inputs: list[NDArray[Any]], zero: NDArray[Any]
) -> NDArray[Any]:
    scale = 1 << operation.shift
    return sum((term.coefficient / scale * inputs[term.source] for term in operation.terms), zero)
