"""The design of costs that ignore the residual, and so are sums of squares with no κ.

Nothing cancels in Σz² + ε. The slope of ½ ln(‖z‖² + ε) is at most 1/(2√ε), so z needs to be right
only to a part of √ε. Beside κ, it would need about twice the bits.
"""

import math
from fractions import Fraction
from itertools import chain

from alssm.compiler.plan.emitting.arithmetic import Costs
from alssm.compiler.planner import shares
from alssm.compiler.planner.cost_errors import explained_errors
from alssm.compiler.planner.datapath import CostDesign, DatapathDesigner
from alssm.compiler.planner.quantise import Quantity, fraction_for, square, sum_of_products
from alssm.compiler.window.curves import NOTHING
from alssm.compiler.window.elimination import SIGNAL, Entry
from alssm.compiler.window.pieces import Extents
from alssm.maths.precise import Real, mp

# Whole weights beyond this are no cheaper than rounded ones.
_LARGEST_WHOLE_WEIGHT = 1 << 16


class ExplainedDesigner(DatapathDesigner):
    """Scales the costs so that the first z weighs its sections by whole numbers, if it can."""

    def design(self, cost_share: Real, readout_share: Real) -> CostDesign:
        geometry = self._geometry
        root = mp.sqrt(self._floor)
        curves = geometry.squared_curves
        peaks: dict[Entry, Real] = {}
        tolerances: dict[Entry, Real] = {}
        for n in curves:
            peaks[n, SIGNAL] = mp.sqrt(geometry.largest_energy) / self._unit
            tolerances[n, SIGNAL] = cost_share * root
        for name, reading in geometry.readings.items():
            peaks[name, SIGNAL] = self._largest_readout(name)
            tolerances[name, SIGNAL] = readout_share * reading.unit
        sums = self._section_sums(tolerances)
        operations = {
            entry: sums.approximate(entry, peak, shares.EXPLAINED if entry[0] in curves else 1)
            for entry, peak in peaks.items()
        }
        values = {entry: value for entry, (_, value) in operations.items()}
        tolerance = cost_share * self._floor
        squares = {n: square(place, values[n, SIGNAL], tolerance) for place, n in enumerate(curves)}

        fraction = fraction_for(tolerance)
        floor = mp.ldexp(mp.floor(mp.ldexp(self._floor, fraction)), -fraction)
        worst, relative_error = explained_errors(self._terms(values, squares), self._floor - floor)
        stray = worst * root
        peak = (mp.sqrt(geometry.largest_energy) / self._unit + stray) ** 2 + self._floor
        word = Quantity.sized(fraction, peak, 0).word
        words = [*(v.word for v in values.values()), *(op.word for op, _ in squares.values())]
        totals = [
            sum_of_products(
                words, [*[0] * len(values), *(added.get(n, 0) for n in curves)], word, floor
            )
            for added in geometry.squares.values()
        ]
        costs = Costs(
            tuple(operation for operation, _ in operations.values()),
            tuple(operation for operation, _ in squares.values()),
            self._hypotheses(totals),
            self._readouts(values),
            word,
            subtotals=sums.subtotals,
        )
        return CostDesign(sums.arithmetic(costs), relative_error)

    def _worth_of_a_code(self, extents: Extents) -> Real:
        geometry = self._geometry
        if not geometry.squared_curves:
            return mp.one
        kernel = geometry.correlation(geometry.curves[geometry.squared_curves[0]])
        rows = (row[0] for row in self._bank_of({0: kernel}, extents).weights.values())
        weights = [abs(weight) for weight in chain(*rows) if weight]
        largest = max(weights, default=mp.one)
        denominators = []
        for weight in weights:
            ratio = Fraction(float(weight / largest)).limit_denominator(_LARGEST_WHOLE_WEIGHT)
            if abs(weight / largest * ratio.denominator - ratio.numerator) > NOTHING:
                return largest
            denominators.append(ratio.denominator)
        return largest / math.lcm(*denominators)
