"""Long arithmetic as columns of products of limbs."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto
from itertools import product

from alssm_hdl.arithmetic.digits import radix_digits
from alssm_hdl.folded.microcode import HALF_LIMB, LIMB_BITS, OPERAND_BITS, Source


@dataclass(eq=False)
class Limb:
    """A place that holds a limb. A temporary one gets its address once its lifetime is known.

    In the ring, it lies further on by the delay of its `knot`. Those count from 1.
    """

    source: Source
    address: int = 0
    readable_from: int = 0
    last_read: int = 0
    knot: int = 0


Number = tuple[Limb, ...]
ONE: Number = (Limb(Source.ONE),)


class IfFlag(Enum):
    """What a term does while the flag is set."""

    STAYS = auto()
    VANISHES = auto()
    READS_TWIN = auto()


@dataclass(frozen=True)
class Scaled:
    """A number times a constant."""

    number: Number
    coefficient: int = 1
    if_flag: IfFlag = IfFlag.STAYS


@dataclass(frozen=True)
class LimbProduct:
    """One cycle's work: a limb times a digit, or times a limb in RAM, and perhaps twice that."""

    limb: Limb
    factor: int | Limb
    if_flag: IfFlag = IfFlag.STAYS
    doubles: bool = False


@dataclass(frozen=True)
class PartialProducts:
    """A sum whose column n counts 2^(15n). Those below 0 only carry into it.

    With `starts_at_half`, the lowest column also gets half of a limb's range, which costs no cycle.
    """

    products: dict[int, list[LimbProduct]]
    starts_at_half: bool = False

    @property
    def span(self) -> range:
        return range(min([0, *self.products]), max([0, *self.products]) + 1)

    def can_overwrite(self, number: Number) -> bool:
        """Whether no limb of a number is read after the column that would replace it."""
        for column, products in self.products.items():
            if any(product.limb in number[: max(0, column)] for product in products):
                return False
        return True


def linear(terms: Iterable[Scaled], offset: int = 0, shift: int = 0) -> PartialProducts:
    """(Σ terms + offset) >> shift. Scaling the constants makes that a shift by whole limbs."""
    scale = -shift % LIMB_BITS
    products = defaultdict(list)
    dropped = (shift + scale) // LIMB_BITS
    for term in terms:
        coefficient = term.coefficient << scale
        # A pole just above 1 takes two digits, and its half only one.
        half, is_odd = divmod(coefficient, 2)
        doubles = not is_odd and len(_digits(half)) < len(_digits(coefficient))
        for first, digit in _digits(coefficient >> doubles):
            for column, limb in enumerate(term.number, first - dropped):
                products[column].append(LimbProduct(limb, digit, term.if_flag, doubles))
    return _with_offset(products, offset << scale, dropped)


def bilinear(first: Number, second: Number, offset: int = 0, dropped: int = 0) -> PartialProducts:
    """first · second + offset, without its `dropped` lowest limbs."""
    products = defaultdict(list)
    is_square = first == second
    for (i, limb), (j, factor) in product(enumerate(first), enumerate(second)):
        if i <= j or not is_square:
            products[i + j - dropped].append(LimbProduct(limb, factor, doubles=is_square and i < j))
    return _with_offset(products, offset, dropped)


def _with_offset(
    products: defaultdict[int, list[LimbProduct]], offset: int, dropped: int
) -> PartialProducts:
    # What lies below every product can carry nothing.
    lowest = min([0, *products])
    offset >>= LIMB_BITS * (lowest + dropped)
    starts_at_half = offset % (1 << LIMB_BITS) == HALF_LIMB
    for column, digit in _digits(offset - HALF_LIMB * starts_at_half):
        products[lowest + column].insert(0, LimbProduct(ONE[0], digit))
    return PartialProducts(dict(products), starts_at_half)


def _digits(constant: int) -> list[tuple[int, int]]:
    return [*radix_digits(constant, LIMB_BITS, OPERAND_BITS)]
