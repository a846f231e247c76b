"""Fitting a spec for decaying pulses to a recording that has no marks."""

import logging
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import tomlkit
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from alssm.applications.learning.tails import (
    Tails,
    edges_of,
    fitted_tails,
    jumps_of,
    threshold_for,
    trigger_of,
)
from alssm.compiler.spec.costs import cost_set
from alssm.compiler.spec.editing import with_table
from alssm.compiler.spec.reading import parse_spec
from alssm.compiler.spec.schema import Spec
from alssm.system.errors import InputError

_log = logging.getLogger(__name__)

# The most that the decay's uncertainty may change a level across the window, as a share of it.
_MOST_DOUBT = 0.005
_RAIL_SAMPLES = 8


class PulseLesson:
    """Learns each `jump` of a spec, the threshold of its detector on an estimate, and rails."""

    def __init__(self, text: str, spec: Spec) -> None:
        self._text = text
        self._spec = spec
        if not jumps_of(spec):
            raise InputError(
                "learn: give --at and --name. Only a spec such as pulse_height needs no marks: it "
                "has a 'jump', a detector on an estimate, and one channel with no weights or hop"
            )

    def learned(self, records: Sequence[NDArray[np.int64]]) -> str:
        """Returns the spec's text for some records in signed codes."""
        if rails := _rails(records, cost_set(self._spec).watches.rails):
            self._put(["watch"], "rails", rails)
        edges = edges_of(self._spec, records)
        # A pulse rises faster than it falls.
        if is_turned := np.nansum(np.concatenate(edges) ** 3) < 0:
            self._put(["input"], "invert", self._spec.input.invert is not True)
            edges = [-each for each in edges]
        threshold = threshold_for(edges)
        if not any(np.any(each > threshold) for each in edges):
            raise InputError("no pulse stands out from the noise; check the signal and --column")
        decay, pedestal = self._decay_and_pedestal(fitted_tails(self._spec, records, edges))
        self._put(["detectors", trigger_of(self._spec)], "threshold", float(f"{threshold:.3g}"))
        for name in jumps_of(self._spec):
            self._put(["estimates", name, "jump"], "decay", float(f"{decay:.5g}"))
            self._put(["estimates", name, "jump"], "pedestal", round(pedestal))
        if is_turned:
            _log.warning("Note: the pulses point the other way, so input.invert is changed")
        return self._text

    def _put(self, table: Sequence[str], key: str, value: Any) -> None:
        document, found = with_table(self._text, table)
        found[key] = value
        self._text = tomlkit.dumps(document)
        self._spec = parse_spec(self._text, rate=self._spec.input.rate)

    def _decay_and_pedestal(self, tails: Tails | None) -> tuple[float, float]:
        if tails is None:
            raise InputError(
                "the pulses leave too few quiet stretches to fit a decay; give a longer recording, "
                "or one at a lower rate of pulses"
            )
        window = cost_set(self._spec).window_length
        if not (tails.loss < 1 and tails.doubt * window / tails.lag < _MOST_DOUBT):
            raise InputError(
                "the pulses have no tails that show one decay; give a recording with more or "
                "higher pulses, or write the 'jump' by hand"
            )
        if tails.loss < 3 * tails.doubt:
            return math.inf, 0
        return -tails.lag / math.log1p(-tails.loss), tails.intercept / tails.loss


def _rails(records: Sequence[NDArray[np.int64]], known: tuple[int, int]) -> list[int]:
    """Returns narrower rails, if the signal rests on an extreme code and nowhere else."""
    samples = np.concatenate(records)
    if len(samples) < _RAIL_SAMPLES:
        return []
    is_flat = np.ptp(sliding_window_view(samples, _RAIL_SAMPLES), axis=1) == 0
    ends = int(samples.min()), int(samples.max())
    flat_codes = samples[: len(is_flat)][is_flat]
    if not np.isin(flat_codes, ends).all() or ends[0] == ends[1]:
        return []
    lowest = max(known[0], ends[0]) if ends[0] in flat_codes else known[0]
    highest = min(known[1], ends[1]) if ends[1] in flat_codes else known[1]
    return [] if (lowest, highest) == known else [lowest, highest]
