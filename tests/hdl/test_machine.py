"""The folded machine's operations on numbers that no signal gives, against Python's integers."""

import random
from dataclasses import replace

import pytest
from amaranth import Module, Signal, signed
from amaranth.sim import Simulator

from alssm.compiler.graph.nonlinear import Divide, Division, Multiply
from alssm.compiler.graph.sum_of_products import SumOfProducts, Term
from alssm.maths.fixed_point import Word, code_range
from alssm_hdl.folded import operations
from alssm_hdl.folded.assembler import Assembler
from alssm_hdl.folded.divider import attach_divider
from alssm_hdl.folded.machine import Machine
from alssm_hdl.folded.partial_products import Scaled, linear

WIDE = 200


def computed(work, inputs, divider=None):
    """What `work` makes of some pairs of a value and a width."""
    code = Assembler()
    results = work(code, [code.compute(linear([], value), width) for value, width in inputs])
    done = [code.send(str(n), linear([Scaled(result)]), WIDE) for n, result in enumerate(results)]
    program = code.program(max(done))
    m, seen = Module(), []
    m.submodules.machine = machine = Machine(program)
    ports = [Signal(signed(WIDE)) for _ in results]
    for n, port in enumerate(ports):
        machine.load(m, str(n), port)
    if divider:
        attach_divider(m, machine, divider)

    async def run(context):
        await context.tick().until(machine.ready)
        context.set(machine.start, 1)
        await context.tick().repeat(max(done) + 1)
        seen.extend(map(context.get, ports))

    simulator = Simulator(m)
    simulator.add_clock(1e-6)
    simulator.add_testbench(run)
    simulator.run()
    return seen


def some_code(draw, width):
    lowest, highest = code_range(width)
    return draw.choice([lowest, highest, -1, 0, draw.randint(lowest, highest)])


@pytest.mark.parametrize("seed", range(25))
def test_an_update_rounds_once_and_saturates(seed):
    draw = random.Random(seed)
    widths = [draw.choice([1, 2, 15, 16, 30, 31, 47]) for _ in range(3)]
    entry, first, second = values = [some_code(draw, width) for width in widths]
    a, b, offset = (some_code(draw, draw.choice([2, 16, 17, 40])) for _ in range(3))
    terms = Term(0, widths[0], a), Term(1, widths[1] + widths[2], b)
    total = SumOfProducts(terms, offset, draw.randint(0, 50), Word(draw.randint(1, 70), 0))
    lowest, highest = code_range(total.word.width)
    expected = min(highest, max(lowest, (a * entry + b * first * second + offset) >> total.shift))

    def work(code, numbers):
        exact = Multiply((widths[1], widths[2]), Word(widths[1] + widths[2], 0))
        addends = [numbers[0], operations.whole_product(code, exact, *numbers[1:])]
        roomy = replace(total, word=Word(total.widest, 0))
        return [operations.saturated(code, roomy, addends, total.word.width)]

    assert computed(work, zip(values, widths, strict=True)) == [expected]


@pytest.mark.parametrize(
    ("numerator", "divisor", "is_usable"),
    [
        (12345678, 70001, True),
        (-12345678, 70001, True),
        (-(9 << 16), 9, True),
        (-(9 << 16) - 1, 9, False),
        ((9 << 16) - 1, 9, True),
        (9 << 16, 9, False),
        (3, 8, False),
        (3, -50, False),
        (-(2**30), 2**30 - 1, True),
    ],
)
def test_a_pivot_divides_or_drops_out(numerator, divisor, is_usable):
    size = operations.DividerSize(divisor=30, quotient=20)
    pivot = Divide(
        (31, 31),
        9,
        (Division(1, 3, Word(20, 0), 2, Word(29, 0)), Division(0, 0, Word(2, 0), 0, Word(31, 0))),
    )
    results = computed(
        lambda code, numbers: operations.divisions(code, pivot, numbers, size),
        [(divisor, 31), (numerator, 31)],
        size,
    )
    quotient, remainder = divmod(numerator << 3, divisor)
    assert results == ([quotient, remainder >> 2, 1, 0] if is_usable else [0] * 4)
