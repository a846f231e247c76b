"""The pass that folds constants, and drops copies and repeated nodes. No output changes a bit."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from alssm.compiler.graph.codes import in_word
from alssm.compiler.graph.graph import Graph, Node, Value, results_of
from alssm.compiler.graph.nonlinear import Clamp, Logarithm, Multiply
from alssm.compiler.graph.operation import Operation, Progress
from alssm.compiler.graph.sum_of_products import SumOfProducts, Term

# The weight of each value in a sum, in real numbers. That of None is the sum's constant.
LinearForm = dict[Value | None, Fraction]


def simplified(graph: Graph) -> Graph:
    """The values that are left keep their names. Nodes merge only within a unit."""
    values = {value: value for value in graph.inputs}
    constants: dict[Value, int] = {}
    nodes: dict[tuple[str, Operation, tuple[Value, ...]], Node] = {}
    for node in graph.nodes:
        operation, operands = _folded(node, [values[value] for value in node.operands], constants)
        if _is_copy(operation, operands):
            values[node.results[0]] = operands[0]
            continue
        key = node.unit, operation, operands
        if key not in nodes:
            pairs = zip(node.results, results_of(operation, operands), strict=True)
            results = tuple(Value(value.name, *result, value.bound) for value, result in pairs)
            nodes[key] = replace(node, operation=operation, operands=operands, results=results)
        values |= zip(node.results, nodes[key].results, strict=True)
        if isinstance(operation, SumOfProducts) and not operands:
            constants[nodes[key].results[0]] = operation.offset >> operation.shift
    outputs = {port: values[value] for port, value in graph.outputs.items()}
    return replace(graph, nodes=tuple(nodes.values())).needed_for(outputs)


def linear_form(graph: Graph, weights: Mapping[Value, int]) -> LinearForm:
    """A weighted sum of values, followed back through all sums that do not round."""
    form = defaultdict[Value | None, Fraction](Fraction)
    for value, weight in weights.items():
        form[value] += weight * Fraction(2) ** -value.word.fraction
    for node in reversed(graph.nodes):
        total = node.operation
        if isinstance(total, SumOfProducts) and not total.shift:
            factor = form.pop(node.results[0], Fraction())
            form[None] += factor * total.offset
            for term, operand in zip(total.terms, node.operands, strict=True):
                form[operand] += factor * term.coefficient
    return {value: factor for value, factor in form.items() if factor}


def _folded(
    node: Node, operands: Sequence[Value], constants: Mapping[Value, int]
) -> tuple[Operation, tuple[Value, ...]]:
    """The node's operation, without those of its operands that are constant."""
    operation = node.operation
    if isinstance(operation, SumOfProducts):
        offset = operation.offset
        kept: list[tuple[Term, Value]] = []
        for term, operand in zip(operation.terms, operands, strict=True):
            if operand in constants:
                offset += term.coefficient * constants[operand]
            else:
                kept.append((replace(term, source=len(kept)), operand))
        terms = tuple(term for term, _ in kept)
        return replace(operation, terms=terms, offset=offset), tuple(value for _, value in kept)
    if isinstance(operation, Clamp | Logarithm | Multiply) and constants.keys() >= {*operands}:
        codes = [in_word(np.array([constants[value]], object), value.word) for value in operands]
        (result,) = operation.evaluate(codes, Progress(range(1)))
        return SumOfProducts((), int(result[0]), 0, node.results[0].word), ()
    return operation, tuple(operands)


def _is_copy(operation: Operation, operands: Sequence[Value]) -> bool:
    return len(operands) == 1 and operation == SumOfProducts.plain(
        [operands[0].width], operands[0].word
    )
