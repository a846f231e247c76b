"""A rough size of sums, by which the planner and the passes choose between forms."""

from collections.abc import Iterable, Iterator

from alssm.compiler.graph.sum_of_products import SumOfProducts
from alssm.compiler.graph.windowed_recursion import Section
from alssm.maths.fixed_point import digit_count


def adder_bits(sums: Iterable[SumOfProducts]) -> int:
    """Returns the one-bit adders, if each signed digit but the first of a sum takes a row."""
    bits = 0
    for total in sums:
        bits += sum(term.width * digit_count(term.coefficient) for term in total.terms)
        bits -= min(total.widths, default=0)
    return bits


def sums_of_cascade(sections: Iterable[Section], *, has_shadow: bool) -> Iterator[SumOfProducts]:
    for section in sections:
        yield from (section.entering, section.leaving, section.update)
        if has_shadow:
            yield section.update
