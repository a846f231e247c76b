"""What the fit makes small: the weighted mean of the logarithms of all groups' errors."""

from collections.abc import Mapping, Sequence

import numpy as np

from benchmarks.beats import plan
from benchmarks.pauses import PAUSES
from benchmarks.tracker.replay import Candidates, Replay

# An error below these is worth little more.
_SMALL_ERROR = 0.0005
_SMALL_SHARE = 0.05
_WEIGHTS = {
    "recorded": 3,
    "em:12": 1.5,
    "ma:6": 0.5,
    "standstill": 4,
    "hum": 2,
    "lower gain": 3,
    "mitdb 1 recorded": 6,
}
# An excerpt counts as half wrong with so many wrong events.
_HALF_WRONG = {"lower gain": 6}
_USUALLY_HALF_WRONG = 3


class Loss:
    def __init__(self, cases: Sequence[Candidates]) -> None:
        rates = sorted({case.rate for case in cases})
        by_rate = {rate: [case for case in cases if case.rate == rate] for rate in rates}
        self._replays = [Replay(plan(rate, 1, None), each) for rate, each in by_rate.items()]
        ordered = sorted(cases, key=lambda case: case.rate)
        self._beats = np.array([case.beats for case in ordered])
        groups = np.array([case.group for case in ordered])
        self._groups = {str(name): np.flatnonzero(groups == name) for name in np.unique(groups)}

    def errors(self, codes: Mapping[str, int]) -> dict[str, float]:
        """Returns 1 − F1 of each group of records, and the wrong share of each kind of pause."""
        found, false = np.vstack([each.found_and_false({**codes}) for each in self._replays]).T
        wrong = self._beats - found + false
        errors = {}
        for name, rows in self._groups.items():
            if name in PAUSES:
                half = _HALF_WRONG.get(name, _USUALLY_HALF_WRONG)
                errors[name] = np.mean(wrong[rows] / (wrong[rows] + half))
            else:
                errors[name] = wrong[rows].sum() / (self._beats + found + false)[rows].sum()
        return errors

    def __call__(self, codes: Mapping[str, int]) -> float:
        errors = self.errors(codes)
        smallest = [_SMALL_SHARE if name in PAUSES else _SMALL_ERROR for name in errors]
        weights = [_WEIGHTS.get(name) or _WEIGHTS.get(name.split()[-1], 1) for name in errors]
        return float(np.average(np.log(np.add([*errors.values()], smallest)), weights=weights))
