"""The window sums W, ξ and κ as nodes: what each one sums, and the taps that it reads.

    W = Σ wᵢ · (basis at i)(basis at i)ᵀ · weightᵢ
    ξ = Σ wᵢ · (basis at i) · weightᵢ · yᵢ
    κ = Σ wᵢ · weightᵢ · yᵢ²

Each is held in the basis of its recursions' sections, piece by piece of the window.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from alssm.compiler.graph.bounds import Bound
from alssm.compiler.graph.graph import GraphBuilder, Value
from alssm.compiler.graph.nonlinear import Multiply
from alssm.compiler.graph.operation import ValueType
from alssm.compiler.graph.stateful import Knot
from alssm.compiler.graph.sum_of_products import SumOfProducts
from alssm.compiler.graph.windowed_recursion import WindowedRecursion
from alssm.compiler.plan.emitting.arithmetic import Recursion, element
from alssm.compiler.rules.interface import Interface
from alssm.maths.fixed_point import Word


class _Tap(NamedTuple):
    steps: int
    knot: Knot | None


def input_values(builder: GraphBuilder, plan: Interface) -> tuple[list[Value], list[Value]]:
    """Adds a plan's inputs to a graph. Returns the samples, and any weights."""
    sample = ValueType.of(Word(plan.bits, 0))
    samples = [builder.input("sample", sample) for _ in range(plan.channels)]
    weight = ValueType.of(Word(plan.summand_width(0), 0), 0, plan.full_weight)
    return samples, [builder.input("weight", weight) for _ in samples if plan.weight_bits]


class WindowSumNodes:
    """Adds the recursions on some samples to a graph, and on demand what they sum.

    Their units start with the `prefix`.
    """

    def __init__(
        self,
        builder: GraphBuilder,
        plan: Interface,
        samples: Sequence[Value],
        weights: Sequence[Value],
        prefix: str = "",
    ) -> None:
        self._builder = builder
        self._plan = plan
        self._samples = samples
        self._weights = weights
        self._prefix = prefix
        self._weighted = cache(self._new_weighted)
        self._squared = cache(self._new_squared)

    def sections(
        self, kind: str, recursion: Recursion, bounds: Sequence[Bound], newest: int
    ) -> list[Value]:
        """Adds a recursion, whose samples reach to the offset `newest` before its delay."""
        symbol, summand = {
            "cross_correlation": ("ξ", self._summed_by_xi),
            "energy": ("κ", self._summed_by_kappa),
            "gram": ("W", self._summed_by_w),
        }[kind]
        newest_knot, oldest_knot = recursion.end_knots or (None, None)
        entering = summand(recursion.channel, _Tap(recursion.delay, newest_knot))
        if not recursion.sections:
            return [entering]
        operation = WindowedRecursion(
            recursion.width,
            entering.warm_up,
            recursion.length,
            recursion.sections,
            recursion.parts,
            recursion.feeds_late,
        )
        leaving = summand(recursion.channel, _Tap(recursion.delay + recursion.length, oldest_knot))
        if len(self._plan.joint_channels[0]) > 1 and kind != "energy":
            symbol += f" of channel {recursion.channel}"
        last = newest - recursion.delay
        cost = recursion.segment.rpartition(".")[0]
        label = ", ".join(filter(None, (symbol, cost, f"{last - recursion.length + 1} to {last}")))
        return self._builder.add(
            self._prefix + kind, kind, operation, entering, leaving, bounds=bounds, label=label
        )

    def _summed_by_w(self, channel: int, delay: _Tap) -> Value:
        return self._tap(element(self._weights, channel), delay)

    def _summed_by_xi(self, channel: int, delay: _Tap) -> Value:
        return self._tap(self._weighted(channel), delay)

    def _summed_by_kappa(self, group: int, delay: _Tap) -> Value:
        """Without weights, squaring after the taps keeps the delay lines narrow."""
        if self._weights:
            return self._tap(self._squared(group, None), delay)
        return self._squared(group, delay)

    def _tap(self, value: Value, delay: _Tap) -> Value:
        return self._builder.tap(f"{value.name}_delay_line", value, *delay)

    def _new_weighted(self, channel: int) -> Value:
        """weight · y."""
        sample = element(self._samples, channel)
        if not self._weights:
            return sample
        width = self._plan.summand_width(1)
        return self._product("weighting", "weighted", self._weights[channel], sample, width)

    def _new_squared(self, group: int, delay: _Tap | None) -> Value:
        """Σ weight · y² over some joint channels: at a tap, or with None before the delay line."""
        channels = element(self._plan.joint_channels, group)
        unit = "weighting" if delay is None else f"{self._prefix}energy"
        role = "squared" if len(channels) == 1 else "channel_squared"
        total = Word(self._plan.summand_width(2), 0)
        squares = []
        for channel in channels:
            if delay is None:
                factors = self._weighted(channel), self._samples[channel]
                squares.append(self._product(unit, role, *factors, total.width))
            else:
                tap = self._tap(self._samples[channel], delay)
                squares.append(self._product(unit, role, tap, tap, 2 * tap.width))
        if len(squares) == 1:
            return squares[0]
        operation = SumOfProducts.plain([square.width for square in squares], total)
        return self._builder.add(unit, "squared", operation, *squares)[0]

    def _product(self, unit: str, role: str, first: Value, second: Value, width: int) -> Value:
        operation = Multiply((first.width, second.width), Word(width, 0))
        return self._builder.add(unit, role, operation, first, second)[0]
