"""The pass that gives the outputs on demand their own logarithms. No output changes a bit.

A serial core computes those outputs a sample late, so no logarithm or blend can serve both them
and the others.
"""

from dataclasses import replace
from functools import lru_cache

from alssm.compiler.graph.graph import BLENDS, Graph, Node, Value
from alssm.compiler.graph.nonlinear import Logarithm


@lru_cache(maxsize=8)
def with_separate_demand(graph: Graph) -> Graph:
    """Returns a graph in which each such node that both kinds of outputs need is there twice."""
    ports = graph.outputs.items()
    urgent = {*graph.needed_for({p: v for p, v in ports if p not in graph.on_demand}).nodes}
    copies: dict[Value, Value] = {}
    nodes: list[Node] = []
    for node in graph.nodes:
        operands = tuple(copies.get(value, value) for value in node.operands)
        if node not in urgent:
            nodes.append(replace(node, operands=operands))
            continue
        nodes.append(node)
        if node.unit == BLENDS or isinstance(node.operation, Logarithm):
            results = tuple(replace(value, name=f"late_{value.name}") for value in node.results)
            copies |= zip(node.results, results, strict=True)
            nodes.append(replace(node, operands=operands, results=results))
    outputs = {p: copies.get(v, v) if p in graph.on_demand else v for p, v in ports}
    return replace(graph, nodes=tuple(nodes)).needed_for(outputs)
