"""From a spec to a plan whose errors are bounded for every input in range."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from alssm.compiler.plan.emitting.emitter import lattice_graph
from alssm.compiler.plan.former.former_hash import former_hash_of
from alssm.compiler.plan.parts import LCR_PORT, ErrorBudget
from alssm.compiler.plan.plan import Plan
from alssm.compiler.plan.validation import lcrs_fit_their_port
from alssm.compiler.planner.cost_planner import CostPlanner
from alssm.compiler.planner.merge import PlannedCost, merged
from alssm.compiler.spec.composite import CompositeCost
from alssm.compiler.spec.costs import CostSet, cost_set, naming_the_cost
from alssm.compiler.spec.schema import Spec
from alssm.system.errors import InputError

# The logarithm's part of the tolerance. The costs, whose bits are dearest, get most.
_LOGARITHM_PART = 0.1
# Without κ, the costs are cheap.
_LOGARITHM_PART_WITHOUT_RESIDUAL = 0.5
# What a plan takes from the spec's costs as it is.
_INTERFACE = (
    *("bits", "channels", "weight_bits", "streams", "separate", "zero_edges", "cost_names"),
    *("detectors", "estimates", "labellings", "lattice", "hop"),
)


def make_plan(spec: Spec) -> Plan:
    """Derives every coefficient, width and delay of a spec by worst-case analysis.

    Raises an `InputError` for a spec that no core can carry out within its accuracy.
    """
    revision = spec.planner_revision or max(REVISIONS)
    if revision not in REVISIONS:
        raise InputError(
            f"planner_revision: {revision} is not known to this version, whose newest is "
            f"{max(REVISIONS)}; upgrade alssm-hdl, or remove the key"
        )
    costs = cost_set(spec)
    return assembled(spec, costs, {"planner_revision": revision} | REVISIONS[revision](spec, costs))


def assembled(spec: Spec, costs: CostSet, planned: Mapping[str, Any]) -> Plan:
    """Returns the plan with the fields that have been `planned`, and the others as in the spec."""
    interface = {name: getattr(costs, name) for name in _INTERFACE}
    plan = Plan(
        name=spec.name,
        unsigned=spec.input.unsigned,
        optimise=spec.optimise,
        spec=spec,
        **{**interface, **planned},
    )
    if not lcrs_fit_their_port(plan) and plan.lcr_port != LCR_PORT:
        raise InputError(
            f"detectors: no format of {LCR_PORT.width} bits holds both the range of their "
            "estimates and the finest of their values; raise accuracy.estimate and accuracy.lcr, "
            "or lower input.bits"
        )
    if not lcrs_fit_their_port(plan):
        highest = 1 << (LCR_PORT.width - LCR_PORT.fraction - 1)
        raise InputError(
            f"detectors: an LCR could pass {highest}, the most that its port holds; raise "
            "input.noise, or shrink the fixed states and the fits' reach into their holes"
        )
    return plan


def earlier_revisions(spec: Spec) -> list[Spec]:
    """Returns a spec that names no revision as each earlier one would plan it, the newest first."""
    earlier = [] if spec.planner_revision else sorted(REVISIONS, reverse=True)[1:]
    return [spec.model_copy(update={"planner_revision": revision}) for revision in earlier]


def logarithm_part(costs: CostSet) -> float:
    """One logarithm serves all costs, so all must allow for its error."""
    has_residual = any(not cost.fullest for cost in costs.costs.values())
    return _LOGARITHM_PART if has_residual else _LOGARITHM_PART_WITHOUT_RESIDUAL


def _planned(spec: Spec, costs: CostSet, *, has_other_forms: bool) -> dict[str, Any]:
    if costs.lattice:
        return {
            "graph": lattice_graph(costs.bits, costs.lattice),
            "error": ErrorBudget(0.0, 0.0, 0.0, 0.0, 0.0),
            "former_hash_of": partial(former_hash_of, None),
        }
    part = logarithm_part(costs)

    def planned(table: str, cost: CompositeCost) -> PlannedCost:
        with naming_the_cost(table):
            planner = CostPlanner(cost, spec, part, is_blended=costs.is_blended)
            return planner.cheapest() if has_other_forms else planner.with_recursions()

    by_cost = {name: planned(name, cost) for name, cost in costs.costs.items()}
    prefilters = {name: planned(each.table, each.cost) for name, each in costs.prefilters.items()}
    return merged(by_cost, prefilters, costs)


# Each gives the graph, and what describes it. A released one must keep every bit for ever.
REVISIONS: dict[int, Callable[[Spec, CostSet], dict[str, Any]]] = {
    1: partial(_planned, has_other_forms=False),
    2: partial(_planned, has_other_forms=True),
}
