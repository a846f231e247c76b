"""Windows as whole polynomials, and the passes that rearrange their sums."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from alssm import CEngine, GoldenModel, InputError, Plan, Spec, load_spec, make_plan
from alssm.compiler.graph.combs import with_combs
from alssm.compiler.graph.integrators import with_integrators
from alssm.compiler.graph.interpreter import Interpreter
from alssm.compiler.graph.lanes import can_unroll, in_lane, unrolled
from alssm.compiler.graph.nonlinear import Divide
from alssm.compiler.graph.stateful import Accumulator
from alssm.compiler.graph.windowed_recursion import WindowedRecursion
from alssm.compiler.spec.line_model import without_shorthand
from alssm.engines.golden.model import graph_outputs
from alssm.engines.runtime.block import Block
from alssm.engines.vectors.worst_case import worst_case_weights
from alssm.maths.whole_polynomials import whole_pieces
from tests.support.basis import piece_weights
from tests.support.bounds import assert_bounds_hold
from tests.support.direct import DirectFit
from tests.support.pinned import stored_plan
from tests.support.random_specs import polynomial_tables
from tests.support.specs import (
    assert_same,
    hard_recording,
    planned,
    planned_exactly,
    single_window,
    with_weights,
)

NOTCH = make_plan(load_spec("notch"))
SEEDS = [*range(3), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 24))]


def is_exact(plan):
    return all(each.is_exact for each in plan.graph.operations(WindowedRecursion))


def worst_block(plan):
    samples = hard_recording(plan)
    if not plan.weight_bits:
        return Block.in_full(samples, plan)
    weights = worst_case_weights(plan, np.random.default_rng(0))
    return Block(samples, np.resize(weights, samples.shape))


@pytest.mark.parametrize("tolerance", [0.01, 0.002])
@pytest.mark.parametrize(
    "weights",
    [
        0.99 ** np.arange(101),
        0.9 ** np.arange(5),
        3.7 * 1.0001 ** np.arange(9000),
        np.array([0.3]),
        1 + np.sin(np.linspace(0, 1.5, 80)),
    ],
    ids=["fading", "short", "long", "lone", "arch"],
)
def test_whole_pieces_follow_their_weights(weights, tolerance):
    scale, (flat, pieces) = whole_pieces([(-9, np.ones(4)), (-5, weights)], tolerance, 8)
    assert [(piece.first, piece.last) for piece in flat] == [(-9, -6)]
    assert [piece.first for piece in pieces] == [-5, *(piece.last + 1 for piece in pieces[:-1])]
    drawn = np.concatenate([piece_weights(piece, scale) for piece in pieces]).astype(float)
    assert np.abs(np.log(drawn / weights)).max() <= 1.005 * tolerance


def test_a_steep_window_has_too_many_pieces():
    assert whole_pieces([(0, 0.8 ** np.arange(100))], 0.01, 8) is None


def test_the_planner_takes_exact_sums_only_where_they_are_smaller():
    assert is_exact(NOTCH)
    assert [len(segment.pieces) for segment in NOTCH.segments] == [1, 1]
    assert not is_exact(make_plan(load_spec("edge")))
    assert not is_exact(make_plan(load_spec("notch").model_copy(update={"planner_revision": 1})))
    assert Plan.from_json(NOTCH.to_json()).segments == NOTCH.segments


def test_a_finer_window_is_followed_more_closely():
    tables = single_window(-20, 20, gamma=0.98)
    for window in (0.005, 0.0005):
        plan = planned_exactly(tables | {"accuracy": {"window": window}})
        assert plan.segments[0].pieces
        assert 0 < plan.error.window <= 2 * window


@pytest.mark.parametrize("seed", SEEDS)
def test_random_specs_keep_their_bounds_in_both_forms(seed):
    tables = polynomial_tables(seed, longest=60 if seed < 3 else 300)
    assert_bounds_hold(tables, seed, plan=planned_exactly(tables))
    assert_bounds_hold(tables | {"planner_revision": 1}, seed)


@pytest.mark.slow
def test_most_seeds_draw_exact_sums_and_some_a_hop():
    plans = [planned_exactly(polynomial_tables(seed)) for seed in range(24)]
    assert sum(any(segment.pieces for segment in plan.segments) for plan in plans) >= 12
    assert sum(plan.hop > 1 for plan in plans) >= 8


def assert_passes_keep_every_bit(plan):
    block = worst_block(plan)
    block = block[: len(block) // 8 * 8]
    whole = slice(plan.window_length - 1, None)
    expected = graph_outputs(plan.graph, block)
    graph = plan.core_graph
    forms = [with_combs(graph, is_serial=True), with_combs(graph, is_serial=False)]
    forms += [with_integrators(graph), with_integrators(forms[-1])]
    for form in forms:
        form.validate()
        for port, codes in graph_outputs(form, block).items():
            assert np.array_equal(codes[whole], expected[port][whole]), port

    columns = [*block.samples.T, *block.weights.T][: len(graph.inputs)]
    for form, lanes in zip(filter(can_unroll, forms[2:]), (8, 2), strict=False):
        wide = unrolled(form, lanes, range(lanes))
        wide.validate()
        inputs = [column[lane::lanes] for lane, column in product(range(lanes), columns)]
        outputs = Interpreter(wide).push(inputs, len(block) // lanes)
        for port, codes in expected.items():
            joined = np.column_stack([outputs[in_lane(port, lane)] for lane in range(lanes)])
            assert np.array_equal(joined.ravel()[whole], codes[whole]), port


@pytest.mark.parametrize("seed", SEEDS)
def test_the_passes_and_the_c_model_keep_every_bit(seed):
    plan = planned_exactly(polynomial_tables(seed, longest=60, weights=2 * (seed % 8 == 7)))
    assert_passes_keep_every_bit(plan)
    block = worst_block(plan)
    given = block.samples, block.weights if plan.weight_bits else None
    assert_same(CEngine(plan).run(*given), GoldenModel(plan).run(*given))


@pytest.mark.parametrize("name", ["subtotals", "tracker", "separate_channels", "odd_windows"])
def test_so_they_do_for_a_stored_plan(name):
    assert_passes_keep_every_bit(stored_plan(name))


def test_sums_that_end_alike_share_their_accumulators():
    # κ and ξ₀ take 3 each. The other two of ξ take 4 each, of which the first is that of ξ₀.
    combs = with_combs(NOTCH.core_graph, is_serial=False)
    assert (len(combs.nodes_of(Accumulator)), combs.nodes_of(WindowedRecursion)) == (12, [])


def test_sums_may_pass_64_bits():
    plan = planned_exactly(single_window(-700, 700, degree=3, bits=30, gamma=0.9995))
    assert max(value.width for value in plan.graph.producers) > 64
    assert_passes_keep_every_bit(plan)


def test_a_stored_plan_may_not_hide_a_sum_that_never_heals():
    hidden = replace(NOTCH, graph=with_combs(NOTCH.core_graph, is_serial=True))
    with pytest.raises(InputError, match="never heals"):
        Plan.from_json(hidden.to_json())


def two_lines(test, against, weights=1, gamma=(1.03, 0.98), **keys):
    """With every table written out, as the direct fit needs it."""
    line = {"from": -9, "to": 12, "gamma": gamma}
    rule = {"test": [test], "against": against, "threshold": 0.2, "distance": 3}
    spec = Spec(
        input={"bits": 10, "weights": weights} | keys, two_sided_line=line, detectors={"d": rule}
    )
    return without_shorthand(spec).model_dump(by_alias=True, exclude_unset=True, exclude_none=True)


@pytest.mark.parametrize(
    "tables",
    [
        two_lines("left_horizontal", "straight"),
        two_lines("step", "horizontal", weights=3, gamma=(1, 1), noise=0.01),
        with_weights(single_window(-5, 5, degree=1, gamma=0.97)),
    ],
    ids=["common pivot", "other pivots", "no unknown"],
)
def test_determinants_keep_their_bound_even_in_an_empty_window(tables):
    plan = planned(tables)
    assert not plan.graph.nodes_of(Divide)
    assert not plan.has_dividers
    weights = worst_case_weights(plan, np.random.default_rng(0))
    samples = np.resize(hard_recording(plan), weights.shape)
    result = GoldenModel(plan).run(samples, weights)
    assert_same(CEngine(plan).run(samples, weights), result)
    (column,) = plan.detectors[0].columns
    direct = DirectFit(tables, plan)
    energies = []
    for index in range(0, len(samples), 3):
        expected, least_energy = direct.weighted(samples, weights, index)
        assert abs(result.trace[column][index] - expected[column]) <= plan.error.arithmetic
        energies.append(least_energy)
    assert min(energies) < 1e-12


def test_a_readout_or_a_third_unknown_needs_the_divider():
    with_estimate = two_lines("peak", "straight") | {"estimates": {"level": {"hypothesis": "peak"}}}
    assert planned(with_estimate).has_dividers
    assert planned(two_lines("continuous", "straight")).has_dividers
