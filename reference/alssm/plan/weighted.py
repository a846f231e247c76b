"""The datapath of a cost whose samples have weights, so that W changes at every step."""

from collections.abc import Sequence

from alssm.events import PRESENCE_FRACTION
from alssm.plan.datapath import Datapath, DatapathDesigner, columns_of, gains_of, scaled
from alssm.plan.plan import Costs, Solver, SumOfProducts, Word
from alssm.plan.quantise import Quantity, sum_in_word, sum_of_products
from alssm.plan.solver import SIGNAL, SolverDesigner
from alssm.spec.composite import CompositeCost
from alssm.window.elimination import gram_pairs
from alssm.window.geometry import Geometry
from alssm.window.pieces import Piece
from alssm.window.precise import Real, mp

_PRESENCE = Word(PRESENCE_FRACTION + 2, PRESENCE_FRACTION)


class WeightedDesigner(DatapathDesigner):
    """W, ξ and κ sum the weight, weight · y and weight · y², and a solver follows them.

    The directions stay those of the whole window. G = UᵀWU is then the identity when no sample is
    lost and lies below it otherwise, which keeps the solver's words short.
    """

    def __init__(self, cost: CompositeCost, geometry: Geometry, pieces: list[Piece]) -> None:
        super().__init__(cost, geometry, pieces)
        self._pairs = gram_pairs(geometry.spans.values())
        # The presence needs a piece's first section even where no model does.
        self._gram_matrices = [
            scaled(geometry.product_matrix(piece, geometry.direction_pairs), mp.one / self._full)
            or [[mp.zero] * len(self._pairs)]
            for piece in pieces
        ]
        self._presence_weights = [
            p.newest_weight / self._full / geometry.total_weight for p in pieces
        ]
        # So small that an empty window rounds to exactly 0, and a whole one to exactly 1.
        self._presence_tolerance = mp.ldexp(1, -PRESENCE_FRACTION - 6) / len(pieces)

    def design(self, relative_share: Real) -> Datapath:
        geometry, share = self._geometry, relative_share * self._floor
        largest = mp.sqrt(self._largest_energy + 2 * self._floor)
        least_energy = geometry.least_energy * 31 / 32  # light ends left out may take the rest
        solver = SolverDesigner(geometry.spans.values(), largest, least_energy, share)

        weight, weighted, squared = (
            Quantity.sized(0, mp.mpf(self._full << power * (self._cost.bits - 1)), mp.zero)
            for power in range(3)
        )
        gram_gains = gains_of(self._gram_matrices, solver.gain((0, 0)))
        for gains, presence_weight in zip(gram_gains, self._presence_weights, strict=True):
            gains[0] = max(gains[0], presence_weight * share / self._presence_tolerance)
        gram, moments = self._recursions(weight, gram_gains, share)
        cross_correlation, sections = self._recursions(
            weighted, gains_of(self._projection_matrices, 2 * solver.gain((0, SIGNAL))), share
        )
        energy, energies = self._recursions(squared, [[w] for w in self._energy_weights], share)

        count = len(geometry.directions)
        entries = [(SIGNAL, SIGNAL), *((n, SIGNAL) for n in range(count)), *self._pairs]
        sources = [
            (energies, self._energy_weights),
            *((sections, weights) for weights in columns_of(self._projection_matrices, count)),
            *((moments, weights) for weights in columns_of(self._gram_matrices, len(self._pairs))),
        ]
        sums = [
            sum_in_word(inputs, weights, solver.word(entry), solver.tolerance(entry))
            for entry, (inputs, weights) in zip(entries, sources, strict=True)
        ]
        operations = tuple(operation for operation, _ in sums)
        pivots, results, error = solver.solve(entries, [error for _, error in sums])

        residual = solver.word((SIGNAL, SIGNAL))
        floor, floor_error = self._floor_code(residual.fraction)
        word = Word(residual.width + 1, residual.fraction)
        residuals = [residual] * len(results)
        floored = [
            sum_of_products(residuals, [int(n == own) for n in range(len(results))], word, floor)
            for own in range(len(results))
        ]
        steps = Solver(
            gram=operations[1 + count :],
            presence=self._presence(moments),
            pivots=pivots,
            results=results,
            least_energy=float(geometry.least_energy),
            least_energy_at_half=geometry.least_energy_at_half,
        )
        costs = Costs(
            operations[1 : 1 + count],
            (),
            operations[0],
            self._hypotheses(floored),
            floor,
            word,
            steps,
        )
        return Datapath(cross_correlation, energy, gram, costs, (error + floor_error) / self._floor)

    def _presence(self, moments: Sequence[Quantity]) -> SumOfProducts:
        weights = [
            weight if section == 0 else 0
            for weight, matrix in zip(self._presence_weights, self._gram_matrices, strict=True)
            for section in range(len(matrix))
        ]
        return sum_in_word(moments, weights, _PRESENCE, self._presence_tolerance)[0]
