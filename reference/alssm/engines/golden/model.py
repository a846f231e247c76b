"""The golden model: the interpreter of a plan's graph, as an engine."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from alssm.compiler.graph.codes import Codes
from alssm.compiler.graph.graph import Graph, numbered
from alssm.compiler.graph.interpreter import EVERY_STEP, Interpreter
from alssm.compiler.plan.plan import Plan
from alssm.engines.detection.winners import Signals
from alssm.engines.runtime.block import Block
from alssm.engines.runtime.software import SoftwareEngine


def graph_outputs(graph: Graph, block: Block) -> dict[str, Codes]:
    """A graph's outputs at each sample of a padded recording."""
    return _pushed(Interpreter(graph), block, len(graph.inputs))


def signals_of(plan: Plan, outputs: Mapping[str, Codes]) -> Signals:
    """What the codes at the graph's ports stand for."""
    lcrs: dict[str, NDArray[np.float64]] = {}
    readouts = readouts_of(plan, outputs)
    for rule in plan.comparing:
        if rule.takes_estimates:
            lcrs |= dict(zip(rule.columns, map(readouts.__getitem__, rule.tests), strict=True))
            continue
        against, *tests = (outputs[port] for port in plan.lcr_ports(rule))
        for column, test in zip(rule.columns, tests, strict=True):
            lcrs[column] = np.ldexp(against - test, -plan.lcr_word.fraction)
    return Signals(lcrs, readouts)


def readouts_of(plan: Plan, outputs: Mapping[str, Codes]) -> dict[str, NDArray[np.float64]]:
    """What the readouts among some ports stand for."""
    ports = numbered("readout", plan.readout_words.items())
    return {
        name: np.ldexp(outputs[port], -word.fraction)
        for port, (name, word) in ports.items()
        if port in outputs
    }


class GoldenModel(SoftwareEngine):
    """A plan in integers. Its trace is the hardware's codes, held exactly in doubles."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        super().__init__(plan)

    def _start_recording(self) -> None:
        super()._start_recording()
        graphs = map(self._plan.graph_of_stream, range(self._plan.streams))
        self._interpreters = [*map(Interpreter, graphs)]

    def _signals(self, stream: int, block: Block, positions: range) -> Signals:
        first_row = positions.start + self._plan.samples_after - block.start
        rows = slice(first_row, None, positions.step)
        outputs = _pushed(self._interpreters[stream], block, len(self._plan.graph.inputs), rows)
        return signals_of(self._plan, outputs)


def _pushed(
    interpreter: Interpreter, block: Block, inputs: int, rows: slice = EVERY_STEP
) -> dict[str, Codes]:
    return interpreter.push([*block.samples.T, *block.weights.T][:inputs], len(block), rows)
