"""What the folded machine is told in each cycle.

A number is held as limbs of 15 bits, the lowest first. Only the top limb has a sign, so each is a
signed 16-bit operand, which the multiplier of every FPGA takes whole. A sum of products is added up
column by column, as on paper, and its size costs cycles, not logic.

One word steers all five stages of the machine at once, each for another product. So no control
signal needs a pipeline of its own.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

from alssm_hdl.lib.control_words import ControlWords

LIMB_BITS = 15
OPERAND_BITS = LIMB_BITS + 1
HALF_LIMB = 1 << (LIMB_BITS - 1)
# The field `take_input` names what goes into the ring: the inputs' next limb, or one of a source.
FROM_INPUT = 1
FROM_SOURCE = 2


class Stage(IntEnum):
    """Cycles since a product was issued. From `SETTLED` on, what it stored can be read."""

    FETCH = 0
    SELECT = 1
    MULTIPLY = 2
    ACCUMULATE = 3
    STORE = 4
    SETTLED = 5


class Source(IntEnum):
    """Where the first factor comes from."""

    ZERO = 0
    ONE = 1
    RAM = 2
    RING = 3
    DIVIDER = 4
    SETTING = 5


class Store(IntEnum):
    """What becomes of the accumulator's lowest limb."""

    NOTHING = 0
    LIMB = 1
    TOP_LIMB = 2
    PORT = 3


class Test(IntEnum):
    """What the accumulator's sign does to the flag. `SWAP` sets it from the next swap counter."""

    NOTHING = 0
    SET = 1
    OR = 2
    SWAP = 3


_FIELDS = (
    # Fetch. With `swap`, the flag flips the address's lowest bit.
    *("address", "second_address", "swap", "take_input"),
    # Select. With `unless_flag`, the flag turns the product into zero.
    *("source", "unless_flag", "second_from_ram", "digit"),
    # Accumulate, and store. With `doubles`, the product counts twice. With `spills`, the limb is
    # the accumulator's second, from the cycle before.
    *("accumulate", "doubles", "store", "target", "spills", "test"),
    # Strobes for what stands outside the machine.
    *("divide", "normalise", "keep_logarithm"),
)
# A cycle before the fetch: the number of the knot whose delay is added to the ring's address.
KNOT = "knot"
# In a program that saves energy, a memory rests unless its field of the fetch stage is set.
READS = "reads_ring", "reads_ram", "reads_second"


@dataclass(frozen=True)
class Program:
    """The words for one sample, and the machine that they need.

    Attributes:
        words: The fields that are set. The first word, which an idle machine repeats, has none.
        ports: For each register outside the machine, the numbers of its limbs.
        states: How many words at the start of the RAM are kept from sample to sample.
        swaps: The length and the delay of the swap counter of each test, in their order.
        finish: The word with which all results are there. The shadows may be updated after it.
        saves_energy: If so, its memories rest, and its logarithms are numbered and take one cycle.
        branch: The word after which the program may skip to its `finish`, if there is one.
        clears_ring: Whether a recording starts with a ring of zeros, as sums with no shadow need.
    """

    words: tuple[Mapping[str, int], ...]
    ports: Mapping[str, range]
    states: int
    ram_depth: int
    ring_depth: int
    accumulator_bits: int
    swaps: tuple[tuple[int, int], ...]
    finish: int
    saves_energy: bool = False
    branch: int | None = None
    clears_ring: bool = False

    def with_pause(self, cycles: int) -> "Program":
        """The same, with idle cycles where fewer than so many follow its `finish`."""
        missing = self.finish + 1 + cycles - len(self.words)
        return replace(self, words=(*self.words, *[dict[str, int]()] * missing))

    def has(self, field: str, value: int | None = None) -> bool:
        """Returns whether any word sets a field, or sets it to a value."""
        return any(field in word and value in (None, word[field]) for word in self.words)

    @cached_property
    def rom(self) -> ControlWords:
        fields: tuple[str, ...] = (*_FIELDS, *READS) if self.saves_energy else _FIELDS
        fields += (KNOT,) if self.has(KNOT) else ()
        return ControlWords(self.words, fields, {"digit": OPERAND_BITS})


def limb_count(width: int) -> int:
    return -(-width // LIMB_BITS)
