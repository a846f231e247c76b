"""Whether a stored graph has the form that all back ends rely on. A fault is a `GraphError`."""

import math
import re
from graphlib import CycleError

from alssm.compiler.graph.adjustable import Coefficient, with_registers
from alssm.compiler.graph.graph import BLENDS
from alssm.compiler.graph.nonlinear import Logarithm
from alssm.compiler.graph.operation import GraphError, ValueType, require
from alssm.compiler.graph.stateful import Accumulator, FilterByLattice
from alssm.compiler.graph.windowed_recursion import WindowedRecursion
from alssm.compiler.plan.contents import PlanContents
from alssm.compiler.plan.emitting.emitter import lattice_graph
from alssm.maths.fixed_point import Word
from alssm.system.errors import shortened

# These names reach C and Verilog as they are. No keyword of either ends with a number after "_".
_UNIT = re.compile(r"[a-z][a-z0-9_]{0,99}")
_VALUE = re.compile(r"[a-z][a-z0-9_]{0,99}_[0-9]{1,9}")


def check_graph(plan: PlanContents) -> None:
    graph = plan.graph
    graph.validate()
    require(len(plan.stream_graphs) in (0, plan.streams), "a stream has no graph")
    for each in plan.stream_graphs:
        each.validate()
        require(each.outputs.keys() == graph.outputs.keys(), "a stream has other outputs")
    if plan.adjustable:
        with_registers(graph)
    require(not graph.nodes_of(Coefficient), "the graph has a register of its own")
    inputs = [ValueType.of(Word(plan.bits, 0))] * plan.channels
    if plan.weight_bits:
        inputs += [
            ValueType.of(Word(plan.summand_width(0), 0), 0, plan.full_weight)
        ] * plan.channels
    has_the_inputs = [value.type for value in graph.inputs] == inputs
    require(has_the_inputs and graph.streams == plan.streams, "the graph has other inputs")
    for value in (*graph.inputs, *graph.producers):
        require(_VALUE.fullmatch(value.name), f"the name {shortened(value.name)} is not sound")
        error, bias = value.bound or (0, 0)
        require(error >= 0 and math.isfinite(error + bias), f"{value.name} has no sound bound")
    for node in graph.nodes:
        require(_UNIT.fullmatch(node.unit), f"the name {shortened(node.unit)} is not sound")
        require(node.label.isprintable(), "a label is not printable")
    try:
        require(graph.units, "the graph has no node")
    except CycleError:
        raise GraphError("the units form a circle") from None

    lattices = (
        lattice_graph(plan.bits, plan.lattice).operations(FilterByLattice) if plan.lattice else []
    )
    require(graph.operations(FilterByLattice) == lattices, "the graph has another lattice")
    require(len({*graph.operations(Logarithm)}) <= 1, "the logarithms differ in their tables")
    require(not graph.nodes_of(Accumulator), "the graph has a sum that never heals")
    for node in graph.nodes:
        for source in filter(None, map(graph.producers.get, node.operands)):
            is_late = source.unit == BLENDS or isinstance(source.operation, Logarithm)
            require(node.unit == BLENDS or not is_late, "only blends may follow a logarithm")
        if isinstance(recursion := node.operation, WindowedRecursion):
            entering, leaving = node.operands
            delays = recursion.delay, recursion.delay + recursion.length
            is_one_signal = graph.signals[entering] == graph.signals[leaving]
            is_sound = is_one_signal and (entering.warm_up, leaving.warm_up) == delays
            require(is_sound, f"{node.results[0].name}: its taps do not fit its window")
