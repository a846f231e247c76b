"""Specs at the corners of a family. The words of its core are sized to hold them all.

The probes promise nothing: each spec that is loaded is bounded by itself. But they decide a core's
hash, so once released they must stay as they are.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from copy import deepcopy
from itertools import chain, count
from typing import Any, NamedTuple

from alssm.compiler.family.keys import Key, Tables, cost_of, put, tables_of, value_at
from alssm.compiler.lengths import in_samples
from alssm.compiler.limits import MOST_DISTANCE
from alssm.compiler.spec.composite import CompositeCost
from alssm.compiler.spec.costs import cost_set
from alssm.compiler.spec.reading import spec_of
from alssm.compiler.spec.schema import Spec
from alssm.compiler.spec.segments import CostSegment
from alssm.compiler.window.curves import CurveSpace
from alssm.maths.precise import mp
from alssm.system.errors import InputError

# Lengths and decays reach down to this share of the built ones.
SHORTEST_SHARE = 1 / 16
FEWEST_SAMPLES = 8
# The least rms value of a shape, in codes. The greatest is the full scale.
SMALLEST_SHAPE = 1 / 8
# Two centres may be so much nearer to each other than the farthest is to zero.
_NEAREST_CENTRES = 1 / 64
_LENGTHS = "from", "to"


class _Corner(NamedTuple):
    """How far each side of the window shrinks, from 0 to 1, and whether all else is large."""

    left: float
    right: float
    is_large: bool


_WHOLE = _Corner(0, 0, False), _Corner(0, 0, True)
_SHORTENED = (
    *(_Corner(1, 1, False), _Corner(1, 1, True), _Corner(1, 0, False), _Corner(0, 1, False)),
    _Corner(0.37, 0.21, True),
)


def probes_of(spec: Spec, keys: Collection[Key]) -> list[Spec]:
    """Returns the spec itself, and then the others."""
    numbers = _generic_numbers()
    has_lengths = any(key[-1] in _LENGTHS for key in keys)
    probes = [spec]
    for corner in (*_WHOLE, *(_SHORTENED if has_lengths else ())):
        tables = _shortened(spec, keys, corner)
        _vary(tables, [key for key in keys if key[-1] == "values"], corner, numbers)
        _vary(tables, [key for key in keys if key[-1] != "values"], corner, numbers)
        probes.append(spec_of(tables, rate=None))
    loud = tables_of(spec)
    for key in keys:
        if key[-1] == "noise":
            put(loud, key, 2.0 ** (spec.input.bits - 2))
    return [*probes, spec_of(loud, rate=None)]


def _generic_numbers() -> Iterator[float]:
    """Yields numbers with no pattern, of a size from 0.2 to 1. They are the same everywhere."""
    for number in count(1):
        digits = pow(7919, number, 10_007)
        yield (0.2 + 0.8 * (digits % 1009) / 1009) * (-1) ** digits


def _shortened(spec: Spec, keys: Collection[Key], corner: _Corner) -> Tables:
    """Where a spec refuses so short a window, the window is shortened less."""
    costs = cost_set(spec).costs
    for effort in (1, 0.9, 0.75, 0.5, 0.25):
        tables = tables_of(spec)
        for key in keys:
            if key[-1] in _LENGTHS and (cost := costs.get(cost_of(key))):
                sides = effort * corner.left, effort * corner.right
                put(tables, key, _moved_end(cost, key, *sides))
        with suppress(InputError):
            cost_set(spec_of(deepcopy(tables), rate=None))
            return tables
    return tables_of(spec)


def _moved_end(cost: CompositeCost, key: Key, left: float, right: float) -> int:
    is_first = key[-1] == "from"
    name = ("left" if is_first else "right") if key[-2] == "two_sided_line" else key[-2]
    (segment,) = (each for each in cost.segments if each.name == name)
    # An end lies between two samples, so that segments that meet go on meeting.
    end = segment.first if is_first else segment.last + 1
    share = 1 - (left if end < 0 else right) * (1 - _shortest_share(cost))
    anchor = 0
    if any(each.gamma != 1 for each in cost.segments):
        # A fading window can only be cut, and so only at an end that meets no other.
        ends = [*chain(*((each.first, each.last + 1) for each in cost.segments))]
        anchor = end if ends.count(end) > 1 else min(max(0, segment.first), segment.last + 1)
    return anchor + round((end - anchor) * share) - (not is_first)


def _shortest_share(cost: CompositeCost) -> float:
    def share(segment: CostSegment) -> float:
        states = sum(segment.name in state.segments for state in cost.states)
        return max(FEWEST_SAMPLES, 2 * states) / (segment.last - segment.first + 1)

    shares = [each for each in map(share, cost.segments) if each <= 1 / 2]
    return max(SHORTEST_SHARE, *(shares or [1 / 2]))


def _vary(tables: Tables, keys: Sequence[Key], corner: _Corner, numbers: Iterator[float]) -> None:
    spec = spec_of(deepcopy(tables), rate=None)
    costs = cost_set(spec).costs
    written = tables_of(spec, with_defaults=True)
    full_scale = 2.0 ** (spec.input.bits - 1)
    size = full_scale if corner.is_large else SMALLEST_SHAPE
    for key in keys:
        value = value_at(written, key)
        name = cost_of(key) if key[0] != "features" else spec.features[key[1]].cost or ""
        cost = costs.get(name)
        match key[-1]:
            case "values":
                value = [_rounded(size * next(numbers)) for _ in value]
            case "shapes" if cost:
                value = [_states(shape, cost, size, numbers) for shape in value]
            case "fixed" if cost:
                value = _states(value, cost, full_scale, numbers)
            case "constant" | "pedestal":
                value = 2 * full_scale * (1 if corner.is_large else -1)
            case "decay":
                value = math.inf if corner.is_large else _short_decay(spec, key[1])
            case "centres" if cost:
                value = _centres(value, full_scale * math.sqrt(_weight(cost)), numbers)
            case _:
                continue
        put(tables, key, value)


def _short_decay(spec: Spec, estimate: str) -> float:
    jump = spec.estimates[estimate].jump
    assert jump
    if jump.decay == math.inf:
        return cost_set(spec).window_length
    decay = in_samples(jump.decay, spec.input.scaled_rate, "decay", most=MOST_DISTANCE)
    return max(1, round(SHORTEST_SHARE * decay))


def _states(table: Tables, cost: CompositeCost, size: float, numbers: Iterator[float]) -> Tables:
    """Returns other values for the same models. Each state draws a curve of about that size."""
    grams = CurveSpace(cost).grams.values()
    weight = _weight(cost)

    def values(given: list[Any], model: str) -> list[Any]:
        if isinstance(given[0], list):
            return [values(row, model) for row in given]
        states = (n for n, state in enumerate(cost.states) if state.model == model)
        energies = (float(mp.fsum(gram[n][n] for gram in grams)) or weight for n in states)
        return [_rounded(size * next(numbers) * math.sqrt(weight / each)) for each in energies]

    return {model: values(given, model) for model, given in table.items()}


def _centres(given: Tables, reach: float, numbers: Iterator[float]) -> Tables:
    """The last one lies near the one before it."""
    centres = [[reach * next(numbers) for _ in centre] for centre in given.values()]
    if len(centres) > 1:
        centres[-1] = [each + _NEAREST_CENTRES * reach * next(numbers) for each in centres[-2]]
    return {label: [*map(_rounded, each)] for label, each in zip(given, centres, strict=True)}


def _weight(cost: CompositeCost) -> float:
    return float(mp.fsum(each.window.total(each.first, each.last) for each in cost.segments))


def _rounded(value: float) -> float:
    """No library's last digit may matter."""
    return float(f"{value:.5g}")
