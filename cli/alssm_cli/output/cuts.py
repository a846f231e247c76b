"""The part of `alssm plan` that weighs the cut of an endless window against its latency."""

from alssm import Plan, Spec
from alssm.compiler.rules.detector import qualified
from alssm.compiler.spec.costs import cost_set
from alssm.engines.floating.halvings import halvings


def cut_tables(spec: Spec, plan: Plan) -> dict[str, list[tuple[str, ...]]]:
    """Returns a table, by its title, for each cost with a segment that is endless to the right."""
    ends = {segment.name: segment.last for segment in plan.segments}
    tables: dict[str, list[tuple[str, ...]]] = {}
    for name, cost in cost_set(spec).costs.items():
        endless = [segment.name for segment in cost.segments if segment.is_endless_to_the_right]
        if not endless:
            continue
        names = [qualified(name, segment) for segment in endless]
        rows = [("cut", "weight dropped", "LCR moves on a random walk", "at most, for any input")]
        for halving in halvings(cost, max(ends[each] for each in names)):
            moved = "" if halving.simulated is None else f"{halving.simulated:.2g}"
            bound = f"{halving.bound:.2g}" if halving.bound else ""
            rows.append((str(halving.cut), f"{halving.dropped:.2g}", moved, bound))
        if len(rows) > 1:
            title = f"Less latency, by the key 'cut' of {', '.join(names)}"
            tables[title] = [row if cost.opposed else row[:2] for row in rows]
    return tables
