"""The datapath of a cost whose samples have weights, so that W changes at every step."""

from alssm.compiler.plan.emitting.arithmetic import Costs, Solver
from alssm.compiler.planner.datapath import CostDesign, DatapathDesigner, output
from alssm.compiler.planner.quantise import nearest, sum_of_products
from alssm.compiler.planner.solver import ReadoutRow, SolverDesigner
from alssm.compiler.rules.detector import PRESENCE_FRACTION
from alssm.compiler.spec.readouts import PRESENCE_READOUT
from alssm.compiler.window.elimination import SIGNAL, Entry
from alssm.compiler.window.geometry import PRESENCE_ENTRY
from alssm.compiler.window.pieces import Bank
from alssm.maths.fixed_point import Word
from alssm.maths.precise import Real, mp

PRESENCE = Word(PRESENCE_FRACTION + 2, PRESENCE_FRACTION)


def presence_tolerance(bank: Bank[Entry]) -> Real:
    """Returns one so small that an empty window rounds to exactly 0, and a whole one to 1."""
    pieces = sum(PRESENCE_ENTRY in rows for rows in bank.weights.values())
    return mp.ldexp(1, -PRESENCE_FRACTION - 6) / max(1, pieces)


class WeightedDesigner(DatapathDesigner):
    """W, ξ and κ sum the weight, weight · y and weight · y², and a solver follows them.

    The directions stay those of the whole window. G = UᵀWU is then the identity when no sample is
    lost and lies below it otherwise, which keeps the solver's words short.
    """

    def design(self, cost_share: Real, readout_share: Real) -> CostDesign:
        geometry = self._geometry
        largest = mp.sqrt((geometry.largest_misfit / self._unit) ** 2 + 2 * self._floor)
        least_energy = geometry.least_energy * 31 / 32  # trimmed tails may take the rest
        rows = {
            name: ReadoutRow(r.norm * self._unit, r.constant, readout_share * r.unit)
            for name, r in geometry.readings.items()
        }
        solver = SolverDesigner(geometry, rows, largest, least_energy, cost_share * self._floor)

        entries = [entry for entry in self._bank.constants if entry != PRESENCE_ENTRY]
        tolerances = {entry: solver.tolerance(entry) for entry in entries}
        tolerances[PRESENCE_ENTRY] = presence_tolerance(self._bank)
        sums = self._section_sums(tolerances)
        inputs = {entry: sums.in_word(entry, solver.word(entry)) for entry in entries}
        presence, presence_error = sums.in_word(PRESENCE_ENTRY, PRESENCE)
        pivots = solver.solve({entry: error for entry, (_, error) in inputs.items()}, [PRESENCE])

        residual = solver.word((SIGNAL, SIGNAL))
        floor = nearest(self._floor, residual.fraction)
        word = Word(residual.width + 1, residual.fraction)
        floored = [
            sum_of_products([residual] * (place + 1), [0] * place + [1], word, floor)
            for place in map(solver.place, geometry.elimination.costs.values())
        ]
        readouts = [
            output(
                name,
                solver.place((name, SIGNAL)),
                solver.word((name, SIGNAL)),
                solver.readout_error(name),
            )
            for name in rows
        ]
        costs = Costs(
            (*(operation for operation, _ in inputs.values()), presence),
            (),
            self._hypotheses(floored),
            (*readouts, output(PRESENCE_READOUT, len(inputs), PRESENCE, presence_error)),
            word,
            Solver(pivots, float(geometry.least_energy), geometry.least_energy_at_half),
            sums.subtotals,
        )
        error = solver.cost_error() + abs(floor - self._floor)
        return CostDesign(sums.arithmetic(costs), 2 * error / self._floor)
