"""A tracker's settings in integers."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

from alssm.compiler.limits import MOST_WINDOW
from alssm.compiler.machines.expressions import FLAG, Field
from alssm.compiler.machines.machine import Fields, Machine, Record, select
from alssm.compiler.stages.heights import (
    HEIGHT,
    HEIGHT_BITS,
    HEIGHT_FRACTION,
    HIGHEST_SETTING,
    MARGIN_SHIFT,
    SETTING_BITS,
    SETTING_FRACTION,
    setting_code,
)
from alssm.compiler.stages.mixes import Mix, mix_of
from alssm.compiler.stages.stage import Context, Healing, Setting, SpecContext, Stage
from alssm.compiler.stages.tracker.constants import JUDGING_STEPS, MOST_TRAIT, octaves
from alssm.compiler.stages.tracker.memory import TRAIT, trait_field
from alssm.compiler.stages.tracker.tracking import Build, Tracking
from alssm.system.errors import InputError, require_known

LENGTHS = {
    "refractory": "The shortest time between events",
    "hold": "How long an accepted candidate can be replaced",
    "relearning": "The pause that makes it learn anew",
    "interval": "The time between events that it expects at first",
}
_HEIGHT = "ln of amplitude"
_SLOPE = "ln of amplitude for each octave"
# Each one's meaning and unit.
LEVELS = {
    "share": ("How far the threshold lies from the signal level towards the noise", "share"),
    "depth": ("The most that the threshold lies below the signal level", _HEIGHT),
    "least_depth": ("The least that the threshold lies below the signal level", _HEIGHT),
    "early": ("The threshold's rise for an early candidate", _SLOPE),
    "late": ("The threshold's fall for a late candidate", _SLOPE),
    "wave_margin": ("How far the falling threshold stays above the wave level", _HEIGHT),
    "noise_margin": ("How far an unclear candidate must lie above the noise", _HEIGHT),
    "clear_lcr": ("The LCR above which a candidate is clear", "LCR"),
    "mask": ("How far a very early candidate may lie below the last event", _HEIGHT),
    "mask_slope": ("How that mask widens after the refractory period", _SLOPE),
    "rival_margin": ("By how much a very early candidate must beat the held one", _HEIGHT),
    "rhythm_margin": ("What a candidate on time is spared against an early one", _HEIGHT),
    "most_rise": ("The most that one event counts above the signal level", _HEIGHT),
    "artefact_lcr": ("The LCR above which a channel shows an artefact", "LCR"),
}
MEMORY_LEVELS = {
    "likeness": ("The distance from the usual traits within which a shape is familiar", "trait"),
    "sure": ("The first trait above which any shape is familiar", "trait"),
    "stranger_margin": ("How far an unfamiliar candidate must lie above the waves", _HEIGHT),
    "stranger_depth": ("How far below the signal level it is high enough anyway", _HEIGHT),
    "pause_depth": ("How far below the signal level it may lie in a pause", _HEIGHT),
    "witness_margin": ("How far above the noise a candidate must lie in a pause", _HEIGHT),
}


@dataclass(frozen=True)
class TrackerRule(Stage):
    """A spec's tracker, with `LENGTHS` and `learning` in samples, and `LEVELS` in codes.

    Attributes:
        channels: How many have levels of their own: 1, unless they are separate.
        artefact: The test and the null hypothesis whose LCR tells an artefact, if it has them.
        relearning: With 0, it never relearns.
        floor: The least height of an event, or 0.
    """

    key = "tracker"
    title = "a tracker"
    order = 10
    excludes: ClassVar[Mapping[str, str]] = {
        "search": "a search gives one event for each range; give the tracker to its anchor",
        "adaptive": "it takes the place of 'adaptive'; remove one of the two",
        "harmonics": "its events come too late for 'harmonics'; remove one of the two",
    }
    least_distance = JUDGING_STEPS - 1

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
    restarts: bool = False
    floor: int = 0
    correction: Mix = ()
    traits: tuple[Mix, ...] = ()
    likeness: int = 0
    sure: int = 0
    stranger_margin: int = 0
    stranger_depth: int = 0
    pause_depth: int = 0
    witness_margin: int = 0

    @classmethod
    def from_spec(cls, table: Any, context: SpecContext) -> Self:
        """Returns it for one channel. All engines round the settings, to fit the registers."""
        names = ["learning", *LENGTHS]
        fields: dict[str, Any] = {"artefact": None, "artefact_lcr": 0}
        if table.relearning == math.inf:
            names.remove("relearning")
            fields["relearning"] = 0
        fields |= {name: context.whole_samples(getattr(table, name), name) for name in names}
        levels = {name: value for name, value in table if name in LEVELS}
        if artefact := table.artefact:
            pair = artefact.test, artefact.against
            require_known("hypothesis", pair, context.hypotheses, f"{context.key}.artefact")
            fields |= {"artefact": pair, "restarts": artefact.restarts}
            levels["artefact_lcr"] = artefact.threshold
        if memory := table.memory:
            key = f"{context.key}.memory.traits"
            fields["traits"] = tuple(mix_of(trait, context, key) for trait in memory.traits)
            levels |= {name: value for name, value in memory if name in MEMORY_LEVELS}
        if table.floor is not None:
            height = context.height_of(table.floor, f"{context.key}.floor")
            fields["floor"] = max(1, min(round(height * 2**HEIGHT_FRACTION), HEIGHT.highest))
        for name, value in levels.items():
            fields[name] = setting_code(value)
        correction = mix_of(table.correction, context, f"{context.key}.correction")
        rule = cls(channels=1, correction=correction, **fields)
        if table.relearning != math.inf and not rule.relearning:
            raise InputError(f"{context.key}.relearning: it is less than {context.step}; raise it")
        rule._explain_wrong_lengths(context)
        return rule

    def for_channels(self, count: int) -> Self:
        return replace(self, channels=count)

    def _explain_wrong_lengths(self, context: SpecContext) -> None:
        key = context.key
        shortest = {
            "hold": "shorter than 'refractory'",
            "learning": "shorter than twice 'hold'",
            "relearning": "shorter than 'learning'",
        }
        for name, (lowest, highest) in self.limits().items():
            if (length := getattr(self, name)) < lowest:
                problem = shortest[name] if length > 0 else f"less than {context.step}"
                raise InputError(f"{key}.{name}: it is {problem}; raise it")
            if length > highest:
                raise InputError(
                    f"{key}.{name}: it is past the limit of {highest * context.hop:,} samples "
                    "that 'learning' sets; shorten it, or lengthen 'learning'"
                )

    def limits(self) -> Mapping[str, tuple[int, int]]:
        longest = min(self.longest_time - 1, MOST_WINDOW)
        lengths = {
            "refractory": (1, MOST_WINDOW),
            "hold": (self.refractory, MOST_WINDOW),
            "learning": (2 * self.hold, MOST_WINDOW),
            "relearning": (self.learning, longest) if self.relearning else (0, 0),
            "interval": (1, longest),
        }
        levels = dict.fromkeys(LEVELS | MEMORY_LEVELS, (0, HIGHEST_SETTING))
        return (
            lengths | levels | {"share": (0, 1 << SETTING_FRACTION), "floor": (0, HEIGHT.highest)}
        )

    def settings(self) -> Iterator[Setting]:
        bits = self.longest_time.bit_length()
        for name in ("refractory", "hold", "relearning"):
            setting = Setting(name, LENGTHS[name], "samples", getattr(self, name), bits)
            if setting.code:
                yield setting._replace(sizes_searches=name != "relearning")
        yield Setting(
            "log2_interval",
            LENGTHS["interval"],
            "log₂ of samples",
            octaves(self.interval),
            octaves(self.longest_time).bit_length(),
            SETTING_FRACTION,
            source="interval",
        )
        unused = [] if self.artefact else ["artefact_lcr"]
        if self.traits and not self.late:
            unused += ["late", "wave_margin"]
        for name, (meaning, unit) in (LEVELS | (MEMORY_LEVELS if self.traits else {})).items():
            if name not in unused:
                bits = SETTING_FRACTION + 1 if name == "share" else SETTING_BITS
                yield Setting(name, meaning, unit, getattr(self, name), bits, SETTING_FRACTION)
        if self.floor:
            meaning = "The least height of an event"
            yield Setting("floor", meaning, _HEIGHT, self.floor, HEIGHT_BITS, HEIGHT_FRACTION)

    @property
    def mixes(self) -> dict[str, Mix]:
        """What it takes of each channel beside the height and the LCRs, by the kind of measure."""
        traits = {f"trait_{number}": trait for number, trait in enumerate(self.traits)}
        return ({"corrected": self.correction} if self.correction else {}) | traits

    @property
    def longest_time(self) -> int:
        """Counts of samples stop here. It depends on the one length that is no register."""
        return (1 << (self.learning.bit_length() + 4)) - 1

    @property
    def longest_wait(self) -> int:
        return self.learning + 2 * self.hold + 2 * JUDGING_STEPS + 3

    @property
    def usual_wait(self) -> int:
        return self.longest_wait - self.learning

    @property
    def spacing(self) -> int:
        return self.refractory

    @property
    def healing(self) -> Healing:
        forgets = self.relearning and not self.traits
        return Healing(pause=self.relearning + self.longest_wait if forgets else None)

    def flush_steps(self, distance: int) -> int:
        return JUDGING_STEPS * self.most_waiting(distance) + 2

    def most_waiting(self, distance: int) -> int:
        """Returns the most candidates in its queue, if the picker holds each for `distance`."""
        return (self.learning + 2 * JUDGING_STEPS) // (distance + 1) + 2

    def measure_fields(self, lcr: Field) -> Fields:
        fields = {"rank": HEIGHT}
        for channel in range(self.channels):
            fields[f"height_{channel}"] = HEIGHT
            fields[f"is_clear_{channel}"] = FLAG
            fields[f"is_artefact_{channel}"] = FLAG if self.artefact else Field(0, 0)
            if self.floor:
                fields[f"height_is_low_{channel}"] = FLAG
            for number in range(len(self.traits)):
                fields[trait_field(number, channel)] = TRAIT
        return fields

    def measures(self, readout: Callable[..., Any], settings: Record) -> dict[str, Any]:
        # `readout` gives the winner's height or LCR, of one channel or as their mean.
        measures = {"rank": _height(readout("height", None, HEIGHT_FRACTION))}
        for channel in range(self.channels):
            kind = "corrected" if self.correction else "height"
            height = _height(readout(kind, channel, HEIGHT_FRACTION))
            lcr = readout("lcr", channel, HEIGHT_FRACTION)
            is_clear = lcr > (settings.clear_lcr << MARGIN_SHIFT)
            is_artefact = False
            if self.artefact:
                lcr = readout("artefact", channel, HEIGHT_FRACTION)
                is_artefact = lcr > (settings.artefact_lcr << MARGIN_SHIFT)
            measures[f"height_{channel}"] = height
            measures[f"is_clear_{channel}"] = is_clear
            measures[f"is_artefact_{channel}"] = is_artefact
            if self.floor:
                is_low = readout("height", channel, HEIGHT_FRACTION) < settings.floor
                measures[f"height_is_low_{channel}"] = is_low
            for number in range(len(self.traits)):
                trait = readout(f"trait_{number}", channel, HEIGHT_FRACTION) >> MARGIN_SHIFT
                measures[trait_field(number, channel)] = _within(trait, -MOST_TRAIT, MOST_TRAIT)
        return measures

    def machine(self, context: Context) -> Machine:
        build = Build(
            self.channels,
            self.learning,
            self.longest_time,
            self.most_waiting(context.distance),
            len(self.traits),
            relearns=self.relearning > 0,
            restarts=self.restarts,
        )
        return Tracking(context, build)


def _height(code: Any) -> Any:
    return _within(code, 0, HEIGHT.highest)


def _within(code: Any, lowest: int, highest: int) -> Any:
    return select(code < lowest, lowest, select(code > highest, highest, code))
