"""A spec's models as states, each with its function and its segments."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

from alssm.compiler.spec import schema
from alssm.compiler.spec.basis import MOST_STATES, basis_functions, model_order
from alssm.compiler.spec.segments import CostSegment
from alssm.maths.modes import Modes
from alssm.maths.precise import mp, real
from alssm.system.errors import InputError, require_known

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
    count = sum(map(model_order, spec.models.values()))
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
        functions = basis_functions(model, spec.input.scaled_rate, key)
        active = [segment for segment in segments if segment.name in on]
        _check_growth(functions, active, key)
        _check_tables(functions, active, key)
        states += [State(name, function, on) for function in functions]
    return tuple(states)


def _check_tables(functions: Sequence[Modes], segments: Sequence[CostSegment], key: str) -> None:
    """A template that lies beside its window would be cut short in silence."""
    for offset in sorted({*chain(*(function.table for function in functions))}):
        if not any(segment.first <= offset <= segment.last for segment in segments):
            raise InputError(
                f"{key}: it has a value at the offset {offset}, outside its segments; widen them, "
                "or correct 'from'"
            )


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
