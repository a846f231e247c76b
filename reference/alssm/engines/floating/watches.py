"""The faults of the samples in each window, in floating point."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from alssm.compiler.rules.watches import SPIKE_WEIGHT, Watches, watch_name
from alssm.engines.floating.prefilters import despiked
from alssm.engines.runtime.block import Block


def watch_readouts(watches: Watches, block: Block, positions: range) -> dict[str, NDArray[Any]]:
    """Returns 0 or 1 for each fault of each channel, at positions with whole windows."""
    readouts = {}
    for fault in watches.faults:
        first = positions.start + watches.offsets[0] - block.start
        seen = block[first : positions[-1] + watches.offsets[-1] + 1 - block.start]
        totals = np.cumsum(_terms(watches, fault, seen), axis=0, dtype=float)
        totals = np.vstack([np.zeros(totals.shape[1]), totals])
        length = len(watches.offsets) - watches.reach(fault)
        sums = (totals[length:] - totals[:-length])[:: positions.step]
        is_there = sums == 0 if fault == "flat" else sums > 0
        for channel, column in enumerate(is_there.T):
            readouts[watch_name(fault, channel, sums.shape[1])] = column.astype(float)
    return readouts


def _terms(watches: Watches, fault: str, block: Block) -> NDArray[Any]:
    samples = block.samples
    if fault == "clipped":
        return (samples <= watches.rails[0]) | (samples >= watches.rails[1])
    if fault == "gap":
        return np.asarray(block.weights == 0)
    steps = np.diff(samples, axis=0)
    if fault == "flat":
        return np.asarray(steps != 0)
    repaired = despiked(block, watches.spike_width).samples
    margin = watches.reach(fault) // 2
    excess = np.abs(samples[margin:-margin] - repaired)
    return np.asarray(SPIKE_WEIGHT * excess - np.abs(steps[margin - 1 : -margin]))
