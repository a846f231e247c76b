"""Blends in fixed point, and the energies that tests explain."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from alssm.compiler.graph.nonlinear import Logarithm
from alssm.compiler.graph.operation import Progress
from alssm.compiler.graph.sum_of_products import SumOfProducts, Term
from alssm.compiler.limits import MOST_MIX_WEIGHT
from alssm.compiler.plan.emitting.arithmetic import Blending, BlendSum, Costs, HypothesisCost, Pool
from alssm.compiler.planner.quantise import nearest, sum_of_products
from alssm.compiler.rules.detector import qualified
from alssm.compiler.spec.blends import WEIGHT_FRACTION, Blend
from alssm.compiler.spec.costs import CostSet
from alssm.compiler.stages.heights import HEIGHT_BITS, HEIGHT_FRACTION
from alssm.maths.fixed_point import Word
from alssm.maths.precise import Real, mp

MEASURE_WORD = Word(HEIGHT_BITS + 1, HEIGHT_FRACTION)
MIX_WORD = Word(MEASURE_WORD.width + MOST_MIX_WEIGHT.bit_length(), HEIGHT_FRACTION)


def blending_error(fraction: int) -> Real:
    """What blending adds to an LCR's error, if the logarithms have so many fraction bits.

    Each side loses half a code to the factor of a mean, to its rounding, and to that of the sum.
    """
    return mp.ldexp(3, -fraction)


def with_differences(costs: Costs, pairs: Mapping[str, tuple[str, str]]) -> Costs:
    """Appends J_against − J_test + ε for each pair. What the two have in common cancels exactly."""
    by_name = {hypothesis.name: hypothesis for hypothesis in costs.hypotheses}
    differences = (
        _difference(name, by_name[test], by_name[against])
        for name, (test, against) in pairs.items()
    )
    return replace(costs, hypotheses=(*costs.hypotheses, *differences))


def blending_of(hypotheses: Sequence[HypothesisCost], table: Logarithm, whole: CostSet) -> Blending:
    """Returns the blends of the `hypotheses` of all costs of a spec."""
    word = table.word
    offsets = whole.part_offsets
    numbers = {hypothesis.name: n for n, hypothesis in enumerate(hypotheses)}
    pools: dict[tuple[int, ...], int] = {}

    def logarithm_of(floor: int, cost: str) -> Real:
        """Without a residual it is the table's, so that a height can equal an LCR to the bit."""
        if not whole.costs[cost].fullest:
            return mp.log(floor) / 2
        (codes,) = table.evaluate([np.array([floor], object)], Progress())
        return mp.ldexp(int(codes[0]), -word.fraction)

    def blend_sum(name: str, blend: Blend, result: Word, *, from_floor: bool) -> BlendSum:
        weights = Counter[tuple[int, int]]()
        constant = mp.zero
        for part in blend.parts:
            hypothesis = qualified(blend.cost, part.hypothesis)
            sources = tuple(numbers[whole.of_copy(hypothesis, c)] for c in blend.channels)
            pool = pools.setdefault(sources, len(pools))
            weights[pool, whole.ahead(blend.cost) - part.offset] += part.weight
            floor = hypotheses[sources[0]].floor
            constant -= mp.ldexp(part.weight, -WEIGHT_FRACTION) * logarithm_of(floor, blend.cost)
        factors = [mp.ldexp(weight, -WEIGHT_FRACTION) for weight in weights.values()]
        constant = nearest(constant, word.fraction) if from_floor else mp.zero
        total = sum_of_products([word] * len(weights), factors, result, constant)
        if from_floor and any(each.cost.offset_setting for each in hypotheses):
            total = _with_adjustable_offset(total, sum(map(abs, factors)), word)
        return BlendSum(name, tuple(weights), total)

    # An LCR cancels the logarithm of the floor, so only the measures take it off.
    logarithms = [blend_sum(n, b, word, from_floor=False) for n, b in whole.compared.items()]
    measures = []
    for name, blend in whole.measured.items():
        coarse = MIX_WORD if blend.is_mix else MEASURE_WORD
        result = Word(word.width + 2, word.fraction) if blend.is_fine else coarse
        measures.append(blend_sum(name, blend, result, from_floor=True))
    return Blending(
        ahead=offsets[-1],
        depth=len(offsets) - 1,
        pools=tuple(_pool(sources, word) for sources in pools),
        logarithms=tuple(logarithms),
        measures=tuple(measures),
    )


def _with_adjustable_offset(total: SumOfProducts, gain: Real, logarithm: Word) -> SumOfProducts:
    """The offset takes off the logarithms of floors that are settings."""
    exact = total.word.fraction + total.shift
    width = logarithm.width - logarithm.fraction + int(gain + 1).bit_length() + exact
    return replace(total, offset_setting=Word(width + 1, 0))


def _pool(sources: tuple[int, ...], word: Word) -> Pool:
    count = len(sources)
    wide = Word(word.width + (count - 1).bit_length(), word.fraction)
    total = SumOfProducts(tuple(Term(source, word.width, 1) for source in sources), 0, 0, wide)
    # The factor is rounded down, so that the mean fits the word, and it errs by under half a code.
    factor = mp.ldexp((1 << wide.width) // count, -wide.width)
    return Pool(total, sum_of_products([wide], [factor], word))


def _difference(name: str, test: HypothesisCost, against: HypothesisCost) -> HypothesisCost:
    shift = max(test.cost.shift, against.cost.shift)
    coefficients = Counter[tuple[int, int]]()
    offset = against.floor << shift
    for sign, cost in ((1, against.cost), (-1, test.cost)):
        factor = sign << (shift - cost.shift)
        offset += factor * cost.offset
        for term in cost.terms:
            coefficients[term.source, term.width] += factor * term.coefficient
    terms = tuple(Term(*place, factor) for place, factor in coefficients.items() if factor)
    word = against.cost.word
    setting = against.cost.offset_setting and Word(word.width + shift + 1, 0)
    total = SumOfProducts(terms, offset, shift, word, setting)
    return HypothesisCost(name, columns=0, rank=0, cost=total, floor=against.floor)
