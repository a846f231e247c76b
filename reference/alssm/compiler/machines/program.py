"""A machine's step as statements. The golden model, the C and the circuits are made from these."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from alssm.compiler.machines.expressions import Expression, Integer, Variable, variables_in
from alssm.compiler.machines.machine import Array, Fields


@dataclass(frozen=True, eq=False)
class Assign:
    variable: Variable
    value: Integer


@dataclass(frozen=True, eq=False)
class Write:
    """Puts a record into an array."""

    array: Array
    place: Integer
    values: Mapping[str, Integer]


@dataclass(frozen=True, eq=False)
class Emit:
    """Passes an event on."""

    values: Mapping[str, Integer]


@dataclass(frozen=True, eq=False)
class Branch:
    condition: Expression
    if_true: Sequence["Statement"]
    if_false: Sequence["Statement"]


@dataclass(frozen=True, eq=False)
class Comment:
    """The first sentence of a function's docstring, where that function's statements start."""

    text: str


Statement = Assign | Write | Emit | Branch | Comment


@dataclass(frozen=True, eq=False)
class Program:
    """The statements of one step, in which every function is inlined and every loop unrolled.

    The `job` is the docstring of the machine that it was made from.
    """

    body: Sequence[Statement]
    emitted: Fields
    job: str | None = None

    @cached_property
    def statements(self) -> list[Statement]:
        """The statements of the body and of all its branches."""
        return [*flattened(self.body)]

    @cached_property
    def expressions(self) -> list[Expression]:
        """Every expression once, with its operands."""
        found: dict[Expression, None] = {}
        waiting: list[Any] = []
        for statement in self.statements:
            waiting += values_read_by(statement)
        for value in waiting:
            if isinstance(value, Expression) and value not in found:
                found[value] = None
                waiting += value.operands
        return [*found]

    def variables(self, owner: str) -> list[Variable]:
        """Returns those of one owner that it reads."""
        variables = (each for each in self.expressions if isinstance(each, Variable))
        return [variable for variable in variables if variable.owner == owner]

    @property
    def arrays(self) -> list[Array]:
        return [each.array for each in self.statements if isinstance(each, Write)]

    @property
    def is_serial(self) -> bool:
        """Whether a circuit can take only one of its steps in a cycle."""
        return bool(self.arrays or self.variables("steady"))

    @property
    def inputs(self) -> dict[str, Variable]:
        """The inputs that it reads, by the names of a circuit's ports."""
        inputs = {each.name: each for each in self.variables("event")}
        inputs |= {f"past_{each.name}": each for each in self.variables("past")}
        return inputs | {each.name: each for each in self.variables("step")}

    def pruned(self) -> "Program":
        """Returns the program without the variables and the states that nothing needs."""
        needed: set[Variable] = set()
        while True:
            count = len(needed)
            body = _needed_statements(self.body, needed)
            if len(needed) == count:
                return replace(self, body=body)


def values_read_by(statement: Statement) -> list[Integer]:
    """Returns the values that a statement reads itself, apart from those in its branches."""
    match statement:
        case Assign(value=value) | Branch(condition=value):
            return [value]
        case Write(place=place, values=values):
            return [place, *values.values()]
        case Emit(values=values):
            return [*values.values()]
    return []


def has_effect(statement: Statement) -> bool:
    """Returns whether a statement, apart from its branches, outlasts the step."""
    if isinstance(statement, Assign):
        return statement.variable.owner == "state"
    return isinstance(statement, Write | Emit)


def keeps_awake(block: Sequence[Statement]) -> bool:
    """Returns whether software must take the next step too, once it has entered a block.

    Software skips a step unless it can differ from the one before. That takes an event, an index
    that `has_come`, the recording's end, a changed state, or an input that changes by itself.
    """
    for statement in block:
        for value in values_read_by(statement):
            for variable in variables_in(value):
                if variable.owner == "past" or (variable.owner, variable.name) == ("step", "now"):
                    return True
    return any(map(has_effect, block))


def flattened(block: Sequence[Statement]) -> Iterator[Statement]:
    for statement in block:
        yield statement
        if isinstance(statement, Branch):
            yield from flattened([*statement.if_true, *statement.if_false])


def _needed_statements(block: Sequence[Statement], needed: set[Variable]) -> list[Statement]:
    """The statements to keep. Going backward and adding to `needed`, few passes are enough."""
    kept: list[Statement] = []
    for statement in reversed(block):
        if isinstance(statement, Branch):
            if_true = _needed_statements(statement.if_true, needed)
            if_false = _needed_statements(statement.if_false, needed)
            if not (if_true or if_false):
                continue
            statement = replace(statement, if_true=if_true, if_false=if_false)
        if isinstance(statement, Assign) and statement.variable not in needed:
            continue
        if isinstance(statement, Comment) and (not kept or isinstance(kept[-1], Comment)):
            continue
        kept.append(statement)
        for value in values_read_by(statement):
            needed.update(variables_in(value))
    return kept[::-1]
