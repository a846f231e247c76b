"""The hash in bitstreams from before plan format 6. It is that of the plan's JSON at the time.

That JSON listed all costs together, kind by kind, so each cost's values take new numbers here.
"""

from collections.abc import Iterator, Sequence
from dataclasses import MISSING, fields, replace
from itertools import chain, count
from typing import Any

from pydantic_core import to_json, to_jsonable_python

from alssm.compiler.graph.nonlinear import Logarithm
from alssm.compiler.plan.contents import PlanContents
from alssm.compiler.plan.emitting.arithmetic import (
    RECURSION_KINDS,
    Arithmetic,
    CostArithmetic,
    Costs,
    Output,
    Pivot,
)
from alssm.compiler.plan.hashing import FIRST_STAGES, first_64_bits, hash_of
from alssm.compiler.plan.storage import Table, detector_table
from alssm.compiler.rules.detector import DetectorRule
from alssm.compiler.stages.stage import Stage
from alssm.maths.fixed_point import Word

_DETECTOR_KEYS = (
    *("name", "tests", "against", "threshold", "distance", "min_present", "gates", "amplitudes"),
    *("cost", "adaptive", "search", "features", "clusters", "closeness", "sums"),
)
_MARKS = "setting", "offset_setting", "end_knots"
_LATER_DETECTOR_KEYS = "measurements", "stream_thresholds", "sources", "follows", "is_hidden"


def former_hash_of(arithmetic: Arithmetic | None, plan: PlanContents) -> int:
    """A plan with a later stage, key or solver is in no such bitstream, and has its own hash."""
    stages = chain(*(rule.stages for rule in plan.detectors))
    has_determinants = arithmetic and any(cost.determinants for cost in arithmetic.costs)
    has_later_stage = any(
        stage.key not in FIRST_STAGES or _has_later_keys(stage) for stage in stages
    )
    has_later_nodes = plan.graph.sources or (arithmetic and arithmetic.watches.faults)
    for rule in plan.detectors:
        has_later_stage |= any(getattr(rule, key) for key in _LATER_DETECTOR_KEYS)
        has_later_stage |= rule.takes_estimates or bool(rule.sums and rule.sums.is_snippet)
    if plan.hop > 1 or has_later_nodes or has_determinants or has_later_stage:
        return hash_of(plan)
    arithmetic = arithmetic or _of_a_lattice(plan)
    recursions = {
        kind: [*chain(*(getattr(cost, kind) for cost in arithmetic.costs))]
        for kind in RECURSION_KINDS
    }
    table = {name: getattr(plan, name) for name in ("bits", "samples_before", "samples_after")}
    table |= {kind: recursions[kind] for kind in ("cross_correlation", "energy")}
    table |= {"costs": _costs_table(arithmetic), "logarithm": arithmetic.logarithm}
    table |= {"detectors": [*map(_detector_table, plan.detectors)], "weight_bits": plan.weight_bits}
    table["gram"] = recursions["gram"]
    table |= {name: getattr(plan, name) for name in ("channels", "estimates", "cost_names")}
    table["streams"] = plan.streams
    table["lattice"] = plan.lattice and _without(plan.lattice, "coefficient_word")
    later = {"separate": plan.separate, "blending": arithmetic.blending}
    later |= {"zero_edges": plan.zero_edges, "labellings": plan.labellings}  # type: ignore[dict-item]
    table |= {name: part for name, part in later.items() if part}
    return first_64_bits(to_json(_without_marks(to_jsonable_python(table))))


def _without_marks(part: Any) -> Any:
    """Returns tables without the fields that mark a constant as adjustable."""
    if isinstance(part, dict):
        return {key: _without_marks(each) for key, each in part.items() if key not in _MARKS}
    return [*map(_without_marks, part)] if isinstance(part, list) else part


def _has_later_keys(stage: Stage) -> bool:
    """A tracker's later fields are those with a default."""
    later = (each.name for each in fields(stage) if each.default is not MISSING)
    return stage.key == "tracker" and any(getattr(stage, name) for name in later)


def _of_a_lattice(plan: PlanContents) -> Arithmetic:
    """The former formats gave even a lattice a cost and a logarithm, both empty."""
    ((name, word),) = plan.readout_words.items()
    nothing = Word(2, 0)
    cost = CostArithmetic((), (), Costs((), (), (), (Output(name, 0, word, 0),), nothing))
    return Arithmetic((cost,), nothing, Logarithm(nothing.width, 0, 0, (), (), nothing))


def _without(part: Any, left_out: str) -> Table:
    return {each.name: getattr(part, each.name) for each in fields(part) if each.name != left_out}


def _detector_table(rule: DetectorRule) -> Table:
    table = dict.fromkeys(_DETECTOR_KEYS) | detector_table(rule)
    table = {key: value for key, value in table.items() if key not in _LATER_DETECTOR_KEYS}
    table["sums"] = rule.sums and _without(rule.sums, "is_snippet")
    table |= {"threshold": float(rule.threshold), "min_present": float(rule.min_present)}
    if tracker := rule.tracker:
        names = (each.name for each in fields(tracker) if each.default is MISSING)
        table["tracker"] = {name: getattr(tracker, name) for name in names}
    if rule.search and not rule.search.expectation:
        table["search"] = _without(rule.search, "expectation")
    return table


def _costs_table(arithmetic: Arithmetic) -> Table:
    table: Table = {key: [] for key in ("entries", "squares", "hypotheses", "readouts")}
    table |= {"word": arithmetic.cost_word, "solver": None, "subtotals": []}
    section_places = _places([*map(_section_counts, arithmetic.costs)])
    value_places = _places([_value_counts(cost.costs) for cost in arithmetic.costs])
    for cost, sections, values in zip(arithmetic.costs, section_places, value_places, strict=True):
        costs = cost.costs
        table["subtotals"] += (total.renumbered(sections) for total in costs.subtotals)
        table["entries"] += (entry.renumbered(sections) for entry in costs.entries)
        table["squares"] += (replace(each, source=values[each.source]) for each in costs.squares)
        table["hypotheses"] += (
            replace(h, cost=h.cost.renumbered(values)) for h in costs.hypotheses
        )
        for readout in costs.readouts:
            table["readouts"].append(
                _without(readout, "error") | {"source": values[readout.source]}
            )
        if costs.solver:
            table["solver"] = table["solver"] or {"pivots": []}
            table["solver"]["pivots"] += _pivots(costs.solver.pivots, values)
    return table


def _places(counts: Sequence[Sequence[int]]) -> list[list[int]]:
    """Each cost has so many items of each kind. Returns where they go in one list."""
    places: list[list[int]] = [[] for _ in counts]
    numbers = count()
    for of_one_kind in zip(*counts, strict=True):
        for of_one_cost, size in zip(places, of_one_kind, strict=True):
            of_one_cost += [next(numbers) for _ in range(size)]
    return places


def _section_counts(cost: CostArithmetic) -> list[int]:
    counts = [
        sum(len(each.sections) or 1 for each in getattr(cost, kind)) for kind in RECURSION_KINDS
    ]
    return [*counts, len(cost.costs.subtotals)]


def _value_counts(costs: Costs) -> list[int]:
    """The entries, and what the squares or the solver append. A lattice has only its output."""
    pivots = costs.solver.pivots if costs.solver else ()
    solved = sum(2 * len(pivot.divisions) + len(pivot.updates) for pivot in pivots)
    return [max(1, len(costs.entries)), len(costs.squares) + solved]


def _pivots(pivots: Sequence[Pivot], places: Sequence[int]) -> Iterator[Pivot]:
    for pivot in pivots:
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
