"""What the stretches between a recording's pulses say of their decay."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from alssm.compiler.lengths import in_samples
from alssm.compiler.limits import MOST_DISTANCE
from alssm.compiler.spec.costs import cost_set
from alssm.compiler.spec.measurements import estimate_of
from alssm.compiler.spec.prefilters import prefilter_names, source_of
from alssm.compiler.spec.schema import Spec
from alssm.engines.floating.float_engine import FloatEngine
from alssm.engines.floating.prefilters import opposite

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


class Tails(NamedTuple):
    """later − earlier = intercept − loss · earlier, for the means of blocks `lag` samples apart.

    Attributes:
        doubt: The standard deviation of `loss`.
        noise: The standard deviation of what the line leaves.
        levels: The earlier means.
    """

    loss: float
    doubt: float
    intercept: float
    noise: float
    lag: int
    levels: Floats


def jumps_of(spec: Spec) -> list[str]:
    """Returns the estimates with a `jump`, if the spec is one whose tails can be fitted."""
    taken = spec.input
    is_plain = taken.channels == taken.streams == taken.hop == 1 and not taken.weights
    if not (is_plain and any(detector.estimate for detector in spec.detectors.values())):
        return []
    tables = spec.estimates.items()
    return [name for name, table in tables if table.jump and not source_of(spec, table.cost)]


def trigger_of(spec: Spec) -> str:
    """Returns the first detector that has an estimate."""
    return next(name for name, detector in spec.detectors.items() if detector.estimate)


def edges_of(spec: Spec, records: Sequence[NDArray[Any]]) -> list[Floats]:
    """Returns that detector's estimate at each sample, with NaN where it has no window."""
    name = estimate_of(spec.detectors[trigger_of(spec)].estimate[0])
    estimates = {each: spec.estimates[each] for each in prefilter_names(spec)}
    estimates[name] = spec.estimates[name].model_copy(update={"every_sample": True})
    only = {"detectors": {}, "features": {}, "estimates": estimates}
    engine = FloatEngine(spec.model_copy(update=only))
    edges = []
    for samples in records:
        result = engine.run(samples)
        edges.append(np.full(len(samples), np.nan))
        edges[-1][result.index] = result.trace[name]
    return edges


def threshold_for(edges: Sequence[Floats]) -> float:
    """Differences across the estimate's window have its noise, and not the tails' slopes."""
    lag = 1 + int(np.isnan(edges[0]).sum())
    differences = np.concatenate([each[lag:] - each[:-lag] for each in edges])
    middle = np.nanmedian(np.concatenate(edges))
    deviation = np.nanmedian(np.abs(differences)) / _MEDIAN_DEVIATION / math.sqrt(2)
    return float(max(_LEAST_THRESHOLD, max(middle, 0) + _DEVIATIONS_TO_THRESHOLD * deviation))


def fitted_tails(
    spec: Spec, records: Sequence[NDArray[Any]], edges: Sequence[Floats]
) -> Tails | None:
    """Returns None if the pulses leave too few quiet stretches.

    The noise in the earlier mean would look like a decay, so the block before is the instrument.
    """
    threshold = threshold_for(edges)
    size = max(1, cost_set(spec).window_length // _BLOCKS_IN_A_WINDOW)
    rows = []
    for samples, edge in zip(records, edges, strict=True):
        upright = opposite(samples, spec.input.bits) if spec.input.invert is True else samples
        rows.append(_quiet_levels(upright, ~(edge <= threshold), size))
    before, earlier, later = np.concatenate(rows).T
    if len(earlier) < _FEWEST_PAIRS:
        return None
    change = later - earlier
    kept = np.ones(len(change), bool)
    for _ in range(10):
        instrument = before[kept] - before[kept].mean()
        spread = instrument @ earlier[kept]
        loss = -(instrument @ change[kept]) / spread if spread > 0 else 0
        errors = change + loss * earlier
        centre = np.median(errors)
        noise = max(np.median(np.abs(errors - centre)) / _MEDIAN_DEVIATION, 0.01)
        kept = np.abs(errors - centre) <= _OUTLYING * noise
    doubt = noise * np.linalg.norm(instrument) / spread if spread > 0 else math.inf
    return Tails(loss, doubt, errors[kept].mean(), noise, size * _LAG_IN_BLOCKS, earlier[kept])


def misfitting_jump(spec: Spec, records: Sequence[NDArray[Any]]) -> tuple[str, float] | None:
    """Returns an estimate whose decay or pedestal is not the recording's, and its usual error."""
    window = cost_set(spec).window_length
    records = [samples for samples in records if len(samples) >= window]
    if not (records and (tails := fitted_tails(spec, records, edges_of(spec, records)))):
        return None
    for name in jumps_of(spec):
        jump = spec.estimates[name].jump
        assert jump
        decay = math.inf
        if jump.decay != math.inf:
            decay = float(in_samples(jump.decay, spec.input.scaled_rate, name, most=MOST_DISTANCE))
        above = tails.levels - spec.input.codes(jump.pedestal, name)
        changes = tails.intercept - tails.loss * tails.levels
        errors = changes - math.expm1(-tails.lag / decay) * above
        # The middles of a jump's outer segments lie about half a window apart.
        error = float(np.percentile(np.abs(errors), 90)) * window / 2 / tails.lag
        if error > 2 * tails.noise + 1:
            return name, error
    return None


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
