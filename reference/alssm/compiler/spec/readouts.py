"""What is read from a fit: estimates, and the amplitudes of shapes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from alssm.compiler.lengths import as_written, in_samples, in_whole_samples
from alssm.compiler.limits import MOST_WINDOW
from alssm.compiler.spec import schema
from alssm.compiler.spec.hypotheses import Constraint, StateVector
from alssm.compiler.spec.jumps import jump_gains
from alssm.compiler.spec.models import State
from alssm.compiler.spec.segments import CostSegment
from alssm.maths.precise import Real, mp, real
from alssm.system.errors import InputError, require_known

# Within one cost, the share of the window that is present. No name in a spec has brackets.
PRESENCE_READOUT = "(present)"
_CONSTANT_LIMITS = -(2.0**40), 2.0**40


@dataclass(frozen=True)
class FeatureSum:
    """Σ weight · z, over the features of a hypothesis beyond some background columns."""

    background: tuple[StateVector, ...]
    weights: tuple[Real, ...]


@dataclass(frozen=True)
class Readout:
    """Σ gain · v + constant, over the best v of a hypothesis.

    Attributes:
        derivative: Its unit is codes per sample to this power, unless it is an amplitude.
        amplitude_of: The column of H whose multiple it is.
        sample: The channel and the offset of a sample that is added.
        features: Takes the place of the gains, which depend on the window.
    """

    hypothesis: str
    gains: tuple[Real, ...]
    constant: Real = 0
    derivative: int = 0
    amplitude_of: int | None = None
    sample: tuple[int, int] | None = None
    features: FeatureSum | None = None


def amplitudes(
    hypothesis: str, constraint: Constraint, shape: int | None = None
) -> dict[str, Readout]:
    """The readouts of one shape, or of all. A shape has one, or one for each channel."""
    columns = range(len(constraint.columns))
    return {
        f"{hypothesis}.amplitude.{place}": Readout(
            hypothesis, tuple(int(n == place) for n in columns), amplitude_of=place
        )
        for place, column in enumerate(constraint.columns)
        if column.shape is not None and shape in (None, column.shape)
    }


def shape_amplitudes(
    hypothesis: str, constraint: Constraint, shape: int, key: str
) -> dict[str, Readout]:
    """The same for a shape that the spec names under `key`."""
    if found := amplitudes(hypothesis, constraint, shape):
        return found
    raise InputError(
        f"{key}: the hypothesis {hypothesis!r} has no shapes[{shape}]; "
        "give the number of one of its shapes, counted from 0"
    )


def estimate_readouts(
    spec: schema.Spec,
    name: str,
    constraint: Constraint,
    states: Sequence[State],
    segments: Sequence[CostSegment],
) -> dict[str, Readout]:
    """An estimate's columns: `NAME`, or `NAME.0`, `NAME.1`, … if there is one for each channel."""
    estimate = spec.estimates[name]
    key = f"estimates.{name}"
    hypothesis = estimate.hypothesis
    if estimate.amplitude is not None:
        of_shape = shape_amplitudes(hypothesis, constraint, estimate.amplitude, f"{key}.amplitude")
        readouts = [*of_shape.values()]
    elif estimate.amplitudes:
        readouts = _combination(hypothesis, constraint, estimate.amplitudes, f"{key}.amplitudes")
    elif estimate.jump:
        sums = jump_gains(spec.input, estimate.jump, f"{key}.jump", constraint, states, segments)
        readouts = [Readout(hypothesis, *each) for each in sums]
    else:
        readouts = _fitted_values(spec, estimate, key, constraint, states, segments)
    if constant := spec.input.codes(estimate.constant, f"{key}.constant", _CONSTANT_LIMITS):
        readouts = [replace(each, constant=each.constant + constant) for each in readouts]
    return {f"{name}.{n}" if len(readouts) > 1 else name: r for n, r in enumerate(readouts)}


def check_one_kind(estimate: schema.Estimate, key: str) -> None:
    """Refuses an estimate whose keys ask for two things."""
    kinds = {
        "an amplitude": estimate.amplitude is not None,
        "a sum of amplitudes": estimate.amplitudes,
        "a jump": estimate.jump,
        "a misfit": estimate.misfit,
        "fitted value": estimate.models or estimate.at or estimate.derivative or estimate.residual,
    }
    if len(asked := [kind for kind in kinds if kinds[kind]]) > 1:
        other = asked[1].removeprefix("an ").removeprefix("a ")
        raise InputError(f"{key}: {asked[0]} is no {other}; keep only 'hypothesis' with it")
    if estimate.misfit and estimate.constant:
        raise InputError(f"{key}.constant: a misfit is no amplitude; remove one of the two keys")


def _combination(
    hypothesis: str, constraint: Constraint, factors: Sequence[float], key: str
) -> list[Readout]:
    """A shape that all channels share counts in the sum of each."""
    shapes = {column.shape for column in constraint.columns} - {None}
    if len(factors) != len(shapes):
        raise InputError(
            f"{key}: it has {len(factors)} factors, and {hypothesis!r} has {len(shapes)} shapes; "
            "give one for each shape"
        )
    by_shape = [[*amplitudes(hypothesis, constraint, n).values()] for n in range(len(factors))]
    readouts = []
    for channel in range(max(map(len, by_shape))):
        gains = [mp.zero] * len(constraint.columns)
        for factor, of_shape in zip(factors, by_shape, strict=True):
            gains[of_shape[channel % len(of_shape)].amplitude_of or 0] = real(as_written(factor))
        readouts.append(Readout(hypothesis, tuple(gains)))
    return readouts


def _fitted_values(
    spec: schema.Spec,
    estimate: schema.Estimate,
    key: str,
    constraint: Constraint,
    states: Sequence[State],
    segments: Sequence[CostSegment],
) -> list[Readout]:
    at = in_samples(estimate.at, spec.input.scaled_rate, f"{key}.at", most=MOST_WINDOW)
    covering = {segment.name for segment in segments if segment.first <= at <= segment.last}
    models = estimate.models or [state.model for state in states if covering & {*state.segments}]
    require_known("model", models, spec.models, f"{key}.models")
    if not models:
        raise InputError(f"{key}.models: no model is on at offset {float(at):g}; name some")
    models = [name for name in models if name not in spec.hypotheses[estimate.hypothesis].zeroed]
    is_listed = any(state.function.table for state in states if state.model in models)
    if is_listed and (estimate.derivative or at != int(at)):
        raise InputError(
            f"{key}: a model of samples has no derivative, and no value between them; read it at a "
            "whole offset, or leave it out of 'models'"
        )
    sign = -1 if estimate.residual else 1
    basis = [
        sign * state.function.at(real(at), estimate.derivative) if state.model in models else 0
        for state in states
    ]

    def value(vector: StateVector, channel: int) -> Real:
        return mp.fsum(
            real(x) * basis[state] for of_channel, state, x in vector if of_channel == channel
        )

    offset = _residual_offset(spec, estimate, key, segments) if estimate.residual else None
    return [
        Readout(
            estimate.hypothesis,
            tuple(value(column.values, channel) for column in constraint.columns),
            value(constraint.fixed, channel),
            estimate.derivative,
            sample=None if offset is None else (channel, offset),
        )
        for channel in range(spec.input.channels)
    ]


def _residual_offset(
    spec: schema.Spec, estimate: schema.Estimate, key: str, segments: Sequence[CostSegment]
) -> int:
    if estimate.derivative:
        raise InputError(f"{key}.residual: a sample has no derivative; remove one of the two keys")
    if spec.input.weights:
        raise InputError(
            f"{key}.residual: with input.weights a sample may be lost, and has no residual; "
            "remove the key, and subtract the estimate from the samples that are present"
        )
    offset = in_whole_samples(estimate.at, spec.input.scaled_rate, f"{key}.at", most=MOST_WINDOW)
    first = min(0, *(s.first for s in segments))
    last = max(0, *(s.last for s in segments))
    if not first <= offset <= last:
        raise InputError(
            f"{key}.at: a residual needs a sample of the window; use {first} to {last}"
        )
    return offset
