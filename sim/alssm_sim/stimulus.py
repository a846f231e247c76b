"""The recordings that every bench runs, one straight after another."""

import numpy as np

from alssm.engine import code_range, window_length
from alssm.example import ECG_BITS, example_ecg
from alssm.golden.vectors import Recording
from alssm.golden.worst_case import worst_case_inputs
from alssm.plan.plan import Plan
from alssm_hdl.queues import queue_depth

# cocotb takes some ten thousand cycles a second, so a long window gets fewer worst cases.
_WORST_CASE_SAMPLES = 20_000
_ECG_SAMPLES = 2000


def standard_recordings(plan: Plan, seed: int) -> dict[str, Recording]:
    """Noise, recordings around the window's length, worst cases and a real ECG."""
    random, span = np.random.default_rng(seed), window_length(plan)
    lowest, highest = code_range(plan.bits)

    def noise(count: int) -> Recording:
        return random.integers(lowest, highest, count, endpoint=True)

    worst_cases: list[Recording] = []
    for stretch in worst_case_inputs(plan):
        if len(worst_cases) > 2 and sum(map(len, worst_cases)) > _WORST_CASE_SAMPLES:
            break
        worst_cases.append(stretch)
    ecg = np.resize(example_ecg(), span + _ECG_SAMPLES)
    return {
        "full-scale noise": noise(span + 300),
        "one sample": noise(1),
        "just under a window": noise(max(1, span - 1)),
        "exactly one window": noise(span),
        "worst cases": np.concatenate(worst_cases),
        "ECG": ecg << plan.bits >> ECG_BITS,
    }


def queue_fillers(plan: Plan, latency: int) -> dict[str, Recording]:
    """Recordings that give each output queue a beat in every cycle, for longer than it is deep."""
    count = 2 * queue_depth(latency)
    ends = {f"lone sample {number}": np.zeros(1, np.int64) for number in range(count)}
    return ends | {"a ramp": np.arange(window_length(plan) + count) % (1 << plan.bits - 1)}
