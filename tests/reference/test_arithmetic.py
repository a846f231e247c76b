"""The golden model's wide sums in int64, against Python's integers."""

import random

import numpy as np
import pytest

from alssm import GoldenModel, Spec, load_spec, make_plan
from alssm.compiler.graph.nonlinear import Multiply
from alssm.compiler.graph.operation import Progress
from alssm.compiler.graph.sum_of_products import SumOfProducts, Term
from alssm.maths.fixed_point import Word
from tests.support.specs import assert_same, hard_recording, single_window


def codes(draw, width):
    ends = [-(1 << (width - 1)), (1 << (width - 1)) - 1, -1, 0, 1]
    return [draw.choice([draw.randint(*ends[:2]), draw.choice(ends)]) for _ in range(200)]


def test_sums_and_squares_of_any_width_are_exact():
    draw, wrapped = random.Random(0), 0
    for _ in range(1000):
        terms = [
            Term(
                n, draw.randint(2, 60), draw.getrandbits(draw.randint(1, 50)) * draw.choice([-1, 1])
            )
            for n in range(draw.randint(1, 6))
        ]
        inputs, offset = (
            [codes(draw, term.width) for term in terms],
            draw.getrandbits(draw.randint(1, 70)),
        )
        sums = [
            sum(t.coefficient * x for t, x in zip(terms, row, strict=True)) + offset
            for row in zip(*inputs, strict=True)
        ]
        shift = max(0, max(map(abs, sums)).bit_length() - draw.randint(1, 59))
        operation = SumOfProducts(tuple(terms), offset, shift, Word(60, 0))
        assert operation.of(np.array(inputs), (200,)).tolist() == [s >> shift for s in sums]
        wrapped += operation.needs_unwrapping and operation.widest + shift > 64

        shift = max(0, 2 * terms[0].width - draw.randint(1, 59))
        square = Multiply((terms[0].width,) * 2, Word(60, 0), (1 << shift) >> 1, shift)
        (squares,) = square.evaluate([np.array(inputs[0])] * 2, Progress())
        assert squares.tolist() == [(x * x + ((1 << shift) >> 1)) >> shift for x in inputs[0]]
    assert wrapped > 500


def test_a_sum_that_wraps_back_into_its_word_is_an_overflow():
    operation = SumOfProducts((Term(0, 40, 1 << 40),), 0, 4, Word(30, 0))
    with pytest.raises(OverflowError):
        operation.of([np.array([1 << 28])], (1,))


@pytest.mark.parametrize(
    "spec",
    [
        *map(load_spec, ("notch", "edge")),
        *(
            Spec(**single_window(0, 2, bits=b, gamma=g))
            for b in (12, 16)
            for g in (0.001, 0.03, 900)
        ),
    ],
)
def test_a_whole_plan_gives_the_bits_of_python_integers(monkeypatch, spec):
    plan = make_plan(spec)
    quick = GoldenModel(plan).run(samples := hard_recording(plan))
    monkeypatch.setattr("alssm.compiler.graph.codes._WIDEST_WRAPPED_SUM", 0)
    assert_same(quick, GoldenModel(plan).run(samples))
