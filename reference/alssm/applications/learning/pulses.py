"""Fitting a spec for decaying pulses to a recording that has no marks."""

import logging
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import tomlkit
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from alssm.compiler.spec.costs import cost_set
from alssm.compiler.spec.editing import with_table
from alssm.compiler.spec.measurements import estimate_of
from alssm.compiler.spec.prefilters import prefilter_names, require_plain_input
from alssm.compiler.spec.reading import parse_spec
from alssm.compiler.spec.schema import Spec
from alssm.engines.floating.float_engine import FloatEngine
from alssm.engines.floating.prefilters import opposite
from alssm.system.errors import InputError, require_one_stream

_log = logging.getLogger(__name__)

Floats = NDArray[np.float64]

# The median distance from the median, for Gaussian noise of the deviation 1.
_MEDIAN_DEVIATION = 0.6745
# Real noise has longer tails than a Gaussian, and each false event flags its neighbours too.
_DEVIATIONS_TO_THRESHOLD = 8
_LEAST_THRESHOLD = 2
_OUTLYING = 4
_BLOCKS_IN_A_WINDOW = 20
_LAG_IN_BLOCKS = 4
_FEWEST_PAIRS = 20
# The most that the decay's uncertainty may change a level across the window, as a share of it.
_MOST_DOUBT = 0.005
_RAIL_SAMPLES = 8


class PulseLesson:
    """Learns each `jump` of a spec, the threshold of its detector on an estimate, and rails."""

    def __init__(self, text: str, spec: Spec) -> None:
        self._text = text
        self._spec = spec
        self._jumps = [name for name, table in spec.estimates.items() if table.jump]
        triggers = [name for name, table in spec.detectors.items() if table.estimate]
        if not (self._jumps and triggers):
            raise InputError(
                "learn: give --at and --name, as only a spec with a 'jump' and a detector on an "
                "estimate, such as pulse_height, needs no marks"
            )
        require_one_stream(spec.input.streams, "learn")
        if spec.input.channels > 1 or spec.input.weights or spec.input.hop > 1:
            raise InputError(
                "learn: without --at, it takes one channel, with no weights and no hop"
            )
        for name in self._jumps:
            require_plain_input(spec, spec.estimates[name].cost)
        self._detector = triggers[0]

    def learned(self, records: Sequence[NDArray[np.int64]]) -> str:
        """Returns the spec's text for some records in signed codes."""
        bits = self._spec.input.bits
        if rails := _rails(records, cost_set(self._spec).watches.rails):
            self._put(["watch"], "rails", rails)
        is_turned = self._spec.input.invert is True
        edges = self._edges(records)
        threshold = _threshold(edges)
        # A pulse rises faster than it falls.
        if np.nansum(np.concatenate(edges) ** 3) < 0:
            is_turned = not is_turned
            edges = [-each for each in edges]
            threshold = _threshold(edges)
            self._put(["input"], "invert", is_turned)
        if not any(np.any(each > threshold) for each in edges):
            raise InputError("no pulse stands out from the noise; check the signal and --column")
        if is_turned != (self._spec.input.invert is True):
            _log.warning("Note: the pulses point the other way, so input.invert is changed")
        upright = [opposite(each, bits) if is_turned else each for each in records]
        are_busy = [~(each <= threshold) for each in edges]
        decay, pedestal = self._tails(upright, are_busy)
        self._put(["detectors", self._detector], "threshold", float(f"{threshold:.3g}"))
        for name in self._jumps:
            self._put(["estimates", name, "jump"], "decay", float(f"{decay:.5g}"))
            self._put(["estimates", name, "jump"], "pedestal", round(pedestal))
        parse_spec(self._text, rate=self._spec.input.rate)
        return self._text

    def _put(self, table: Sequence[str], key: str, value: Any) -> None:
        document, found = with_table(self._text, table)
        found[key] = value
        self._text = tomlkit.dumps(document)

    def _edges(self, records: Sequence[NDArray[np.int64]]) -> list[Floats]:
        """Returns the detector's estimate at each sample, with NaN where that has no window."""
        name = self._spec.detectors[self._detector].estimate[0]
        table = self._spec.estimates[estimate_of(name)].model_copy(update={"every_sample": True})
        sources = {each: self._spec.estimates[each] for each in prefilter_names(self._spec)}
        only = {"detectors": {}, "features": {}, "estimates": sources | {name: table}}
        engine = FloatEngine(self._spec.model_copy(update=only))
        edges = []
        for samples in records:
            result = engine.run(samples)
            edges.append(np.full(len(samples), np.nan))
            edges[-1][result.index] = result.trace[name]
        return edges

    def _tails(
        self, records: Sequence[Any], are_busy: Sequence[NDArray[np.bool_]]
    ) -> tuple[float, float]:
        """Between pulses, later = pedestal + q^lag · (earlier − pedestal), for means of blocks."""
        window = cost_set(self._spec).window_length
        size = max(1, window // _BLOCKS_IN_A_WINDOW)
        rows = [_quiet_levels(*pair, size) for pair in zip(records, are_busy, strict=True)]
        levels = np.concatenate(rows)
        lag = size * _LAG_IN_BLOCKS
        if len(levels) < _FEWEST_PAIRS:
            raise InputError(
                f"the pulses leave too few quiet stretches of {2 * lag} samples to fit a decay; "
                "give a longer recording, or one at a lower rate of pulses"
            )
        loss, doubt, intercept = _fitted_loss(*levels.T)
        if not (loss < 1 and doubt * window / lag < _MOST_DOUBT):
            raise InputError(
                "the pulses have no tails that show one decay; give a recording with more or "
                "higher pulses, or set 'jump' by hand"
            )
        if loss < 3 * doubt:
            return math.inf, 0
        return -lag / math.log1p(-loss), intercept / loss


def _threshold(edges: Sequence[Floats]) -> float:
    """Differences across the estimate's window have its noise, and not the tails' slopes."""
    lag = 1 + int(np.isnan(edges[0]).sum())
    differences = np.concatenate([each[lag:] - each[:-lag] for each in edges])
    middle = np.nanmedian(np.concatenate(edges))
    deviation = np.nanmedian(np.abs(differences)) / _MEDIAN_DEVIATION / math.sqrt(2)
    return float(max(_LEAST_THRESHOLD, max(middle, 0) + _DEVIATIONS_TO_THRESHOLD * deviation))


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


def _quiet_levels(samples: Any, is_busy: NDArray[np.bool_], size: int) -> Floats:
    """Returns rows of three means: of a block, of the next, and of one a lag after that."""
    count = len(samples) // size
    # Two blocks on each side keep a slow rise out.
    span = _LAG_IN_BLOCKS + 6
    if count < span:
        return np.empty((0, 3))
    blocks = np.reshape(samples[: count * size], (count, size))
    is_spoilt = is_busy[: count * size].reshape(count, size).any(axis=1)
    is_quiet = ~sliding_window_view(is_spoilt, span).any(axis=1)
    return sliding_window_view(blocks.mean(axis=1), span)[is_quiet][:, [2, 3, 3 + _LAG_IN_BLOCKS]]


def _fitted_loss(before: Floats, earlier: Floats, later: Floats) -> tuple[float, float, float]:
    """Returns loss, its deviation, and intercept, of later − earlier = intercept − loss · earlier.

    The noise in `earlier` would look like a decay, so the block `before` it is the instrument.
    """
    change = later - earlier
    kept = np.ones(len(change), bool)
    for _ in range(10):
        instrument = before[kept] - before[kept].mean()
        spread = instrument @ earlier[kept]
        if not spread > 0:
            return math.nan, math.inf, 0
        loss = -(instrument @ change[kept]) / spread
        errors = change + loss * earlier
        intercept = np.median(errors)
        deviation = max(np.median(np.abs(errors - intercept)) / _MEDIAN_DEVIATION, 0.01)
        kept = np.abs(errors - intercept) <= _OUTLYING * deviation
    doubt = deviation * np.linalg.norm(instrument) / spread
    return float(loss), float(doubt), float(errors[kept].mean())
