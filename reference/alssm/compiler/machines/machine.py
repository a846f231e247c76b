"""What a machine is written with. `CONTRIBUTING.md` has the rules of the language."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, TypeVar, cast

import numpy as np

from alssm.compiler.machines.expressions import FLAG, Expression, Field, Variable, chosen

# The fields of a record, by their names.
Fields = Mapping[str, Field]

_Value = TypeVar("_Value")


class Record:
    """Whole numbers by name, as attributes and as items: an event, or a detector's settings."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self.values = dict(values)

    @classmethod
    def of(cls, fields: Fields, make: Callable[[str, Field], Any]) -> "Record":
        """Returns a record with what `make` gives for each field that needs storage."""
        values = {
            name: make(name, field) if field.needs_storage else field.lowest
            for name, field in fields.items()
        }
        for name, field in fields.items():
            if field.copy_of:
                source, shift = field.copy_of
                values[name] = values[source] * (1 << shift)
        return cls(values)

    def __getattr__(self, name: str) -> int:
        if name not in vars(self).get("values", ()):
            raise AttributeError(name)
        return self[name]

    def __getitem__(self, name: str) -> int:
        return cast(int, self.values[name])

    def changed(self, **values: int) -> "Record":
        """Returns a copy in which some fields are new, or have other values."""
        return Record(self.values | values)


class Array:
    """So many `places` for records, which a state of the machine selects. Hardware has a RAM.

    Hardware reads a record a step late, so its place and the record must have been steady for a
    step. No index in a record that is read is over `oldest` steps old.
    """

    def __init__(self, fields: Fields, places: int, oldest: int) -> None:
        self.fields = fields
        self.places = places
        self.oldest = oldest
        self.name = ""

    def __getitem__(self, place: int) -> Record:
        return Record.of(
            self.fields, lambda name, field: Expression("element", (self, name, place), field)
        )

    def __setitem__(self, place: int, record: Record) -> None:
        raise NotImplementedError("the translator turns this assignment into a statement")


class Step:
    """What a machine is given for one index of a recording.

    Attributes:
        found: Whether an `event` arrives.
        past: What the detector's comparator gave, so many steps ago as the stage has asked for.
        flush: Whether this is one of the steps that follow the recording's last result.
        emit: Passes an event on. A machine calls it at most once in a step.
    """

    index: int
    found: bool
    event: Record
    past: Record
    flush: bool
    emit: Callable[[Record], None]


class Component:
    """An object with states, or with further components, as attributes or in lists and dicts."""

    def begin(self, step: Step) -> None:
        """Runs at the start of each step."""


class Machine(Component, ABC):
    """A state machine that takes one step for each index of a recording."""

    @abstractmethod
    def step(self, step: Step) -> None:
        """Takes the step."""


def state(field: Field) -> int:
    """Declares a state that is zero at a recording's start. An export may keep it three times."""
    return cast(int, Variable("state", "", field, is_cleared=True))


def flag() -> bool:
    """Declares a state that is false at a recording's start."""
    return cast(bool, state(FLAG))


def stored(field: Field) -> int:
    """Declares a state that needs no reset, as the machine writes it before it counts."""
    return cast(int, Variable("state", "", field))


def stored_record(fields: Fields) -> Record:
    """Declares such a state for each field."""
    return Record.of(fields, lambda _, field: stored(field))


def steady(value: _Value) -> _Value:
    """Returns the value. A fast core takes it from a register, and so a step late.

    This spreads long arithmetic over the steps in which its operands do not change.
    """
    return value


def piped(value: _Value) -> _Value:
    """Returns the value, which depends on no state. A fast core has a pipeline register here."""
    return value


def spread(value: _Value) -> _Value:
    """Returns the value, which may depend on states. A folded core has a register here.

    That core has many cycles between two steps, in which its inputs and its states stay. But
    `found` and `flush` last one cycle, so the value must not depend on them.
    """
    return value


def has_come(index: int) -> bool:
    """In software: whether the step with this index has begun. If not, the machine wakes for it."""
    return cast(bool, Expression("has_come", (index,), FLAG))


def has_run_out(steps_left: int) -> bool:
    """Returns whether a count is below zero. With lanes, the machine wakes shortly before that."""
    return cast(bool, Expression("has_run_out", (steps_left,), FLAG))


def select(condition: Any, if_true: Any, if_false: Any) -> Any:
    """Returns one of two values. Unlike Python's `if`, it also takes NumPy's arrays."""
    if isinstance(condition, np.ndarray):
        return np.where(condition, if_true, if_false)
    if isinstance(condition, Expression):
        return chosen(condition, if_true, if_false)
    return if_true if condition else if_false
