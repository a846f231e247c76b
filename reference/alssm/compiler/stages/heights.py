"""The formats of the stages that keep running levels."""

from alssm.compiler.machines.expressions import Field

# Heights and levels are natural logarithms of amplitude, below 32, with this many fraction bits.
HEIGHT_FRACTION = 8
HEIGHT_BITS = 5 + HEIGHT_FRACTION
HEIGHT = Field.unsigned(HEIGHT_BITS)
# Margins and slopes, and times in octaves, have this many.
SETTING_FRACTION = 5
SETTING_BITS = 8
HIGHEST_SETTING = (1 << SETTING_BITS) - 1
# The shift that brings a margin to the format of a height.
MARGIN_SHIFT = HEIGHT_FRACTION - SETTING_FRACTION


def setting_code(value: float) -> int:
    return min(round(value * (1 << SETTING_FRACTION)), HIGHEST_SETTING)
