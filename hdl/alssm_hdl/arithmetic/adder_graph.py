"""Sums of constant products, broken into two-input adders. Plain data, with no hardware in it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from alssm.outline import code_range
from alssm.plan.plan import SumOfProducts


@dataclass(frozen=True, eq=False)
class Node:
    """An integer from `lowest` to `highest`, behind `depth` adders."""

    lowest: int
    highest: int
    depth: int

    @property
    def width(self) -> int:
        return max(self.highest, ~self.lowest).bit_length() + 1


@dataclass(frozen=True, eq=False)
class Source(Node):
    number: int


@dataclass(frozen=True, eq=False)
class Constant(Node):
    pass


@dataclass(frozen=True, eq=False)
class Padded(Node):
    """(upper << shift) + lower, for a constant that fits below the shift. It needs no adder."""

    upper: Node
    shift: int
    lower: int


@dataclass(frozen=True)
class Addend:
    node: Node
    shift: int
    negative: bool = False


@dataclass(frozen=True, eq=False)
class Adder(Node):
    """left + right, where only `right` can be negative and at most one is shifted."""

    left: Addend
    right: Addend


class AdderGraph:
    """The adders of several sums over the same inputs, which share the inputs' small multiples.

    Attributes:
        totals: Each sum, before its rounding shift.
        adders: Every adder, after those that it reads.
    """

    def __init__(self, operations: Sequence[SumOfProducts], most_digit_bits: int = 4) -> None:
        self.adders: list[Adder] = []
        coefficients = defaultdict(list)
        self._multiples: dict[tuple[int, int], Node] = {}
        for term in (term for operation in operations for term in operation.terms):
            coefficients[term.source].append(term.coefficient)
            self._multiples[term.source, 1] = Source(*code_range(term.width), 0, term.source)
        self._digit_bits = {
            source: _best_digit_bits(numbers, most_digit_bits)
            for source, numbers in coefficients.items()
        }
        self.totals = [self._total(operation) for operation in operations]

    @property
    def depth(self) -> int:
        return max((total.node.depth for total in self.totals), default=0)

    @property
    def adder_bits(self) -> int:
        """The length of all carry chains. Bits below a shifted right operand pass straight on."""
        return sum(max(1, adder.width - adder.right.shift) for adder in self.adders)

    def _total(self, operation: SumOfProducts) -> Addend:
        addends = [
            Addend(self._multiple(term.source, abs(digit)), shift, digit < 0)
            for term in operation.terms
            for digit, shift in _odd_digits(term.coefficient, self._digit_bits[term.source])
        ]
        addends = _with_offset(sorted(addends, key=lambda addend: addend.shift), operation.offset)
        # A level of its own for the plain inputs widens the adders, so it has to save depth.
        slots = sum(1 << addend.node.depth for addend in addends)
        is_deeper = (2 * len(addends) - 1).bit_length() > (slots - 1).bit_length()
        level = 0 if is_deeper else 1
        while len(addends) > 1:
            anchor = [addend for addend in addends if not addend.negative][-1]
            ready = [addend for addend in addends if addend.node.depth <= level]
            later = [addend for addend in addends if addend.node.depth > level]
            # Neighbours overlap most, so pairing them keeps the adders narrow.
            pairs = zip(ready[::2], ready[1::2], strict=False)
            sums = [self._add(a, b, a is anchor or b is anchor) for a, b in pairs]
            addends = sorted(sums + ready[2 * len(sums) :] + later, key=lambda addend: addend.shift)
            level += 1
        return addends[0]

    def _multiple(self, source: int, factor: int) -> Node:
        """1, 3, 5 or 7 times an input."""
        if (source, factor) not in self._multiples:
            node = self._multiples[source, 1]
            (sign, _), (_, shift) = _odd_digits(factor, 2) if factor != 3 else ((1, 0), (1, 1))
            total = self._add(Addend(node, 0, sign < 0), Addend(node, shift), stay_positive=True)
            self._multiples[source, factor] = total.node
        return self._multiples[source, factor]

    def _add(self, lower: Addend, upper: Addend, stay_positive: bool) -> Addend:
        """The sum takes the lower addend's sign, so that its low bits need no adder.

        One path through a tree stays positive instead, which saves negating the total.
        """
        first, second = (upper, lower) if stay_positive and lower.negative else (lower, upper)
        left = Addend(first.node, first.shift - lower.shift)
        right = Addend(second.node, second.shift - lower.shift, first.negative != second.negative)
        low, high = right.node.lowest << right.shift, right.node.highest << right.shift
        low, high = (-high, -low) if right.negative else (low, high)
        adder = Adder(
            (left.node.lowest << left.shift) + low,
            (left.node.highest << left.shift) + high,
            max(left.node.depth, right.node.depth) + 1,
            left,
            right,
        )
        self.adders.append(adder)
        return Addend(adder, lower.shift, first.negative)


def shallowest_graph(operation: SumOfProducts) -> AdderGraph:
    """For a feedback loop, where every level of adders slows the clock."""
    graphs = (AdderGraph([operation], bits) for bits in (2, 3, 4))
    return min(graphs, key=lambda graph: (graph.depth, graph.adder_bits))


def _with_offset(addends: list[Addend], offset: int) -> list[Addend]:
    """The addends and a constant, still sorted by shift. At least one of them is positive."""
    positive = [addend for addend in addends if not addend.negative]
    if positive and not offset:
        return addends
    shift = (offset & -offset).bit_length() - 1 if offset else 0
    value = offset >> shift
    host = next((addend for addend in positive if 0 < offset < 1 << addend.shift), None)
    if host is None:
        joined = [*addends, Addend(Constant(value, value, 0), shift)]
    else:
        gap, upper = host.shift - shift, host.node
        low, high = (upper.lowest << gap) + value, (upper.highest << gap) + value
        padded = Addend(Padded(low, high, upper.depth, upper, gap, value), shift)
        joined = [padded if addend is host else addend for addend in addends]
    return sorted(joined, key=lambda addend: addend.shift)


def _odd_digits(number: int, bits: int) -> Iterator[tuple[int, int]]:
    """The non-adjacent form: odd digits that fit `bits` signed bits, each with its shift."""
    shift = 0
    while number:
        if number & 1:
            digit = (number + (1 << bits - 1)) % (1 << bits) - (1 << bits - 1)
            yield digit, shift
            number -= digit
        number >>= 1
        shift += 1


def _best_digit_bits(coefficients: Sequence[int], most: int) -> int:
    """Larger digits are fewer, but each multiple of the input costs an adder."""

    def adders(bits: int) -> int:
        digits = [abs(digit) for number in coefficients for digit, _ in _odd_digits(number, bits)]
        return len(digits) + len(set(digits) - {1})

    return min(range(2, most + 1), key=adders)
