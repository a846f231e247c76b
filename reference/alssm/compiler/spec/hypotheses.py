"""A spec's hypotheses as H and h in numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product

from alssm.compiler.lengths import as_written
from alssm.compiler.spec import schema
from alssm.compiler.spec.models import State
from alssm.compiler.spec.value_kinds import FixedValues
from alssm.system.errors import InputError, require_known

# A sparse x: the channel, the number and the value of each state that is not zero.
StateVector = tuple[tuple[int, int, Fraction], ...]


@dataclass(frozen=True)
class Column:
    """One column of H, with the number of the shape that it comes from, if it is no free state."""

    values: StateVector
    shape: int | None = None


@dataclass(frozen=True)
class Constraint:
    """x = Hv + h, fitted on some segments, with the cost taken on those and on the `hole`.

    The columns with the numbers `zeroed` take part in the fit, but not in the cost.
    """

    columns: tuple[Column, ...]
    fixed: StateVector
    fit_on: tuple[str, ...]
    hole: tuple[str, ...]
    zeroed: tuple[int, ...] = ()


def constraint(spec: schema.Spec, name: str, states: Sequence[State]) -> Constraint:
    hypothesis = spec.hypotheses[name]
    key = f"hypotheses.{name}"
    channels = spec.input.channels
    require_known("model", hypothesis.free, spec.models, f"{key}.free")
    free = [number for number, state in enumerate(states) if state.model in hypothesis.free]
    places = product(free, range(channels))
    columns = [Column(((channel, number, Fraction(1)),)) for number, channel in places]
    for number, shape in enumerate(hypothesis.shapes):
        values = _state_vector(shape, states, channels, f"{key}.shapes[{number}]")
        if any(given and isinstance(given[0], tuple) for given in shape.values()):
            columns.append(Column(values, number))
        else:
            per_channel = (
                tuple(v for v in values if v[0] == channel) for channel in range(channels)
            )
            columns += [Column(column_values, number) for column_values in per_channel]
    fixed = _state_vector(hypothesis.fixed, states, channels, f"{key}.fixed")
    fit_on, hole = _fit_and_hole(spec, hypothesis, key)
    require_known("model", hypothesis.zeroed, spec.models, f"{key}.zeroed")
    if hypothesis.zeroed and (fixed or hole):
        raise InputError(
            f"{key}.zeroed: it cannot go with 'fixed', or with a 'score_on' beyond 'fit_on'; "
            "remove one of the keys"
        )
    zeroed = _zeroed_columns(hypothesis.zeroed, columns, states, f"{key}.zeroed")
    return Constraint(tuple(columns), fixed, fit_on, hole, zeroed)


def _zeroed_columns(
    zeroed: Sequence[str], columns: Sequence[Column], states: Sequence[State], key: str
) -> tuple[int, ...]:
    models = [{states[state].model for _, state, _ in column.values} for column in columns]
    for name in zeroed:
        if not any(name in of_column for of_column in models):
            raise InputError(f"{key}: {name!r} is not fitted; add it to 'free' or to 'shapes'")
    for column, of_column in zip(columns, models, strict=True):
        if of_column & {*zeroed} and of_column - {*zeroed}:
            raise InputError(
                f"{key}: shapes[{column.shape}] ties a zeroed model to one that is kept; "
                "zero both, or split the shape"
            )
    return tuple(number for number, of_column in enumerate(models) if of_column & {*zeroed})


def _state_vector(
    table: Mapping[str, FixedValues], states: Sequence[State], channels: int, key: str
) -> StateVector:
    require_known("model", table, dict.fromkeys(state.model for state in states), key)
    entries = []
    for model, given in table.items():
        numbers = [number for number, state in enumerate(states) if state.model == model]
        rows = [row for row in given if isinstance(row, tuple)] or [
            tuple(value for value in given if not isinstance(value, tuple))
        ]
        if len(rows) not in (1, channels):
            raise InputError(
                f"{key}.{model}: has {len(rows)} lists; give {channels}, one for each channel"
            )
        for channel in range(channels):
            if len(row := rows[channel % len(rows)]) != len(numbers):
                raise InputError(
                    f"{key}.{model}: has {len(row)} values; "
                    f"give {len(numbers)}, one for each state of the model"
                )
            entries += [
                (channel, number, as_written(float(value)))
                for number, value in zip(numbers, row, strict=True)
                if value
            ]
    return tuple(sorted(entries))


def _fit_and_hole(
    spec: schema.Spec, hypothesis: schema.Hypothesis, key: str
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    score_on = hypothesis.score_on or tuple(spec.segments)
    fit_on = hypothesis.fit_on or score_on
    require_known("segment", score_on, spec.segments, f"{key}.score_on")
    require_known("segment", fit_on, spec.segments, f"{key}.fit_on")
    if unscored := [name for name in fit_on if name not in score_on]:
        raise InputError(f"{key}.score_on: it lacks {unscored[0]!r}, which is fitted; add it")
    hole = tuple(name for name in spec.segments if name in score_on and name not in fit_on)
    return tuple(name for name in spec.segments if name in fit_on), hole
