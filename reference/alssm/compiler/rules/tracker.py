"""A tracker's settings in integers, and the constants of its rule.

The golden model and the hardware both take their formats and constants from here.
"""

import math
from dataclasses import dataclass

# Heights and levels are natural logarithms of amplitude, below 32, with this many fraction bits.
HEIGHT_FRACTION = 8
HEIGHT_BITS = 5 + HEIGHT_FRACTION
# Margins and slopes, and times in octaves, have this many.
SETTING_FRACTION = 5
SETTING_BITS = 8
OCTAVE = 1 << SETTING_FRACTION
# The shifts that bring a margin, and a slope times octaves, to the format of a height.
MARGIN_SHIFT = HEIGHT_FRACTION - SETTING_FRACTION
SLOPE_SHIFT = 2 * SETTING_FRACTION - HEIGHT_FRACTION
# The mean interval has further fraction bits, so that small steps add up.
RHYTHM_GUARD_BITS = 3
# The fraction of log₂, by the bits after the leading one.
OCTAVE_TABLE = tuple(round(OCTAVE * math.log2(1 + n / OCTAVE)) for n in range(OCTAVE))

# Hardware judges a candidate in this many samples, so candidates must be as far apart.
# In one of those steps, it knows how long ago the held candidate was.
INTERVAL_STEP = 2
JUDGING_STEPS = 8

# A level moves 2⁻ⁿ of the way to each new value.
SIGNAL_SHIFT = 2
WAVE_SHIFT = 2
NOISE_SHIFT = 3
RHYTHM_SHIFT = 2
# The wave level starts this far below the signal level.
FIRST_WAVE_DEPTH = 7 << (HEIGHT_FRACTION - 1)
# The rhythm is known after two events, and the levels are trusted through a pause after three.
EVENTS_FOR_RHYTHM = 2
EVENTS_FOR_TRUST = 3

# Limits on lateness, which is log₂ of an interval over the mean one.
MOST_OCTAVES = 4 * OCTAVE - 1
SOON = -3 * OCTAVE // 4
PREMATURE = -OCTAVE // 4
DUE = OCTAVE // 8
OVERDUE = OCTAVE // 2

# A channel's vote is clipped to this, and doubles for each half unit of contrast, up to six times.
MOST_VOTE = 2 << HEIGHT_FRACTION
CONTRAST_SHIFT = HEIGHT_FRACTION - 1
MOST_DOUBLINGS = 6
# A channel that is lower than this is flat.
FLAT_HEIGHT = 1 << (HEIGHT_FRACTION - 2)

LENGTHS = "refractory", "hold", "relearning", "interval"
LEVELS = (
    "share",
    "depth",
    "least_depth",
    "early",
    "late",
    "wave_margin",
    "noise_margin",
    "clear_lcr",
    "mask",
    "mask_slope",
    "rival_margin",
    "rhythm_margin",
    "most_rise",
    "artefact_lcr",
)


@dataclass(frozen=True)
class TrackerRule:
    """A spec's tracker, with `LENGTHS` and `learning` in samples, and `LEVELS` in codes.

    Attributes:
        channels: How many have levels of their own: 1, unless they are separate.
        artefact: The test and the null hypothesis whose LCR tells an artefact, if it has them.
    """

    channels: int
    artefact: tuple[str, str] | None
    learning: int
    refractory: int
    hold: int
    relearning: int
    interval: int
    share: int
    depth: int
    least_depth: int
    early: int
    late: int
    wave_margin: int
    noise_margin: int
    clear_lcr: int
    mask: int
    mask_slope: int
    rival_margin: int
    rhythm_margin: int
    most_rise: int
    artefact_lcr: int

    @property
    def time_bits(self) -> int:
        return time_bits(self.learning)

    @property
    def longest_time(self) -> int:
        """Counts of samples stop here."""
        return (1 << self.time_bits) - 1

    @property
    def longest_wait(self) -> int:
        """The most samples from a candidate's arrival to its event."""
        return self.learning + 2 * self.hold + 2 * JUDGING_STEPS + 3

    def most_waiting(self, distance: int) -> int:
        """The most candidates in its queue, if the picker holds each for `distance` samples."""
        return (self.learning + 2 * JUDGING_STEPS) // (distance + 1) + 2


def time_bits(learning: int) -> int:
    """The width of a tracker's lengths. It depends on the one length that is no register."""
    return learning.bit_length() + 4


def octaves(samples: int) -> int:
    """log₂ of a positive count, with `SETTING_FRACTION` fraction bits."""
    whole = samples.bit_length() - 1
    mantissa = (samples << SETTING_FRACTION) >> whole
    return whole * OCTAVE + OCTAVE_TABLE[mantissa - OCTAVE]
