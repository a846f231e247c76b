"""One channel of a tracker: its running levels, its threshold and its votes."""

from typing import NamedTuple

from alssm.compiler.machines.expressions import Field
from alssm.compiler.machines.machine import Component, Fields, Record, steady, stored
from alssm.compiler.stages.doubts import Evidence
from alssm.compiler.stages.heights import MARGIN_SHIFT, SETTING_FRACTION
from alssm.compiler.stages.tracker import constants
from alssm.compiler.stages.tracker.constants import MOST_VOTE, clipped
from alssm.compiler.stages.tracker.memory import trait_field
from alssm.compiler.stages.tracker.rhythm import Timing


class Votes(NamedTuple):
    """Each vote is positive if the candidate is high enough.

    Attributes:
        passes: To be accepted.
        outranks: To replace the held candidate that it closely follows.
        keeps_rhythm: To replace a premature one.
        recovers: Whether it passes only as the second witness of a lower gain.
    """

    passes: int
    outranks: int
    keeps_rhythm: int
    recovers: bool


class Outlook(NamedTuple):
    """What a channel's memory says of a candidate.

    Attributes:
        matches: It has the remembered traits.
        is_familiar: It has those, or a shape that only events have.
        is_barred: It is a stranger, and too low to be an event of another shape.
        is_witness: It suggests that the gain has fallen, if it is too low to be accepted.
        is_second_witness: Another one has come shortly before.
    """

    matches: bool = False
    is_familiar: bool = False
    is_barred: bool = False
    is_witness: bool = False
    is_second_witness: bool = False


class Levels(Component):
    """The levels of one channel, as heights.

    Attributes:
        signal: Follows the events.
        noise: Follows the rejected candidates.
        wave: Follows the highest rejected candidate between two events, which is `highest_wave`.
        last: The height of the candidate that was accepted last.
    """

    def __init__(self, settings: Record, event: Fields, channel: int, *, restarts: bool) -> None:
        heights = Field.unsigned(event["height_0"].width)
        self._settings = settings
        self._channel = channel
        self._restarts = restarts
        self._is_alone = "height_1" not in event
        self._remembers = trait_field(0, 0) in event
        self._falls_when_late = "late" in settings.values
        self._has_floor = "height_is_low_0" in event
        self.signal = stored(heights)
        self.noise = stored(heights)
        self.wave = stored(heights)
        self.highest_wave = stored(heights)
        self.last = stored(heights)

    def height(self, candidate: Record) -> int:
        return candidate[f"height_{self._channel}"]

    def is_artefact(self, candidate: Record) -> bool:
        return not self._restarts and self._has_artefacts_shape(candidate)

    def restarts_at(self, candidate: Record, is_first: bool) -> bool:
        """An artefact that restarts the learning towers over all before it."""
        towers = self.height(candidate) > max(self.signal, self.last) + constants.TOWERING
        return self._has_artefacts_shape(candidate) and (is_first or towers)

    def _has_artefacts_shape(self, candidate: Record) -> bool:
        return bool(candidate[f"is_artefact_{self._channel}"])

    def is_low(self, candidate: Record) -> bool:
        """Returns whether it lies below the floor."""
        return self._has_floor and bool(candidate[f"height_is_low_{self._channel}"])

    def evidence(self, event: Record, is_recognised: bool) -> Evidence:
        fits_well = bool(event[f"is_clear_{self._channel}"])
        return Evidence(self.last, self.signal, self.noise, fits_well, is_recognised)

    def learn(self, candidate: Record, is_first: bool, restarts: bool) -> None:
        """The highest candidate so far is the signal level."""
        height = self.height(candidate)
        is_artefact = restarts or self.is_artefact(candidate)
        sound_height = 0 if is_artefact else height
        highest = sound_height if is_first or sound_height > self.signal else self.signal
        self.signal = highest
        self.wave = max(highest - constants.FIRST_WAVE_DEPTH, 0)
        is_quieter = self._remembers and height < self.noise
        noise = (self.noise + height) >> 1 if is_quieter else self._noise_after(height)
        self.noise = height if is_first else noise
        self.highest_wave = 0
        if self._restarts:
            self.last = height if restarts else 0 if is_first else self.last
        else:
            self.last = 0

    def votes(self, candidate: Record, timing: Timing, outlook: Outlook) -> Votes:
        """A channel votes with the margins by which the candidate is high enough."""
        height = self.height(candidate)
        contrast = steady(max(self.signal - self.noise, 0))
        depth = steady((self._settings.share * contrast) >> SETTING_FRACTION)
        over_threshold = height - self._threshold(depth, timing, outlook.is_familiar)
        recovers = outlook.is_second_witness and over_threshold <= 0
        is_refused = outlook.is_barred or self.is_low(candidate)
        over_last = height - self.last
        over_mask = over_last + timing.mask
        over_noise = height - self.noise - self.margin("noise_margin")
        is_clear = candidate[f"is_clear_{self._channel}"]
        rival_margin = 0 if timing.is_refractory else self.margin("rival_margin")
        rhythm_margin = (depth >> 1) - self.margin("rhythm_margin")
        if self._is_alone:
            # A lone vote counts only by its sign.
            is_masked = timing.is_soon and over_mask <= 0
            passes = over_threshold > 0 and not is_masked and (bool(is_clear) or over_noise > 0)
            passes = recovers or (passes and not is_refused)
            outranks = over_last > rival_margin
            return Votes(passes, outranks, over_last > rhythm_margin, recovers)

        unmasked = over_mask if timing.is_soon and over_mask < over_threshold else over_threshold
        excess = over_noise if not is_clear and over_noise < unmasked else unmasked
        excess = min(excess, -constants.REFUSAL) if is_refused else excess
        excess = MOST_VOTE if recovers else excess
        # A channel counts for more the clearer its events are, unless it may have come off.
        is_missing = timing.lateness > constants.OVERDUE and excess < 0
        is_off = self.is_artefact(candidate) or height < constants.FLAT_HEIGHT or is_missing
        clearness = min(contrast >> constants.CONTRAST_SHIFT, constants.MOST_DOUBLINGS)
        doublings = 0 if is_off or self.is_low(candidate) else clearness
        return Votes(
            clipped(excess, MOST_VOTE) << doublings,
            clipped(over_last - rival_margin, MOST_VOTE) << doublings,
            clipped(over_last - rhythm_margin, MOST_VOTE) << doublings,
            recovers,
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
        rise = min(self.last - self.signal, self.margin("most_rise"))
        self.signal += rise >> constants.SIGNAL_SHIFT
        if self.highest_wave:
            self.wave += (self.highest_wave - self.wave) >> constants.WAVE_SHIFT
        self.highest_wave = 0

    def _threshold(self, depth: int, timing: Timing, is_familiar: bool) -> int:
        is_early = timing.lateness < 0
        raised_depth = depth - (timing.change if is_early and not is_familiar else 0)
        usual_depth = max(min(raised_depth, self.margin("depth")), self.margin("least_depth"))
        usual_threshold = steady(self.signal - usual_depth)
        if not self._falls_when_late:
            return usual_threshold
        lowered_threshold = usual_threshold - (0 if is_early else timing.change)
        # It stays above the other waves, which may go on through a pause.
        above_waves = self.wave + self.margin("wave_margin")
        return max(lowered_threshold, min(usual_threshold, above_waves))

    def margin(self, name: str) -> int:
        return self._settings[name] << MARGIN_SHIFT

    def _noise_after(self, height: int) -> int:
        return self.noise + ((height - self.noise) >> constants.NOISE_SHIFT)
