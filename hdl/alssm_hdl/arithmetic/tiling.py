"""Products with long constants, cut into tiles for hard multipliers. Plain data."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import chain

from alssm.compiler.graph.sum_of_products import SumOfProducts, Term
from alssm.maths.fixed_point import Word, code_range
from alssm_hdl.arithmetic.adder_graph import smallest_graph

# The widths of a multiplier that is always signed. None is one of 18 × 18 bits, of either sign.
Multiplier = tuple[int, int] | None
TILE_BITS = 18
# So few bits of an operand index a table with one LUT for each bit of the product.
_TABLE_BITS = 4
# A multiplier that would take fewer bit products than this saves no logic.
_LEAST_AREA = 100
_LEAST_LUTS_SAVED_BY_A_MULTIPLIER = 15


@dataclass(frozen=True)
class Tile:
    """Some bits of input number `source`, times a positive factor. Only the top bits have a sign.

    With the factor 1, it is only those bits.
    """

    source: int
    bits: range
    is_signed: bool
    factor: int

    @property
    def width(self) -> int:
        lowest, highest = code_range(len(self.bits) + (not self.is_signed))
        ends = self.factor * highest, ~(self.factor * lowest if self.is_signed else 0)
        return max(ends).bit_length() + 1

    @property
    def is_table(self) -> bool:
        return self.factor > 1 and len(self.bits) <= _TABLE_BITS

    @property
    def is_multiplier(self) -> bool:
        return self.factor > 1 and not self.is_table


@dataclass(frozen=True)
class Tiling:
    """Some sums, as `sums` over `tiles` with the same bits."""

    tiles: tuple[Tile, ...]
    sums: tuple[SumOfProducts, ...]

    @property
    def multipliers(self) -> list[Tile]:
        return [tile for tile in self.tiles if tile.is_multiplier]

    @property
    def luts(self) -> int:
        """A table of n bits has fewer than 2^(2^n − 1) different columns."""
        tables = (tile for tile in self.tiles if tile.is_table)
        columns = sum(min(tile.width, 2 ** (2 ** len(tile.bits) - 1)) for tile in tables)
        return columns + smallest_graph(self.sums).luts


def tiled(
    sums: Iterable[SumOfProducts],
    hard_products: Collection[tuple[int, int]],
    multiplier: Multiplier = None,
) -> Tiling:
    """A term whose width and constant are not among the `hard_products` keeps its whole input."""
    places: dict[Tile, int] = {}
    new_sums = []
    for total in sums:
        terms = []
        pieces = (_tiles(term, hard_products, multiplier) for term in total.terms)
        for tile, coefficient in chain(*pieces):
            terms.append(Term(places.setdefault(tile, len(places)), tile.width, coefficient))
        new_sums.append(replace(total, terms=tuple(terms)))
    return Tiling(tuple(places), tuple(new_sums))


def best_hard_products(
    terms: Sequence[Term], spare: int | None, multiplier: Multiplier = None
) -> frozenset[tuple[int, int]]:
    """The widths and constants that save the most logic with `spare` multipliers, or any number."""
    products = [(term.width, term.coefficient) for term in terms]
    gains = {product: _gain(*product, multiplier) for product in products}
    chosen = set()
    for product in sorted(gains, key=lambda product: (-gains[product][0], product)):
        saved, multipliers = gains[product]
        needed = multipliers * products.count(product)
        if saved >= _LEAST_LUTS_SAVED_BY_A_MULTIPLIER and (spare is None or needed <= spare):
            chosen.add(product)
            spare = spare and spare - needed
    return frozenset(chosen)


@lru_cache(maxsize=4096)
def _gain(width: int, coefficient: int, multiplier: Multiplier) -> tuple[float, int]:
    """The LUTs that each multiplier saves, and how many the product takes."""
    word = Word(width + coefficient.bit_length(), 0)
    alone = SumOfProducts((Term(0, width, abs(coefficient)),), 0, 0, word)
    tiling = tiled([alone], {(width, abs(coefficient))}, multiplier)
    count = len(tiling.multipliers)
    return count and (smallest_graph((alone,)).luts - tiling.luts) / count, count


def _tiles(
    term: Term, hard_products: Collection[tuple[int, int]], multiplier: Multiplier
) -> list[tuple[Tile, int]]:
    """Each with its coefficient in the sum. A multiplier is turned the way that needs fewer."""
    if (term.width, term.coefficient) not in hard_products:
        return [(Tile(term.source, range(term.width), True, 1), term.coefficient)]
    if multiplier is None:
        return [*_cut(term, TILE_BITS, TILE_BITS, is_signed=False)]
    ways = ([*_cut(term, *widths, is_signed=True)] for widths in (multiplier, multiplier[::-1]))
    return min(ways, key=lambda tiles: sum(tile.is_multiplier for tile, _ in tiles))


def _cut(
    term: Term, operand_bits: int, factor_bits: int, *, is_signed: bool
) -> Iterator[tuple[Tile, int]]:
    stop = term.width
    while stop > 0:
        is_top = stop == term.width
        bits = range(max(0, stop - operand_bits + (is_signed and not is_top)), stop)
        part = Tile(term.source, bits, is_top, 1)
        for factor, coefficient in _factors(
            part, term.coefficient, factor_bits, is_signed or is_top
        ):
            yield replace(part, factor=factor), coefficient << bits.start
        stop = bits.start


def _factors(part: Tile, constant: int, bits: int, is_signed: bool) -> Iterator[tuple[int, int]]:
    """A constant as a sum of factors times their coefficients, from its lowest bits up."""
    scale = 1
    while constant:
        unit = (constant & -constant) * (-1 if constant < 0 else 1)
        constant //= unit
        scale *= unit
        if len(part.bits) <= _TABLE_BITS:
            yield constant, scale
            return
        if len(part.bits) * constant.bit_length() < _LEAST_AREA:
            yield 1, constant * scale
            return
        digit = constant % (1 << bits)
        # A signed multiplier has no room for a factor's highest bit.
        if is_signed and digit >> (bits - 1):
            digit -= 1 << bits
        yield abs(digit), scale if digit > 0 else -scale
        constant -= digit
