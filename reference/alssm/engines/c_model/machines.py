"""The pass that prints a machine's program as C statements."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from alssm.compiler.machines.expressions import Expression, Field, Variable, field_of, variables_in
from alssm.compiler.machines.machine import Fields
from alssm.compiler.machines.program import (
    Assign,
    Branch,
    Comment,
    Emit,
    Program,
    Statement,
    Write,
    keeps_awake,
    values_read_by,
)
from alssm.engines.c_model.statements import MACHINE_BITS
from alssm.engines.c_model.syntax import block, comment, table
from alssm.system.errors import InputError

# The least that C promises of an `int`.
_INT_BITS = 16
_CALLS = {"min": "lesser", "max": "greater"}
_SYMBOLS = {"and": "&&", "or": "||"}


def type_of(field: Field, least_bits: int = _INT_BITS) -> str:
    return "bool" if _is_flag(field) else f"int{max(_bits_of(field), least_bits)}_t"


def struct(name: str, fields: Fields) -> str:
    """Returns a type for a record. The widest members come first, and so need no padding."""
    ordered = sorted(fields.items(), key=lambda member: -member[1].signed_width)
    members = (f"{type_of(field)} {key};" for key, field in ordered)
    return "\n".join(block("typedef struct", members, f" {name};"))


def state_members(program: Program) -> Iterator[str]:
    for variable in sorted(program.variables("state"), key=lambda each: -each.field.signed_width):
        yield f"{type_of(variable.field)} {variable.name};"
    for array in program.arrays:
        for name, field in array.fields.items():
            if field.needs_storage:
                yield f"{type_of(field)} {array.name}_{name}[{array.places}];"


class Printer:
    """Prints one program. Its states are members of `state`, and its settings of `settings`.

    Args:
        inputs: The C of each input, by its port.
        emit: Gives the statements that pass an event on, from the C of its fields.
        wake: The member that holds the next step which must be taken, if steps are skipped.
    """

    def __init__(
        self,
        program: Program,
        inputs: Mapping[str, str],
        emit: Callable[[Mapping[str, str]], Iterable[str]],
        wake: str | None = None,
    ) -> None:
        self._program = program
        self._inputs = {variable: inputs[port] for port, variable in program.inputs.items()}
        self._emit = emit
        self._wake = wake
        self._declared_early = dict.fromkeys(_used_outside_their_block(program.body))

    def tables(self) -> Iterator[str]:
        for each in self._program.expressions:
            if each.symbol == "table":
                name, entries, _ = each.operands
                yield table(f"{type_of(each.field)} {name}", entries)

    def lines(self) -> Iterator[str]:
        for variable in self._declared_early:
            yield f"{type_of(variable.field, 32)} {_local(variable)} = 0;"
        yield from self._block(self._program.body, is_awake=not self._wake)

    def _block(self, statements: Sequence[Statement], *, is_awake: bool) -> Iterator[str]:
        if not is_awake and keeps_awake(statements):
            is_awake = True
            yield f"{self._wake} = now + 1;"
        for statement in statements:
            match statement:
                case Comment(text):
                    yield comment(text)
                case Assign(variable, value) if variable.owner == "state":
                    yield f"{self._text(variable)} = {self._as(variable.field, value)};"
                case Assign(variable, value):
                    is_declared = variable in self._declared_early
                    kind = "" if is_declared else f"const {type_of(variable.field, 32)} "
                    yield f"{kind}{_local(variable)} = {self._as(variable.field, value, 32)};"
                case Write(array, place, values):
                    for name, value in values.items():
                        element = f"state->{array.name}_{name}[{self._text(place)}]"
                        yield f"{element} = {self._as(array.fields[name], value)};"
                case Emit(values):
                    fields = self._program.emitted
                    yield from self._emit({n: self._as(fields[n], v) for n, v in values.items()})
                case Branch():
                    yield from self._branch(statement, is_awake)

    def _branch(self, branch: Branch, is_awake: bool) -> Iterator[str]:
        if_true = self._block(branch.if_true, is_awake=is_awake)
        if_false = [*self._block(branch.if_false, is_awake=is_awake)]
        *lines, end = block(f"if ({self._text(branch.condition)})", if_true)
        yield from lines
        if len(branch.if_false) == 1 and if_false[0].startswith("if ("):
            yield from (f"}} else {if_false[0]}", *if_false[1:])
        else:
            yield from block("} else", if_false) if if_false else [end]

    def _as(self, field: Field, value: Any, least_bits: int = _INT_BITS) -> str:
        """Returns a value, with a cast if its variable is narrower."""
        if _is_flag(field) or self._bits(value) <= max(_bits_of(field), least_bits):
            return self._text(value)
        return f"({type_of(field, least_bits)}){self._operand(value)}"

    def _operand(self, value: Any) -> str:
        is_whole = not isinstance(value, Expression) or value.symbol in _WHOLE_SYMBOLS
        text = self._text(value)
        return text if is_whole else f"({text})"

    def _text(self, value: Any) -> str:
        if not isinstance(value, Expression):
            _bits_of(field_of(value))
            return str(int(value))
        if isinstance(value, Variable):
            if value.owner in ("state", "settings"):
                return f"{value.owner}->{value.name}"
            return self._inputs.get(value) or _local(value)
        match value.symbol, value.operands:
            case "element", (array, name, place):
                return f"state->{array.name}_{name}[{self._text(place)}]"
            case "table", (name, _, key):
                return f"{name}[{self._text(key)}]"
            case "min" | "max", (first, second):
                return f"{_CALLS[value.symbol]}({self._text(first)}, {self._text(second)})"
            case "bit_length", (operand,):
                return f"bit_length({self._text(operand)})"
            case "abs", (operand,):
                return f"magnitude_{max(32, self._bits(value))}({self._text(operand)})"
            case "has_come", (index,):
                return f"has_come({self._text(index)}, now, &{self._wake})"
            case "&", (operand, mask):
                return f"{self._operand(operand)} & {mask:#x}"
            case "-", (int(0), operand) if self._bits(value) == self._bits(operand):
                return f"-{self._operand(operand)}"
            case "not", (operand,):
                return f"!{self._operand(operand)}"
            case "select", operands:
                return "{} ? {} : {}".format(*map(self._operand, operands))
        return self._binary(value)

    def _binary(self, value: Expression) -> str:
        first, second = value.operands
        symbol = value.symbol
        is_chain = isinstance(first, Expression) and first.symbol == symbol and symbol in _SYMBOLS
        left = self._text(first) if is_chain else self._operand(first)
        right = self._operand(second)
        if symbol in ("+", "-", "*", "<<", ">>") and self._bits(value) > self._natural_bits(value):
            left = f"(int{self._bits(value)}_t){left}"
        # C does not define a left shift of a negative number.
        if symbol == "<<" and field_of(first).lowest < 0:
            power = (1 << second) if isinstance(second, int) else f"((int64_t)1 << {right})"
            return f"{left} * {power}"
        return f"{left} {_SYMBOLS.get(symbol, symbol)} {right}"

    def _natural_bits(self, value: Expression) -> int:
        """Returns the bits in which C would carry out a binary operator by itself."""
        is_shift = value.symbol in ("<<", ">>")
        return max(map(self._bits, value.operands[: 1 if is_shift else 2]))

    def _bits(self, value: Any) -> int:
        """Returns the bits that the type of a value's C has at least."""
        least = _bits_of(field_of(value))
        if not isinstance(value, Expression) or _is_flag(value.field):
            return least
        if isinstance(value, Variable):
            return max(least, 32) if value.owner in ("local", "settings") else least
        if value.symbol in _CALLS:
            return MACHINE_BITS
        if value.symbol == "abs":
            return max(least, 32)
        if value.symbol == "select":
            return max(map(self._bits, value.operands[1:]))
        if value.symbol == ">>":
            least = _bits_of(Field.unsigned(field_of(value.operands[1]).highest))
        return least if value.symbol in _WHOLE_SYMBOLS else max(least, self._natural_bits(value))


# Their C needs no brackets as an operand.
_WHOLE_SYMBOLS = (
    "variable",
    "element",
    "table",
    "min",
    "max",
    "abs",
    "bit_length",
    "has_come",
    "not",
)
# The names that the functions around a program use themselves.
_RESERVED = (
    "state",
    "settings",
    "event",
    "past",
    "now",
    "model",
    "listener",
    "index",
    "emitted",
    "found",
)


def _local(variable: Variable) -> str:
    return f"its_{variable.name}" if variable.name in _RESERVED else variable.name


def _is_flag(field: Field) -> bool:
    return field.lowest >= 0 and field.highest <= 1


def _bits_of(field: Field) -> int:
    for bits in (_INT_BITS, 32, MACHINE_BITS):
        if field.signed_width <= bits:
            return bits
    raise InputError(
        f"a detector has words of over {MACHINE_BITS} bits, which the C model cannot hold; ask for "
        "less accuracy, or use another engine"
    )


def _used_outside_their_block(body: Sequence[Statement]) -> list[Variable]:
    """Returns the local variables that cannot be declared where they are assigned."""
    places = defaultdict[Variable, list[tuple[int, ...]]](list)

    def visit(statements: Sequence[Statement], path: tuple[int, ...]) -> None:
        for number, statement in enumerate(statements):
            assigned = [statement.variable] if isinstance(statement, Assign) else []
            for value in (*values_read_by(statement), *assigned):
                for variable in variables_in(value):
                    places[variable].append(path)
            if isinstance(statement, Branch):
                visit(statement.if_true, (*path, number, 0))
                visit(statement.if_false, (*path, number, 1))

    visit(body, ())
    return [
        variable
        for variable, (first, *later) in places.items()
        if variable.owner == "local" and any(path[: len(first)] != first for path in later)
    ]
