"""Sums of constant products, broken into two-input adders. Plain data, with no hardware in it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain

from alssm.compiler.graph.sum_of_products import SumOfProducts
from alssm.maths.fixed_point import code_range
from alssm_hdl.arithmetic.digits import (
    LUTS_PER_CHAIN,
    Multiples,
    best_multiples,
    digits,
    recipe,
    useful_multiples,
)
from alssm_hdl.arithmetic.trees import Tree, cheapest_tree

SPARE_DEPTH = 2


@dataclass(frozen=True, eq=False)
class AdderNode:
    """An integer from `lowest` to `highest`, behind `depth` adders."""

    lowest: int
    highest: int
    depth: int

    @property
    def width(self) -> int:
        return max(self.highest, ~self.lowest).bit_length() + 1


@dataclass(frozen=True, eq=False)
class AdderInput(AdderNode):
    number: int


@dataclass(frozen=True, eq=False)
class Constant(AdderNode):
    pass


@dataclass(frozen=True, eq=False)
class Padded(AdderNode):
    """(upper << shift) + lower, for a constant that fits below the shift. It needs no adder."""

    upper: AdderNode
    shift: int
    lower: int


@dataclass(frozen=True)
class Addend:
    node: AdderNode
    shift: int
    negative: bool = False


@dataclass(frozen=True, eq=False)
class Adder(AdderNode):
    """left + right, where only `right` can be negative and at most one is shifted."""

    left: Addend
    right: Addend


class AdderGraph:
    """The adders of several sums over the same inputs. No adder is built twice.

    Each input has some small multiples, from which all its products are made. They are searched
    for, unless `multiples` gives them. A tree may be `spare_depth` deeper than it has to be, if
    that makes it smaller.

    Attributes:
        totals: Each sum, before its rounding shift.
        adders: Every adder, after those that it reads.
    """

    def __init__(
        self,
        operations: Sequence[SumOfProducts],
        multiples: Multiples | None = None,
        spare_depth: int = SPARE_DEPTH,
    ) -> None:
        self._spare_depth = spare_depth
        self._adders: dict[tuple[Addend, Addend], Adder] = {}
        coefficients = defaultdict(list)
        self._products: dict[tuple[int, int], AdderNode] = {}
        for term in chain(*(operation.terms for operation in operations)):
            coefficients[term.source].append(term.coefficient)
            self._products[term.source, 1] = AdderInput(*code_range(term.width), 0, term.source)
        inputs = [
            (self._products[source, 1].width, constants)
            for source, constants in coefficients.items()
        ]
        chosen = best_multiples(inputs) if multiples is None else [multiples] * len(inputs)
        self._multiples = dict(zip(coefficients, chosen, strict=True))
        self.totals = [self._total(operation) for operation in operations]
        self.adders = [*self._adders.values()]

    @property
    def depth(self) -> int:
        return max((total.node.depth for total in self.totals), default=0)

    @property
    def luts(self) -> int:
        """The LUTs of all carry chains. Bits below a shifted right operand pass straight on."""
        return sum(max(1, a.width - a.right.shift) + LUTS_PER_CHAIN for a in self.adders)

    def _total(self, operation: SumOfProducts) -> Addend:
        addends = []
        for term in operation.terms:
            for digit, shift in digits(term.coefficient, self._multiples[term.source]):
                addends.append(Addend(self._multiple(term.source, abs(digit)), shift, digit < 0))
        addends = _with_offset(sorted(addends, key=lambda addend: addend.shift), operation.offset)
        anchor = [addend for addend in addends if not addend.negative][-1]
        spans = [(a.shift, a.shift + a.node.width, a.node.depth) for a in addends]

        def build(tree: Tree) -> tuple[Addend, bool]:
            """The tree's sum, and whether the anchor is in it."""
            if isinstance(tree, int):
                return addends[tree], addends[tree] is anchor
            (lower, in_lower), (upper, in_upper) = map(build, tree)
            return self._add(lower, upper, in_lower or in_upper), in_lower or in_upper

        return build(cheapest_tree(spans, self._spare_depth))[0]

    def _multiple(self, source: int, factor: int) -> AdderNode:
        if (source, factor) not in self._products:
            multiples_of_source = self._multiples[source]
            upper, shift, lower = recipe(
                factor, multiples_of_source[: multiples_of_source.index(factor)]
            )
            self._products[source, factor] = self._add(
                Addend(self._multiple(source, abs(lower)), 0, lower < 0),
                Addend(self._multiple(source, upper), shift),
                stay_positive=True,
            ).node
        return self._products[source, factor]

    def _add(self, lower: Addend, upper: Addend, stay_positive: bool) -> Addend:
        """The sum takes the lower addend's sign, so that its low bits need no adder.

        One path through a tree stays positive instead, which saves negating the total.
        """
        first, second = (upper, lower) if stay_positive and lower.negative else (lower, upper)
        left = Addend(first.node, first.shift - lower.shift)
        right = Addend(second.node, second.shift - lower.shift, first.negative != second.negative)
        low = right.node.lowest << right.shift
        high = right.node.highest << right.shift
        low, high = (-high, -low) if right.negative else (low, high)
        adder = Adder(
            (left.node.lowest << left.shift) + low,
            (left.node.highest << left.shift) + high,
            max(left.node.depth, right.node.depth) + 1,
            left,
            right,
        )
        return Addend(self._adders.setdefault((left, right), adder), lower.shift, first.negative)


@lru_cache(maxsize=1024)
def smallest_graph(
    operations: tuple[SumOfProducts, ...], spare_depth: int = SPARE_DEPTH
) -> AdderGraph:
    """For a pipeline. A core and the estimate of its size ask for the same ones."""
    return AdderGraph(operations, spare_depth=spare_depth)


@lru_cache(maxsize=1024)
def shallowest_graph(operation: SumOfProducts) -> AdderGraph:
    """For a feedback loop, where every level of adders slows the clock."""
    useful = useful_multiples([term.coefficient for term in operation.terms])
    graphs = (AdderGraph([operation], multiples, spare_depth=0) for multiples in useful)
    return min(graphs, key=lambda graph: (graph.depth, graph.luts))


def _with_offset(addends: list[Addend], offset: int) -> list[Addend]:
    """The addends and a constant, still sorted by shift. At least one of them is positive."""
    positive = [addend for addend in addends if not addend.negative]
    if positive and not offset:
        return addends
    shift = (offset & -offset).bit_length() - 1 if offset else 0
    value = offset >> shift
    host = next((addend for addend in positive if 0 < offset < (1 << addend.shift)), None)
    if host is None:
        joined = [*addends, Addend(Constant(value, value, 0), shift)]
    else:
        gap = host.shift - shift
        upper = host.node
        low = (upper.lowest << gap) + value
        high = (upper.highest << gap) + value
        padded = Addend(Padded(low, high, upper.depth, upper, gap, value), shift)
        joined = [padded if addend is host else addend for addend in addends]
    return sorted(joined, key=lambda addend: addend.shift)
