"""The graph: its validator, its passes, its interpreter and its printer."""

import gc
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from alssm import Family, load_spec, make_plan
from alssm.compiler.graph.adjustable import Coefficient
from alssm.compiler.graph.graph import GraphBuilder, Value, by_name
from alssm.compiler.graph.integrators import with_integrators
from alssm.compiler.graph.interpreter import Interpreter
from alssm.compiler.graph.nonlinear import Clamp, Logarithm, Multiply
from alssm.compiler.graph.operation import GraphError, Operation, ValueType
from alssm.compiler.graph.printer import as_text
from alssm.compiler.graph.simplify import simplified
from alssm.compiler.graph.stateful import Delay, FilterByLattice
from alssm.compiler.graph.sum_of_products import SumOfProducts, Term, WrappingSum
from alssm.engines.golden.model import graph_outputs
from alssm.engines.runtime.checks import checked_recording
from alssm.maths.fixed_point import Word
from alssm_boards.board import find_board
from alssm_boards.fit import estimate
from alssm_hdl.estimate.pipelined import NEEDS
from alssm_hdl.folded.datapath import serial_part
from alssm_hdl.folded.schedule import STEPS
from alssm_hdl.pipelined.circuits import CIRCUITS
from alssm_hdl.scheduled.datapath import scheduled_part
from alssm_hdl.scheduled.work import JOBS
from tests.support.pinned import PINNED_TABLES, pinned_recording, stored_plan
from tests.support.specs import hard_recording, planned


def small_graph(result_bits=8):
    """y² − y[t − 2] kept above 3, and a sum that nothing reads."""
    builder = GraphBuilder()
    y = builder.input("y", ValueType.of(Word(4, 0)))
    (square,) = builder.add("first", "square", Multiply((4, 4), Word(8, 0)), y, y)
    earlier = builder.tap("first", y, 2)
    builder.add("first", "unread", SumOfProducts.plain([4, 4], Word(5, 0)), y, y)
    difference = SumOfProducts((Term(0, 8, 1), Term(1, 4, -1)), 0, 0, Word(result_bits, 0))
    (total,) = builder.add("second", "total", difference, square, earlier)
    (kept,) = builder.add("second", "kept", Clamp(total.word, 3), total)
    return builder.graph({"out": kept})


def test_values_carry_their_ranges_and_unread_nodes_are_dropped():
    assert as_text(small_graph()) == (
        "inputs\n"
        "  y_0: 4 bits, fraction 0, -8 to 7, exact\n\n"
        "unit first\n"
        "  square_0: 8 bits, fraction 0, -56 to 64, exact\n    = y_0·y_0\n"
        "  y_0_tap_2: 4 bits, fraction 0, -8 to 7, exact\n    = y_0[t − 2]\n\n"
        "unit second\n"
        "  total_0: 8 bits, fraction 0, -63 to 72, exact\n    = +1·square_0 -1·y_0_tap_2\n"
        "  kept_0: 8 bits, fraction 0, 3 to 72, exact\n    = max(total_0, 3)\n\n"
        "outputs\n"
        "  out = kept_0\n"
    )


def test_the_interpreter_gives_the_same_in_blocks_of_any_size():
    y = np.random.default_rng(0).integers(-8, 8, 50)
    interpreter = Interpreter(small_graph())
    parts = [interpreter.push([part], len(part))["out"] for part in np.split(y, [0, 1, 2, 9])]
    assert np.concatenate(parts)[2:].tolist() == np.maximum(y[2:] ** 2 - y[:-2], 3).tolist()


def test_the_interpreter_stops_where_hardware_would_wrap():
    with pytest.raises(OverflowError):
        Interpreter(small_graph(result_bits=7)).push([np.full(3, -8)], 3)


def test_a_unit_has_the_values_that_cross_its_edge():
    first, second = small_graph().units.values()
    assert [*first.outputs] == [value.name for value in second.inputs] == ["square_0", "y_0_tap_2"]
    assert [*second.outputs] == ["kept_0"]


def with_last_node(graph, **changes):
    return replace(graph, nodes=(*graph.nodes[:-1], replace(graph.nodes[-1], **changes)))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda g: replace(g, nodes=g.nodes[::-1]), "read before it is assigned"),
        (lambda g: replace(g, nodes=(g.nodes[0], *g.nodes)), "square_0 is assigned twice"),
        (lambda g: replace(g, nodes=g.nodes[:-1]), "out: nothing drives it"),
        (lambda g: with_last_node(g, operands=g.inputs), "wrong width"),
        (lambda g: with_last_node(g, operation=Clamp(Word(8, 0), 4)), "a type is wrong"),
        (lambda g: with_last_node(g, results=(Value("x", g.inputs[0].type),)), "a type is wrong"),
    ],
)
def test_the_validator_finds_a_damaged_graph(damage, message):
    with pytest.raises(GraphError, match=message):
        damage(small_graph()).validate()


@pytest.mark.parametrize("name", PINNED_TABLES)
def test_each_pass_gives_a_valid_graph(name):
    graph = stored_plan(name).graph
    first_output = dict([*graph.outputs.items()][:1])
    for result in (
        graph,
        graph.needed_for(first_output),
        serial_part(graph),
        scheduled_part(graph),
        *graph.units.values(),
    ):
        result.validate()


def test_every_operation_is_used_and_has_its_entry_in_every_back_end():
    used = set()
    for name in PINNED_TABLES:
        used |= {type(node.operation) for node in stored_plan(name).graph.nodes}
    integrated = with_integrators(make_plan(load_spec("notch")).core_graph)
    used |= {type(node.operation) for node in integrated.nodes}
    adjustable = Family(load_spec("notch")).plan.core_graph
    used |= {type(node.operation) for node in adjustable.nodes}
    assert used == {*Operation.__subclasses__(), WrappingSum}
    # A lattice is a serial unit of its own.
    assert {*CIRCUITS} == {*NEEDS} == used - {FilterByLattice}
    # Only lanes have integrators, and with them sums that wrap.
    assert {*STEPS} == {*JOBS, Delay, Coefficient} == used - {FilterByLattice, WrappingSum}


def test_an_estimate_leaves_the_garbage_collector_alone_and_warns_of_nothing(recwarn):
    plan = stored_plan("harmonics")
    gc.collect()
    recwarn.clear()
    gc.freeze()
    try:
        before = gc.get_freeze_count(), gc.get_threshold(), gc.isenabled()
        for architecture in ("pipelined", "folded"):
            estimate(plan, find_board("ulx3s"), architecture)
        assert gc.get_freeze_count() > 0.9 * before[0]
        assert (gc.get_threshold(), gc.isenabled()) == before[1:]
    finally:
        gc.unfreeze()
    gc.collect()
    assert not recwarn.list


@pytest.mark.parametrize("name", ["odd_windows", "separate_channels", "clusters", "qrs_lite"])
def test_a_simplified_graph_gives_the_same_bits(name):
    plan = stored_plan(name) if name in PINNED_TABLES else make_plan(load_spec(name, rate=360))
    plan = replace(plan, streams=1)
    graph = simplified(plan.graph)
    graph.validate()
    recording = checked_recording(plan, *pinned_recording(plan, 200))
    expected, found = (graph_outputs(each, recording) for each in (plan.graph, graph))
    assert all(np.array_equal(found[port], codes) for port, codes in expected.items())
    if name == "qrs_lite":
        assert (len(plan.graph.nodes_of(Logarithm)), len(graph.nodes_of(Logarithm))) == (3, 1)


def test_only_what_the_heights_do_not_need_is_on_demand():
    graph = make_plan(load_spec("qrs", rate=360)).core_graph
    on_demand = [node for node in graph.nodes_of(Logarithm) if node in graph.nodes_on_demand]
    assert (len(on_demand), len(graph.nodes_of(Logarithm))) == (8, 9)
    assert not any(node.operation.has_state for node in graph.nodes_on_demand)
    assert as_text(graph).count("at candidates only") == len(graph.nodes_on_demand)
    assert not stored_plan("two_sided_line").core_graph.nodes_on_demand


@pytest.mark.parametrize("name", ["two_sided_line", "subtotals", "channels", "features"])
def test_each_value_keeps_its_bound(name):
    """A plan that is far finer stands in for exact arithmetic, so both must have one form."""
    tables = PINNED_TABLES[name] | {"planner_revision": 1 if name == "features" else 2}
    coarse, fine = (
        planned(tables | {"accuracy": {"lcr": lcr, "estimate": 50 * lcr}}) for lcr in (0.1, 1e-5)
    )
    recording = checked_recording(coarse, hard_recording(coarse))

    def values(plan):
        roles = "cross_correlation", "energy", "entry", "square", "residual_energy", "cost"
        named = by_name(*(node.results for node in plan.graph.nodes if node.role in roles))
        codes = graph_outputs(plan.graph.needed_for(named), recording)
        for key, value in named.items():
            numbers = [Fraction(int(code)) for code in codes[key][plan.window_length :]]
            unit = Fraction(2) ** -value.word.fraction
            yield key, (np.array(numbers) * unit - Fraction(value.bound.bias), value.bound.error)

    exact, shares = dict(values(fine)), []
    for key, (numbers, error) in values(coarse):
        allowed = error + exact[key][1]
        found = np.abs(numbers - exact[key][0]).max()
        assert found <= allowed, key
        shares.append(found / (allowed or 1))
    assert max(shares) > 0.5
