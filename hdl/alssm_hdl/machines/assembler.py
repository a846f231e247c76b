"""From the programs of some stages to the instructions of one processor."""

from collections.abc import Mapping, Sequence
from itertools import count
from typing import Any

from alssm.compiler.machines.expressions import INDEX_BITS, Expression, Field, Variable, field_of
from alssm.compiler.machines.machine import Array
from alssm.compiler.machines.program import Assign, Branch, Emit, Program, Statement, Write
from alssm.maths.fixed_point import code_range
from alssm_hdl.machines.instructions import (
    IMMEDIATE_BITS,
    NOTHING,
    Instruction,
    Label,
    Listing,
    Opcode,
    Operand,
    Place,
    Port,
)
from alssm_hdl.machines.linker import linked

# For each operator, its instruction, and the one that takes the operands the other way round.
_OPCODES = {
    "+": (Opcode.ADD, Opcode.ADD),
    "-": (Opcode.SUBTRACT, Opcode.SUBTRACT_FROM),
    "&": (Opcode.AND, Opcode.AND),
    "and": (Opcode.AND, Opcode.AND),
    "or": (Opcode.OR, Opcode.OR),
    "min": (Opcode.MINIMUM, Opcode.MINIMUM),
    "max": (Opcode.MAXIMUM, Opcode.MAXIMUM),
    "<": (Opcode.LESS, Opcode.GREATER),
    "<=": (Opcode.AT_MOST, Opcode.AT_LEAST),
    ">": (Opcode.GREATER, Opcode.LESS),
    ">=": (Opcode.AT_LEAST, Opcode.AT_MOST),
    "==": (Opcode.EQUAL, Opcode.EQUAL),
    "!=": (Opcode.UNEQUAL, Opcode.UNEQUAL),
    ">>": (Opcode.SHIFT_RIGHT, None),
}
_UNARY_OPCODES = {"not": Opcode.EQUAL, "abs": Opcode.MAGNITUDE, "bit_length": Opcode.BIT_LENGTH}
# A left shift is a product, by so many places at a time.
_LONGEST_SHIFT = 16
# Only indices, and their sums, have ranges as wide as this. They may wrap.
_BITS_OF_A_WRAPPING_RANGE = 56


class Assembler:
    """Takes programs in the order in which they are to run in each step."""

    def __init__(self) -> None:
        self._code: list[Instruction | Label] = []
        self._ports: dict[Port, int] = {}
        self._outputs: list[str] = []
        self._cells = 0
        self._numbers = count()
        self._word_bits = INDEX_BITS + 1
        self._factor_bits = 2
        self._places: dict[Variable, Operand] = {}
        self._arrays: dict[tuple[Array, str], int] = {}
        self._emitted: dict[str, Operand] = {}
        self._tested: Operand | None = None

    def listing(self) -> Listing:
        instructions, cells = linked([*self._code, Instruction(Opcode.HALT)], self._cells)
        widths = self._word_bits, self._factor_bits
        return Listing(instructions, [*self._ports], self._outputs, cells, *widths)

    def port(self, port: Port) -> Operand:
        """Ports are numbered in the order in which they are first asked for."""
        return Operand(Place.PORT, self._ports.setdefault(port, len(self._ports)))

    def constant(self, number: int) -> Operand:
        lowest, highest = code_range(IMMEDIATE_BITS)
        return (
            Operand(Place.IMMEDIATE, number) if lowest <= number <= highest else self.port(number)
        )

    def any_of(self, flags: Sequence[Operand]) -> Operand:
        first, *others = flags
        self._add(Opcode.LOAD, first)
        for flag in others:
            self._add(Opcode.OR, flag)
        return self._stored(self._temporary())

    def add_program(
        self, program: Program, inputs: Mapping[str, Operand], settings: Mapping[str, Operand]
    ) -> dict[str, Operand]:
        """Appends one step of a stage, and returns where it leaves `found` and its event."""
        self._places = {variable: inputs[port] for port, variable in program.inputs.items()}
        self._places |= {each: settings[each.name] for each in program.variables("settings")}
        self._places |= {each: self._new_cells(1) for each in program.variables("state")}
        for field in (*(each.field for each in program.expressions), *program.emitted.values()):
            self._make_room_for(field)
        emits = [each for each in program.statements if isinstance(each, Emit)]
        passed_on = {name: self._unchanged(emits, name) for name in program.emitted}
        self._emitted = {name: self._temporary() for name in passed_on if not passed_on[name]}
        self._emitted["found"] = self._temporary()
        self._add(Opcode.LOAD)
        self._stored(self._emitted["found"])
        self._block(program.body)
        return {name: place for name, place in passed_on.items() if place} | self._emitted

    def add_outputs(self, condition: Operand, outputs: Mapping[str, Operand]) -> None:
        """Appends what writes some registers, if a flag is set."""
        end = self._new_label()
        self._add(Opcode.LOAD, condition)
        self._skip(Opcode.SKIP_UNLESS, end)
        for name, operand in outputs.items():
            self._add(Opcode.LOAD, operand)
            self._add(Opcode.OUTPUT, Operand(Place.IMMEDIATE, len(self._outputs)))
            self._outputs.append(name)
        self._put(end)

    def _make_room_for(self, field: Field) -> None:
        if field.signed_width < _BITS_OF_A_WRAPPING_RANGE:
            self._word_bits = max(self._word_bits, field.signed_width)

    def _unchanged(self, emits: Sequence[Emit], name: str) -> Operand | None:
        """Returns where a field is, if it is a constant or has come so. It then needs no copy."""
        places = set[Operand | None]()
        for value in (emit.values[name] for emit in emits):
            is_of_event = isinstance(value, Variable) and value.owner == "event"
            places.add(self._leaf(value) if is_of_event or isinstance(value, int) else None)
        return places.pop() if len(places) == 1 else None

    def _block(self, statements: Sequence[Statement]) -> None:
        for statement in statements:
            match statement:
                case Assign(variable, value):
                    self._load(value)
                    self._stored(self._place_of(variable))
                case Write(array, place, values):
                    operands = {name: self._operand(value) for name, value in values.items()}
                    self._index(place)
                    for name, operand in operands.items():
                        self._add(Opcode.LOAD, operand)
                        self._stored(self._column(array, name))
                case Emit(values):
                    for name, cell in self._emitted.items():
                        self._load(1 if name == "found" else values[name])
                        self._stored(cell)
                case Branch():
                    self._branch(statement)

    def _branch(self, branch: Branch) -> None:
        otherwise = self._new_label()
        self._load(branch.condition)
        self._skip(Opcode.SKIP_UNLESS, otherwise)
        self._block(branch.if_true)
        end = self._new_label() if branch.if_false else otherwise
        if branch.if_false:
            self._skip(Opcode.SKIP, end)
            self._put(otherwise)
            self._block(branch.if_false)
        self._put(end)

    def _load(self, value: Any) -> None:
        """Appends what brings a value into the accumulator."""
        if leaf := self._leaf(value):
            self._add(Opcode.LOAD, leaf)
            return
        match value.symbol, value.operands:
            case "element", (array, name, place):
                self._index(place)
                self._add(Opcode.LOAD, self._column(array, name))
            case "table", (_, entries, key):
                self._look_up(entries, key)
            case "select", (condition, if_true, if_false):
                self._choose(condition, self._operand(if_true), self._operand(if_false))
            case "*", factors:
                self._multiply(*sorted(factors, key=lambda each: -field_of(each).signed_width))
            case "<<", (shifted, places):
                self._shift_left(shifted, places)
            case symbol, (operand,):
                self._load(operand)
                self._add(_UNARY_OPCODES[symbol])
            case symbol, (first, second):
                self._combine(first, second, *_OPCODES[symbol])

    def _combine(self, first: Any, second: Any, opcode: Opcode, swapped: Opcode | None) -> None:
        if swapped and self._leaf(first) and not self._leaf(second):
            self._combine(second, first, swapped, None)
            return
        operand = self._operand(second)
        self._load(first)
        self._add(opcode, operand)

    def _multiply(self, wider: Any, narrower: Any) -> None:
        self._factor_bits = max(self._factor_bits, field_of(narrower).signed_width)
        self._combine(wider, narrower, Opcode.MULTIPLY, None)

    def _shift_left(self, shifted: Any, places: Any) -> None:
        if isinstance(places, Expression):
            powers = tuple(1 << n for n in range(places.field.highest + 1))
            self._multiply(shifted, Expression("table", ("", powers, places), Field(1, powers[-1])))
            return
        self._load(shifted)
        for done in range(0, places, _LONGEST_SHIFT):
            power = 1 << min(places - done, _LONGEST_SHIFT)
            self._factor_bits = max(self._factor_bits, power.bit_length() + 1)
            self._add(Opcode.MULTIPLY, self.constant(power))

    def _look_up(self, entries: tuple[int, ...], key: Any) -> None:
        self._index(key)
        self._add(Opcode.LOAD, self.port(entries))

    def _choose(self, condition: Any, if_true: Operand, if_false: Operand) -> None:
        """The flag often holds the condition already, as a whole record is chosen by one."""
        if self._tested is None or self._leaf(condition) != self._tested:
            self._load(condition)
            self._add(Opcode.TEST)
            self._tested = self._leaf(condition)
        self._add(Opcode.LOAD, if_false)
        self._add(Opcode.LOAD_IF, if_true)

    def _index(self, place: Any) -> None:
        self._load(place)
        self._add(Opcode.INDEX)
        self._add(Opcode.WAIT)

    def _leaf(self, value: Any) -> Operand | None:
        """Returns a value as an operand, if it needs no computing."""
        if isinstance(value, Variable):
            return self._place_of(value)
        return None if isinstance(value, Expression) else self.constant(int(value))

    def _operand(self, value: Any) -> Operand:
        if leaf := self._leaf(value):
            return leaf
        self._load(value)
        return self._stored(self._temporary())

    def _place_of(self, variable: Variable) -> Operand:
        if variable not in self._places:
            self._places[variable] = self._temporary()
        return self._places[variable]

    def _column(self, array: Array, name: str) -> Operand:
        if (array, name) not in self._arrays:
            self._arrays[array, name] = self._new_cells(array.places).number
        return Operand(Place.INDEXED_CELL, self._arrays[array, name])

    def _new_cells(self, how_many: int) -> Operand:
        self._cells += how_many
        return Operand(Place.CELL, self._cells - how_many)

    def _temporary(self) -> Operand:
        return Operand(Place.CELL, next(self._numbers), is_temporary=True)

    def _stored(self, cell: Operand) -> Operand:
        self._add(Opcode.STORE, cell)
        if cell == self._tested:
            self._tested = None
        return cell

    def _new_label(self) -> Label:
        return Label(next(self._numbers))

    def _put(self, label: Label) -> None:
        self._code.append(label)
        self._tested = None

    def _skip(self, opcode: Opcode, label: Label) -> None:
        self._add(opcode, Operand(Place.IMMEDIATE, label.number))

    def _add(self, opcode: Opcode, operand: Operand = NOTHING) -> None:
        self._code.append(Instruction(opcode, operand))
