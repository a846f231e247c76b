"""The signals that costs take, in floating point."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from alssm.compiler.rules.watches import NEIGHBOURS
from alssm.compiler.spec.costs import CostSet
from alssm.engines.floating.cost import FloatCost
from alssm.engines.runtime.block import Block
from alssm.maths.fixed_point import code_range
from alssm.system.errors import InputError


class FloatPrefilters:
    """The inversion, the repair of spikes and each prefilter. Unlike a core, none rounds."""

    def __init__(self, whole: CostSet) -> None:
        self._whole = whole
        self._costs = {name: FloatCost(each.cost) for name, each in whole.prefilters.items()}
        if any(cost.stretches for cost in self._costs.values()):
            raise InputError("source: a window of constant weight cannot be one; remove that key")

    def signals(self, block: Block) -> dict[str | None, Block]:
        """Returns each source of one separate channel, at the positions with a whole window."""
        whole = self._whole
        if whole.inverts:
            block = replace(
                block, samples=opposite(block.samples, whole.bits).astype(block.samples.dtype)
            )
        sources: dict[str | None, Block] = {None: despiked(block, whole.spike_width)}
        for name, prefilter in whole.prefilters.items():
            cost = prefilter.cost
            taken = sources[prefilter.source]
            positions = range(taken.start + cost.samples_before, taken.stop - cost.samples_after)
            _, readouts = self._costs[name].signals(taken, positions)
            samples = np.column_stack([readouts[column] for column in cost.estimates])
            sources[name] = Block.in_full(
                samples.clip(*code_range(whole.bits)), whole, positions.start
            )
        return sources


def opposite(samples: ArrayLike, bits: int) -> NDArray[np.float64]:
    """Returns −samples, with the highest code for the lowest. What is out of range stays so."""
    lowest, highest = code_range(bits)
    values = np.asarray(samples, float)
    return np.where(values == lowest, highest, -values)


def despiked(block: Block, width: int) -> Block:
    """Returns the samples that have all their neighbours, with their spikes cut down."""
    if not width:
        return block
    inner = block[-min(NEIGHBOURS) * width : -max(NEIGHBOURS) * width]

    def at(offset: int) -> NDArray[np.float64]:
        return block.samples[inner.start - block.start + offset :][: len(inner)].astype(float)

    neighbours = [at(number * width) for number in NEIGHBOURS]
    lowest = np.min(neighbours, axis=0)
    highest = np.max(neighbours, axis=0)
    samples = at(0).clip(2 * lowest - highest, 2 * highest - lowest)
    return Block(samples, inner.weights, inner.start)
