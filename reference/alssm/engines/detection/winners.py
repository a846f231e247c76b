"""What a detector's comparator gives, and what its later stages pass on."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from alssm.compiler.machines.machine import Record
from alssm.compiler.rules.comparator import Readouts, compared
from alssm.compiler.rules.detector import DetectorRule
from alssm.compiler.rules.interface import Interface

Arrays = dict[str, NDArray[np.float64]]


class Signals(NamedTuple):
    """What the detectors take: the LCRs by their columns, and the readouts by their names."""

    lcrs: Arrays
    readouts: Arrays

    @classmethod
    def empty(cls) -> "Signals":
        return cls(defaultdict(lambda: np.empty(0)), defaultdict(lambda: np.empty(0)))

    def trace(self, interface: Interface) -> Arrays:
        readouts = {*interface.estimates, *interface.presence_columns, *interface.delayed_columns}
        return {
            name: (self.readouts if name in readouts else self.lcrs)[name]
            for name in interface.trace_columns
        }

    def readout(self, name: str, fraction: int | None) -> NDArray[Any]:
        """Returns a readout as it is, or as codes with so many fraction bits."""
        if fraction is None:
            return self.readouts[name]
        return np.asarray(np.rint(np.ldexp(self.readouts[name], fraction)), np.int64)

    def cut(self, name: str, fraction: int) -> NDArray[np.int64]:
        """Returns a readout's codes with so many fraction bits, rounded down."""
        return np.asarray(np.floor(np.ldexp(self.readouts[name], fraction)), np.int64)


class Report(NamedTuple):
    """What an event's fields stand for, in their order, and the index whose step settles it.

    That index may lie past the recording's end.
    """

    settled_at: int
    values: tuple[Any, ...]


@dataclass(frozen=True)
class Winners:
    """What a comparator gives at each index from `start`, as a column for each of its fields."""

    start: int
    columns: dict[str, NDArray[Any]]

    @classmethod
    def of(cls, rule: DetectorRule, start: int, signals: Signals, *, is_weighted: bool) -> Self:
        settings: dict[str, Any] = {"threshold": rule.threshold}
        settings["min_present"] = rule.least_presence_code
        for number, gate in enumerate(rule.gates):
            settings |= {f"gate_{number}_min": gate.lowest, f"gate_{number}_max": gate.highest}
        for stage in rule.stages:
            settings |= {setting.name: setting.code for setting in stage.settings()}
        lcrs = [signals.lcrs[name] for name in rule.columns]
        readouts = Readouts(signals.readout, signals.cut, is_weighted)
        fields = compared(rule, lcrs, readouts, Record(settings))
        return cls(start, {name: np.broadcast_to(v, lcrs[0].shape) for name, v in fields.items()})

    @property
    def stop(self) -> int:
        return self.start + len(self.columns["lcr"])

    @property
    def rank(self) -> NDArray[Any]:
        """What a picker compares."""
        return self.columns.get("rank", self.columns["lcr"])

    def after(self, earlier: "Winners | None") -> "Winners":
        """Returns them joined to those that end where these start."""
        if earlier is None:
            return self
        joined = {n: np.concatenate([earlier.columns[n], c]) for n, c in self.columns.items()}
        return Winners(earlier.start, joined)

    def newest(self, count: int) -> "Winners":
        skipped = max(0, self.stop - self.start - count)
        return Winners(self.start + skipped, {n: c[skipped:] for n, c in self.columns.items()})

    def candidate_rows(self) -> NDArray[np.intp]:
        """The rows that are `above`, and rank above the one before and not below the one after."""
        rank = self.rank
        is_peak = (rank[1:-1] > rank[:-2]) & (rank[1:-1] >= rank[2:])
        return 1 + np.flatnonzero(self.columns["above"][1:-1] & is_peak)
