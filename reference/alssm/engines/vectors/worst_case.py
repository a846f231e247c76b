"""Inputs that drive a plan's words to their extremes, and make its costs cancel the most."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from alssm.compiler.graph.graph import by_name
from alssm.compiler.plan.plan import Plan
from alssm.engines.golden.model import graph_outputs
from alssm.engines.runtime.block import Block
from alssm.maths.fixed_point import code_range


def worst_case_inputs(plan: Plan) -> Iterator[NDArray[np.int64]]:
    """Stretches of full-scale codes, each at least a window long, the hardest first.

    With a positive pole a section weighs all samples with one sign, so a constant rail is its worst
    case; it lasts two windows to meet every phase of the shadow. An entry's worst case follows the
    signs of its impulse response.
    """
    lowest, highest = code_range(plan.bits)
    span = plan.window_length
    yield np.full((2 * span, plan.channels), lowest)
    yield np.full((2 * span, plan.channels), highest)
    for response in _entry_responses(plan):
        if response.any():
            yield np.where(response > 0, lowest, highest)
            yield np.where(response > 0, highest, lowest)
    yield np.resize([lowest, highest], (plan.channels, span)).T
    yield np.zeros((span, plan.channels), np.int64)


def worst_case_weights(plan: Plan, random: np.random.Generator) -> NDArray[np.int64]:
    """Drop-outs that empty the window, islands of a few samples in them, and sparse losses.

    The channels lose their samples together at first, and each for itself at the end.
    """
    span = plan.window_length
    full = plan.full_weight
    lost = np.zeros(span + 3, np.int64)
    parts = [np.full(span, full), lost]
    for island in ([full], [full] * 2, [1] * 3, [full, 0, 0, 1, full, full]):
        parts += [np.array(island), lost]
    shape = 2 * span, plan.channels
    parts = [np.repeat(part[:, None], plan.channels, axis=1) for part in parts]
    parts += [full * (random.random(shape) < share) for share in (0.05, 0.55, 0.9)]
    return np.concatenate([*parts, random.integers(0, full, shape, endpoint=True)])


def _entry_responses(plan: Plan) -> NDArray[np.float64]:
    """For each entry, how it weighs each sample of the window in each channel, oldest first.

    The difference between an impulse and its negative has no trace of κ or of a constant.
    """
    span = plan.window_length
    nodes = (node for node in plan.graph.nodes if node.role == "entry")
    linear_part = plan.graph.needed_for(by_name(*(node.results for node in nodes)))
    responses = np.zeros((len(linear_part.outputs), span, plan.channels))
    for channel in range(plan.channels):
        impulse = np.zeros((2 * span - 1, plan.channels), np.int64)
        impulse[span - 1, channel] = code_range(plan.bits)[1]
        weights = np.full_like(impulse, plan.full_weight)
        up = graph_outputs(linear_part, Block(impulse, weights))
        down = graph_outputs(linear_part, Block(-impulse, weights))
        for response, entry in zip(responses, up, strict=True):
            response[::-1, channel] = (up[entry] - down[entry])[span - 1 :]
    return responses
