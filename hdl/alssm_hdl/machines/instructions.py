"""The instructions of the processor that runs stages. It has one accumulator, and one flag."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum, auto
from functools import cached_property
from typing import NamedTuple

# A taken jump loses the two instructions that have been fetched behind it.
JUMP_PENALTY = 2
# Numbers that fit so many bits with their sign stand in the instruction itself.
IMMEDIATE_BITS = 11


class Opcode(IntEnum):
    """What the accumulator `a` becomes, or what else happens, for an operand `x`."""

    WAIT = 0
    LOAD = auto()  # x
    LOAD_IF = auto()  # x, if the flag is set
    ADD = auto()
    SUBTRACT = auto()
    SUBTRACT_FROM = auto()  # x − a
    MULTIPLY = auto()
    SHIFT_RIGHT = auto()
    AND = auto()
    OR = auto()
    MINIMUM = auto()
    MAXIMUM = auto()
    MAGNITUDE = auto()  # |a|, with x = 0
    BIT_LENGTH = auto()
    LESS = auto()
    AT_MOST = auto()
    GREATER = auto()
    AT_LEAST = auto()
    EQUAL = auto()
    UNEQUAL = auto()
    TEST = auto()  # the flag becomes a
    INDEX = auto()  # the index becomes a
    STORE = auto()
    OUTPUT = auto()
    SKIP = auto()  # so many instructions
    SKIP_UNLESS = auto()  # the same, if a is 0
    HALT = auto()


class Place(IntEnum):
    """Where an operand is."""

    IMMEDIATE = 0
    CELL = auto()
    INDEXED_CELL = auto()
    PORT = auto()


class Operand(NamedTuple):
    """A number, a cell of the RAM, or a port. A temporary gets its cell when a listing is whole."""

    place: Place
    number: int
    is_temporary: bool = False


NOTHING = Operand(Place.IMMEDIATE, 0)


class Instruction(NamedTuple):
    """Until a listing is whole, the operand of a skip is the number of a label."""

    opcode: Opcode
    operand: Operand = NOTHING


class Label(NamedTuple):
    number: int


# What a port gives: the input of this name, a constant, or a table's entry at the index.
Port = str | int | tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Listing:
    """A whole program.

    Attributes:
        outputs: The name of each register that `OUTPUT` writes.
        word_bits: The width of the accumulator and of the cells.
        factor_bits: The width of the operand of `MULTIPLY`.
    """

    instructions: Sequence[Instruction]
    ports: Sequence[Port]
    outputs: Sequence[str]
    cells: int
    word_bits: int
    factor_bits: int

    @cached_property
    def operand_bits(self) -> int:
        numbers = (each.operand.number for each in self.instructions)
        return max(IMMEDIATE_BITS, max(numbers).bit_length())

    @property
    def fields(self) -> Mapping[str, int]:
        """The widths of the parts of an instruction."""
        opcode_bits = max(Opcode).bit_length()
        return {
            "number": self.operand_bits,
            "place": max(Place).bit_length(),
            "opcode": opcode_bits,
        }

    @cached_property
    def most_cycles(self) -> int:
        """The length of the longest way through it."""
        left = [0] * (len(self.instructions) + 1)
        for address, (opcode, operand) in reversed([*enumerate(self.instructions)]):
            ways = [] if opcode is Opcode.SKIP else [left[address + 1]]
            if opcode in (Opcode.SKIP, Opcode.SKIP_UNLESS):
                ways.append(JUMP_PENALTY + left[address + 1 + operand.number])
            left[address] = 1 + max(ways)
        return left[0]
