"""The whole datapath, with the signals between its units."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from alssm.engine import SoftwareEngine
from alssm.golden.arithmetic import Codes, code_type, logarithm, square, sum_of_products
from alssm.golden.recursion import section_outputs
from alssm.golden.solver import residuals
from alssm.plan.plan import Plan, Recursion, SumOfProducts
from alssm.window.blocks import Stretch


def numbered(prefix: str, columns: Iterable[Codes]) -> dict[str, Codes]:
    return {f"{prefix}_{number}": column for number, column in enumerate(columns)}


def summed_signals(plan: Plan, stretch: Stretch) -> tuple[Codes, Codes, Codes]:
    """What W, ξ and κ sum: the weight, weight · y and weight · y²."""
    if not plan.weight_bits:
        return stretch.weights, stretch.samples, stretch.samples**2
    samples: Codes = stretch.samples.astype(code_type(1 << plan.energy[0].width))
    return stretch.weights, stretch.weights * samples, stretch.weights * samples**2


def datapath_signals(plan: Plan, stretch: Stretch, positions: range) -> dict[str, Codes]:
    """Units' outputs at some positions whose whole windows lie in the stretch, by their names."""
    newest = range(positions.start + plan.samples_after, positions.stop + plan.samples_after)

    def sections(recursions: Sequence[Recursion], signal: Codes) -> list[Codes]:
        return [s for r in recursions for s in section_outputs(r, signal, stretch.start, newest)]

    def sums(operations: Iterable[SumOfProducts], inputs: Sequence[Codes]) -> list[Codes]:
        return [sum_of_products(operation, inputs, (len(positions),)) for operation in operations]

    costs, (weight, weighted, squared) = plan.costs, summed_signals(plan, stretch)
    cross_correlation = sections(plan.cross_correlation, weighted)
    energies = sections(plan.energy, squared)
    signals = numbered("cross_correlation", cross_correlation) | numbered("energy", energies)

    (energy,), projections = (
        sums([costs.energy], energies),
        sums(costs.projections, cross_correlation),
    )
    if costs.solver:
        moments = sections(plan.gram, weight)
        *gram, present = sums([*costs.solver.gram, costs.solver.presence], moments)
        entries = [energy, *projections, *gram]
        signals |= numbered("moment", moments) | numbered("entry", entries) | {"present": present}
        parts = residuals(costs.solver, entries)
    else:
        parts = [energy, *map(square, costs.squares, projections)]

    floored = floored_costs(plan, parts)
    logarithms = [logarithm(plan.logarithm, cost) for cost in floored]
    return signals | numbered("cost", floored) | numbered("logarithm", logarithms)


def floored_costs(plan: Plan, parts: Sequence[Codes]) -> list[Codes]:
    """Each hypothesis's J + ε, from κ and the squares, or from the solver's results."""
    costs = (sum_of_products(h.cost, parts, parts[0].shape) for h in plan.costs.hypotheses)
    return [np.maximum(cost, plan.costs.floor) for cost in costs]


def named_logarithms(plan: Plan, signals: dict[str, Codes]) -> dict[str, Codes]:
    return {h.name: signals[f"logarithm_{n}"] for n, h in enumerate(plan.costs.hypotheses)}


class GoldenModel(SoftwareEngine):
    """A plan in integers. Its trace is the hardware's codes, held exactly in doubles."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self._plan = plan

    def _trace(self, stretch: Stretch, positions: range) -> list[NDArray[np.float64]]:
        plan = self._plan
        signals = datapath_signals(plan, stretch, positions)
        logarithms = named_logarithms(plan, signals)
        columns = [
            np.ldexp(logarithms[rule.against] - logarithms[test], -plan.lcr_word.fraction)
            for rule in plan.detectors
            for test in rule.tests
        ]
        if solver := plan.costs.solver:
            columns.append(np.ldexp(signals["present"], -solver.presence.word.fraction))
        return columns
