"""The recordings that every bench runs, one straight after another."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from alssm.compiler.plan.plan import Plan
from alssm.engines.runtime.block import Block
from alssm.engines.vectors.worst_case import worst_case_inputs, worst_case_weights
from alssm.maths.fixed_point import code_range
from alssm.recordings.example import scaled_ecg
from alssm_hdl.core.architectures import Architecture, blocks_of
from alssm_hdl.lib.queues import queue_depth

# cocotb takes some ten thousand cycles a second, so a long window gets fewer worst cases.
_WORST_CASE_SAMPLES = 20_000
_MOST_WORDS_FOR_LANES = 50_000
_MOST_PADDING = 5000
_ECG_SAMPLES = 2000


def standard_recordings(plan: Plan, seed: int) -> dict[str, Block]:
    """Noise, recordings around the window's length, worst cases and a real ECG."""
    return _each_at_another_phase(plan, _of_one_stream(plan, seed))


def _of_one_stream(plan: Plan, seed: int) -> dict[str, Block]:
    random = np.random.default_rng(seed)
    span = plan.window_length + plan.hop - 1
    most_worst_cases = _WORST_CASE_SAMPLES // plan.streams
    noise = partial(_noise, plan, random)
    worst_cases: list[NDArray[np.int64]] = []
    for block in worst_case_inputs(plan):
        if len(worst_cases) > 2 and sum(map(len, worst_cases)) > most_worst_cases:
            break
        worst_cases.append(block)
    ecg = scaled_ecg(plan.bits, plan.channels, span + _ECG_SAMPLES // plan.streams)
    recordings = {
        "full-scale noise": noise(span + 300),
        "one sample": noise(1),
        "just under a window": noise(max(1, span - 1)),
        "exactly one window": noise(span),
        "worst cases": Block.in_full(np.concatenate(worst_cases), plan),
        "ECG": Block.in_full(ecg, plan),
    }
    if plan.weight_bits:
        weights = worst_case_weights(plan, random)[:most_worst_cases]
        recordings["noise with drop-outs"] = Block(noise(len(weights)).samples, weights)
        recordings["ECG with drop-outs"] = Block(np.resize(ecg, weights.shape), weights)
    return recordings


def queue_fillers(plan: Plan, in_flight: int) -> dict[str, Block]:
    """Recordings that overfill each output queue, as fast as they can."""
    count = 2 * queue_depth(in_flight) if in_flight > 1 else 8
    lone = Block.in_full(np.zeros((1, plan.channels), np.int64), plan)
    affordable = min(count, _MOST_PADDING // (1 + sum(plan.padding)) // plan.streams)
    ramp = np.add.outer(
        np.arange(plan.window_length + min(count * plan.hop, _MOST_PADDING)),
        np.arange(plan.channels),
    ) % (1 << (plan.bits - 1))
    recordings = {f"lone sample {n}": lone for n in range(affordable)}
    return _each_at_another_phase(plan, recordings | {"a ramp": Block.in_full(ramp, plan)})


def lane_recordings(plan: Plan, architecture: Architecture, seed: int) -> dict[str, Block]:
    """Noise that ends in each lane, and noise that gives the first copy a second block."""
    lanes = architecture.lanes
    if lanes == 1:
        return {}
    random = np.random.default_rng(seed)
    lengths = {
        f"noise to lane {n}": plan.window_length + 20 + n
        for n in range(2 * lanes if plan.hop > 1 else lanes)
    }
    if blocks := blocks_of(plan, architecture):
        words = min(_MOST_WORDS_FOR_LANES, blocks.copies * blocks.block + blocks.stretch)
        lengths["noise for every copy"] = words * lanes
    return {name: _noise(plan, random, count) for name, count in lengths.items()}


def _noise(plan: Plan, random: np.random.Generator, count: int) -> Block:
    shape = count, plan.channels
    samples = random.integers(*code_range(plan.bits), shape, endpoint=True)
    least = 0 if plan.weight_bits else 1
    return Block(samples, random.integers(least, plan.full_weight, shape, endpoint=True))


def _each_at_another_phase(plan: Plan, recordings: dict[str, Block]) -> dict[str, Block]:
    """For all streams."""
    return {name: recording.rotated(plan.streams) for name, recording in recordings.items()}
