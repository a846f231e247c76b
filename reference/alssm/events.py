"""Events, and the rule that picks them from a detector's log-cost ratios."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

PRESENCE_COLUMN = "present"
# Gates judge the share of the window that is present to this many fraction bits.
PRESENCE_FRACTION = 16


@dataclass(frozen=True)
class Event:
    """A detection at sample `index`, with the hypothesis that won there and its LCR.

    `amplitudes` are those of the winner's shapes, if the detector asks for them.
    """

    index: int
    detector: str
    hypothesis: str
    lcr: float
    amplitudes: tuple[float, ...] = ()


@dataclass(frozen=True)
class Range:
    """What a readout must lie in, ends included, where the hypothesis `test` wins."""

    test: str
    readout: str
    lowest: float | None
    highest: float | None

    def codes(self, fraction: int) -> tuple[int | None, int | None]:
        """The same range, for codes with this many fraction bits."""
        scale = Fraction(2) ** fraction
        return (
            None if self.lowest is None else math.ceil(Fraction(self.lowest) * scale),
            None if self.highest is None else math.floor(Fraction(self.highest) * scale),
        )


@dataclass(frozen=True)
class DetectorRule:
    """A detector with its distance in samples, and for each test the readouts that events carry."""

    name: str
    tests: tuple[str, ...]
    against: str
    threshold: float
    distance: int
    min_present: float = 0.0
    gates: tuple[Range, ...] = ()
    amplitudes: tuple[tuple[str, ...], ...] = ()

    @property
    def readouts(self) -> list[str]:
        """All that it needs, apart from the share of the window that is present."""
        carried = (name for names in self.amplitudes for name in names)
        return [*dict.fromkeys([*(gate.readout for gate in self.gates), *carried])]

    @property
    def most_amplitudes(self) -> int:
        return max(map(len, self.amplitudes), default=0)

    @property
    def least_presence_code(self) -> int:
        """The gate on the share of the window that is present. An empty window never passes."""
        return max(1, round(self.min_present * 2**PRESENCE_FRACTION))

    @property
    def columns(self) -> list[str]:
        """The names of its LCRs in a trace."""
        return [f"{self.name}.{test}" for test in self.tests]

    def passes(
        self, winners: NDArray[np.intp], readouts: Mapping[str, NDArray[np.float64]]
    ) -> NDArray[np.bool_]:
        """Where the gates are open, given the number of the test that wins at each sample."""
        passes = np.ones(len(winners), bool)
        if (present := readouts.get(PRESENCE_COLUMN)) is not None:
            passes &= np.rint(np.ldexp(present, PRESENCE_FRACTION)) >= self.least_presence_code
        for gate in self.gates:
            values, is_exempt = readouts[gate.readout], winners != self.tests.index(gate.test)
            if gate.lowest is not None:
                passes &= is_exempt | (values >= gate.lowest)
            if gate.highest is not None:
                passes &= is_exempt | (values <= gate.highest)
        return passes

    def reported_at(self, index: int) -> int:
        """The index whose LCR settles an event: the last rival is known one sample later."""
        return index + self.distance + 1


def in_index_order(events: Iterable[Event], rules: Sequence[DetectorRule]) -> list[Event]:
    """Events by index, and at one index in the spec's order of detectors."""
    rank = {rule.name: number for number, rule in enumerate(rules)}
    return sorted(events, key=lambda event: (event.index, rank[event.detector]))


class Picker:
    """Picks one detector's events from its LCRs, which may arrive in chunks of any size.

    A candidate is above the threshold, above the sample before and not below the one after.
    The detector's gates must be open at it. It is held for `distance` samples, in which a strictly
    higher candidate replaces it.
    """

    def __init__(self, rule: DetectorRule) -> None:
        self._rule = rule
        self._recent = np.empty((len(rule.tests), 0))
        self._recent_readouts: dict[str, NDArray[np.float64]] = {}
        self._held: Event | None = None

    def push(
        self,
        first_index: int,
        lcrs: NDArray[np.float64],
        readouts: Mapping[str, NDArray[np.float64]] | None = None,
        *,
        last: bool,
    ) -> list[Event]:
        """The events settled by further LCRs: one row for each tested hypothesis."""
        rule = self._rule
        readouts = {
            name: np.concatenate([self._recent_readouts.get(name, []), values])
            for name, values in (readouts or {}).items()
            if name in (PRESENCE_COLUMN, *rule.readouts)
        }
        first_index -= self._recent.shape[1]
        lcrs = np.hstack([self._recent, lcrs])
        self._recent = lcrs[:, -2:]
        self._recent_readouts = {name: values[-2:] for name, values in readouts.items()}
        best = lcrs.max(axis=0)
        middle = best[1:-1]
        is_candidate = (middle > rule.threshold) & (middle > best[:-2]) & (middle >= best[2:])

        candidates = 1 + np.flatnonzero(is_candidate)
        winners = lcrs[:, candidates].argmax(axis=0)
        passes = rule.passes(winners, {name: r[candidates] for name, r in readouts.items()})

        events = []
        for position, winner in zip(candidates[passes].tolist(), winners[passes], strict=True):
            index, lcr = first_index + position, float(best[position])
            if self._held and index - self._held.index > rule.distance:
                events.append(self._held)
                self._held = None
            if not self._held or lcr > self._held.lcr:
                names = rule.amplitudes[winner] if rule.amplitudes else ()
                amplitudes = tuple(float(readouts[name][position]) for name in names)
                self._held = Event(index, rule.name, rule.tests[winner], lcr, amplitudes)

        newest_index = first_index + len(best) - 1
        if self._held and (last or rule.reported_at(self._held.index) <= newest_index):
            events.append(self._held)
            self._held = None
        return events
