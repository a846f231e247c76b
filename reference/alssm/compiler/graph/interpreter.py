"""The interpreter, which gives a graph its bits."""

from collections.abc import Sequence

import numpy as np

from alssm.compiler.graph.codes import Codes, code_type, require_range
from alssm.compiler.graph.graph import Graph, Node, Value
from alssm.compiler.graph.operation import Progress
from alssm.maths.fixed_point import code_range


class Interpreter:
    """Evaluates a graph on one stream of one recording, which may come in blocks of any size.

    A value that leaves its range raises an `OverflowError`.
    """

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._steps = range(0)
        self._progress = {node: Progress() for node in graph.nodes}
        last_readers: dict[Value, Node] = {}
        for node in graph.nodes:
            last_readers |= dict.fromkeys(node.operands, node)
        for value in graph.outputs.values():
            last_readers.pop(value, None)
        self._last_readers = last_readers

    def push(self, inputs: Sequence[Codes], count: int) -> dict[str, Codes]:
        """The outputs at the next `count` steps, by their ports."""
        graph = self._graph
        if not count:
            return {port: np.empty(0, np.int64) for port in graph.outputs}
        self._steps = range(self._steps.stop, self._steps.stop + count)
        known = dict(zip(graph.inputs, map(self._checked, graph.inputs, inputs), strict=True))
        for node, progress in self._progress.items():
            progress.steps = self._steps
            results = node.operation.evaluate([known[value] for value in node.operands], progress)
            known.update(zip(node.results, map(self._checked, node.results, results), strict=True))
            for operand in set(node.operands):
                if self._last_readers.get(operand) is node:
                    del known[operand]  # a solver's values would fill the memory
        return {port: known[value] for port, value in graph.outputs.items()}

    def _checked(self, value: Value, codes: Codes) -> Codes:
        meaningful = codes[max(0, value.warm_up - self._steps.start) :]
        require_range(meaningful, value.type.lowest, value.type.highest)
        return codes.astype(code_type(code_range(value.width)[1]), copy=False)
