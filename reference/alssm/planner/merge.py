"""The plans of several costs as one, in which they share the input and its delay line."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count

from alssm.plan.parts import Costs, ErrorBudget, Pivot, Recursion, Solver
from alssm.plan.plan import Plan
from alssm.rules.detector import qualified
from alssm.spec.costs import CostSet

_KINDS = "cross_correlation", "energy", "gram"

# The name of a cost, and the separate channel that it serves.
Copy = tuple[str, int]


def merged(by_cost: Mapping[str, Plan], whole: CostSet) -> Plan:
    """Each cost keeps its own arithmetic. An LCR cancels its unit, so one logarithm serves all."""
    plans = {(name, copy): plan for name, plan in by_cost.items() for copy in whole.copies}
    newest = max(plan.samples_after for plan in plans.values())
    scored = [plan for plan in plans.values() if plan.detectors] or [*plans.values()]
    widest = max(scored, key=lambda plan: plan.costs.word.width)

    def recursions(kind: str) -> tuple[Recursion, ...]:
        return tuple(
            replace(
                recursion,
                segment=qualified(name, recursion.segment),
                delay=recursion.delay + newest - plan.samples_after,
                channel=recursion.channel + copy,
            )
            for (name, copy), plan in plans.items()
            for recursion in getattr(plan, kind)
        )

    return replace(
        widest,
        samples_before=max(plan.samples_before for plan in plans.values()) - whole.part_offsets[0],
        samples_after=newest + whole.part_offsets[-1],
        segments=tuple(
            replace(segment, name=qualified(name, segment.name))
            for name, plan in by_cost.items()
            for segment in plan.segments
        ),
        error=_worst([plan.error for plan in scored]),
        cross_correlation=recursions("cross_correlation"),
        energy=recursions("energy"),
        gram=recursions("gram"),
        costs=_merged_costs(plans, whole, widest.costs),
        detectors=whole.detectors,
        channels=whole.channels,
        estimates=whole.estimates,
        cost_names=whole.cost_names,
        streams=whole.streams,
        separate=whole.separate,
    )


def _merged_costs(plans: Mapping[Copy, Plan], whole: CostSet, widest: Costs) -> Costs:
    own = {key: plan.costs for key, plan in plans.items()}
    sections = _places(
        {
            key: [
                *(sum(len(r.sections) for r in getattr(plan, kind)) for kind in _KINDS),
                len(plan.costs.subtotals),
            ]
            for key, plan in plans.items()
        }
    )
    values = _places({key: [len(c.entries), _appended(c)] for key, c in own.items()})
    solvers = {key: costs.solver for key, costs in own.items() if costs.solver}
    return Costs(
        tuple(entry.renumbered(sections[key]) for key, c in own.items() for entry in c.entries),
        tuple(replace(s, source=values[k][s.source]) for k, c in own.items() for s in c.squares),
        tuple(
            replace(
                hypothesis,
                name=whole.of_copy(qualified(name, hypothesis.name), copy),
                cost=hypothesis.cost.renumbered(values[name, copy]),
            )
            for (name, copy), costs in own.items()
            for hypothesis in costs.hypotheses
        ),
        tuple(
            replace(
                readout,
                name=whole.shared_name(name, readout.name, copy),
                source=values[name, copy][readout.source],
            )
            for (name, copy), costs in own.items()
            for readout in costs.readouts
        ),
        widest.word,
        Solver(
            tuple(pivot for key, s in solvers.items() for pivot in _pivots(s, values[key])),
            max(solver.least_energy for solver in solvers.values()),
            min(solver.least_energy_at_half for solver in solvers.values()),
        )
        if solvers
        else None,
        tuple(total.renumbered(sections[key]) for key, c in own.items() for total in c.subtotals),
    )


def _places(counts: Mapping[Copy, Sequence[int]]) -> dict[Copy, list[int]]:
    """Each cost has so many items of each kind. Where they go in one list, kind by kind."""
    places: dict[Copy, list[int]] = {name: [] for name in counts}
    numbers = count()
    for of_one_kind in zip(*counts.values(), strict=True):
        for name, size in zip(counts, of_one_kind, strict=True):
            places[name] += [next(numbers) for _ in range(size)]
    return places


def _appended(costs: Costs) -> int:
    pivots = costs.solver.pivots if costs.solver else ()
    return len(costs.squares) + sum(
        2 * len(pivot.divisions) + len(pivot.updates) for pivot in pivots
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
    )
