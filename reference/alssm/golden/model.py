"""The whole datapath, with the signals between its units."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from alssm.engine import SoftwareEngine
from alssm.golden.arithmetic import Codes, logarithm, square, sum_of_products
from alssm.golden.recursion import section_outputs
from alssm.plan.plan import Plan
from alssm.window.blocks import Stretch


@dataclass(frozen=True)
class Signals:
    """What each unit gives at a range of indices, as codes.

    Attributes:
        cross_correlation: ξ, as the sections of all pieces.
        energy: κ, piece by piece.
        costs: J + ε of each hypothesis.
        logarithms: ½ ln of each cost.
        lcrs: For each detector, the LCR of each tested hypothesis.
    """

    cross_correlation: list[Codes]
    energy: list[Codes]
    costs: dict[str, Codes]
    logarithms: dict[str, Codes]
    lcrs: list[list[Codes]]


def datapath_signals(plan: Plan, stretch: Stretch, indices: range) -> Signals:
    """Every unit's output at some indices, whose whole windows lie in the stretch."""
    shape = (len(indices),)
    newest = range(indices.start + plan.samples_after, indices.stop + plan.samples_after)
    squared = Stretch(stretch.samples**2, stretch.start)
    sections = [s for r in plan.cross_correlation for s in section_outputs(r, stretch, newest)]
    energies = [s for r in plan.energy for s in section_outputs(r, squared, newest)]

    parts = [sum_of_products(plan.costs.energy, energies, shape)]
    for projection, squaring in zip(plan.costs.projections, plan.costs.squares, strict=True):
        parts.append(square(squaring, sum_of_products(projection, sections, shape)))
    costs = {
        hypothesis.name: np.maximum(
            sum_of_products(hypothesis.cost, parts, shape), plan.costs.floor
        )
        for hypothesis in plan.costs.hypotheses
    }
    logs = {name: logarithm(plan.logarithm, cost) for name, cost in costs.items()}
    lcrs = [[logs[rule.against] - logs[test] for test in rule.tests] for rule in plan.detectors]
    return Signals(sections, energies, costs, logs, lcrs)


class GoldenModel(SoftwareEngine):
    """A plan in integers. Its LCRs are the hardware's codes, held exactly in doubles."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self._plan = plan

    def _log_cost_ratios(self, stretch: Stretch, indices: range) -> list[NDArray[np.float64]]:
        lcrs = datapath_signals(self._plan, stretch, indices).lcrs
        return [np.ldexp(codes, -self._plan.lcr_word.fraction) for row in lcrs for codes in row]
