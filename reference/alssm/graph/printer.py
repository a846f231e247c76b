"""A graph as text."""

from alssm.graph.graph import Graph, Value


def as_text(graph: Graph) -> str:
    """Each value with its bits, fraction bits and range of codes, unit by unit."""
    lines = ["inputs", *(f"  {_declared(value)}" for value in graph.inputs)]
    for unit, part in graph.units.items():
        lines += ["", f"unit {unit}"]
        for node in part.nodes:
            lines += [f"  {_declared(value)}" for value in node.results]
            lines.append(f"    = {node.operation.formula([v.name for v in node.operands])}")
    lines += ["", "outputs"]
    for port, value in graph.outputs.items():
        label = f'  "{graph.labels[port]}"' if port in graph.labels else ""
        lines.append(f"  {port} = {value.name}{label}")
    return "\n".join(lines) + "\n"


def _declared(value: Value) -> str:
    word, lowest, highest = value.type
    return f"{value.name}: {word.width} bits, fraction {word.fraction}, {lowest} to {highest}"
