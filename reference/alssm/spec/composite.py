"""The composite cost that a spec stands for: names checked, lengths in samples, H in numbers."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from fractions import Fraction

from alssm.errors import InputError, unknown
from alssm.events import DetectorRule
from alssm.spec import schema
from alssm.spec.lengths import as_written, in_samples, in_whole_samples
from alssm.spec.line_model import without_shorthand

MOST_WINDOW = 1_000_000
MOST_STATES = 32
MOST_DISTANCE = 1_000_000_000
MOST_GROWTH = 1e15


@dataclass(frozen=True)
class CostSegment:
    """Offsets `first` to `last`, of which i weighs weight · gamma^(i − origin)."""

    name: str
    first: int
    last: int
    gamma: Fraction
    origin: Fraction
    weight: Fraction


@dataclass(frozen=True)
class State:
    """One entry of x. Its basis function is (i/scale)^power on the named segments."""

    model: str
    power: int
    scale: Fraction
    segments: Collection[str]


@dataclass(frozen=True)
class Column:
    """One column of H. A shape's values were typed, so they carry a double's rounding."""

    values: tuple[Fraction, ...]
    is_shape: bool


@dataclass(frozen=True)
class CompositeCost:
    """J = xᵀWx − 2xᵀξ + κ over all segments, with the hypotheses that some detector uses."""

    bits: int
    weight_bits: int
    noise: float
    segments: tuple[CostSegment, ...]
    states: tuple[State, ...]
    hypotheses: dict[str, tuple[Column, ...]]
    detectors: tuple[DetectorRule, ...]

    @property
    def samples_before(self) -> int:
        """How many samples a result needs before its own."""
        return max(0, *(-segment.first for segment in self.segments))

    @property
    def samples_after(self) -> int:
        """How many samples a result needs after its own."""
        return max(0, *(segment.last for segment in self.segments))


def composite_cost(written: schema.Spec) -> CompositeCost:
    """Check what no single table can, and resolve the spec."""
    spec = without_shorthand(written)
    if not spec.segments:
        raise InputError("the spec has no window; add [segments.NAME] or [two_sided_line]")
    table = "two_sided_line" if written.two_sided_line else "segments.{}"
    segments = tuple(_segment(spec, name, table.format(name)) for name in spec.segments)
    states = _states(spec)
    columns = {name: _columns(spec, name, states) for name in spec.hypotheses}
    detectors = tuple(_detector(spec, name) for name in spec.detectors)
    used = {name: columns[name] for rule in detectors for name in (rule.against, *rule.tests)}
    cost = CompositeCost(
        spec.input.bits, spec.input.weights, spec.input.noise, segments, states, used, detectors
    )
    if (span := cost.samples_before + cost.samples_after + 1) > MOST_WINDOW:
        raise InputError(
            f"{table.removesuffix('.{}')}: the window spans {span:,} samples, past the limit of "
            f"{MOST_WINDOW:,}; bring 'from' and 'to' closer, or lower the sample rate"
        )
    return cost


def _segment(spec: schema.Spec, name: str, key: str) -> CostSegment:
    segment, rate = spec.segments[name], spec.input.rate
    _refuse_endless(segment, key)
    first = in_whole_samples(segment.from_, rate, f"{key}.from", most=MOST_WINDOW)
    last = in_whole_samples(segment.to, rate, f"{key}.to", most=MOST_WINDOW)
    origin = in_samples(segment.origin, rate, f"{key}.origin", most=MOST_WINDOW)
    if first > last:
        raise InputError(
            f"{key}: segment {name!r} is empty, as it runs from {first} to {last}; "
            "lower 'from' or raise 'to'"
        )
    heaviest = last if segment.gamma > 1 else first
    if (heaviest - origin) * math.log(segment.gamma) > math.log(MOST_GROWTH):
        raise InputError(
            f"{key}.gamma: the window grows more than {MOST_GROWTH:.0e}-fold from its origin to "
            f"offset {heaviest}; gamma above 1 fades to the left, below 1 to the right"
        )
    gamma, weight = as_written(segment.gamma), as_written(segment.weight)
    return CostSegment(name, first, last, gamma, origin, weight)


def _refuse_endless(segment: schema.Segment, key: str) -> None:
    for end, value, endless, fades, side in (
        ("from", segment.from_, -math.inf, segment.gamma > 1, "above"),
        ("to", segment.to, math.inf, segment.gamma < 1, "below"),
    ):
        if value != endless:
            continue
        if not fades:
            raise InputError(
                f"{key}.gamma: with {end} = {value} and gamma = {segment.gamma:g} the window's "
                f"weight grows without end; use a finite '{end}', and gamma {side} 1 to fade it"
            )
        raise InputError(
            f"{key}.{end}: this version does not support endless windows; use a finite '{end}'"
        )


def _states(spec: schema.Spec) -> tuple[State, ...]:
    states: list[State] = []
    for name, model in spec.models.items():
        key = f"models.{name}"
        on = model.on or tuple(spec.segments)
        _require_known("segment", on, spec.segments, f"{key}.on")
        scale = in_samples(model.scale, spec.input.rate, f"{key}.scale", most=MOST_DISTANCE)
        if scale <= 0:
            raise InputError(f"{key}.scale: must be above 0; half the window's length is usual")
        states += [State(name, power, scale, on) for power in range(model.degree + 1)]
    if len(states) > MOST_STATES:
        raise InputError(
            f"models: they have {len(states)} states together, past the limit of {MOST_STATES} a "
            "channel; lower a degree or remove a model"
        )
    return tuple(states)


def _columns(spec: schema.Spec, name: str, states: tuple[State, ...]) -> tuple[Column, ...]:
    hypothesis, key = spec.hypotheses[name], f"hypotheses.{name}"
    _require_known("model", hypothesis.free, spec.models, f"{key}.free")
    columns = [
        Column(tuple(Fraction(other is state) for other in states), is_shape=False)
        for state in states
        if state.model in hypothesis.free
    ]
    for number, shape in enumerate(hypothesis.shapes):
        _require_known("model", shape, spec.models, f"{key}.shapes[{number}]")
        for model, given in shape.items():
            if len(given) != (count := spec.models[model].degree + 1):
                raise InputError(
                    f"{key}.shapes[{number}].{model}: has {len(given)} values; "
                    f"give {count}, one for each state of the model"
                )
        values = (shape[s.model][s.power] if s.model in shape else 0 for s in states)
        columns.append(Column(tuple(map(as_written, values)), is_shape=True))
    return tuple(columns)


def _detector(spec: schema.Spec, name: str) -> DetectorRule:
    detector, key = spec.detectors[name], f"detectors.{name}"
    _require_known("hypothesis", detector.test, spec.hypotheses, f"{key}.test")
    _require_known("hypothesis", [detector.against], spec.hypotheses, f"{key}.against")
    for test in detector.test:
        if detector.test.count(test) > 1:
            raise InputError(f"{key}.test: {test!r} is listed twice; list it once")
    distance = in_whole_samples(
        detector.distance, spec.input.rate, f"{key}.distance", most=MOST_DISTANCE
    )
    if distance < 0:
        raise InputError(f"{key}.distance: {detector.distance} is negative; use 0 or more")
    if detector.min_present and not spec.input.weights:
        raise InputError(f"{key}.min_present: it needs weights; set input.weights, or remove it")
    return DetectorRule(
        name, detector.test, detector.against, detector.threshold, distance, detector.min_present
    )


def _require_known(kind: str, names: Collection[str], known: Collection[str], key: str) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"{key}: {unknown(kind, name, known)}")
