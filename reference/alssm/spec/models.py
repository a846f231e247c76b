"""A spec's models as basis functions. Nothing after this knows a model's type."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, product

from alssm.maths.modes import Modes
from alssm.maths.precise import mp, real
from alssm.maths.spectrum import SingularError, output_modes
from alssm.rules.limits import MOST_DISTANCE
from alssm.spec import schema
from alssm.spec.lengths import as_written, in_samples
from alssm.spec.segments import CostSegment
from alssm.system.errors import InputError, require_known

MOST_STATES = 32
MOST_STATES_IN_ALL = 256
# Of |ln |λⁱ||. A recursion needs another piece for every few octaves by which a mode fades.
MOST_FADING = 2000
_GROWTH_RANGE = 0.001, 1000


@dataclass(frozen=True)
class State:
    """One entry of a channel's x, with the function of i that it multiplies on some segments."""

    model: str
    function: Modes
    segments: tuple[str, ...]


def model_states(spec: schema.Spec, segments: Sequence[CostSegment]) -> tuple[State, ...]:
    count = sum(map(_order, spec.models.values()))
    if count > MOST_STATES:
        raise InputError(
            f"models: they have {count} states together, past the limit of {MOST_STATES} a "
            "channel; lower a degree or remove a model"
        )
    if count * spec.input.channels > MOST_STATES_IN_ALL:
        raise InputError(
            f"input.channels: {spec.input.channels} channels of {count} states are past the limit "
            f"of {MOST_STATES_IN_ALL} states in all; use fewer channels or smaller models"
        )
    states: list[State] = []
    for name, model in spec.models.items():
        key = f"models.{name}"
        on = model.on or tuple(spec.segments)
        require_known("segment", on, spec.segments, f"{key}.on")
        functions = _basis(model, spec.input.rate, key)
        _check_growth(functions, [segment for segment in segments if segment.name in on], key)
        states += [State(name, function, on) for function in functions]
    return tuple(states)


def _order(model: schema.Model) -> int:
    match model:
        case schema.Polynomial():
            return model.degree + 1
        case schema.Product():
            return _order(model.factors[0]) * _order(model.factors[1])
        case schema.StateSpace():
            return len(model.A)
    return 2 if isinstance(model, schema.Sinusoid) else 1


def _basis(model: schema.Model, rate: float | None, key: str) -> list[Modes]:
    match model:
        case schema.Polynomial():
            scale = in_samples(model.scale, rate, f"{key}.scale", most=MOST_DISTANCE)
            if scale <= 0:
                raise InputError(f"{key}.scale: must be above 0; half the window's length is usual")
            return [Modes.of([(1, [0] * n + [real(scale**-n)])]) for n in range(model.degree + 1)]
        case schema.Exponential():
            return [Modes.of([(real(as_written(model.growth)), [mp.one])])]
        case schema.Sinusoid():
            period = in_samples(model.period, rate, f"{key}.period", most=MOST_DISTANCE)
            if period <= 0:
                raise InputError(f"{key}.period: must be above 0; give it in samples or as a time")
            growth = real(as_written(model.growth)) * mp.expjpi(real(2 / period))
            halves = mp.mpc(0.5, 0), mp.mpc(0, -0.5)
            return [Modes.of([(growth, [c]), (mp.conj(growth), [mp.conj(c)])]) for c in halves]
        case schema.Product():
            if any(factor.on for factor in model.factors):
                raise InputError(f"{key}.factors: a factor has no 'on'; move it to the product")
            factors = (_basis(f, rate, f"{key}.factors[{n}]") for n, f in enumerate(model.factors))
            return [first * second for first, second in product(*factors)]
        case schema.StateSpace():
            return _state_space_basis(model, key)


def _state_space_basis(model: schema.StateSpace, key: str) -> list[Modes]:
    order = len(model.A)
    if any(len(row) != order for row in model.A):
        raise InputError(f"{key}.A: it is not square; give each of its {order} rows {order} values")
    if len(model.C) != order:
        raise InputError(f"{key}.C: has {len(model.C)} values; give {order}, one for each row of A")
    transition = [[as_written(value) for value in row] for row in model.A]
    try:
        return output_modes(transition, [as_written(value) for value in model.C])
    except SingularError:
        raise InputError(
            f"{key}.A: it is singular, so no recursion can run it backward; remove the states "
            "with the eigenvalue 0, and fit single samples with segments of their own"
        ) from None
    except (ZeroDivisionError, mp.NoConvergence):
        raise InputError(
            f"{key}.A: its eigenvalues differ too widely or too little to be told apart; "
            "scale its entries nearer to 1"
        ) from None


def _check_growth(functions: Sequence[Modes], segments: Sequence[CostSegment], key: str) -> None:
    for size in {abs(growth.value) for growth in chain(*(each.terms for each in functions))}:
        if not _GROWTH_RANGE[0] <= float(size) <= _GROWTH_RANGE[1]:
            raise InputError(
                f"{key}: it grows by a factor of {float(size):g} a sample; keep that between "
                f"{_GROWTH_RANGE[0]} and {_GROWTH_RANGE[1]}"
            )
        for segment in segments:
            energy_growth = size**2 * real(segment.gamma)
            if segment.is_endless and (energy_growth - 1) * (segment.gamma - 1) <= 0:
                raise InputError(
                    f"{key}: it grows faster than the endless segment {segment.name!r} fades; "
                    "end the segment, fade it faster, or leave it out of 'on'"
                )
            if abs(mp.log(size)) * max(-segment.first, segment.last) > MOST_FADING:
                raise InputError(
                    f"{key}: it changes more than e^{MOST_FADING}-fold on the segment "
                    f"{segment.name!r}; put it on a shorter segment"
                )
