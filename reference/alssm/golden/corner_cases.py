"""Inputs for single units that recordings seldom or never give them."""

from collections.abc import Iterator

import numpy as np

from alssm.events import PRESENCE_COLUMN, DetectorRule
from alssm.golden.arithmetic import Codes
from alssm.golden.model import numbered
from alssm.outline import code_range
from alssm.plan.plan import Plan


def corner_entries(plan: Plan, random: np.random.Generator) -> list[Codes]:
    """Matrices that no signal gives, of all magnitudes: tiny pivots, overflows and saturation."""

    def codes(width: int) -> Iterator[int]:
        for shift in random.choice([0, 0, 1, 3, 8, *range(0, width, 6)], 1500).tolist():
            lowest, highest = code_range(width)
            yield (lowest + int.from_bytes(random.bytes(width)) % (highest - lowest + 1)) >> shift

    return [np.array(list(codes(entry.word.width)), object) for entry in plan.costs.entries]


def corner_costs(plan: Plan, random: np.random.Generator) -> Iterator[int]:
    """Both ends of every octave, and a few codes inside it."""
    for position in range(plan.logarithm.width - 1):
        yield from (1 << position, (2 << position) - 1)
        for share in random.integers(1 << 32, size=16).tolist():
            yield (1 << position) + (share << position >> 32)


def corner_comparisons(
    plan: Plan, rule: DetectorRule, random: np.random.Generator
) -> dict[str, Codes]:
    """Inputs that take only a few values around the threshold and the gates, so that they tie."""
    reach = plan.logarithm.octaves[-1] - 8
    threshold = int(np.clip(rule.threshold * 2.0**plan.lcr_word.fraction, -reach, reach))
    count = int(random.integers(1, 4 * min(rule.distance, 100) + 50))
    # Sparse peaks let some waits run out.
    peaks = random.random(count) < random.choice([1, 2 / (rule.distance + 2)])
    lcrs = threshold + random.integers(-1, 4, (len(rule.tests), count)) * peaks
    against = np.full(count, max(threshold, 0) + 4)
    inputs = {"against": against} | numbered("test", against - lcrs)
    for name, word in plan.readout_words.items():
        if (signal := plan.signal_of(name)) in plan.judged_readouts(rule):
            lowest, highest = code_range(word.width)
            gates = [gate.codes(word.fraction) for gate in rule.gates if gate.readout == name]
            ends = [
                min(max(end, lowest), highest) for gate in gates for end in gate if end is not None
            ]
            ends = (
                [rule.least_presence_code] if name == PRESENCE_COLUMN else [*ends, lowest, highest]
            )
            codes = random.choice(ends, count) + random.integers(-1, 2, count)
            inputs[signal] = codes.clip(lowest, highest)
    return inputs
