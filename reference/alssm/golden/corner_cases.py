"""Inputs for single units that recordings seldom or never give them."""

from collections.abc import Iterator

import numpy as np

from alssm.events import DetectorRule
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
    plan: Plan, rule: DetectorRule, count: int, random: np.random.Generator
) -> dict[str, Codes]:
    """Inputs that take only a few values around the threshold and the gates, so that they tie."""
    reach = plan.logarithm.octaves[-1] - 8
    threshold = int(np.clip(rule.threshold * 2.0**plan.lcr_word.fraction, -reach, reach))
    # Sparse peaks let some waits run out.
    wait = rule.search.length if rule.search else rule.distance
    peaks = random.random(count) < random.choice([1, 2 / (wait + 2)])
    # An adaptive threshold needs heights that differ many times over.
    step = (reach - max(threshold, 0)) // 4 if rule.adaptive and random.integers(2) else 1
    heights = random.integers(-1, 4, (len(rule.tests), count))
    lcrs = threshold + np.where(heights > 0, 1 + (step * heights >> 3 - heights), heights) * peaks
    against = np.full(count, max(threshold, 0) + 4 * max(step, 1))
    inputs = {"against": against} | numbered("test", against - lcrs)
    for name, word in plan.readout_words.items():
        if (signal := plan.signal_of(name)) in plan.judged_readouts(rule):
            lowest, highest = code_range(word.width)
            gates = [gate.codes(word.fraction) for gate in rule.gates if gate.readout == name]
            ends = [
                min(max(end, lowest), highest) for gate in gates for end in gate if end is not None
            ]
            ends = [rule.least_presence_code] if name == rule.presence else [*ends, lowest, highest]
            ends += [0] * 4 * (name in rule.closeness)
            codes = random.choice(ends, count) + random.integers(-1, 2, count)
            inputs[signal] = codes.clip(lowest, highest)
    return inputs
