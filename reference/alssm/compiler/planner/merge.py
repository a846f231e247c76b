"""The plans of several costs as one, in which they share the input and its delay line."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count, product

from alssm.compiler.plan.parts import Costs, ErrorBudget, Pivot, Recursion, Solver
from alssm.compiler.plan.plan import Plan
from alssm.compiler.rules.detector import qualified
from alssm.compiler.spec.costs import CostSet

_KINDS = "cross_correlation", "energy", "gram"

# The name of a cost, and the separate channel that it serves.
Copy = tuple[str, int]


def merged(by_cost: Mapping[str, Plan], whole: CostSet) -> Plan:
    """Each cost keeps its own arithmetic. An LCR cancels its unit, so one logarithm serves all."""
    plans = {(name, copy): by_cost[name] for name, copy in product(by_cost, whole.copies)}
    newest = max(plan.samples_after for plan in plans.values())
    scored = [plan for plan in plans.values() if plan.detectors] or [*plans.values()]
    widest = max(scored, key=lambda plan: plan.costs.word.width)

    def recursions(kind: str) -> Iterator[Recursion]:
        for (name, copy), plan in plans.items():
            for recursion in getattr(plan, kind):
                yield replace(
                    recursion,
                    segment=qualified(name, recursion.segment),
                    delay=recursion.delay + newest - plan.samples_after,
                    channel=recursion.channel + copy,
                )

    segments = []
    for name, plan in by_cost.items():
        segments += [replace(each, name=qualified(name, each.name)) for each in plan.segments]
    return replace(
        widest,
        samples_before=max(plan.samples_before for plan in plans.values()) - whole.part_offsets[0],
        samples_after=newest + whole.part_offsets[-1],
        segments=tuple(segments),
        error=_worst([plan.error for plan in scored]),
        cross_correlation=tuple(recursions("cross_correlation")),
        energy=tuple(recursions("energy")),
        gram=tuple(recursions("gram")),
        costs=_merged_costs(plans, whole, widest.costs),
        detectors=whole.detectors,
        channels=whole.channels,
        estimates=whole.estimates,
        cost_names=whole.cost_names,
        streams=whole.streams,
        separate=whole.separate,
        zero_edges=whole.zero_edges,
        labellings=whole.labellings,
    )


def _merged_costs(plans: Mapping[Copy, Plan], whole: CostSet, widest: Costs) -> Costs:
    """Each cost's sections and values take new numbers, in the lists of the whole."""
    section_places = _places({copy: _section_counts(plan) for copy, plan in plans.items()})
    value_places = _places({copy: _value_counts(plan.costs) for copy, plan in plans.items()})
    so_far = Costs((), (), (), (), widest.word)
    for (name, channel), plan in plans.items():
        sections = section_places[name, channel]
        values = value_places[name, channel]
        costs = plan.costs
        hypotheses = tuple(
            replace(
                hypothesis,
                name=whole.of_copy(qualified(name, hypothesis.name), channel),
                cost=hypothesis.cost.renumbered(values),
            )
            for hypothesis in costs.hypotheses
        )
        readouts = tuple(
            replace(r, name=whole.shared_name(name, r.name, channel), source=values[r.source])
            for r in costs.readouts
        )
        so_far = Costs(
            so_far.entries + tuple(entry.renumbered(sections) for entry in costs.entries),
            so_far.squares + tuple(replace(s, source=values[s.source]) for s in costs.squares),
            so_far.hypotheses + hypotheses,
            so_far.readouts + readouts,
            widest.word,
            costs.solver and _joined(so_far.solver, costs.solver, values),
            so_far.subtotals + tuple(total.renumbered(sections) for total in costs.subtotals),
        )
    return so_far


def _places(counts: Mapping[Copy, Sequence[int]]) -> dict[Copy, list[int]]:
    """Each cost has so many items of each kind. Where they go in one list, kind by kind."""
    places: dict[Copy, list[int]] = {name: [] for name in counts}
    numbers = count()
    for of_one_kind in zip(*counts.values(), strict=True):
        for name, size in zip(counts, of_one_kind, strict=True):
            places[name] += [next(numbers) for _ in range(size)]
    return places


def _section_counts(plan: Plan) -> list[int]:
    counts = [sum(len(r.sections) for r in getattr(plan, kind)) for kind in _KINDS]
    return [*counts, len(plan.costs.subtotals)]


def _value_counts(costs: Costs) -> list[int]:
    """The entries, and what the squares or the solver append."""
    pivots = costs.solver.pivots if costs.solver else ()
    solved = sum(2 * len(pivot.divisions) + len(pivot.updates) for pivot in pivots)
    return [len(costs.entries), len(costs.squares) + solved]


def _joined(earlier: Solver | None, later: Solver, places: Sequence[int]) -> Solver:
    earlier = earlier or replace(later, pivots=())
    return Solver(
        (*earlier.pivots, *_pivots(later, places)),
        max(earlier.least_energy, later.least_energy),
        min(earlier.least_energy_at_half, later.least_energy_at_half),
    )


def _pivots(solver: Solver, places: Sequence[int]) -> Iterator[Pivot]:
    for pivot in solver.pivots:
        divisions = tuple(replace(d, numerator=places[d.numerator]) for d in pivot.divisions)
        updates = tuple(
            replace(
                update,
                entry=places[update.entry],
                products=tuple((places[a], places[b]) for a, b in update.products),
            )
            for update in pivot.updates
        )
        yield Pivot(places[pivot.divisor], pivot.smallest, divisions, updates)


def _worst(errors: Sequence[ErrorBudget]) -> ErrorBudget:
    return replace(
        max(errors, key=lambda error: error.arithmetic),
        window=max(error.window for error in errors),
        cut=max(error.cut for error in errors),
        moved_fits=max(error.moved_fits for error in errors),
    )
