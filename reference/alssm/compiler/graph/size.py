"""A rough size of sums, by which the planner and the passes choose between forms."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from alssm.compiler.graph.graph import Graph
from alssm.compiler.graph.operation import Operation
from alssm.compiler.graph.stateful import Accumulator
from alssm.compiler.graph.sum_of_products import SumOfProducts, Term
from alssm.compiler.graph.windowed_recursion import Section, WindowedRecursion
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


def size_of(graph: Graph, kind: type[Operation] = Operation) -> int:
    """Returns the `adder_bits` of all linear nodes of a kind, with no shadows."""
    sums: list[SumOfProducts] = []
    for operation in graph.operations(kind):
        match operation:
            case WindowedRecursion():
                sums += sums_of_cascade(operation.sections, has_shadow=False)
            case Accumulator(rise):
                sums.append(replace(rise, terms=(*rise.terms, Term(0, rise.word.width, 1))))
            case SumOfProducts():
                sums.append(operation)
    return adder_bits(sums)
