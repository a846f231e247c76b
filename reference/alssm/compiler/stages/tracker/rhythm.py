"""A tracker's sense of time. Its *lateness* is log₂ of an interval over the mean one."""

from typing import NamedTuple

from alssm.compiler.machines.expressions import FLAG, INDEX_MASK, Field
from alssm.compiler.machines.machine import Component, Record, flag, state, steady, stored
from alssm.compiler.stages.heights import MARGIN_SHIFT
from alssm.compiler.stages.tracker import constants
from alssm.compiler.stages.tracker.constants import (
    MOST_OCTAVES,
    RHYTHM_GUARD_BITS,
    SLOPE_SHIFT,
    clipped,
    octaves,
)


class Interval(NamedTuple):
    """The time from an earlier candidate to the one that is judged."""

    samples: int
    octaves: int
    is_premature: bool


class Timing(NamedTuple):
    """What a candidate's time means, alike for all channels.

    Attributes:
        gap: The interval since the last accepted candidate or artefact.
        span: The interval since the event before the held candidate.
        change: What the threshold rises by if the candidate is early, and else falls by.
        mask: How far below the last height the candidate may be, if it `is_soon`.
        is_due: Whether it is not late for the event before the held candidate.
    """

    gap: Interval
    span: Interval
    lateness: int
    change: int
    mask: int
    is_refractory: bool
    is_soon: bool
    is_due: bool


class Rhythm(Component):
    """The mean interval in octaves, and the interval before the held candidate.

    Attributes:
        events: How many there have been since the levels were learned, up to `EVENTS_FOR_TRUST`.
        has_last: Whether a candidate has been accepted since then, or has been an artefact.
    """

    def __init__(self, settings: Record, longest_time: int) -> None:
        self._settings = settings
        self._longest_time = longest_time
        self._falls_when_late = "late" in settings.values
        bits = octaves(longest_time).bit_length()
        self.events = state(Field(0, constants.EVENTS_FOR_TRUST))
        self.has_last = flag()
        self.mean = stored(Field.unsigned(bits + RHYTHM_GUARD_BITS))
        self.held_samples = stored(Field(0, longest_time))
        self.held_octaves = stored(Field.unsigned(bits))
        self.held_is_premature = stored(FLAG)

    def start(self) -> None:
        self.events = 0
        self.has_last = False
        self.mean = self._settings.log2_interval << RHYTHM_GUARD_BITS

    def hold(self) -> int:
        """The held candidate can be replaced for so many samples."""
        return self._settings.hold << 1 if self.held_is_premature else self._settings.hold

    def gap(self, index: int, last_index: int) -> int:
        distance = min((index - last_index) & INDEX_MASK, self._longest_time)
        return distance if self.has_last else self._longest_time

    def timing(self, gap: int) -> Timing:
        """The time since the last accepted candidate moves the threshold."""
        settings = self._settings
        mean = self.mean >> RHYTHM_GUARD_BITS
        knows_rhythm = self.events >= constants.EVENTS_FOR_RHYTHM
        is_refractory = steady(gap < settings.refractory)
        gap_octaves = steady(octaves(gap))
        gap_lateness = gap_octaves - mean
        gap_is_premature = steady(knows_rhythm and gap_lateness < constants.PREMATURE)
        lateness = steady(clipped(gap_lateness, MOST_OCTAVES) if self.has_last else 0)
        is_soon = steady(lateness < constants.SOON)
        # One multiplier gives the rise for an early candidate, or the fall for a late one.
        slope = settings.early if not self._falls_when_late or lateness < 0 else settings.late
        change = steady((slope * abs(lateness)) >> SLOPE_SHIFT)

        since = gap_octaves - octaves(settings.refractory)
        since_refractory = steady(min(max(since, 0), MOST_OCTAVES))
        fading = (settings.mask_slope * since_refractory) >> SLOPE_SHIFT
        mask = steady((settings.mask << MARGIN_SHIFT) + fading)

        span = steady(min(self.held_samples + gap, self._longest_time))
        span_octaves = steady(octaves(span))
        span_lateness = span_octaves - mean
        span_is_premature = steady(knows_rhythm and span_lateness < constants.PREMATURE)
        is_due = steady(span_lateness < constants.DUE)
        return Timing(
            Interval(gap, gap_octaves, gap_is_premature),
            Interval(span, span_octaves, span_is_premature),
            lateness,
            change,
            mask,
            is_refractory,
            is_soon,
            is_due,
        )

    def take(self, interval: Interval) -> None:
        self.has_last = True
        self.held_samples = interval.samples
        self.held_octaves = interval.octaves
        self.held_is_premature = interval.is_premature

    def confirm(self) -> None:
        """The mean interval follows the event. The first interval is taken as it is."""
        interval = self.held_octaves << RHYTHM_GUARD_BITS
        if self.events == 1:
            self.mean = interval
        elif self.events:
            surprise = clipped(interval - self.mean, constants.OCTAVE << RHYTHM_GUARD_BITS)
            self.mean += surprise >> constants.RHYTHM_SHIFT
        if self.events < constants.EVENTS_FOR_TRUST:
            self.events += 1
