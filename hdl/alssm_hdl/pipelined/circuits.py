"""The circuit for each operation of the graph."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from alssm.compiler.graph.adjustable import Coefficient
from alssm.compiler.graph.graph import by_name
from alssm.compiler.graph.nonlinear import Clamp, Divide, Logarithm, Multiply, Saturate
from alssm.compiler.graph.operation import Operation
from alssm.compiler.graph.stateful import Accumulator, Delay
from alssm.compiler.graph.sum_of_products import SumOfProducts, WrappingSum
from alssm.compiler.graph.windowed_recursion import WindowedRecursion
from alssm_hdl.arithmetic.constant_products import sums_circuit
from alssm_hdl.arithmetic.divider import Divider
from alssm_hdl.arithmetic.limiters import Clamper, Saturator
from alssm_hdl.arithmetic.multiplier import Multiplier
from alssm_hdl.arithmetic.squarer import Squarer
from alssm_hdl.lib.component import Circuit
from alssm_hdl.lib.delay_line import DelayLine
from alssm_hdl.lib.network import Part
from alssm_hdl.lib.pipeline import shapes_of
from alssm_hdl.lib.style import Style
from alssm_hdl.pipelined.sharing import NodeGroup, adjustable_lines, shared_lines, shared_sums
from alssm_hdl.units.adjustable import AdjustableDelayLine, CoefficientWire, StreamCoefficient
from alssm_hdl.units.logarithm import LogarithmUnit
from alssm_hdl.units.running_sum import RunningSum
from alssm_hdl.units.unpipelined_recursion import UnpipelinedRecursion
from alssm_hdl.units.w_xi_kappa import RecursionUnit

Realisation = Callable[[NodeGroup, Style], Iterable[Part]]


def _alone(circuit: Callable[[Any], Circuit]) -> Realisation:
    """For an operation whose circuit depends on nothing else."""
    return lambda group, _: [Part(circuit(n.operation), n.operands, n.results) for n in group]


def _sums(group: NodeGroup, style: Style) -> Iterator[Part]:
    operands, sums = shared_sums(group)
    adders = sums_circuit([value.width for value in operands], sums, style)
    yield Part(adders, operands, [node.results[0] for node in group])


def _delays(group: NodeGroup, style: Style) -> Iterator[Part]:
    assert isinstance(group[0].operation, Delay)
    if group[0].operation.knot:
        for signal, nodes in adjustable_lines(group).items():
            line = AdjustableDelayLine([*nodes.values()], style)
            yield Part(line, [signal], [node.results[0] for node in nodes])
        return
    is_cleared = group[0].operation.is_cleared
    for signals, taps, results in shared_lines(group):
        fixed = DelayLine(shapes_of(by_name(signals)), taps, style, is_cleared=is_cleared)
        yield Part(fixed, signals, results)


def _coefficient(group: NodeGroup, style: Style) -> Iterator[Part]:
    (node,) = group
    assert isinstance(node.operation, Coefficient)
    kind = StreamCoefficient if style.has_stream_settings else CoefficientWire
    yield Part(kind(node.operation, style), [], node.results)


def _running_sum(group: NodeGroup, style: Style) -> Iterator[Part]:
    (node,) = group
    assert isinstance(node.operation, Accumulator)
    yield Part(RunningSum(node.operation, style), node.operands, node.results)


def _product(group: NodeGroup, style: Style) -> Iterator[Part]:
    (node,) = group
    assert isinstance(node.operation, Multiply)
    factors = [*dict.fromkeys(node.operands)]
    circuit = Squarer if len(factors) == 1 else Multiplier
    yield Part(circuit(node.operation, style), factors, node.results)


def _recursion(group: NodeGroup, style: Style) -> Iterator[Part]:
    (node,) = group
    assert isinstance(node.operation, WindowedRecursion)
    kind = UnpipelinedRecursion if style.is_unpipelined else RecursionUnit
    yield Part(kind(node.operation, style), node.operands, node.results)


def _division(group: NodeGroup, style: Style) -> Iterator[Part]:
    (node,) = group
    assert isinstance(node.operation, Divide)
    yield Part(Divider(node.operation, style), node.operands, node.results)


def _logarithm(group: NodeGroup, style: Style) -> Iterator[Part]:
    (node,) = group
    assert isinstance(node.operation, Logarithm)
    unit = LogarithmUnit(node.operation, node.operands[0].type.lowest, style)
    yield Part(unit, node.operands, node.results)


# A lattice has none: a synthesis needs all its stages for each sample.
CIRCUITS: dict[type[Operation], Realisation] = {
    SumOfProducts: _sums,
    WrappingSum: _sums,
    Delay: _delays,
    Coefficient: _coefficient,
    Accumulator: _running_sum,
    Multiply: _product,
    WindowedRecursion: _recursion,
    Clamp: _alone(Clamper),
    Saturate: _alone(Saturator),
    Divide: _division,
    Logarithm: _logarithm,
}
