"""What a design lets its user change while it runs, in codes."""

from collections.abc import Iterator
from typing import NamedTuple

from alssm.compiler.graph.stateful import FilterByLattice
from alssm.compiler.plan.plan import Plan
from alssm.compiler.rules.detector import PRESENCE_FRACTION, DetectorRule
from alssm.compiler.rules.tracker import (
    LEVELS,
    SETTING_BITS,
    SETTING_FRACTION,
    TrackerRule,
    octaves,
)
from alssm.maths.fixed_point import Word, code_range

_LEAST_DISTANCE_BITS = 16


class Setting(NamedTuple):
    """It stands for code · 2^−fraction, and has this `code` in the spec."""

    name: str
    code: int
    width: int
    fraction: int = 0
    is_signed: bool = False


def detector_settings(plan: Plan, rule: DetectorRule) -> Iterator[Setting]:
    """With those lengths that size the design, which `Timetable.fixed_lengths` names."""
    lcr = plan.lcr_word
    yield _limit("threshold", lcr, rule.threshold_code(lcr.fraction))
    bits = max(_LEAST_DISTANCE_BITS, rule.distance.bit_length() + 1)
    yield Setting("distance", rule.distance, bits)
    if plan.weight_bits:
        least = rule.least_presence_code
        yield Setting("min_present", least, PRESENCE_FRACTION + 1, PRESENCE_FRACTION)
    for number, gate in enumerate(rule.gates):
        word = plan.readout_words[gate.readout]
        for end, code in zip(("min", "max"), gate.codes(word.fraction), strict=True):
            if code is not None:
                yield _limit(f"gate_{number}_{end}", word, code)
    if rule.tracker:
        yield from _tracker_settings(rule.tracker)


def lattice_settings(plan: Plan) -> Iterator[Setting]:
    for lattice in plan.graph.operations(FilterByLattice):
        word = lattice.coefficient_word
        for stage, code in enumerate(lattice.coefficients, 1):
            yield Setting(f"k_{stage}", code, word.width, word.fraction, True)


def _limit(name: str, word: Word, code: int) -> Setting:
    # One more bit holds a limit that no value reaches.
    lowest, highest = code_range(word.width + 1)
    return Setting(name, min(max(code, lowest), highest), word.width + 1, word.fraction, True)


def _tracker_settings(tracker: TrackerRule) -> Iterator[Setting]:
    for name in ("refractory", "hold", "relearning"):
        yield Setting(name, getattr(tracker, name), tracker.time_bits)
    bits = octaves(tracker.longest_time).bit_length()
    yield Setting("log2_interval", octaves(tracker.interval), bits, SETTING_FRACTION)
    for name in LEVELS:
        if name != "artefact_lcr" or tracker.artefact:
            bits = SETTING_FRACTION + 1 if name == "share" else SETTING_BITS
            yield Setting(name, getattr(tracker, name), bits, SETTING_FRACTION)
