"""What is decided before a recording's values become codes: its corrections and its scaling."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from alssm.compiler.rules.interface import Interface
from alssm.compiler.spec.costs import CostSet
from alssm.compiler.spec.schema import Input
from alssm.recordings.recording import Recording
from alssm.recordings.samples.conversion import Converter
from alssm.recordings.samples.corrections import AS_STORED, SignWatch, SlopeWatch, WildWatch
from alssm.recordings.samples.scaling import Survey, scaling_for
from alssm.recordings.table.source import Floats
from alssm.system.errors import InputError, shortened


@dataclass(frozen=True)
class Treatment:
    """The user's choices. `scale` is that of `--scale`.

    With `clip`, what is out of range is clipped and counted, and otherwise it is refused. With
    `bridge`, a design that takes no weights gets lines in place of lost samples, and otherwise
    refuses them. With `as_stored`, nothing is corrected.
    """

    scale: float | str | None = None
    clip: bool = False
    bridge: bool = False
    as_stored: bool = False


class _Watch(Protocol):
    def add(self, values: Floats) -> None: ...


class Preparation:
    """Goes through a recording, or the opening of live input, for what it needs.

    Attributes:
        recording: A view with the corrections.
        signs: The watches of the channels that are now read with a sign, by their numbers.
        turned: Whether each channel was upside down.
        notes: What is done to the values.
        doubts: What may be wrong with them all the same.
    """

    def __init__(
        self,
        recording: Recording,
        interface: Interface,
        taken: Input,
        whole: CostSet | None,
        treatment: Treatment,
    ) -> None:
        self.recording = recording
        self.survey = Survey.of(recording)
        self.notes: list[str] = []
        self.doubts: list[str] = []
        self.signs: dict[int, SignWatch] = {}
        scale = treatment.scale
        corrects = not treatment.as_stored
        self.may_lack_signs = corrects and not (taken.unsigned or recording.has_own_zero)
        if self.may_lack_signs and self.survey.is_whole:
            self._restore_signs()
        scaling = scaling_for(recording, self.survey, taken, whole, scale, clip=treatment.clip)
        if (
            corrects
            and scaling.is_fitted
            and self._lose_wild_values(treatment.bridge or bool(taken.weights))
        ):
            scaling = scaling_for(recording, self.survey, taken, whole, scale, clip=treatment.clip)
        is_turned_by_hand = isinstance(scale, int | float) and scale < 0
        self.may_turn = corrects and taken.invert == "auto" and not is_turned_by_hand
        self.turned = np.zeros(len(recording.labels), bool)
        if self.may_turn:
            self._find_turns(interface)
        self.scaling = scaling.turned(self.turned) if self.turned.any() else scaling
        self.notes += scaling.notes
        self.doubts += filter(None, [scaling.doubt])
        self.converter = Converter(
            taken,
            self.scaling,
            self.survey,
            clip=treatment.clip,
            is_table=not recording.has_own_zero,
        )

    def channel_name(self, number: int) -> str:
        labels = self.recording.labels
        if len(labels) == 1:
            return "the signal"
        return f"channel {number}" + (f" ({shortened(labels[number])})" if labels[number] else "")

    def _watch(self, watches: Sequence[_Watch | None]) -> None:
        for part in self.recording.parts() if any(watches) else ():
            for watch, values in zip(watches, part.counting.T, strict=True):
                if watch:
                    watch.add(values)

    def _restore_signs(self) -> None:
        ranges = zip(self.survey.least, self.survey.most, strict=True)
        watches = [
            SignWatch.up_to(most) if 0 <= least < most / 2 else None for least, most in ranges
        ]
        self._watch(watches)
        signs = {n: watch for n, watch in enumerate(watches) if watch and watch.has_lost_its_sign}
        if signs:
            self.signs = signs
            self.recording = self.recording.corrected(lambda values: with_signs(values, signs))
            self.survey = Survey.of(self.recording)
            self.notes += [f"{self.channel_name(n)} {watch.note}" for n, watch in signs.items()]

    def _lose_wild_values(self, may_lose: bool) -> bool:
        """Returns whether there are any."""
        watches = [WildWatch() for _ in self.recording.labels]
        self._watch(watches)
        lowest, highest = np.transpose([watch.limits for watch in watches])
        if ((lowest <= self.survey.least) & (self.survey.most <= highest)).all():
            return False

        def is_wild(values: Floats) -> np.ndarray:
            return np.asarray(np.isfinite(values) & ((values < lowest) | (values > highest)))

        part = next(part for part in self.recording.parts() if is_wild(part.counting).any())
        row, channel = np.argwhere(is_wild(part.counting))[0]
        problem = (
            f"{self.recording.place(part, part.start + row)}: {part.values[row, channel]:g} lies "
            "far outside all other values, and would shrink them to nothing"
        )
        if not may_lose:
            raise InputError(f"{problem}; correct it, or give --as-stored")
        self.doubts.append(f"{problem}, so such values are taken for lost samples; {AS_STORED}")
        self.recording = self.recording.corrected(lambda v: np.where(is_wild(v), np.nan, v))
        self.survey = Survey.of(self.recording)
        return True

    def _find_turns(self, interface: Interface) -> None:
        watches = [SlopeWatch(interface.window_length) for _ in self.recording.labels]
        self._watch(watches)
        self.turned = np.array([watch.is_upside_down for watch in watches])
        self.notes += [
            f"{self.channel_name(n)} falls faster than it rises, as a raw optical pulse does, and "
            f"is turned over; a core needs input.invert = true for that, and {AS_STORED}"
            for n in map(int, np.flatnonzero(self.turned))
        ]


def with_signs(values: Floats, signs: dict[int, SignWatch]) -> Floats:
    signed = values.copy()
    for channel, watch in signs.items():
        signed[:, channel] = watch.signed(values[:, channel])
    return signed
