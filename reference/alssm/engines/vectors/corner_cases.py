"""Inputs for single units that recordings seldom or never give them."""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from alssm.compiler.graph.codes import Codes
from alssm.compiler.graph.graph import Value, numbered
from alssm.compiler.graph.nonlinear import Logarithm
from alssm.compiler.plan.plan import Plan
from alssm.compiler.rules.detector import DetectorRule
from alssm.compiler.stages.heights import HEIGHT_FRACTION, MARGIN_SHIFT
from alssm.compiler.stages.tracker import TrackerRule
from alssm.maths.fixed_point import code_range


def corner_entries(entries: Sequence[Value], random: np.random.Generator) -> list[Codes]:
    """Matrices that no signal gives, of all magnitudes: tiny pivots, overflows and saturation."""

    def codes(entry: Value) -> Iterator[int]:
        _, lowest, highest = entry.type
        for shift in random.choice([0, 0, 1, 3, 8, *range(0, entry.width, 6)], 1500).tolist():
            code = lowest + int.from_bytes(random.bytes(entry.width)) % (highest - lowest + 1)
            yield min(max(code >> shift, lowest), highest)

    return [np.array(list(codes(entry)), object) for entry in entries]


def corner_costs(costs: Sequence[Value], random: np.random.Generator) -> list[Codes]:
    """Both ends of every octave that a cost can be in, and a few codes inside it."""
    codes = []
    for position in range(max(cost.width for cost in costs) - 1):
        codes += [1 << position, (2 << position) - 1]
        for share in random.integers(1 << 32, size=16).tolist():
            codes.append((1 << position) + ((share << position) >> 32))
    return [np.array(codes, object).clip(cost.type.lowest, cost.type.highest) for cost in costs]


def _highest_octave(plan: Plan) -> int:
    """Returns a code that every logarithm's port can hold."""
    tables = plan.graph.operations(Logarithm)
    return tables[0].octaves[-1] if tables else code_range(plan.lcr_word.width)[1] // 2


def corner_comparisons(
    plan: Plan, rule: DetectorRule, count: int, random: np.random.Generator
) -> dict[str, Codes]:
    """Inputs that take only a few values around the threshold and the gates, so that they tie."""
    lcr_word = plan.lcr_word_of(rule)
    reach = (code_range(lcr_word.width)[1] if rule.takes_estimates else _highest_octave(plan)) - 8
    threshold = int(np.clip(rule.threshold * 2.0**lcr_word.fraction, -reach, reach))
    # Sparse peaks let some waits run out.
    wait = rule.search.length if rule.search else rule.distance
    peaks = random.random(count) < random.choice([1, 2 / (wait + 2)])
    # An adaptive threshold needs heights that differ many times over.
    step = (reach - max(threshold, 0)) // 4 if rule.adaptive and random.integers(2) else 1
    heights = random.integers(-1, 4, (len(rule.tests), count))
    lcrs = (
        threshold + np.where(heights > 0, 1 + ((step * heights) >> (3 - heights)), heights) * peaks
    )
    against = np.full(count, max(threshold, 0) + 4 * max(step, 1))
    inputs = {"against": against} | numbered("test", against - lcrs)
    for name, word in plan.readout_words.items():
        if (signal := plan.readout_port(name)) in plan.judged_readouts(rule):
            lowest, highest = code_range(word.width)
            gates = [gate.codes(word.fraction) for gate in rule.gates if gate.readout == name]
            ends = [min(max(end, lowest), highest) for end in chain(*gates) if end is not None]
            is_presence = name in plan.presence_columns
            ends = [rule.least_presence_code] if is_presence else [*ends, lowest, highest]
            if name in rule.closeness:
                ends += [0] * 4
            codes = random.choice(ends, count) + random.integers(-1, 2, count)
            if name in rule.falls:
                codes = random.integers(-highest // 8, highest, count) >> random.integers(
                    word.width, size=count
                )
            if rule.takes_estimates and name in rule.tests:
                codes = lcrs[rule.tests.index(name)] >> (lcr_word.fraction - word.fraction)
            inputs[signal] = codes.clip(lowest, highest)
    return inputs


def corner_rhythm(
    plan: Plan, rule: DetectorRule, count: int, random: np.random.Generator
) -> dict[str, Codes]:
    """For a tracker: candidates in rhythms that change, with rivals, artefacts and long pauses.

    Heights are multiples of a margin's step, so that they often tie with a threshold.
    """
    inputs = corner_comparisons(plan, rule, count, random)
    if not (tracker := rule.tracker):
        return inputs
    steps, is_candidate = _rhythm(tracker, rule.distance, count, random)
    for number in range(len(rule.tests)):
        reach = min(_highest_octave(plan), int(inputs["against"][0]))
        inputs[f"test_{number}"] = inputs["against"] - reach + random.integers(0, 2, count)
    for test in rule.tests:
        for channel in (None, *range(tracker.channels)):
            scatter = random.integers(-3, 4, count) * random.choice([1, 1, 1, 12], count)
            heights = ((steps + scatter).clip(0) * is_candidate) << MARGIN_SHIFT
            inputs[plan.readout_port(rule.measure("height", test, channel))] = heights
        for channel in range(tracker.channels):
            clear = (tracker.clear_lcr << MARGIN_SHIFT) + random.choice([0, 1, 1], count)
            inputs[plan.readout_port(rule.measure("lcr", test, channel))] = clear
    spoilt = random.random(count) < 0.05
    for channel in range(tracker.channels if tracker.artefact else 0):
        is_artefact = spoilt | (random.random(count) < 0.05)
        codes = (tracker.artefact_lcr << MARGIN_SHIFT) + is_artefact
        inputs[plan.readout_port(rule.measure("artefact", rule.tests[0], channel))] = codes
    return inputs


def _rhythm(
    tracker: TrackerRule, distance: int, count: int, random: np.random.Generator
) -> tuple[Codes, Codes]:
    """At each sample, a height in the steps of a margin, and whether there is a candidate."""
    unit = 1 << (HEIGHT_FRACTION - MARGIN_SHIFT)
    steps = np.zeros(count, np.int64)
    is_candidate = np.zeros(count, bool)
    index = 0
    while index < count:
        level, contrast = random.integers([unit, 0], [12 * unit, 4 * unit]).tolist()
        interval = max(2, round(tracker.refractory * 2 ** random.uniform(-0.2, 2.5)))
        start = index
        index += interval * int(random.integers(3, 14))
        others = np.arange(start, min(index, count), distance + 2)
        others = others[random.random(len(others)) < random.choice([0.1, 0.6, 1])]
        steps[others] = level - contrast + random.integers(-unit, unit, len(others))
        events = np.arange(start, index, interval)
        events = (events + random.integers(0, 1 + interval // 4, len(events))).clip(max=count - 1)
        steps[events] = level + random.integers(-unit // 2, unit // 2, len(events))
        is_candidate[others] = is_candidate[events] = True
        index += int(random.choice([0, 0, 0, 0, tracker.learning, tracker.relearning]))
    return steps, is_candidate
