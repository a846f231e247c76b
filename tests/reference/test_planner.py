import math
import re
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from alssm import GoldenModel, InputError, Plan, load_spec, make_plan, parse_spec
from alssm.compiler.graph.codes import in_word
from alssm.compiler.graph.operation import Progress
from alssm.compiler.graph.windowed_recursion import WindowedRecursion
from alssm.compiler.planner.logarithm import LogarithmDesign
from alssm.compiler.planner.quantise import Quantity
from alssm.compiler.planner.recursion import plan_recursion
from alssm.compiler.window.kernels import Source, Summand
from alssm.compiler.window.pieces import Piece
from alssm.maths.fixed_point import Word
from alssm.maths.modes import Growth
from alssm.maths.precise import mp
from tests.support.bounds import assert_bounds_hold
from tests.support.random_specs import random_tables
from tests.support.specs import (
    SMALL_TOML,
    hard_recording,
    joined_curves,
    planned,
    single_window,
    small_recording,
)


@pytest.mark.parametrize("seed", range(45))
def test_random_specs_keep_their_bound_and_never_overflow(seed):
    assert_bounds_hold(random_tables(seed), seed)


@pytest.mark.parametrize(
    "tables",
    [
        single_window(-1500, 1499, degree=8, bits=32),
        single_window(0, 2999, bits=24, gamma=0.99),
        single_window(0, 2999, bits=24, gamma=0.5),
        single_window(-2999, 0, bits=24, gamma=1.1),
        single_window(-10, 10, degree=3, gamma=1.0000001),
        single_window(2000, 2013, degree=8),
        single_window(-2, 0, degree=5),
        single_window(0, 0, degree=0, bits=2),
        single_window(-9, 9) | {"input": {"bits": 8, "noise": 500}},
    ],
    ids=[
        "wide",
        "long right",
        "steep right",
        "steep left",
        "nearly flat",
        "distant",
        "underdetermined",
        "one sample",
        "drowned",
    ],
)
def test_extreme_specs_keep_their_bound(tables):
    assert_bounds_hold(tables, points=3)


@pytest.mark.parametrize(
    ("pole", "anchor"),
    [*product([17 / 16, 1, 29 / 32, -0.875], [0, -9]), (0.75 + 0.625j, 0), (-0.5 - 0.875j, 0)],
)
def test_each_section_stays_within_its_own_bound_and_comes_near_it(pole, anchor):
    length, random = 9, np.random.default_rng(0)
    piece = Piece(
        Source(Summand.SAMPLE, 0, "window"),
        Growth.of(1 / mp.mpmathify(pole)),
        1 - length,
        0,
        anchor,
    )
    signal = Quantity(Word(8, 0), mp.mpf(128), mp.zero)
    recursion, outputs = plan_recursion(piece, 0, signal, [mp.one / 4] * 3)
    samples = random.integers(-128, 128, 200_000)
    operation = WindowedRecursion(8, 0, length, recursion.sections, recursion.parts)
    leaving = np.concatenate([np.zeros(length, int), samples[:-length]])
    results = operation.evaluate([samples, leaving], Progress(range(len(samples))))
    codes = [result[length - 1 :] for result in results]
    for number, output in enumerate(outputs):
        n, is_imaginary = divmod(number, recursion.parts)
        response = [
            math.prod(range(age + 1, age + n + 1)) / math.factorial(n) * pole**age
            for age in range(anchor, anchor + length)
        ]
        exact = np.convolve(
            samples, np.imag(response) if is_imaginary else np.real(response), "valid"
        )
        error = np.abs(
            np.ldexp(codes[number], -output.word.fraction) - exact - float(output.bias)
        ).max()
        assert output.error / 4 / recursion.parts**2 <= error <= output.error


@pytest.mark.parametrize("allowance", [0.1, 1e-3, 1e-5, 1e-7])
def test_the_logarithm_stays_within_its_bound_and_comes_near_it(allowance):
    design = LogarithmDesign(allowance)
    table = design.tables(50)
    codes = np.exp2(np.random.default_rng(0).uniform(0, 49, 200_000)).astype(np.int64)
    errors = np.ldexp(table.evaluate([codes], Progress())[0], -table.word.fraction) - 0.5 * np.log(
        codes
    )
    assert design.error / 3 <= np.ptp(errors) <= design.error


@pytest.mark.parametrize("section", [0, 1])
def test_the_worst_cases_need_every_bit_of_a_state(section, monkeypatch):
    plan = make_plan(load_spec("notch"))
    state = (
        plan.graph.units["cross_correlation"]
        .operations(WindowedRecursion)[1]
        .sections[section]
        .update.word
    )
    samples = hard_recording(plan)
    GoldenModel(plan).run(samples)

    def in_narrower_word(codes, word):
        return in_word(codes, replace(word, width=word.width - 1) if word is state else word)

    monkeypatch.setattr("alssm.compiler.graph.windowed_recursion.in_word", in_narrower_word)
    with pytest.raises(OverflowError):
        GoldenModel(plan).run(samples)


def test_hypotheses_share_the_projections_of_their_common_subspace():
    plan = make_plan(load_spec("notch"))
    assert [hypothesis.rank for hypothesis in plan.hypotheses] == [2, 2]
    assert sum(node.role == "square" for node in plan.graph.nodes) == 3


def test_segments_that_meet_in_one_curve_share_its_constants():
    """The three directions of the notch need 1, 2 and 2 constants, which are what G has."""
    graph = make_plan(load_spec("notch")).graph
    projections = [graph.producers[n.operands[0]] for n in graph.nodes if n.role == "square"]
    assert [len(node.operands) for node in projections] == [1, 2, 2]


@pytest.mark.parametrize("gamma", [[1, 1], [1.2, 0.7], [0.9, 1.3]])
@pytest.mark.parametrize("level_after", [1, 2])
@pytest.mark.parametrize("degree", [1, 2])
def test_segments_are_joined_where_the_curves_meet_and_keep_the_bound(gamma, level_after, degree):
    tables = joined_curves(gamma, level_after, degree)
    assert_bounds_hold(tables)
    tables |= {"planner_revision": 1}  # only rounded recursions are joined so
    plan = planned(tables)
    assert [
        r.length for r in plan.graph.units["cross_correlation"].operations(WindowedRecursion)
    ] == ([7, 9] if level_after == 1 else [6, 10])
    assert_bounds_hold(tables)


@pytest.mark.parametrize(
    ("shapes", "rank"),
    [
        ([[1, 0, 0], [2, 0, 0]], 1),
        ([[0.1, 0.2, 0], [0.3, 0.6, 0]], 1),
        ([[1 / 3, 1, 0], [1, 3, 0]], 1),
        ([[0, 0, 0], [0, 1, 0]], 1),
        ([[0, -1, 1], [1, 0, 0]], 1),  # i² − i vanishes on both samples
        ([[1, 0, 0], [1, 1e-9, 0]], 2),
    ],
)
def test_dependent_columns_are_reduced(shapes, rank):
    tables = single_window(0, 1, degree=2, gamma=0.9)
    tables["hypotheses"]["fit"] = {"shapes": [{"curve": shape} for shape in shapes]}
    fit = planned(tables).hypotheses[1]
    assert (fit.name, fit.columns, fit.rank) == ("fit", 2, rank)


def test_noise_that_drowns_everything_is_refused():
    with pytest.raises(InputError, match=r"input\.noise"):
        planned(single_window(-9, 9) | {"input": {"bits": 4, "noise": 1e9}})


def test_a_plan_reads_back_from_its_json():
    plan = planned(random_tables(3))
    assert Plan.from_json(plan.to_json()) == plan


def stored(name):
    return GoldenModel(Plan.from_json((Path(__file__).parent / "stored" / name).read_text()))


@pytest.mark.parametrize("name", [f"plan_format_{number}.json" for number in (1, 2, 3, 4)])
def test_a_stored_plan_still_runs(name):
    events = stored(name).run(small_recording()).events
    assert [event.index for event in events] == [20, 40, 60, 80, 100]


@pytest.mark.parametrize("number", [1, 2, 3])
def test_a_stored_plan_still_gives_the_bits_that_it_gave(number):
    trace = stored(f"plan_format_{number}.json").run(np.arange(500) ** 2 % 251 - 125).trace
    assert trace["corner.peak"].sum() == 25.8857421875


def test_a_stored_plan_with_weights_still_gives_the_bits_that_it_gave():
    samples = np.where(np.isin(range(110), [38, 41, 43, 65]), np.nan, small_recording())
    lcrs = [event.lcr for event in stored("plan_format_1_weights.json").run(samples).events]
    assert lcrs == [3.5615234375, 3.48583984375, 3.53271484375, 3.5615234375, 3.5615234375]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:-20], "not a whole plan"),
        (lambda text: text.replace('"floor"', '"flour"'), "not a whole plan"),
        (lambda text: re.sub(r'"format": \d+', '"format": 99', text), "format 99.*upgrade"),
    ],
)
def test_a_damaged_or_newer_plan_is_refused(damage, message):
    with pytest.raises(InputError, match=message):
        Plan.from_json(damage(make_plan(parse_spec(SMALL_TOML)).to_json()))
