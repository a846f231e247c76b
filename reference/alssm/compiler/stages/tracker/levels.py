"""One channel of a tracker: its running levels, its threshold and its votes."""

from typing import NamedTuple

from alssm.compiler.machines.expressions import Field
from alssm.compiler.machines.machine import Component, Record, steady, stored
from alssm.compiler.stages.tracker import constants
from alssm.compiler.stages.tracker.constants import MARGIN_SHIFT, MOST_VOTE, clipped
from alssm.compiler.stages.tracker.rhythm import Timing


class Votes(NamedTuple):
    """Each vote is positive if the candidate is high enough.

    Attributes:
        passes: To be accepted.
        outranks: To replace the held candidate that it closely follows.
        keeps_rhythm: To replace a premature one.
    """

    passes: int
    outranks: int
    keeps_rhythm: int


class Levels(Component):
    """The levels of one channel, as heights.

    Attributes:
        signal: Follows the events.
        noise: Follows the rejected candidates.
        wave: Follows the highest rejected candidate between two events, which is `highest_wave`.
        last: The height of the candidate that was accepted last.
    """

    def __init__(self, settings: Record, heights: Field, channel: int, *, is_alone: bool) -> None:
        self._settings = settings
        self._channel = channel
        self._is_alone = is_alone
        self.signal = stored(heights)
        self.noise = stored(heights)
        self.wave = stored(heights)
        self.highest_wave = stored(heights)
        self.last = stored(heights)

    def height(self, candidate: Record) -> int:
        return candidate[f"height_{self._channel}"]

    def is_artefact(self, candidate: Record) -> int:
        return candidate[f"is_artefact_{self._channel}"]

    def learn(self, candidate: Record, is_first: bool) -> None:
        """The highest candidate so far is the signal level."""
        height = self.height(candidate)
        sound_height = 0 if self.is_artefact(candidate) else height
        highest = sound_height if is_first or sound_height > self.signal else self.signal
        self.signal = highest
        self.wave = max(highest - constants.FIRST_WAVE_DEPTH, 0)
        self.noise = height if is_first else self._noise_after(height)
        self.highest_wave = 0
        self.last = 0

    def votes(self, candidate: Record, timing: Timing) -> Votes:
        """A channel votes with the margins by which the candidate is high enough."""
        height = self.height(candidate)
        contrast = steady(max(self.signal - self.noise, 0))
        depth = steady((self._settings.share * contrast) >> constants.SETTING_FRACTION)
        over_threshold = height - self._threshold(depth, timing)
        over_last = height - self.last
        over_mask = over_last + timing.mask
        over_noise = height - self.noise - self._margin("noise_margin")
        is_clear = candidate[f"is_clear_{self._channel}"]
        rival_margin = 0 if timing.is_refractory else self._margin("rival_margin")
        rhythm_margin = (depth >> 1) - self._margin("rhythm_margin")
        if self._is_alone:
            # A lone vote counts only by its sign.
            is_masked = timing.is_soon and over_mask <= 0
            passes = over_threshold > 0 and not is_masked and (bool(is_clear) or over_noise > 0)
            return Votes(passes, over_last > rival_margin, over_last > rhythm_margin)

        unmasked = over_mask if timing.is_soon and over_mask < over_threshold else over_threshold
        excess = over_noise if not is_clear and over_noise < unmasked else unmasked
        # A channel counts for more the clearer its events are, unless it may have come off.
        is_missing = timing.lateness > constants.OVERDUE and excess < 0
        is_off = self.is_artefact(candidate) or height < constants.FLAT_HEIGHT or is_missing
        clearness = min(contrast >> constants.CONTRAST_SHIFT, constants.MOST_DOUBLINGS)
        doublings = 0 if is_off else clearness
        return Votes(
            clipped(excess, MOST_VOTE) << doublings,
            clipped(over_last - rival_margin, MOST_VOTE) << doublings,
            clipped(over_last - rhythm_margin, MOST_VOTE) << doublings,
        )

    def reject(self, candidate: Record, is_wave: bool) -> None:
        """The noise level follows a rejected candidate."""
        height = self.height(candidate)
        if not self.is_artefact(candidate):
            self.noise = self._noise_after(height)
            if is_wave and height > self.highest_wave:
                self.highest_wave = height

    def confirm(self) -> None:
        """The levels follow the event."""
        rise = min(self.last - self.signal, self._margin("most_rise"))
        self.signal += rise >> constants.SIGNAL_SHIFT
        if self.highest_wave:
            self.wave += (self.highest_wave - self.wave) >> constants.WAVE_SHIFT
        self.highest_wave = 0

    def _threshold(self, depth: int, timing: Timing) -> int:
        is_early = timing.lateness < 0
        raised_depth = depth - (timing.change if is_early else 0)
        usual_depth = max(min(raised_depth, self._margin("depth")), self._margin("least_depth"))
        usual_threshold = steady(self.signal - usual_depth)
        lowered_threshold = usual_threshold - (0 if is_early else timing.change)
        # It stays above the other waves, which may go on through a pause.
        above_waves = self.wave + self._margin("wave_margin")
        return max(lowered_threshold, min(usual_threshold, above_waves))

    def _margin(self, name: str) -> int:
        return self._settings[name] << MARGIN_SHIFT

    def _noise_after(self, height: int) -> int:
        return self.noise + ((height - self.noise) >> constants.NOISE_SHIFT)
