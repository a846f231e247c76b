"""One channel of a tracker: its running levels, its threshold and its votes."""

from typing import NamedTuple

from alssm.compiler.machines.expressions import Field
from alssm.compiler.machines.machine import Component, Fields, Record, state, steady, stored
from alssm.compiler.stages.doubts import Evidence
from alssm.compiler.stages.heights import MARGIN_SHIFT, SETTING_FRACTION
from alssm.compiler.stages.tracker import constants
from alssm.compiler.stages.tracker.constants import MOST_VOTE, clipped
from alssm.compiler.stages.tracker.memory import ShapeMemory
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
        is_familiar: It has those, and they are trusted; or it has a shape that only events have.
        is_witness: It suggests that the gain has fallen, if it is too low to be accepted.
    """

    matches: bool
    is_familiar: bool
    is_witness: bool


class Levels(Component):
    """The levels of one channel, as heights.

    Attributes:
        signal: Follows the events.
        noise: Follows the rejected candidates.
        wave: Follows the highest rejected candidate between two events, which is `highest_wave`.
        last: The height of the candidate that was accepted last.
        suspicion: With a memory, the rejected candidates until the last witness is forgotten.
    """

    def __init__(self, settings: Record, event: Fields, channel: int, traits: int) -> None:
        heights = Field.unsigned(event["height_0"].width)
        self._settings = settings
        self._channel = channel
        self._is_alone = "height_1" not in event
        self._has_floor = "height_is_low_0" in event
        self._remembers = traits > 0
        self.signal = stored(heights)
        self.noise = stored(heights)
        self.wave = stored(heights)
        self.highest_wave = stored(heights)
        self.last = stored(heights)
        if traits:
            self.memory = ShapeMemory(settings, traits, channel)
            self.suspicion = state(Field(0, constants.WITNESS_LIFE))

    def height(self, candidate: Record) -> int:
        return candidate[f"height_{self._channel}"]

    def is_artefact(self, candidate: Record) -> int:
        return candidate[f"is_artefact_{self._channel}"]

    def is_low(self, candidate: Record) -> bool:
        """Returns whether it lies below the floor."""
        return self._has_floor and bool(candidate[f"height_is_low_{self._channel}"])

    def evidence(self, event: Record) -> Evidence:
        fits_well = bool(event[f"is_clear_{self._channel}"])
        is_recognised = self._remembers and bool(self.memory.held_matches)
        return Evidence(self.last, self.signal, self.noise, fits_well, is_recognised)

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

    def outlook(self, candidate: Record, *, may_recover: bool, is_lost: bool) -> Outlook:
        """Without a memory, every candidate is familiar. After a long pause, it `is_lost`."""
        if not self._remembers:
            return Outlook(matches=False, is_familiar=True, is_witness=False)
        memory = self.memory
        matches = steady(memory.matches(candidate))
        is_familiar = (matches and memory.is_trusted()) or memory.is_sure(candidate)
        over_noise = steady(self.height(candidate) - self.noise)
        stands_out = is_lost and not memory.is_trusted() and over_noise > constants.LOST_MARGIN
        is_telling = stands_out or (is_familiar and over_noise > self._margin("witness_margin"))
        is_sound = not (self.is_artefact(candidate) or self.is_low(candidate))
        return Outlook(matches, is_familiar, may_recover and is_sound and is_telling)

    def votes(self, candidate: Record, timing: Timing, outlook: Outlook) -> Votes:
        """A channel votes with the margins by which the candidate is high enough."""
        height = self.height(candidate)
        contrast = steady(max(self.signal - self.noise, 0))
        depth = steady((self._settings.share * contrast) >> SETTING_FRACTION)
        threshold = self._threshold(depth, timing)
        if self._remembers:
            above_waves = self.wave + self._margin("stranger_margin")
            for_strangers = steady(min(above_waves, self.signal - self._margin("stranger_depth")))
            threshold = threshold if outlook.is_familiar else max(threshold, for_strangers)
        over_threshold = height - threshold
        recovers = self._remembers and outlook.is_witness and self.suspicion > 0
        recovers = recovers and over_threshold <= 0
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
            passes = recovers or (passes and not self.is_low(candidate))
            return Votes(passes, over_last > rival_margin, over_last > rhythm_margin, recovers)

        unmasked = over_mask if timing.is_soon and over_mask < over_threshold else over_threshold
        excess = over_noise if not is_clear and over_noise < unmasked else unmasked
        excess = MOST_VOTE if recovers else -MOST_VOTE if self.is_low(candidate) else excess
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

    def hold(self, candidate: Record, outlook: Outlook, *, recovers: bool) -> None:
        """The levels of a channel that `recovers` fall to those of the new gain."""
        if self._remembers:
            self.memory.held_matches = outlook.matches
            if recovers:
                height = self.height(candidate)
                self.wave = max(self.wave - max(self.signal - height, 0), 0)
                self.signal = height
                self.highest_wave = 0
                self.suspicion = 0

    def reject(self, candidate: Record, outlook: Outlook, *, is_wave: bool) -> None:
        """The noise level follows a rejected candidate."""
        height = self.height(candidate)
        if self._remembers:
            fading = max(self.suspicion - 1, 0)
            self.suspicion = constants.WITNESS_LIFE if outlook.is_witness else fading
        if not self.is_artefact(candidate):
            self.noise = self._noise_after(height)
            if is_wave and height > self.highest_wave:
                self.highest_wave = height

    def confirm(self, event: Record) -> None:
        """The levels follow the event."""
        if self._remembers:
            self.memory.confirm(event)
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
