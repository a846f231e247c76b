"""What a design needs of any FPGA, and what that comes to on one family."""

from dataclasses import dataclass
from itertools import product


@dataclass(frozen=True)
class Resources:
    """A chip's own 4-input LUTs with carry cells, flip-flops, multipliers and block RAMs."""

    luts: int
    flip_flops: int
    multipliers: int
    block_rams: int


@dataclass(frozen=True)
class Needs:
    """`products` are pairs of widths; `memories` and `roms` are pairs of a width and a depth.

    `negations` are the bits that an adder may have to invert, to subtract. `selectors` are
    the logic of state machines and multiplexers, on which the families differ most.
    """

    logic: int = 0
    flip_flops: int = 0
    products: tuple[tuple[int, int], ...] = ()
    memories: tuple[tuple[int, int], ...] = ()
    roms: tuple[tuple[int, int], ...] = ()
    negations: int = 0
    selectors: int = 0

    def __add__(self, other: "Needs") -> "Needs":
        return Needs(
            *(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True))
        )

    def __rmul__(self, count: int) -> "Needs":
        return Needs(*(count * each for each in vars(self).values()))


@dataclass(frozen=True)
class Fabric:
    """A family's cells. The factors are fitted to built designs.

    Attributes:
        ram_shapes: The shapes of a block RAM, as pairs of a width and a depth.
        signed_multiplier: Its widths, if a multiplier is always signed and not square.
    """

    luts_per_logic: float
    luts_per_flip_flop: float
    multiplier_bits: int
    ram_shapes: tuple[tuple[int, int], ...]
    luts_per_negation: float = 1
    signed_multiplier: tuple[int, int] | None = None
    luts_per_selector: float = 1

    def take(self, needs: Needs) -> Resources:
        luts = self.luts_per_logic * needs.logic + self.luts_per_flip_flop * needs.flip_flops
        luts += self.luts_per_negation * needs.negations + self.luts_per_selector * needs.selectors
        rams = sum(
            min(_parts(width, columns) * _parts(depth, rows) for columns, rows in self.ram_shapes)
            for width, depth in needs.memories
        )
        # A ROM's banks may share a block.
        rams += sum(
            min(_parts(width * _parts(depth, rows), columns) for columns, rows in self.ram_shapes)
            for width, depth in needs.roms
        )
        multipliers = sum(self._multipliers(*pair) for pair in needs.products)
        return Resources(round(luts), needs.flip_flops, multipliers, rams)

    def _multipliers(self, *widths: int) -> int:
        """Yosys cuts the factors to size, and leaves the smallest pieces to logic."""
        sides = self.signed_multiplier or (self.multiplier_bits,) * 2
        pairs = zip(sorted(widths), sorted(sides), strict=True)
        pieces = (
            [min(bits, width - low) for low in range(0, width, bits)] for width, bits in pairs
        )
        return sum(min(pair) > 1 and sum(pair) > 10 for pair in product(*pieces))


def _parts(size: int, part: int) -> int:
    return -(-size // part)


RAM_OF_18_KBITS = (1, 16384), (2, 8192), (4, 4096), (9, 2048), (18, 1024), (36, 512)
