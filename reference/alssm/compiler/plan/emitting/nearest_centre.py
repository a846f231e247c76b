"""The number of the nearest centre at every sample, from operations that all back ends have."""

from collections.abc import Mapping, Sequence

from alssm.compiler.graph.graph import BLENDS, GraphBuilder, Value
from alssm.compiler.graph.nonlinear import Clamp, Saturate
from alssm.compiler.graph.operation import require
from alssm.compiler.graph.sum_of_products import SumOfProducts, Term
from alssm.maths.fixed_point import Word

_FLAG = Word(2, 0)


def nearest_centre(builder: GraphBuilder, closeness: Sequence[Value]) -> Value:
    """Returns the place of the largest closeness, the first on a tie.

    Each rival moves the best value, and its label, by max(0, rival − best).
    """
    require(closeness, "a labelling has no centre")
    fraction = max(value.word.fraction for value in closeness)
    whole_bits = max(value.width - value.word.fraction for value in closeness)
    common = Word(whole_bits + fraction, fraction)
    label = Word(max(len(closeness) - 1, 1).bit_length() + 1, 0)

    def total(role: str, factors: Mapping[Value, int], constant: int, word: Word) -> Value:
        terms = tuple(Term(n, value.width, factors[value]) for n, value in enumerate(factors))
        return builder.add(BLENDS, role, SumOfProducts(terms, constant, 0, word), *factors)[0]

    def excess(rival: Value, factor: int, best: Value) -> Value:
        """Returns max(0, factor · rival − best) + 1. The hashes of stored plans have that 1."""
        wide = Word(best.width + 2, best.word.fraction)
        difference = total("difference", {rival: factor, best: -1}, 1, wide)
        return builder.add(BLENDS, "excess", Clamp(wide, 1), difference)[0]

    def alignment(value: Value) -> int:
        return 1 << (fraction - value.word.fraction)

    first, *rivals = closeness
    best = total("closest", {first: alignment(first)}, 0, common)
    nearest = total("cluster", {first: 0}, 0, label)
    for number, rival in enumerate(rivals, 1):
        lead = excess(rival, alignment(rival), best)
        margin = total("margin", {lead: 1}, -1, Word(lead.width, 0))
        (is_closer,) = builder.add(BLENDS, "is_closer", Saturate(margin.width, _FLAG), margin)
        nearest = total("cluster", {nearest: 1, excess(is_closer, number, nearest): 1}, -1, label)
        if number < len(rivals):
            best = total("closest", {best: 1, lead: 1}, -1, common)
    return nearest
