"""A graph as text, and as the boxes of a diagram."""

import json
from typing import NamedTuple

from alssm.compiler.graph.graph import Graph, Node, Value


def as_text(graph: Graph) -> str:
    """Each value with its bits, fraction bits, range of codes and error bound, unit by unit."""
    lines = ["inputs", *(f"  {_declared(value)}" for value in graph.inputs)]
    for unit, part in graph.units.items():
        lines += ["", f"unit {unit}"]
        for node in part.nodes:
            lines += [f"  {_declared(value)}" for value in node.results]
            rate = ", at candidates only" if node in graph.nodes_on_demand else ""
            lines.append(f"    = {_formula(node)}{rate}")
    lines += ["", "outputs"]
    for port, value in graph.outputs.items():
        label = f'  "{graph.labels[port]}"' if port in graph.labels else ""
        lines.append(f"  {port} = {value.name}{label}")
    return "\n".join(lines) + "\n"


def equation(node: Node) -> str:
    """A node's results, and what they equal."""
    return f"{', '.join(value.name for value in node.results)} = {_formula(node)}"


def _formula(node: Node) -> str:
    return node.operation.formula([value.name for value in node.operands])


class Box(NamedTuple):
    """A box of a diagram, with the keys of the boxes that feed it. Ports are in no `unit`."""

    lines: list[str]
    sources: list[str]
    unit: str | None = None


def boxes(graph: Graph) -> dict[str, Box]:
    """A box for each input, node and output, each after those that feed it."""
    keys = {value: value.name for value in graph.inputs}
    found = {value.name: Box([value.name, f"{value.width} bits"], []) for value in graph.inputs}
    for node in graph.nodes:
        first, *others = node.results
        keys |= dict.fromkeys(node.results, first.name)
        lines = [
            f"{first.name} and {len(others)} more" if others else first.name,
            f"{type(node.operation).__name__}, {max(value.width for value in node.results)} bits",
        ]
        sources = dict.fromkeys(keys[value] for value in node.operands)
        found[first.name] = Box(lines, [*sources], node.unit)
    for port, value in graph.outputs.items():
        found[port] = Box([graph.labels.get(port, ""), port], [keys[value]])
    return found


def as_dot(graph: Graph) -> str:
    """The diagram in Graphviz's language, with a frame around each unit."""
    lines = ["digraph {", "  rankdir=LR", "  node [shape=box]"]
    for key, box in boxes(graph).items():
        label = json.dumps("\n".join(box.lines), ensure_ascii=False)
        if box.unit:
            lines.append(
                f"  subgraph cluster_{box.unit} {{ label={box.unit} {key} [label={label}] }}"
            )
        else:
            lines.append(f"  {key} [label={label} style=rounded]")
        lines += [f"  {source} -> {key}" for source in box.sources]
    return "\n".join([*lines, "}", ""])


def _declared(value: Value) -> str:
    word, lowest, highest = value.type
    text = f"{value.name}: {word.width} bits, fraction {word.fraction}, {lowest} to {highest}"
    if not (value.bound and value.bound.largest):
        return f"{text}, exact" if value.bound else text
    error, bias = value.bound
    return f"{text}, error {bias:.3g} ± {error:.3g}" if bias else f"{text}, error ± {error:.3g}"
