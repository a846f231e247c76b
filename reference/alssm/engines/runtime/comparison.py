"""Holding a result against the golden model's."""

from dataclasses import replace
from itertools import zip_longest

import numpy as np

from alssm.compiler.rules.detector import Event
from alssm.engines.runtime.engine import Result, joined, rows_of
from alssm.system.errors import FlowError


def require_equal(result: Result, golden: Result) -> None:
    """A `FlowError` names the first difference between two results for the same samples."""
    if not np.array_equal(result.index, golden.index):
        raise FlowError(
            f"mismatch: there are results at {len(result.index):,} indices, and the golden model "
            f"has them at {len(golden.index):,} or at others"
        )
    for name, expected in golden.trace.items():
        if (differs := result.trace[name] != expected).any():
            place = np.unravel_index(differs.argmax(), differs.shape)
            where = f"index {golden.index[place[0]]}" + "".join(
                f" of stream {n}" for n in place[1:]
            )
            raise FlowError(
                f"mismatch in {name} at {where}: {result.trace[name][place]}, "
                f"where the golden model gives {expected[place]}"
            )
    for event, expected_event in zip_longest(result.events, golden.events):
        if event != expected_event:
            raise FlowError(f"mismatch: {event}, where the golden model gives {expected_event}")
    for sums, expected_sums in zip_longest(result.sums, golden.sums):
        if sums != expected_sums:
            raise FlowError(f"mismatch in the sums at index {(expected_sums or sums).index}")


class Comparison:
    """The same for a recording in parts, where one engine may be some rows behind the other."""

    def __init__(self) -> None:
        self.rows = 0
        self._waiting: tuple[list[Result], list[Result]] = [], []

    def add(self, result: Result, golden: Result, *, last: bool) -> None:
        both = [
            joined([*rest, new]) for rest, new in zip(self._waiting, (result, golden), strict=True)
        ]
        common = min(len(each.index) for each in both)
        self.rows += common
        if last:
            require_equal(*(replace(each, events=sorted(each.events, key=_place)) for each in both))
            return
        require_equal(*(rows_of(each, slice(common)) for each in both))
        for rest, each in zip(self._waiting, both, strict=True):
            rest[:] = [
                replace(rows_of(each, slice(common, None)), events=each.events, sums=each.sums)
            ]


def _place(event: Event) -> tuple[int, int, str]:
    return event.index, event.stream, event.detector
