"""Inputs: the named numbers that the comparator and some stages offer to a classifier.

Each separate channel has its own. They are fields between the stages, and no part of an event.
"""

import math
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from alssm.compiler.machines.expressions import Field
from alssm.compiler.machines.machine import Record
from alssm.maths.fixed_point import code_range

INPUT_FRACTION = 7
ONE = 1 << INPUT_FRACTION
INPUT = Field(*code_range(12))
# A running mean has so many more fraction bits, so that small steps add up.
GUARD_BITS = 5
MEAN = Field(INPUT.lowest << GUARD_BITS, INPUT.highest << GUARD_BITS)
# The weight of an input, and a bias.
WEIGHT_FRACTION = 4
WEIGHT_BITS = 10
# The fraction of log₂, by the bits after the leading one.
LOG2_TABLE = tuple(round(ONE * math.log2(1 + n / ONE)) for n in range(ONE))

# Some inputs, each with its weight in codes.
Weights = tuple[tuple[str, int], ...]


def input_field(name: str, channel: int) -> str:
    return f"input_{name}_{channel}"


def inputs_of(event: Record, names: Iterable[str], channel: int) -> dict[str, int]:
    """Returns one channel's inputs, by their names."""
    return {name: event[input_field(name, channel)] for name in names}


def with_inputs(event: Record, inputs: Mapping[str, int], channel: int) -> Record:
    """Returns an event with further inputs of one channel, each cut to the range of an input."""
    fields = {input_field(name, channel): within(value, INPUT) for name, value in inputs.items()}
    return event.changed(**fields)


def split_suffix(name: str, suffixes: Collection[str]) -> tuple[str, str] | None:
    """Returns the two parts of a name such as `distance_mean`, if it has one of the suffixes."""
    stem, _, suffix = name.rpartition("_")
    return (stem, suffix) if stem and suffix in suffixes else None


def weights_of(table: Mapping[str, float]) -> Weights:
    return tuple((name, weight_code(weight)) for name, weight in table.items())


def weight_code(weight: float) -> int:
    lowest, highest = code_range(WEIGHT_BITS)
    return min(max(round(weight * 2**WEIGHT_FRACTION), lowest), highest)


def weighted(weights: Iterable[tuple[str, int]], inputs: Mapping[str, int]) -> int:
    """The weighted sum of some inputs."""
    return sum(inputs[name] * weight for name, weight in weights)


def within(value: Any, field: Field) -> Any:
    return max(field.lowest, min(value, field.highest))


def log2_of(count: int) -> int:
    """The binary logarithm of a positive count, in the format of an input."""
    whole = (count >> 1).bit_length()
    mantissa = ((count << INPUT_FRACTION) >> whole) & (ONE - 1)
    return (whole << INPUT_FRACTION) + LOG2_TABLE[mantissa]


def followed(mean: int, value: int, shift: int) -> int:
    """A running mean moves 2^−shift of the way to a value."""
    return mean + (((value << GUARD_BITS) - mean) >> shift)


def shift_for(count: int, memory_bits: int) -> int:
    """While a running mean has few values, each counts about as much as the others."""
    return min((count >> 1).bit_length(), memory_bits)
