"""Signs in the flags and the rhythm of a detector with running levels that need a user's eye."""

from collections import Counter

import numpy as np
from numpy.typing import ArrayLike

from alssm.compiler.rules.detector import DetectorRule, Event
from alssm.compiler.stages.flags import Doubt

# Lone unclear events come in any noisy recording.
_UNCLEAR_IN_A_ROW = 5
_MEANINGS = {
    "relearned": "follow a new learning of the levels, so they may be other waves or noise",
    "spike": "lie on a narrow spike, which may be a pacemaker's or a wild sample",
    "clipped": "have samples on a rail",
    "unclear": "are faint or fit badly, so they may be other waves or noise",
}
# A pause is so many of the expected intervals.
_INTERVALS_IN_A_PAUSE = 5
# The events of a signal that is too fast lie at least this share of the refractory period apart.
_SHORTEST_PERIOD = 0.2
_PERIODS_HEARD = 40
# Such a signal has this share of its steps' energy in a tenth of the time. Noise has 0.44.
_LEAST_PEAKINESS = 0.6
_LEAST_CORRELATION = 0.25


def usual_times(rule: DetectorRule) -> tuple[int, int] | None:
    """Returns the shortest and the expected interval in steps, if the detector keeps levels."""
    if rule.tracker:
        return rule.tracker.refractory, rule.tracker.interval
    if rule.trigger and rule.trigger.learning:
        return rule.trigger.blanking, (rule.trigger.guard + rule.trigger.patience) // 2
    return None


class RhythmWatch:
    """Takes one detector's events in their order, and the first samples of the recording."""

    def __init__(self, rule: DetectorRule, hop: int) -> None:
        times = usual_times(rule)
        assert times
        self._name = rule.name
        self._shortest, self._expected = (steps * hop for steps in times)
        self._events = 0
        self._flagged = Counter[str]()
        self._first_flagged: dict[str, int] = {}
        self._unclear_runs = Counter[int]()
        self._is_often_unclear = False
        self._last_index: dict[int, int] = {}
        self._pauses: list[range] = []
        self._heard = np.empty(0)

    def hear(self, first_channel: ArrayLike) -> None:
        if (missing := _PERIODS_HEARD * self._shortest - len(self._heard)) > 0:
            self._heard = np.append(self._heard, np.asarray(first_channel)[:missing])

    def add(self, event: Event) -> None:
        self._events += 1
        self._note_any_pause(event.stream, event.index)
        self._last_index[event.stream] = event.index
        words = getattr(event, "flags", "").split("+")
        for word in filter(None, words):
            self._flagged[word] += 1
            self._first_flagged.setdefault(word, event.index)
        if Doubt.UNCLEAR.name.lower() in words:
            self._unclear_runs[event.stream] += 1
            self._is_often_unclear |= self._unclear_runs[event.stream] == _UNCLEAR_IN_A_ROW
        else:
            self._unclear_runs[event.stream] = 0

    def _note_any_pause(self, stream: int, index: int) -> None:
        since = range(self._last_index.get(stream, 0), index)
        if len(since) > _INTERVALS_IN_A_PAUSE * self._expected:
            self._pauses.append(since)

    def flagged_events(self) -> str | None:
        """Returns a warning for the gravest of the flags."""
        for word, meaning in _MEANINGS.items():
            if self._flagged[word] and (word != "unclear" or self._is_often_unclear):
                return (
                    f"{self._flagged[word]:,} of the {self._events:,} events of {self._name!r}, "
                    f"the first at index {self._first_flagged[word]}, {meaning}; --set "
                    f"{self._name}.flags=true marks them as {word!r}"
                )
        return None

    def pauses(self, length: int) -> str | None:
        """Returns a warning for the pauses of a recording, once it has ended."""
        for stream in self._last_index:
            self._note_any_pause(stream, length)
        if not self._pauses:
            return None
        longest = max(self._pauses, key=len)
        others = f", the longest of {len(self._pauses):,} pauses" if len(self._pauses) > 1 else ""
        return (
            f"{self._name!r} has no event from index {longest.start} to {longest.stop}{others}; "
            "its source has stopped there, or the signal is lost or much changed; see --plot"
        )

    def needed_time_scale(self) -> tuple[int, float] | None:
        """Returns the signal's period and a factor on all times, if it beats too fast to follow."""
        energy = np.diff(self._heard[np.isfinite(self._heard)]) ** 2
        if len(energy) < 4 * self._shortest:
            return None
        # A few wild samples must not hide the rest.
        energy = np.minimum(energy, np.quantile(energy, 0.995))
        if np.sort(energy)[-len(energy) // 10 :].sum() <= _LEAST_PEAKINESS * energy.sum():
            return None
        earliest = max(1, round(_SHORTEST_PERIOD * self._shortest))
        # The smoothing lets the intervals vary a little.
        envelope = np.convolve(energy - energy.mean(), np.hanning(earliest // 2 + 3), "same")
        lags = range(self._shortest + 1)
        correlations = np.array([envelope[lag:] @ envelope[: len(envelope) - lag] for lag in lags])
        valley = int(np.argmax(correlations < 0))
        high = max(_LEAST_CORRELATION * correlations[0], 0.7 * correlations[valley:].max())
        for lag in lags[valley:-1] if valley else ():
            if correlations[lag] >= max(high, correlations[lag + 1]):
                return (lag, lag / self._expected) if lag >= earliest else None
        return None
