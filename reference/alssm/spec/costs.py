"""All costs of a spec. Each is resolved as if it were alone, and they share the input."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from graphlib import CycleError

from alssm.detection.timing import Timetable
from alssm.errors import InputError, require_known
from alssm.events import DetectorRule, qualified
from alssm.outline import trace_columns
from alssm.spec.composite import CompositeCost, composite_cost
from alssm.spec.lengths import MOST_WINDOW
from alssm.spec.schema import Spec

_OWN_TABLES = "two_sided_line", "segments", "models", "hypotheses"
_MOST_WAITING_ANCHORS = 64


@dataclass(frozen=True)
class CostSet:
    """The costs that are used, by name, and all outputs in the spec's order."""

    bits: int
    channels: int
    weight_bits: int
    costs: dict[str, CompositeCost]
    detectors: tuple[DetectorRule, ...]
    estimates: tuple[str, ...]
    streams: int

    @property
    def samples_before(self) -> int:
        return max(cost.samples_before for cost in self.costs.values())

    @property
    def samples_after(self) -> int:
        return max(cost.samples_after for cost in self.costs.values())

    @property
    def cost_names(self) -> tuple[str, ...]:
        return tuple(self.costs)

    def shared_name(self, cost: str, readout: str) -> str:
        """Estimates have names of their own. Amplitudes and the share present take their cost's."""
        return readout if readout in self.costs[cost].estimates else qualified(cost, readout)


def cost_set(spec: Spec) -> CostSet:
    """Check what no single table can, and resolve the spec."""
    outputs = {f"detectors.{name}": table.cost for name, table in spec.detectors.items()}
    outputs |= {f"estimates.{name}": table.cost for name, table in spec.estimates.items()}
    for key, name in outputs.items():
        if name is None and spec.costs and not (spec.segments or spec.two_sided_line):
            raise InputError(f"{key}.cost: is missing; name one of {', '.join(spec.costs)}")
        require_known("cost", [] if name is None else [name], spec.costs, f"{key}.cost")
    costs = {}
    for name in dict.fromkeys(outputs.values() or [next(iter(spec.costs), None)]):
        with naming_the_cost(name or ""):
            costs[name or ""] = composite_cost(alone(spec, name))

    columns = [column for cost in costs.values() for column in cost.estimates]
    columns.sort(key=lambda column: [*spec.estimates].index(column.partition(".")[0]))
    taken = spec.input
    whole = CostSet(
        taken.bits, taken.channels, taken.weights, costs, (), tuple(columns), taken.streams
    )
    rules = {r.name: _among(whole, name, r) for name, c in costs.items() for r in c.detectors}
    whole = replace(whole, detectors=tuple(rules[name] for name in spec.detectors))
    for column, count in Counter(
        ["index", *["stream"] * (taken.streams > 1), *trace_columns(whole)]
    ).items():
        if count > 1:
            raise InputError(f"estimates: the trace already has a column {column!r}; rename it")
    _check_searches(whole)
    return whole


def alone(spec: Spec, name: str | None) -> Spec:
    """A spec with one cost at its top, and only that cost's detectors and estimates."""
    tables: dict[str, object] = {
        "costs": {},
        "detectors": {key: table for key, table in spec.detectors.items() if table.cost == name},
        "estimates": {key: table for key, table in spec.estimates.items() if table.cost == name},
    }
    if name is not None:
        cost = spec.costs[name]
        tables |= {key: getattr(cost, key) for key in _OWN_TABLES}
        tables["input"] = spec.input.model_copy(update={"noise": cost.noise or spec.input.noise})
    return spec.model_copy(update=tables)


@contextmanager
def naming_the_cost(name: str) -> Iterator[None]:
    """Completes the key in a message about a cost that stands alone."""
    try:
        yield
    except InputError as error:
        if not name or str(error).startswith(("detectors", "estimates")):
            raise
        joint = "." if str(error).startswith(_OWN_TABLES) else ": "
        raise InputError(f"costs.{name}{joint}{error}") from None


def _among(whole: CostSet, cost: str, rule: DetectorRule) -> DetectorRule:
    gates = tuple(replace(g, readout=whole.shared_name(cost, g.readout)) for g in rule.gates)
    amplitudes = tuple(tuple(whole.shared_name(cost, n) for n in own) for own in rule.amplitudes)
    return replace(rule, cost=cost, gates=gates, amplitudes=amplitudes)


def _check_searches(whole: CostSet) -> None:
    names = [rule.name for rule in whole.detectors]
    for rule in whole.detectors:
        anchors = [rule.search.around] if rule.search else []
        require_known("detector", anchors, names, f"detectors.{rule.name}.search.around")
    try:
        searches = Timetable(whole).searches
    except CycleError as error:
        circle = error.args[1]
        raise InputError(
            f"detectors.{circle[0]}.search.around: the searches form a circle "
            f"({', '.join(circle)}); give one of them a distance instead"
        ) from None
    for name, timing in searches.items():
        if timing.delay > MOST_WINDOW:
            raise InputError(
                f"detectors.{name}.search: its LCRs would wait {timing.delay:,} samples, past the "
                f"limit of {MOST_WINDOW:,}; shorten the range, or its anchor's distance"
            )
        if timing.most_waiting > _MOST_WAITING_ANCHORS:
            raise InputError(
                f"detectors.{name}.search: {timing.most_waiting:,} events of its anchor could wait "
                f"at once, past the limit of {_MOST_WAITING_ANCHORS}; raise the distance of the "
                "detector that the searches start from, or shorten the ranges"
            )
