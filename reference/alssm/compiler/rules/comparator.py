"""A detector's comparator: its highest LCR, its gates, and the nearest centre, at every sample.

The engines call these functions on NumPy's arrays. The C and the circuits are translated from them.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from alssm.compiler.machines.machine import Record, piped, select
from alssm.compiler.rules.detector import PRESENCE_FRACTION, DetectorRule
from alssm.compiler.stages.inputs import input_field
from alssm.maths.fixed_point import code_range


class Readouts(NamedTuple):
    """The values that a comparator takes from the datapath.

    Attributes:
        read: Gives a readout by its name, with so many fraction bits, or with None as it is.
        cut: Gives the same with so many fraction bits, rounded down if it has more.
        amplitude_fraction: The fraction bits that all amplitudes are brought to; and so on.
    """

    read: Callable[[str, int | None], Any]
    cut: Callable[[str, int], Any]
    is_weighted: bool
    amplitude_fraction: int | None = None
    feature_fraction: int | None = None
    closeness_fraction: int | None = None
    lcr_fraction: int | None = None
    measurement_fractions: Mapping[str, int | None] = {}


class _Rival(NamedTuple):
    score: Any
    number: Any


def compared(
    rule: DetectorRule, lcrs: Sequence[Any], readouts: Readouts, settings: Record
) -> dict[str, Any]:
    """The highest LCR wins. It is `above` if it beats the threshold with its gates open."""
    winner = _highest([_Rival(lcr, number) for number, lcr in enumerate(lcrs)])
    are_open = [piped(_gates_are_open(rule, test, readouts, settings)) for test in rule.tests]
    above = (winner.score > settings.threshold) & _of_winner(winner.number, are_open)
    fields = {"lcr": winner.score, "hypothesis": winner.number, "above": above}

    for slot in range(rule.most_amplitudes):
        amplitudes = [
            readouts.read(names[slot], readouts.amplitude_fraction) if slot < len(names) else 0
            for names in rule.amplitudes
        ]
        fields[f"amplitude_{slot}"] = _of_winner(winner.number, amplitudes)
    for slot, name in enumerate(rule.features):
        fields[f"feature_{slot}"] = readouts.read(name, readouts.feature_fraction)
    if rule.closeness:
        scores = [readouts.read(name, readouts.closeness_fraction) for name in rule.closeness]
        centres = [_Rival(score, number) for number, score in enumerate(scores)]
        fields["cluster"] = _highest(centres).number
    for measurement in rule.measurements:
        fraction = readouts.measurement_fractions.get(measurement.name)
        fields[measurement.field] = readouts.read(measurement.readout, fraction)
    for source in rule.sources:
        lowest, highest = code_range(source.bits)
        for channel, name in enumerate(source.readouts):
            code = readouts.cut(name, source.fraction)
            code = select(code < lowest, lowest, select(code > highest, highest, code))
            fields[input_field(source.name, channel)] = code
    if rule.flags:
        fields["flags"] = rule.flags.of_the_signal(lambda name: readouts.read(name, 0))
    for stage in rule.stages:
        fields |= stage.measures(
            lambda kind, channel=None, fraction=readouts.lcr_fraction: _of_winner(
                winner.number,
                [readouts.read(rule.measure(kind, test, channel), fraction) for test in rule.tests],
            ),
            settings,
        )
    return fields


def _highest(rivals: Sequence[_Rival]) -> _Rival:
    # A knock-out, in which the earlier rival wins a tie.
    if len(rivals) == 1:
        return rivals[0]
    half = (len(rivals) + 1) // 2
    first = _highest(rivals[:half])
    second = _highest(rivals[half:])
    second_wins = second.score > first.score
    score = select(second_wins, second.score, first.score)
    number = select(second_wins, second.number, first.number)
    higher = piped(_Rival(score, number))
    return higher  # noqa: RET504 (the name is that of the registers)


def _of_winner(number: Any, values: Sequence[Any]) -> Any:
    choice = values[0]
    for other, value in enumerate(values[1:], 1):
        choice = select(number == other, value, choice)
    return choice


def _gates_are_open(rule: DetectorRule, test: str, readouts: Readouts, settings: Record) -> Any:
    is_open: Any = True
    if readouts.is_weighted:
        is_open = readouts.read(rule.presence, PRESENCE_FRACTION) >= settings.min_present
    for number, gate in enumerate(rule.gates):
        if gate.test == test and gate.lowest is not None:
            is_open &= readouts.read(gate.readout, None) >= settings[f"gate_{number}_min"]
        if gate.test == test and gate.highest is not None:
            is_open &= readouts.read(gate.readout, None) <= settings[f"gate_{number}_max"]
    return is_open
