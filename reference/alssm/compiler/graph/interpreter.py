"""The interpreter, which gives a graph its bits."""

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from alssm.compiler.graph.codes import Codes, code_type, require_range
from alssm.compiler.graph.graph import Graph, Node, Value
from alssm.compiler.graph.operation import Progress
from alssm.maths.fixed_point import code_range

EVERY_STEP = slice(None)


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

    def push(
        self, inputs: Sequence[Codes], count: int, rows: slice = EVERY_STEP
    ) -> dict[str, Codes]:
        """Takes the next `count` steps, and returns the outputs at some of them, by their ports."""
        graph = self._graph
        steps = self._steps = range(self._steps.stop, self._steps.stop + count)
        wanted = steps[rows]
        nothing = {port: np.empty(0, np.int64) for port in graph.outputs}
        if not count:
            return nothing
        pairs = zip(graph.inputs, inputs, strict=True)
        known = {value: _checked(value, codes, steps) for value, codes in pairs}

        def at_wanted_steps(value: Value) -> Codes:
            is_thinned = graph.producers.get(value) in graph.nodes_after_the_states
            return known[value] if is_thinned else known[value][rows]

        for node, progress in self._progress.items():
            is_thinned = node in graph.nodes_after_the_states
            progress.steps = wanted if is_thinned else steps
            if not progress.steps:
                continue
            operands = [at_wanted_steps(v) if is_thinned else known[v] for v in node.operands]
            results = node.operation.evaluate(operands, progress)
            for value, codes in zip(node.results, results, strict=True):
                known[value] = _checked(value, codes, progress.steps)
            for operand in set(node.operands):
                if self._last_readers.get(operand) is node:
                    del known[operand]  # a solver's values would fill the memory
        return (
            {port: at_wanted_steps(v) for port, v in graph.outputs.items()} if wanted else nothing
        )


def _checked(value: Value, codes: Codes, steps: range) -> Codes:
    meaningful = codes[bisect_left(steps, value.warm_up) :]
    require_range(meaningful, value.type.lowest, value.type.highest)
    return codes.astype(code_type(code_range(value.width)[1]), copy=False)
