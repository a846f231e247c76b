"""The square of a word of any width, from 18 × 18 multipliers."""

from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Any

from amaranth import Cat, Const, Module, Mux

from alssm.compiler.graph.nonlinear import Multiply
from alssm.compiler.graph.sum_of_products import SumOfProducts, Term
from alssm_hdl.arithmetic.multiplier import LIMB_BITS, hard_product, limb, limbs, multiplier_latency
from alssm_hdl.arithmetic.shift_add import ShiftAddNetwork
from alssm_hdl.lib.component import Circuit
from alssm_hdl.lib.pipeline import delayed, drive, named, registered
from alssm_hdl.lib.style import Style

# A few bits past a whole number of limbs cost less as rows of logic than as another limb.
_MOST_ROWS = 6
_MOST_ROWS_BESIDE_BLOCKS = 2


@dataclass(frozen=True)
class SquareLayout:
    """How a square is split: one row of logic for each of the lowest bits, then limbs.

    A row uses (2r + b)² = 4r² + b·(4r + 1). Each pair of limbs takes one multiplier.
    """

    operation: Multiply
    style: Style

    @property
    def width(self) -> int:
        """Without registers, it squares the magnitude, whose high bits seldom switch."""
        return self.operation.widths[0] + (1 if self.style.is_unpipelined else 0)

    @property
    def rows(self) -> int:
        if self.style.is_unpipelined:  # without hard multipliers, rows take half of the adders
            return max(0, self.width - 2)
        whole, spare = divmod(self.width - 1, LIMB_BITS)
        most = _MOST_ROWS_BESIDE_BLOCKS if self.style.uses_blocks else _MOST_ROWS
        return spare if whole and spare <= most else 0

    @property
    def pairs(self) -> list[tuple[range, range]]:
        return list(combinations_with_replacement(limbs(self.width, self.rows), 2))

    @property
    def total(self) -> SumOfProducts:
        """The sum of the rows, of the products of two limbs, and of all limbs' squares.

        Those do not overlap, and so are one number without an adder.
        """
        square = self.operation
        width = self.width
        parts = [(width - bit + 1, 1 << (2 * bit)) for bit in range(self.rows)]
        parts += [(len(a) + len(b) + 1, 2 << (a.start + b.start)) for a, b in self.pairs if a != b]
        parts.append((2 * (width - self.rows), 1 << (2 * self.rows)))
        terms = tuple(Term(n, bits, weight) for n, (bits, weight) in enumerate(parts))
        return SumOfProducts(terms, square.offset, square.shift, square.word)


class Squarer(Circuit):
    """output₀ = (input₀² + offset) >> shift, exactly.

    Latency: that of a multiplier, and then of the adder tree.
    """

    def __init__(self, operation: Multiply, style: Style) -> None:
        self._layout = SquareLayout(operation, style)
        total = self._layout.total
        self._sum = ShiftAddNetwork(total.widths, [total])
        latency = multiplier_latency(style) + self._sum.latency
        super().__init__(operation.widths[:1], [operation.word.width], latency)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.total = self._sum
        (value,) = self.inputs
        style = self._layout.style

        if style.is_unpipelined:
            value = Cat(named(m, abs(value), "magnitude"), 0).as_signed()
        rows = []
        late = delayed(m, value, multiplier_latency(style) - 1) if self._layout.rows else value
        for bit in range(self._layout.rows):
            row = Mux(late[bit], Cat(Const(1, 2), late[bit + 1 :]), 0).as_signed()
            rows.append(registered(m, row, f"row_{bit}"))
        products = {
            (a, b): hard_product(m, limb(value, a), limb(value, b), f"part_{n}", style)
            for n, (a, b) in enumerate(self._layout.pairs)
        }
        squares = Cat(product[: 2 * len(a)] for (a, b), product in products.items() if a == b)
        parts = [*rows, *(product for (a, b), product in products.items() if a != b), squares]
        drive(m, self._sum.inputs, parts)
        drive(m, self.outputs, self._sum.outputs)
        return m
