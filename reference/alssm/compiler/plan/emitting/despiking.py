"""The repair of spikes, from operations that all back ends have."""

from collections.abc import Mapping

from alssm.compiler.graph.bounds import EXACT
from alssm.compiler.graph.graph import SOURCE, GraphBuilder, Value
from alssm.compiler.graph.nonlinear import Clamp
from alssm.compiler.graph.sum_of_products import SumOfProducts
from alssm.compiler.spec.prefilters import NEIGHBOURS
from alssm.maths.fixed_point import Word

_UNIT = "despiking"


def despiked(builder: GraphBuilder, sample: Value, width: int) -> Value:
    """Returns a sample, limited to the range of four neighbours and as much again on each side.

    A ramp, a step and any wave that is twice as wide as a spike stay as they are.
    """

    def tap(neighbour: int) -> Value:
        return builder.tap(
            f"{sample.name}_delay_line", sample, (max(NEIGHBOURS) - neighbour) * width
        )

    def total(role: str, factors: Mapping[Value, int], word: Word = sample.word) -> Value:
        operation = SumOfProducts.exact(((v.width, f) for v, f in factors.items()), word)
        return builder.add(_UNIT, role, operation, *factors, bounds=[EXACT])[0]

    def excesses(spare_bits: int, *sums: Mapping[Value, int]) -> list[Value]:
        """Returns max(0, sum) of each. They stand side by side, which hides their latencies."""
        wide = Word(sample.width + spare_bits, 0)
        differences = [total("spread", factors, wide) for factors in sums]
        return [builder.add(_UNIT, "excess", Clamp(wide, 0), each)[0] for each in differences]

    first, second, third, fourth = map(tap, NEIGHBOURS)
    centre = tap(0)
    earlier, later = excesses(1, {first: 1, second: -1}, {third: 1, fourth: -1})
    # The higher of the first two is second + earlier, and the lower is first − earlier.
    above, below = excesses(
        1,
        {second: 1, earlier: 1, fourth: -1, later: -1},
        {first: 1, earlier: -1, third: -1, later: 1},
    )
    highest = total("neighbour", {fourth: 1, later: 1, above: 1})
    lowest = total("neighbour", {first: 1, earlier: -1, below: -1})
    over, under = excesses(
        2, {centre: 1, highest: -2, lowest: 1}, {centre: -1, highest: -1, lowest: 2}
    )
    return total(SOURCE, {centre: 1, over: -1, under: 1})
