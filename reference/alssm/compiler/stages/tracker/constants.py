"""The constants of a tracker's rule."""

import math

from alssm.compiler.stages.heights import HEIGHT_FRACTION, SETTING_BITS, SETTING_FRACTION

OCTAVE = 1 << SETTING_FRACTION
# The shift that brings a slope times octaves to the format of a height.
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
# An artefact that restarts the learning lies this far above the signal level.
TOWERING = 1 << HEIGHT_FRACTION
# The rhythm is known after two events, and the levels are trusted through a pause after three.
EVENTS_FOR_RHYTHM = 2
EVENTS_FOR_TRUST = 3

# Limits on lateness, which is log₂ of an interval over the mean one.
MOST_OCTAVES = 4 * OCTAVE - 1
SOON = -3 * OCTAVE // 4
PREMATURE = -OCTAVE // 4
DUE = OCTAVE // 8
OVERDUE = OCTAVE // 2
PAUSE = 5 * OCTAVE // 4

# A channel's vote is clipped to this, and doubles for each half unit of contrast, up to six times.
MOST_VOTE = 2 << HEIGHT_FRACTION
CONTRAST_SHIFT = HEIGHT_FRACTION - 1
MOST_DOUBLINGS = 6
# A channel that refuses a candidate votes at least so much against it.
REFUSAL = 1 << (HEIGHT_FRACTION - 1)
# A channel that is lower than this is flat.
FLAT_HEIGHT = 1 << (HEIGHT_FRACTION - 2)

# A trait has the fraction bits of a setting, and a sign.
MOST_TRAIT = (1 << (SETTING_BITS - 1)) - 1
# An event with the remembered traits adds to the trust in them, and any other takes 1 away.
TRUST_GAIN = 2
MOST_TRUST = 31
# Fewer events than this may all have been artefacts.
MATURE_AGE = 7
# A witness of a lower gain is forgotten after so many rejected candidates.
WITNESS_LIFE = 31
START_OF_PROBATION = 3
END_OF_PROBATION = 15
# Until then, a witness of any shape counts if it lies this far above the noise level.
LOST_MARGIN = 21 << (HEIGHT_FRACTION - 4)


def octaves(samples: int) -> int:
    """The binary logarithm of a positive count, with five fraction bits."""
    whole = (samples >> 1).bit_length()
    mantissa = ((samples << SETTING_FRACTION) >> whole) & (OCTAVE - 1)
    return (whole << SETTING_FRACTION) + OCTAVE_TABLE[mantissa]


def clipped(value: int, limit: int) -> int:
    return max(-limit, min(value, limit))
