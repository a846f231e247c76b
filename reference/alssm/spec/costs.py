"""All costs of a spec. Each is resolved as if it were alone, and they share the input."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from graphlib import CycleError

from alssm.detection.timing import Timetable
from alssm.errors import InputError, require_known
from alssm.events import DetectorRule, qualified
from alssm.lattice_rule import LatticeRule
from alssm.outline import trace_columns
from alssm.spec.composite import CompositeCost, composite_cost
from alssm.spec.features import closeness_name
from alssm.spec.lattice import lattice_rule
from alssm.spec.lengths import MOST_WINDOW
from alssm.spec.schema import Spec

_OWN_TABLES = "two_sided_line", "segments", "models", "hypotheses"
_MOST_WAITING_ANCHORS = 64


@dataclass(frozen=True)
class CostSet:
    """The costs that are used, by name, and all outputs in the spec's order; or a lattice."""

    bits: int
    channels: int
    weight_bits: int
    costs: dict[str, CompositeCost]
    detectors: tuple[DetectorRule, ...]
    estimates: tuple[str, ...]
    streams: int
    lattice: LatticeRule | None = None

    @property
    def samples_before(self) -> int:
        return max((cost.samples_before for cost in self.costs.values()), default=0)

    @property
    def samples_after(self) -> int:
        return max((cost.samples_after for cost in self.costs.values()), default=0)

    @property
    def cost_names(self) -> tuple[str, ...]:
        return tuple(self.costs)

    def shared_name(self, cost: str, readout: str) -> str:
        """Estimates have names of their own. Amplitudes and the share present take their cost's."""
        return readout if readout in self.costs[cost].estimates else qualified(cost, readout)


def cost_set(spec: Spec) -> CostSet:
    """Check what no single table can, and resolve the spec."""
    if spec.lattice:
        rule = lattice_rule(spec, spec.lattice)
        bits = rule.word_bits if rule.is_synthesis else spec.input.bits
        return CostSet(bits, 1, 0, {}, (), (rule.column,), 1, rule)
    outputs = {f"detectors.{name}": table.cost for name, table in spec.detectors.items()}
    outputs |= {f"estimates.{name}": table.cost for name, table in spec.estimates.items()}
    outputs |= {f"features.{name}": table.cost for name, table in spec.features.items()}
    if both := spec.features.keys() & spec.estimates.keys():
        raise InputError(f"features.{min(both)}: an estimate has that name; rename one of them")
    for key, name in outputs.items():
        if name is None and spec.costs and not (spec.segments or spec.two_sided_line):
            raise InputError(f"{key}.cost: is missing; name one of {', '.join(spec.costs)}")
        require_known("cost", [] if name is None else [name], spec.costs, f"{key}.cost")
    costs = {}
    for name in dict.fromkeys(outputs.values() or [next(iter(spec.costs), None)]):
        with naming_the_cost(name or ""):
            costs[name or ""] = composite_cost(alone(spec, name))

    columns = [column for cost in costs.values() for column in cost.estimates]
    columns.sort(
        key=lambda column: [*spec.estimates, *spec.features].index(column.partition(".")[0])
    )
    taken = spec.input
    whole = CostSet(
        taken.bits, taken.channels, taken.weights, costs, (), tuple(columns), taken.streams
    )
    rules = {r.name: _among(whole, name, r) for name, c in costs.items() for r in c.detectors}
    for name in spec.features:
        _give_features(spec, name, whole, rules)
    whole = replace(whole, detectors=tuple(rules[name] for name in spec.detectors))
    for column, count in Counter(
        ["index", *["stream"] * (taken.streams > 1), *trace_columns(whole)]
    ).items():
        if count > 1:
            raise InputError(f"estimates: the trace already has a column {column!r}; rename it")
    _check_searches(whole)
    _check_sums(whole)
    return whole


def alone(spec: Spec, name: str | None) -> Spec:
    """A spec with one cost at its top, and only that cost's outputs."""
    tables: dict[str, object] = {
        "costs": {},
        "detectors": {key: table for key, table in spec.detectors.items() if table.cost == name},
        "estimates": {key: table for key, table in spec.estimates.items() if table.cost == name},
        "features": {key: table for key, table in spec.features.items() if table.cost == name},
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
        if not name or str(error).startswith(("detectors", "estimates", "features")):
            raise
        joint = "." if str(error).startswith(_OWN_TABLES) else ": "
        raise InputError(f"costs.{name}{joint}{error}") from None


def _among(whole: CostSet, cost: str, rule: DetectorRule) -> DetectorRule:
    gates = tuple(replace(g, readout=whole.shared_name(cost, g.readout)) for g in rule.gates)
    amplitudes = tuple(tuple(whole.shared_name(cost, n) for n in own) for own in rule.amplitudes)
    return replace(rule, cost=cost, gates=gates, amplitudes=amplitudes)


def _give_features(spec: Spec, name: str, whole: CostSet, rules: dict[str, DetectorRule]) -> None:
    """To the detectors that a table of features names. They may be of any cost."""
    table, key = spec.features[name], f"features.{name}.detectors"
    require_known("detector", table.detectors, rules, key)
    cost = table.cost or ""
    entries = [
        whole.shared_name(cost, own)
        for own, readout in whole.costs[cost].readouts.items()
        if readout.features and own.rpartition(".")[0] == name and table.in_events
    ]
    closeness = [whole.shared_name(cost, closeness_name(name, label)) for label in table.centres]
    for detector in table.detectors:
        if rules[detector].features or rules[detector].clusters:
            raise InputError(f"{key}: {detector!r} has features already; name it only once")
        rules[detector] = replace(
            rules[detector],
            features=(*entries,),
            clusters=(*table.centres,),
            closeness=(*closeness,),
        )


def _check_sums(whole: CostSet) -> None:
    """Their samples must all be there when the event is settled."""
    summing = [(rule, rule.sums) for rule in whole.detectors if rule.sums]
    for number, (rule, sums) in enumerate(summing):
        key, newest = f"detectors.{rule.name}.harmonics", whole.samples_after + rule.distance + 1
        if number:
            raise InputError(f"{key}: only one detector can have them; remove one")
        if rule.search:
            raise InputError(f"{key}: a search cannot have them; give them to its anchor")
        if sums.first < -whole.samples_before or sums.first + sums.length - 1 > newest:
            raise InputError(
                f"{key}: they must lie within {-whole.samples_before} to {newest} samples, from "
                "the window's start to the end of the wait; shorten them, or raise the distance"
            )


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
