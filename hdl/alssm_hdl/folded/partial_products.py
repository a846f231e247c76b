"""Long arithmetic as columns of products of limbs."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import Enum, auto

from alssm_hdl.arithmetic.digits import radix_digits
from alssm_hdl.folded.microcode import LIMB_BITS, OPERAND_BITS, Source


@dataclass(eq=False)
class Limb:
    """A place that holds a limb. A temporary one gets its address once its lifetime is known."""

    source: Source
    address: int = 0
    readable_from: int = 0
    last_read: int = 0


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
    """One cycle's work: a limb times a digit, or times a limb in RAM."""

    limb: Limb
    factor: int | Limb
    if_flag: IfFlag = IfFlag.STAYS


@dataclass(frozen=True)
class PartialProducts:
    """A sum whose column n counts 2^(15n). Those below 0 only carry into it."""

    products: dict[int, list[LimbProduct]]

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
        for first, digit in _digits(term.coefficient << scale):
            for column, limb in enumerate(term.number, first - dropped):
                products[column].append(LimbProduct(limb, digit, term.if_flag))
    return _with_offset(products, offset << scale, dropped)


def bilinear(first: Number, second: Number, offset: int = 0, dropped: int = 0) -> PartialProducts:
    """first · second + offset, without its `dropped` lowest limbs."""
    products = defaultdict(list)
    for lowest, factor in enumerate(second, -dropped):
        for column, limb in enumerate(first, lowest):
            products[column].append(LimbProduct(limb, factor))
    return _with_offset(products, offset, dropped)


def _with_offset(
    products: defaultdict[int, list[LimbProduct]], offset: int, dropped: int
) -> PartialProducts:
    # What lies below every product can carry nothing.
    lowest = min([0, *products])
    for column, digit in _digits(offset >> (LIMB_BITS * (lowest + dropped))):
        products[lowest + column].insert(0, LimbProduct(ONE[0], digit))
    return PartialProducts(dict(products))


def _digits(constant: int) -> Iterator[tuple[int, int]]:
    return radix_digits(constant, LIMB_BITS, OPERAND_BITS)
