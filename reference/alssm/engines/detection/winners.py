"""What a detector's comparator gives, and what its later stages pass on."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from alssm.compiler.rules.detector import PRESENCE_FRACTION, DetectorRule, Event, Measure
from alssm.compiler.rules.interface import Interface
from alssm.compiler.rules.tracker import HEIGHT_BITS, HEIGHT_FRACTION, MARGIN_SHIFT

Arrays = dict[str, NDArray[np.float64]]


class Signals(NamedTuple):
    """What the detectors take: the LCRs by their columns, and the readouts by their names."""

    lcrs: Arrays
    readouts: Arrays

    @classmethod
    def empty(cls) -> "Signals":
        return cls(defaultdict(lambda: np.empty(0)), defaultdict(lambda: np.empty(0)))

    def trace(self, interface: Interface) -> Arrays:
        readouts = {*interface.estimates, *interface.presence_columns}
        return {
            name: (self.readouts if name in readouts else self.lcrs)[name]
            for name in interface.trace_columns
        }


class Measures(NamedTuple):
    """What a tracker is told of one channel at a candidate.

    Attributes:
        height: ½ ln(1 + (J_against − J_test)/ε), in codes.
        is_clear: Whether the channel's own LCR is above `clear_lcr`.
    """

    height: int
    is_clear: int
    is_artefact: int


class Report(NamedTuple):
    """An event, and the index whose result settles it. That may lie past the recording's end.

    A candidate for a tracker has the `measures` of each channel.
    """

    settled_at: int
    event: Event
    measures: tuple[Measures, ...] = ()


@dataclass(frozen=True)
class Winners:
    """At each index from `start`: the highest LCR, and all that an event would carry.

    It is `above` if it beats the threshold with all gates open.

    Attributes:
        rank: What a picker compares: the LCR, or with a tracker the mean height, in codes.
        measures: For a tracker, by index, channel and field of `Measures`.
    """

    rule: DetectorRule
    start: int
    lcr: NDArray[np.float64]
    test: NDArray[np.intp]
    amplitudes: NDArray[np.float64]
    features: NDArray[np.float64]
    cluster: NDArray[np.intp]
    above: NDArray[np.bool_]
    rank: NDArray[np.float64]
    measures: NDArray[np.int16]

    @classmethod
    def of(cls, rule: DetectorRule, start: int, signals: Signals, *, is_weighted: bool) -> Self:
        """The first test or cluster wins a tie."""
        readouts = signals.readouts
        lcr, test = _highest([signals.lcrs[name] for name in rule.columns])
        _, cluster = _highest([readouts[name] for name in rule.closeness] or [lcr])
        features = np.array([readouts[name] for name in rule.features])
        features = features.reshape(len(rule.features), len(lcr)).T
        amplitudes = np.zeros((len(lcr), rule.most_amplitudes))
        for number, names in enumerate(rule.amplitudes):
            for slot, name in enumerate(names):
                np.copyto(amplitudes[:, slot], readouts[name], where=test == number)
        above = (lcr > rule.threshold) & _gates_are_open(rule, readouts, test)
        if is_weighted:
            present = np.rint(np.ldexp(readouts[rule.presence], PRESENCE_FRACTION))
            above &= present >= rule.least_presence_code
        rank = _measure(rule, readouts, test, "height").astype(float) if rule.tracker else lcr
        measures = _measures(rule, readouts, test)
        return cls(rule, start, lcr, test, amplitudes, features, cluster, above, rank, measures)

    @property
    def stop(self) -> int:
        return self.start + len(self.lcr)

    def after(self, earlier: "Winners | None") -> "Winners":
        """Joined to those that end where these start."""
        if earlier is None:
            return self
        pairs = zip(earlier._columns(), self._columns(), strict=True)
        return Winners(self.rule, earlier.start, *map(np.concatenate, pairs))

    def newest(self, count: int) -> "Winners":
        skipped = max(0, len(self.lcr) - count)
        return Winners(self.rule, self.start + skipped, *(c[skipped:] for c in self._columns()))

    def candidate_rows(self) -> NDArray[np.intp]:
        """The rows that are `above`, and rank above the one before and not below the one after."""
        rank = self.rank
        is_peak = (rank[1:-1] > rank[:-2]) & (rank[1:-1] >= rank[2:])
        return 1 + np.flatnonzero(self.above[1:-1] & is_peak)

    def event(self, row: int, shift: int = 0) -> Event:
        return self.rule.event(
            self.start + row + shift,
            float(self.lcr[row]),
            self.test[row],
            self.cluster[row],
            self.amplitudes[row].tolist(),
            self.features[row].tolist(),
        )

    def measures_at(self, row: int) -> tuple[Measures, ...]:
        return tuple(map(Measures._make, self.measures[row].tolist()))

    def _columns(self) -> tuple[np.ndarray, ...]:
        carried = self.lcr, self.test, self.amplitudes, self.features, self.cluster
        return *carried, self.above, self.rank, self.measures


def _gates_are_open(
    rule: DetectorRule, readouts: Arrays, test: NDArray[np.intp]
) -> NDArray[np.bool_]:
    """A gate counts where its `test` wins."""
    are_open = np.ones(len(test), bool)
    for gate in rule.gates:
        is_exempt = test != rule.tests.index(gate.test)
        if gate.lowest is not None:
            are_open &= is_exempt | (readouts[gate.readout] >= gate.lowest)
        if gate.highest is not None:
            are_open &= is_exempt | (readouts[gate.readout] <= gate.highest)
    return are_open


def _measures(rule: DetectorRule, readouts: Arrays, test: NDArray[np.intp]) -> NDArray[np.int16]:
    tracker = rule.tracker
    shape = len(test), tracker.channels if tracker else 0, len(Measures._fields)
    measures = np.zeros(shape, np.int16)
    if not tracker:
        return measures
    for channel in range(tracker.channels):
        height, is_clear, is_artefact = measures[:, channel].T
        height[:] = _measure(rule, readouts, test, "height", channel)
        lcr = _measure(rule, readouts, test, "lcr", channel)
        is_clear[:] = lcr > (tracker.clear_lcr << MARGIN_SHIFT)
        if tracker.artefact:
            lcr = _measure(rule, readouts, test, "artefact", channel)
            is_artefact[:] = lcr > (tracker.artefact_lcr << MARGIN_SHIFT)
    return measures


def _measure(
    rule: DetectorRule,
    readouts: Arrays,
    winner: NDArray[np.intp],
    kind: Measure,
    channel: int | None = None,
) -> NDArray[np.int64]:
    """The codes of one measure, for the test that wins at each sample. None is below zero."""
    values = readouts[rule.measure(kind, rule.tests[0], channel)]
    for number, test in enumerate(rule.tests[1:], 1):
        values = np.where(winner == number, readouts[rule.measure(kind, test, channel)], values)
    codes = np.rint(np.ldexp(values, HEIGHT_FRACTION)).astype(np.int64)
    return np.asarray(codes.clip(0, (1 << HEIGHT_BITS) - 1))


def _highest(rivals: Sequence[NDArray[np.float64]]) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
    """At each sample, the highest value and its number."""
    best = rivals[0]
    winner = np.zeros(len(rivals[0]), np.intp)
    for number, rival in enumerate(rivals[1:], 1):
        winner[rival > best] = number
        best = np.maximum(best, rival)
    return best, winner
