"""The window sums W, ξ and κ as nodes: what each one sums, and the taps that it reads.

    W = Σ wᵢ · (basis at i)(basis at i)ᵀ · weightᵢ
    ξ = Σ wᵢ · (basis at i) · weightᵢ · yᵢ
    κ = Σ wᵢ · weightᵢ · yᵢ²

Each is held in the basis of its recursions' sections, piece by piece of the window.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import TYPE_CHECKING

from alssm.compiler.graph.graph import GraphBuilder, Value
from alssm.compiler.graph.nonlinear import Multiply
from alssm.compiler.graph.operation import ValueType
from alssm.compiler.graph.sum_of_products import SumOfProducts
from alssm.compiler.graph.windowed_recursion import WindowedRecursion
from alssm.compiler.plan.parts import Recursion, element
from alssm.maths.fixed_point import Word

if TYPE_CHECKING:
    from alssm.compiler.plan.plan import Plan


class WindowSumNodes:
    """Adds a plan's inputs to a graph, and on demand what its recursions sum."""

    def __init__(self, builder: GraphBuilder, plan: "Plan") -> None:
        self._builder = builder
        self._plan = plan
        sample = ValueType.of(Word(plan.bits, 0))
        self.samples = [builder.input("sample", sample) for _ in range(plan.channels)]
        weight = ValueType.of(Word(plan.summand_width(0), 0), 0, plan.full_weight)
        self._weights = [builder.input("weight", weight) for _ in self.samples if plan.weight_bits]
        self._weighted = cache(self._new_weighted)
        self._squared = cache(self._new_squared)

    def sections(self) -> list[Value]:
        """The outputs of all sections, in the order in which a plan numbers them."""
        return [
            *self._recursions(
                "cross_correlation", self._plan.cross_correlation, self._summed_by_xi
            ),
            *self._recursions("energy", self._plan.energy, self._summed_by_kappa),
            *self._recursions("gram", self._plan.gram, self._summed_by_w),
        ]

    def _summed_by_w(self, channel: int, delay: int) -> Value:
        return self._tap(element(self._weights, channel), delay)

    def _summed_by_xi(self, channel: int, delay: int) -> Value:
        return self._tap(self._weighted(channel), delay)

    def _summed_by_kappa(self, group: int, delay: int) -> Value:
        """Without weights, squaring after the taps keeps the delay lines narrow."""
        if self._weights:
            return self._tap(self._squared(group, None), delay)
        return self._squared(group, delay)

    def _recursions(
        self, unit: str, recursions: Sequence[Recursion], summand: Callable[[int, int], Value]
    ) -> Iterator[Value]:
        for r in recursions:
            operation = WindowedRecursion(
                r.width, r.delay, r.length, r.sections, r.parts, r.feeds_late
            )
            entering = summand(r.channel, r.delay)
            leaving = summand(r.channel, r.delay + r.length)
            yield from self._builder.add(unit, unit, operation, entering, leaving)

    def _tap(self, value: Value, delay: int) -> Value:
        return self._builder.tap(f"{value.name}_delay_line", value, delay)

    def _new_weighted(self, channel: int) -> Value:
        """weight · y."""
        sample = element(self.samples, channel)
        if not self._weights:
            return sample
        width = self._plan.summand_width(1)
        return self._product("weighting", "weighted", self._weights[channel], sample, width)

    def _new_squared(self, group: int, delay: int | None) -> Value:
        """Σ weight · y² over some joint channels: at a tap, or with None before the delay line."""
        channels = element(self._plan.joint_channels, group)
        unit = "weighting" if delay is None else "energy"
        role = "squared" if len(channels) == 1 else "channel_squared"
        total = Word(self._plan.summand_width(2), 0)
        squares = []
        for channel in channels:
            if delay is None:
                factors = self._weighted(channel), self.samples[channel]
                squares.append(self._product(unit, role, *factors, total.width))
            else:
                tap = self._tap(self.samples[channel], delay)
                squares.append(self._product(unit, role, tap, tap, 2 * tap.width))
        if len(squares) == 1:
            return squares[0]
        operation = SumOfProducts.plain([square.width for square in squares], total)
        return self._builder.add(unit, "squared", operation, *squares)[0]

    def _product(self, unit: str, role: str, first: Value, second: Value, width: int) -> Value:
        operation = Multiply((first.width, second.width), Word(width, 0))
        return self._builder.add(unit, role, operation, first, second)[0]
