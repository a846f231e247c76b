"""A tracker's rule, written by hand. It shares only its constants with the stage."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from alssm.compiler.stages.heights import MARGIN_SHIFT, SETTING_FRACTION
from alssm.compiler.stages.tracker import TrackerRule, constants
from alssm.compiler.stages.tracker.constants import OCTAVE, SLOPE_SHIFT


class Measures(NamedTuple):
    """What a tracker is told of one channel at a candidate."""

    height: int
    is_clear: int
    is_artefact: int


class Verdict(Enum):
    REJECT = auto()  # it is noise, or another wave
    ACCEPT = auto()  # it is held, and the one that was held is an event
    REPLACE = auto()  # it is held, and the one that was held is dropped
    ARTEFACT = auto()  # it starts a refractory period, and what was held is dropped
    IGNORE = auto()  # it is an artefact too, but what is held stays


class Judgement(NamedTuple):
    """A verdict, and the samples from the event before to the candidate."""

    verdict: Verdict
    interval: int
    is_premature: bool


class Votes(NamedTuple):
    """Weighted sums over the channels. Each is positive if the candidate is high enough.

    Attributes:
        passes: To be accepted.
        outranks: To replace the held candidate that it closely follows.
        keeps_rhythm: To replace a premature one.
    """

    passes: int
    outranks: int
    keeps_rhythm: int


@dataclass(slots=True)
class Levels:
    """Those of one channel, as heights.

    Attributes:
        signal: Follows the events.
        noise: Follows the rejected candidates.
        wave: Follows the highest rejected candidate between two events, which is `highest_wave`.
        last: The height of the candidate that was accepted last.
    """

    signal: int = 0
    noise: int = 0
    wave: int = 0
    highest_wave: int = 0
    last: int = 0


class Timing(NamedTuple):
    """What the time since the last accepted candidate means, alike for all channels.

    Attributes:
        rise: What the threshold rises by for an early candidate, and `fall` for a late one.
        mask: How far below the last height a candidate may be, if it comes soon.
    """

    lateness: int
    rise: int
    fall: int
    mask: int


class Judge:
    """`docs/tracker.md` states the rule in words.

    Attributes:
        events: How many there have been since the levels were learned, up to `EVENTS_FOR_TRUST`.
    """

    def __init__(self, rule: TrackerRule) -> None:
        self._rule = rule
        self.learn([])

    def learn(self, candidates: Sequence[Sequence[Measures]]) -> None:
        """Starts afresh, with the highest of some candidates as the signal level."""
        self._levels = [Levels() for _ in range(self._rule.channels)]
        for number, measures in enumerate(candidates):
            for levels, channel in zip(self._levels, measures, strict=True):
                levels.signal = max(levels.signal, 0 if channel.is_artefact else channel.height)
                levels.wave = max(0, levels.signal - constants.FIRST_WAVE_DEPTH)
                levels.noise = _followed(levels.noise, channel.height) if number else channel.height
        self.events = 0
        self._rhythm = octaves(self._rule.interval) << constants.RHYTHM_GUARD_BITS
        self._last_index: int | None = None
        self._is_holding = False
        self._held = Judgement(Verdict.REJECT, 0, False)

    @property
    def hold(self) -> int:
        """For how many samples the held candidate can be replaced."""
        return 2 * self._rule.hold if self._held.is_premature else self._rule.hold

    def gap(self, index: int) -> int:
        """The samples since the last accepted candidate or artefact."""
        longest = self._rule.longest_time
        return longest if self._last_index is None else min(index - self._last_index, longest)

    def judgement(self, index: int, measures: Sequence[Measures]) -> Judgement:
        gap = self.gap(index)
        span = min(self._held.interval + gap, self._rule.longest_time)
        verdict = self._verdict(gap, span, measures)
        interval = span if verdict is Verdict.REPLACE else gap
        knows_rhythm = self.events >= constants.EVENTS_FOR_RHYTHM
        is_premature = knows_rhythm and self._lateness(interval) < constants.PREMATURE
        return Judgement(verdict, interval, is_premature)

    def carry_out(self, judgement: Judgement, index: int, measures: Sequence[Measures]) -> None:
        """Before `ACCEPT`, the held candidate must have been confirmed."""
        verdict = judgement.verdict
        pairs = zip(self._levels, measures, strict=True)
        if verdict is Verdict.REJECT:
            self._reject(pairs, is_wave=judgement.interval >= self._rule.refractory)
        elif verdict is not Verdict.IGNORE:
            self._last_index = index
            self._held = judgement
            self._is_holding = verdict is not Verdict.ARTEFACT
            for levels, channel in pairs:
                levels.last = channel.height if self._is_holding else 0

    def confirm(self) -> None:
        """The held candidate has become an event, and the levels and the rhythm follow it."""
        most_rise = self._rule.most_rise << MARGIN_SHIFT
        for levels in self._levels:
            levels.signal += min(levels.last - levels.signal, most_rise) >> constants.SIGNAL_SHIFT
            if levels.highest_wave:
                levels.wave += (levels.highest_wave - levels.wave) >> constants.WAVE_SHIFT
            levels.highest_wave = 0
        interval = octaves(self._held.interval) << constants.RHYTHM_GUARD_BITS
        if self.events == 1:
            self._rhythm = interval
        elif self.events:
            step = _clipped(interval - self._rhythm, OCTAVE << constants.RHYTHM_GUARD_BITS)
            self._rhythm += step >> constants.RHYTHM_SHIFT
        self.events = min(self.events + 1, constants.EVENTS_FOR_TRUST)
        self._is_holding = False

    def _verdict(self, gap: int, span: int, measures: Sequence[Measures]) -> Verdict:
        """`span` is the samples since the event before the held candidate."""
        timing = self._timing(gap)
        is_refractory = gap < self._rule.refractory
        votes = self._votes(measures, timing, is_refractory)
        if all(channel.is_artefact for channel in measures):
            drops_held = is_refractory and votes.outranks > 0
            return Verdict.ARTEFACT if drops_held or not self._is_holding else Verdict.IGNORE
        if self._is_holding:
            is_soon = timing.lateness < constants.SOON and gap <= self._rule.hold
            if (is_refractory or is_soon) and votes.outranks > 0:
                return Verdict.REPLACE
        if is_refractory or votes.passes <= 0:
            return Verdict.REJECT
        if self._is_holding and self._held.is_premature:
            is_due = self._lateness(span) < constants.DUE
            if is_due and votes.keeps_rhythm > 0:
                return Verdict.REPLACE
        return Verdict.ACCEPT

    def _votes(self, measures: Sequence[Measures], timing: Timing, is_refractory: bool) -> Votes:
        rule = self._rule
        rival_margin = 0 if is_refractory else rule.rival_margin << MARGIN_SHIFT
        passes = outranks = keeps_rhythm = 0
        for levels, channel in zip(self._levels, measures, strict=True):
            contrast = max(0, levels.signal - levels.noise)
            depth = (rule.share * contrast) >> SETTING_FRACTION
            excess = channel.height - self._threshold(levels, channel, depth, timing)
            over_last = channel.height - levels.last
            rhythm_margin = (depth >> 1) - (rule.rhythm_margin << MARGIN_SHIFT)
            doublings = _doublings(channel, contrast, excess, timing)
            passes += _clipped(excess, constants.MOST_VOTE) << doublings
            outranks += _clipped(over_last - rival_margin, constants.MOST_VOTE) << doublings
            keeps_rhythm += _clipped(over_last - rhythm_margin, constants.MOST_VOTE) << doublings
        return Votes(passes, outranks, keeps_rhythm)

    def _reject(self, pairs: Iterable[tuple[Levels, Measures]], *, is_wave: bool) -> None:
        for levels, channel in pairs:
            if not channel.is_artefact:
                levels.noise = _followed(levels.noise, channel.height)
                if is_wave:
                    levels.highest_wave = max(levels.highest_wave, channel.height)

    def _lateness(self, interval: int) -> int:
        """log₂ of an interval over the mean one."""
        return octaves(interval) - (self._rhythm >> constants.RHYTHM_GUARD_BITS)

    def _timing(self, gap: int) -> Timing:
        rule = self._rule
        gap_octaves = octaves(gap)
        lateness = 0
        if self._last_index is not None:
            lateness = _clipped(self._lateness(gap), constants.MOST_OCTAVES)
        since_refractory = min(gap_octaves - octaves(rule.refractory), constants.MOST_OCTAVES)
        fading = (rule.mask_slope * max(0, since_refractory)) >> SLOPE_SHIFT
        return Timing(
            lateness,
            rise=(rule.early * max(0, -lateness)) >> SLOPE_SHIFT,
            fall=(rule.late * max(0, lateness)) >> SLOPE_SHIFT,
            mask=(rule.mask << MARGIN_SHIFT) + fading,
        )

    def _threshold(self, levels: Levels, channel: Measures, depth: int, timing: Timing) -> int:
        rule = self._rule
        depth = min(depth - timing.rise, rule.depth << MARGIN_SHIFT)
        threshold = levels.signal - max(depth, rule.least_depth << MARGIN_SHIFT)
        # It stays above the other waves, which may go on through a pause.
        above_waves = levels.wave + (rule.wave_margin << MARGIN_SHIFT)
        threshold = max(threshold - timing.fall, min(threshold, above_waves))
        if timing.lateness < constants.SOON:
            threshold = max(threshold, levels.last - timing.mask)
        if not channel.is_clear:
            threshold = max(threshold, levels.noise + (rule.noise_margin << MARGIN_SHIFT))
        return threshold


def _doublings(channel: Measures, contrast: int, excess: int, timing: Timing) -> int:
    """A channel counts for more the clearer its events are, unless it may have come off."""
    is_missing = timing.lateness > constants.OVERDUE and excess < 0
    if channel.is_artefact or channel.height < constants.FLAT_HEIGHT or is_missing:
        return 0
    return min(contrast >> constants.CONTRAST_SHIFT, constants.MOST_DOUBLINGS)


def _followed(noise: int, height: int) -> int:
    return noise + ((height - noise) >> constants.NOISE_SHIFT)


def _clipped(value: int, limit: int) -> int:
    return max(-limit, min(value, limit))


def octaves(samples: int) -> int:
    """log₂ of a positive count that is cut to six leading bits."""
    whole = samples.bit_length() - 1
    mantissa = (samples << SETTING_FRACTION) >> whole
    return whole * OCTAVE + round(OCTAVE * math.log2(mantissa / OCTAVE))
