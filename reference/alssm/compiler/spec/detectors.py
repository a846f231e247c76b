"""A spec's detectors as rules: names checked, and lengths in samples."""

import math
from collections.abc import Mapping
from itertools import chain, product

from alssm.compiler.rules.detector import (
    PORTION_BITS,
    AdaptiveRule,
    DetectorRule,
    Expectation,
    Range,
    SearchRule,
)
from alssm.compiler.rules.limits import MOST_DISTANCE, MOST_WINDOW
from alssm.compiler.rules.tracker import JUDGING_STEPS
from alssm.compiler.spec import schema
from alssm.compiler.spec.harmonics import hankel_rule
from alssm.compiler.spec.hypotheses import Constraint
from alssm.compiler.spec.lengths import in_samples, in_whole_samples
from alssm.compiler.spec.readouts import Readout, amplitudes, shape_amplitudes
from alssm.compiler.spec.trackers import tracker_rule
from alssm.system.errors import InputError, require_known

_FALL_BITS = 5
_PENALTY_BITS = 6
_MOST_PENALTY = 1000


def detector_rule(
    spec: schema.Spec,
    name: str,
    constraints: Mapping[str, Constraint],
    estimates: Mapping[str, Mapping[str, Readout]],
) -> DetectorRule:
    detector = spec.detectors[name]
    key = f"detectors.{name}"
    require_known("hypothesis", detector.test, spec.hypotheses, f"{key}.test")
    require_known("hypothesis", [detector.against], spec.hypotheses, f"{key}.against")
    _check_blends(detector, constraints, key)
    for test in detector.test:
        if detector.test.count(test) > 1:
            raise InputError(f"{key}.test: {test!r} is listed twice; list it once")
    rate = spec.input.rate
    distance = _distance(detector, rate, f"{key}.distance")
    if detector.min_present and not spec.input.weights:
        raise InputError(f"{key}.min_present: it needs weights; set input.weights, or remove it")

    carried: tuple[tuple[str, ...], ...] = ()
    if detector.amplitudes:
        carried = tuple(tuple(amplitudes(test, constraints[test])) for test in detector.test)
        if not any(carried):
            raise InputError(
                f"{key}.amplitudes: no tested hypothesis has shapes; add some, or remove it"
            )
    gates: tuple[Range, ...] = ()
    for (number, gate), test in product(enumerate(detector.gates), detector.test):
        readouts = _gated(gate, test, constraints, estimates, f"{key}.gates[{number}]")
        gates += tuple(Range(test, name, _limit(gate.min), _limit(gate.max)) for name in readouts)
    return DetectorRule(
        name,
        detector.test,
        detector.against,
        detector.threshold,
        distance,
        detector.min_present,
        gates,
        carried,
        adaptive=_adaptive(detector.adaptive, rate, f"{key}.adaptive")
        if detector.adaptive
        else None,
        search=_search(detector.search, rate, f"{key}.search") if detector.search else None,
        sums=hankel_rule(detector.harmonics, spec.input, f"{key}.harmonics")
        if detector.harmonics
        else None,
        tracker=tracker_rule(detector, detector.tracker, rate, spec.hypotheses, f"{key}.tracker")
        if detector.tracker
        else None,
    )


def _check_blends(
    detector: schema.Detector, constraints: Mapping[str, Constraint], key: str
) -> None:
    """A blend has no constraint, and so no fit to read."""
    needs_fit = {
        "tracker": [*detector.test, detector.against] if detector.tracker else [],
        "amplitudes": detector.test if detector.amplitudes else [],
        "gates": detector.test if any(g.amplitude is not None for g in detector.gates) else [],
    }
    for use, names in needs_fit.items():
        for name in names:
            if name not in constraints:
                raise InputError(
                    f"{key}.{use}: {name!r} is a blend of parts, and has no fit of its own; "
                    "name another hypothesis"
                )


def _limit(codes: float | str | None) -> float | None:
    return None if codes is None else float(codes)


def _gated(
    gate: schema.Gate,
    test: str,
    constraints: Mapping[str, Constraint],
    estimates: Mapping[str, Mapping[str, Readout]],
    key: str,
) -> list[str]:
    """The readouts that a gate judges. An estimate's bare name stands for all its channels."""
    if gate.amplitude is not None:
        return [*shape_amplitudes(test, constraints[test], gate.amplitude, f"{key}.amplitude")]
    choices = {column: [column] for column in chain(*estimates.values())}
    choices |= {name: [*group] for name, group in estimates.items()}
    require_known("estimate", [str(gate.estimate)], choices, f"{key}.estimate")
    return choices[str(gate.estimate)]


def _distance(detector: schema.Detector, rate: float | None, key: str) -> int:
    if detector.search and detector.distance is not None:
        raise InputError(f"{key}: a search gives one event for each range; remove the distance")
    if detector.search:
        return 0
    if detector.distance is None:
        raise InputError(f"{key}: is missing; add it")
    distance = in_whole_samples(detector.distance, rate, key, most=MOST_DISTANCE)
    if distance < 0:
        raise InputError(f"{key}: {detector.distance} is negative; use 0 or more")
    return max(distance, JUDGING_STEPS - 1) if detector.tracker else distance


def _adaptive(table: schema.Adaptive, rate: float | None, key: str) -> AdaptiveRule:
    """Its factors are rounded to few bits, in all engines, so that they are a few adders."""
    half_life = in_samples(table.half_life, rate, f"{key}.half_life", most=MOST_DISTANCE)
    if half_life < 1:
        raise InputError(f"{key}.half_life: {table.half_life} is less than a sample; raise it")
    mantissa, exponent = math.frexp(-math.expm1(-math.log(2) / half_life))
    share, follow = (round(portion * 2**PORTION_BITS) for portion in (table.share, table.follow))
    return AdaptiveRule(share, follow, round(mantissa * 2**_FALL_BITS), _FALL_BITS - exponent)


def _search(table: schema.Search, rate: float | None, key: str) -> SearchRule:
    first, last, shift = (
        in_whole_samples(length, rate, f"{key}.{name}", most=MOST_WINDOW)
        for name, length in (("from", table.from_), ("to", table.to), ("shift", table.shift))
    )
    if first > last:
        raise InputError(
            f"{key}: the range is empty, as it runs from {first} to {last}; "
            "lower 'from' or raise 'to'"
        )
    return SearchRule(table.around, first, last, shift, _expectation(table, first, last, rate, key))


def _expectation(
    table: schema.Search, first: int, last: int, rate: float | None, key: str
) -> Expectation | None:
    """Its factor is rounded to few bits, in all engines, so that the penalty is exact."""
    if table.expected is None or table.spread is None:
        return None
    expected = in_whole_samples(table.expected, rate, f"{key}.expected", most=MOST_WINDOW)
    spread = in_samples(table.spread, rate, f"{key}.spread", most=MOST_WINDOW)
    farthest = max(1, abs(first - expected), abs(last - expected))
    if spread <= 0 or (farthest / spread) ** 2 > _MOST_PENALTY:
        raise InputError(
            f"{key}.spread: {table.spread} would rule out most of the range; raise it, or bring "
            "'from' and 'to' nearer to 'expected'"
        )
    mantissa, exponent = math.frexp(spread**-2)
    return Expectation(expected, round(mantissa * 2**_PENALTY_BITS), _PENALTY_BITS - exponent)
