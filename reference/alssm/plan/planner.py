"""From a spec to a plan whose LCR error is bounded for every input in range."""

import math

from alssm.errors import InputError
from alssm.plan.datapath import Datapath, DatapathDesigner
from alssm.plan.logarithm import LogarithmDesign
from alssm.plan.plan import PLAN_FORMAT, ErrorBudget, Plan
from alssm.plan.realise import realise_window
from alssm.plan.weighted import WeightedDesigner
from alssm.spec.composite import composite_cost
from alssm.spec.schema import Spec
from alssm.window.geometry import Geometry
from alssm.window.precise import Real, mp

# Parts of the LCR's tolerance. The costs, whose bits are dearest, get all that is left.
_LOGARITHM_PART = 0.1
_LIGHT_END_PART = 0.05
# A piece's words grow by twice this. More would slow its loop; less would need more pieces.
_MOST_GROWTH_BITS = 16


def make_plan(spec: Spec) -> Plan:
    """Derive every coefficient, width and delay by worst-case analysis."""
    allowed = spec.accuracy.lcr
    cost, segments, window_effect = realise_window(composite_cost(spec), spec.accuracy.window)
    geometry = Geometry(cost)
    pieces = geometry.pieces(
        most_growth_bits=_MOST_GROWTH_BITS, lcr_allowance=_LIGHT_END_PART * allowed
    )
    if not pieces:
        raise InputError(
            f"input.noise: {cost.noise:g} codes drown every {cost.bits}-bit signal, so the LCR is "
            "always zero; lower it"
        )
    light_ends = geometry.light_end_error(pieces)
    logarithm = LogarithmDesign(_LOGARITHM_PART * allowed)
    # J + ε ≥ ε, so an error of r·ε moves its logarithm, and an LCR, by at most −ln(1 − r).
    relative_error = -mp.expm1(light_ends + logarithm.error - allowed)
    designer = WeightedDesigner if cost.weight_bits else DatapathDesigner
    datapath = _coarsest_datapath(designer(cost, geometry, pieces), relative_error)
    error = ErrorBudget(
        costs=_rounded_up(-mp.log1p(-datapath.relative_error)),
        logarithm=_rounded_up(logarithm.error),
        light_ends=_rounded_up(light_ends),
        allowed=allowed,
        window=_rounded_up(window_effect),
    )
    return Plan(
        format=PLAN_FORMAT,
        name=spec.name,
        bits=cost.bits,
        samples_before=cost.samples_before,
        samples_after=cost.samples_after,
        segments=segments,
        error=error,
        cross_correlation=datapath.cross_correlation,
        energy=datapath.energy,
        costs=datapath.costs,
        logarithm=logarithm.tables(datapath.costs.word.width),
        detectors=cost.detectors,
        weight_bits=cost.weight_bits,
        gram=datapath.gram,
    )


def _coarsest_datapath(designer: DatapathDesigner, relative_error: Real) -> Datapath:
    """Shrink each rounding's share of the error until all of them together fit."""
    share = relative_error
    while (datapath := designer.design(share)).relative_error > relative_error:
        # The error is roughly proportional to the share: leap most of the way, then creep.
        share *= min(0.85, max(0.01, 1.5 * relative_error / datapath.relative_error))
    return datapath


def _rounded_up(bound: Real) -> float:
    return math.nextafter(float(bound), math.inf) if float(bound) else 0.0
