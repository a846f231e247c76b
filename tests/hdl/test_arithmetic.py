"""The circuits of the plan's operations, against Python's integers."""

import random

import pytest
from amaranth import Cat, ClockDomain, Const, Module, Shape, Signal, signed
from amaranth.sim import Simulator

from alssm.compiler.graph.nonlinear import Divide, Division, Multiply
from alssm.compiler.graph.sum_of_products import SumOfProducts, Term
from alssm.maths.fixed_point import Word, code_range
from alssm_hdl.arithmetic.constant_products import sums_circuit
from alssm_hdl.arithmetic.divider import Divider
from alssm_hdl.arithmetic.multiplier import Multiplier
from alssm_hdl.arithmetic.squarer import Squarer
from alssm_hdl.arithmetic.tiling import best_hard_products, tiled
from alssm_hdl.lib.comparison import is_less
from alssm_hdl.lib.delays import _FEEDBACK, _state_after
from alssm_hdl.lib.style import Style


def respond(unit, inputs, outputs, rows):
    """The outputs for each row of inputs, sent at one row per clock."""
    seen = []

    async def bench(context):
        for row in rows + rows[:1] * unit.latency:
            for port, value in zip(inputs, row, strict=True):
                context.set(port, value)
            seen.append([context.get(port) for port in outputs])
            await context.tick()

    top = Module()
    top.domains.sync, top.submodules.unit = ClockDomain("sync"), unit
    simulator = Simulator(top)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return seen[unit.latency :]


def codes(generator, width):
    lowest, highest = code_range(width)
    return generator.choice([lowest, highest, -1, generator.randint(lowest, highest)])


@pytest.mark.parametrize("seed", range(60))
def test_constant_sums(seed):
    generator = random.Random(seed)
    widths = [generator.choice([1, 2, 9, 19, 25, 40]) for _ in range(generator.randint(1, 4))]

    def constant():
        magnitude = generator.getrandbits(generator.choice([1, 3, 30, 70])) << generator.choice(
            [0, 12]
        )
        return generator.choice([-1, 1]) * magnitude

    def operation():
        terms = [Term(n, width, constant()) for n, width in enumerate(widths)]
        shift = generator.choice([0, 1, 11])
        offset = generator.choice([0, abs(constant())]) + ((1 << shift) >> 1)
        return SumOfProducts(tuple(t for t in terms if t.coefficient), offset, shift, Word(130, 0))

    operations = [operation() for _ in range(generator.randint(1, 3))]
    rows = [[codes(generator, width) for width in widths] for _ in range(60)]
    products = [(t.width, t.coefficient) for op in operations for t in op.terms]
    hard_products = frozenset(product for product in products if generator.random() < seed % 3 / 2)
    multiplier = (25, 18) if seed % 4 > 1 else None
    style = Style(is_fast=seed % 2 == 1, hard_products=hard_products, multiplier=multiplier)
    unit = sums_circuit(widths, operations, style)
    assert respond(unit, unit.inputs, unit.outputs, rows) == [
        [
            (sum(t.coefficient * row[t.source] for t in op.terms) + op.offset) >> op.shift
            for op in operations
        ]
        for row in rows
    ]


@pytest.mark.parametrize("seed", range(20))
def test_every_tile_fits_one_multiplier_and_none_is_spent_past_the_budget(seed):
    generator = random.Random(seed)
    terms = [Term(n, generator.randint(8, 60), generator.getrandbits(50) - 2**49) for n in range(5)]
    total = SumOfProducts(tuple(terms), 0, 0, Word(120, 0))
    multipliers = tiled([total], best_hard_products(terms, spare=seed)).multipliers
    assert seed // 2 - 2 <= len(multipliers) <= seed
    for tile in multipliers:
        assert max(len(tile.bits), tile.factor.bit_length() + tile.is_signed) <= 18
    hard_products = best_hard_products(terms, None, (25, 18))
    for_amd = tiled([total], hard_products, (25, 18)).multipliers
    assert len(for_amd) < len(tiled([total], hard_products).multipliers)
    for tile in for_amd:
        short, long = sorted([len(tile.bits) + (not tile.is_signed), tile.factor.bit_length() + 1])
        assert short <= 18
        assert long <= 25


@pytest.mark.parametrize("width", [1, 2, 12, 18, 19, 24, 25, 35, 36, 41, 42, 52, 70])
@pytest.mark.parametrize("style", [Style(), Style(is_fast=True, uses_blocks=True)])
def test_squarer(width, style):
    generator, shift = random.Random(width), width // 2
    square = Multiply((width, width), Word(2 * width, 0), ((width % 2) << shift) >> 1, shift)
    unit = Squarer(square, style)
    rows = [[codes(generator, width)] for _ in range(80)]
    expected = [[(2 * value**2 + ((width % 2) << shift)) >> (shift + 1)] for (value,) in rows]
    assert respond(unit, unit.inputs, unit.outputs, rows) == expected


@pytest.mark.parametrize("widths", [(1, 1), (2, 12), (18, 18), (19, 35), (29, 53)])
def test_multiplier(widths):
    generator = random.Random(0)
    unit = Multiplier(Multiply(widths, Word(sum(widths), 0)), Style(is_fast=widths[0] % 2 == 1))
    rows = [[codes(generator, width) for width in widths] for _ in range(80)]
    assert respond(unit, unit.inputs, unit.outputs, rows) == [[a * b] for a, b in rows]


@pytest.mark.parametrize("bits_per_cycle", [1, 3])
def test_divider_on_every_input(bits_per_cycle):
    division = Division(1, shift=2, quotient=Word(4, 0), remainder_shift=1, remainder=Word(4, 0))
    style = Style(quotient_bits_per_cycle=bits_per_cycle)
    unit = Divider(Divide((5, 6), smallest=3, divisions=(division,)), style)
    rows = [[divisor, numerator] for divisor in range(-16, 16) for numerator in range(-32, 32)]
    expected = [
        [4 * n // d, 4 * n % d // 2] if d >= 3 and -8 <= 4 * n // d < 8 else [0, 0] for d, n in rows
    ]
    assert respond(unit, unit.inputs, unit.outputs, rows) == expected


@pytest.mark.parametrize("shape", [signed(6), Shape(9), signed(11)])
def test_a_comparison_with_a_constant_is_right_for_every_value(shape):
    value = Signal(shape)
    constants = [-1025, -17, -1, 0, 5, 16, 255, 300, 1024]
    less = Cat(*(Cat(is_less(value, Const(c)), is_less(Const(c), value)) for c in constants))

    async def bench(context):
        for code in range(1 << shape.width):
            context.set(value, code := Const(code, shape).value)
            truths = [(code < c) + 2 * (c < code) for c in constants]
            assert context.get(less) == sum(truth << (2 * n) for n, truth in enumerate(truths))

    simulator = Simulator(Module())
    simulator.add_testbench(bench)
    simulator.run()


@pytest.mark.parametrize("bits", _FEEDBACK)
def test_a_scrambled_ring_has_all_its_addresses(bits):
    states = [_state_after(steps, _FEEDBACK[bits]) for steps in range((1 << bits) - 1)]
    assert len({*states}) == len(states)
