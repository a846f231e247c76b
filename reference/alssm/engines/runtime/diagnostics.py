"""Signs in a run's results that it went wrong."""

import math
from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from alssm.compiler.rules.detector import DetectorRule
from alssm.compiler.stages.heights import SETTING_FRACTION
from alssm.compiler.stages.search import SearchRule
from alssm.engines.runtime.engine import Result
from alssm.engines.runtime.rhythm_checks import RhythmWatch, usual_times

# A tracker's events are doubtful if fewer than this share of them reach half of its `clear_lcr`.
_LEAST_CLEAR_SHARE = 0.25
# Without a residual, they are if their mean height is less than this above that of all samples.
# White noise gives up to 1.7, and noisy ECGs from 1.9.
_LEAST_CONTRAST = 1.8
# A search's events are doubtful if their offset typically changes by this share of its range.
_MOST_WANDERING = 0.15
_FEWEST_FOR_WANDERING = 5
_FEW_CODES = 16


class _Mean:
    """The mean of the values so far, and NaN before there are any."""

    def __init__(self) -> None:
        self._total = 0.0
        self._count = 0

    def add(self, values: ArrayLike) -> None:
        self._total += float(np.sum(values))
        self._count += np.size(values)

    @property
    def value(self) -> float:
        return self._total / self._count if self._count else math.nan


class ResultWatch:
    """Takes the results of one recording, part by part. Some detectors are `without_residual`."""

    def __init__(
        self, rules: Sequence[DetectorRule], without_residual: Collection[str] = (), hop: int = 1
    ) -> None:
        self._hop = hop
        self._rules = {rule.name: rule for rule in rules if not rule.follows}
        self._followed = {rule.name: rule.follows[0].detector for rule in rules if rule.follows}
        self._highest = dict.fromkeys(self._rules, -math.inf)
        self._indices: dict[str, list[int]] = {name: [] for name in self._rules}
        self._clear_events = dict.fromkeys(self._rules, 0)
        tracked = [rule.name for rule in rules if rule.tracker and rule.name in without_residual]
        self._length = 0
        self._least = math.inf
        self._most = -math.inf
        self._rhythms = {rule.name: RhythmWatch(rule, hop) for rule in rules if usual_times(rule)}
        self._sample_heights = {name: _Mean() for name in tracked}
        self._event_heights = {name: _Mean() for name in tracked}

    def hear(self, samples: NDArray[Any]) -> None:
        """Takes the next samples of the recording."""
        self._length += len(samples)
        if self.needs_trace and len(samples):
            self._least = min(self._least, np.fmin.reduce(samples, axis=None))
            self._most = max(self._most, np.fmax.reduce(samples, axis=None))
        for rhythm in self._rhythms.values() if len(samples) else ():
            rhythm.hear(samples.reshape(len(samples), -1)[:, 0])

    def add(self, part: Result) -> None:
        for event in part.events:
            if event.detector in self._rhythms:
                self._rhythms[event.detector].add(event)
        for name, rule in self._rules.items():
            peaks = (np.max(part.trace[column], initial=-math.inf) for column in rule.columns)
            self._highest[name] = max(self._highest[name], *peaks)
        for name, mean in self._sample_heights.items():
            mean.add(np.max([part.trace[column] for column in self._rules[name].columns], axis=0))
            self._event_heights[name].add([e.lcr for e in part.events if e.detector == name])
        for name, rule in self._rules.items():
            events = [event for event in part.events if event.detector == name]
            self._indices[name].extend([event.index // self._hop for event in events])
            if tracker := rule.tracker:
                # A dead channel lowers the mean LCR, and one clear channel is enough.
                clear_lcr = math.ldexp(tracker.clear_lcr, -SETTING_FRACTION) / tracker.channels
                self._clear_events[name] += sum(event.lcr > clear_lcr / 2 for event in events)

    @property
    def needs_trace(self) -> bool:
        """Whether the trace of further parts can still bear on its doubt."""
        return bool(self._sample_heights) or not any(self._indices.values())

    def warnings(self, time_scale: float, *, has_gaps: bool) -> Iterator[str]:
        """Yields each with its cure, for a spec with this `time_scale`. Gaps explain pauses."""
        for name, rhythm in self._rhythms.items():
            if needed := rhythm.needed_time_scale():
                period, factor = needed
                yield (
                    f"the signal repeats every {period:,} samples, faster than {name!r} can "
                    "follow; for a small animal, give --set "
                    f"input.time_scale={factor * time_scale:.2g}, or else check --rate"
                )
                return
        if doubt := self.doubt():
            yield doubt
        for rhythm in self._rhythms.values():
            flagged = None if doubt else rhythm.flagged_events()
            yield from filter(None, (flagged, None if has_gaps else rhythm.pauses(self._length)))

    def doubt(self) -> str | None:
        """The gravest doubt about the results as a whole, with its cure."""
        if self._rules and not any(self._indices.values()):
            return self._why_no_event()
        for name, rule in self._rules.items():
            events = len(self._indices[name])
            clear = self._clear_events[name]
            if rule.tracker and clear < _LEAST_CLEAR_SHARE * events:
                return (
                    f"only {clear:,} of the {events:,} events of {name!r} fit its model clearly, "
                    "so they may be noise; check the signal with --plot, and --column and --rate"
                )
        for name, of_events in self._event_heights.items():
            if of_events.value - self._sample_heights[name].value < _LEAST_CONTRAST:
                return (
                    f"the events of {name!r} hardly stand out from the rest of the signal, so they "
                    "may be noise; check the signal with --plot, and --column and --rate"
                )
        for name, rule in self._rules.items():
            if rule.search and rule.search.expectation and self._wanders(name, rule.search):
                return (
                    f"the events of {name!r} keep no steady distance from those of "
                    f"{self._anchor_of(rule.search)!r}, so they may be noise or other waves; "
                    "see --plot"
                )
        return None

    def _anchor_of(self, search: SearchRule) -> str:
        """An observer's events are some of those of the detector that it follows."""
        name = search.around
        while name in self._followed:
            name = self._followed[name]
        return name

    def _wanders(self, name: str, search: SearchRule) -> bool:
        events = np.sort(self._indices[name])
        anchors = np.sort(self._indices[self._anchor_of(search)])
        if len(events) < _FEWEST_FOR_WANDERING:
            return False
        latest_anchors = events - search.shift - search.first
        offsets = events - anchors[np.searchsorted(anchors, latest_anchors, "right") - 1]
        return bool(np.median(np.abs(np.diff(offsets))) > _MOST_WANDERING * search.length)

    def _why_no_event(self) -> str:
        rule = next(rule for rule in self._rules.values() if not rule.search)
        highest = self._highest[rule.name]
        if 0 <= (span := self._most - self._least) < _FEW_CODES:
            return (
                f"there is no event, and the signal spans only {span:g} codes; give a larger "
                "--scale, or check --column"
            )
        if highest == -math.inf:  # a board sends no trace unless it is asked to
            return "there is no event; --trace FILE shows the LCRs"
        cure = f"lower it with --set {rule.name}.threshold=X, or check --column and --scale"
        if highest > rule.threshold:
            cure = (
                "its other conditions are never met, so check --scale (the signal spans "
                f"{span:,g} codes), its gates, --column and --rate"
            )
        kind = "estimate" if rule.takes_estimates else "LCR"
        return (
            f"there is no event: the highest {kind} of {rule.name!r} is {highest:.3g}, and its "
            f"threshold is {rule.threshold:g}; {cure}"
        )
