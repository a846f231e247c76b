"""Which costs run ahead of the others, so that their detectors' events come sooner."""

from alssm.compiler.spec.measurements import hidden_estimates, measured_estimates
from alssm.compiler.spec.prefilters import prefilter_names
from alssm.compiler.spec.schema import Detector, Spec
from alssm.system.errors import InputError


def prompt_costs(spec: Spec) -> frozenset[str]:
    """Returns those whose detectors all want it."""
    timeless = {*hidden_estimates(spec), *prefilter_names(spec)}
    estimated = {table.cost for name, table in spec.estimates.items() if name not in timeless}
    estimated |= {table.cost for table in spec.features.values()}
    prompt = set()
    for name, detector in spec.detectors.items():
        if _wants_it(detector):
            obstacle = _obstacle(spec, detector.cost, estimated)
            if obstacle and detector.prompt:
                raise InputError(f"detectors.{name}.prompt: {obstacle}")
            if not obstacle:
                prompt.add(detector.cost or "")
    return frozenset(prompt)


def _wants_it(detector: Detector) -> bool:
    return bool(detector.trigger) if detector.prompt is None else detector.prompt


def _obstacle(spec: Spec, cost: str | None, estimated: set[str | None]) -> str | None:
    if spec.input.weights or spec.input.edges == "zero":
        return "its events could lie past the recording's end; remove input.weights and input.edges"
    sharing = {name: table for name, table in spec.detectors.items() if table.cost == cost}
    if cost in estimated or not all(map(_wants_it, sharing.values())):
        return "its cost has other outputs, which keep their time; give it a cost of its own"
    for name, table in spec.detectors.items():
        costs = {table.cost, *(spec.estimates[each].cost for each in measured_estimates(table))}
        if cost in costs and len(costs) > 1:
            return "a measurement ties its cost to another one; give it a cost of its own"
        if table.search and (name in sharing or table.search.around in sharing):
            return "it cannot go with a search; remove one of the two"
    has_features = any(sharing.keys() & table.detectors for table in spec.features.values())
    followers = *spec.observers.values(), *spec.episodes.values()
    if followers or any(table.templates for table in sharing.values()):
        return "it cannot go with templates, observers or episodes; remove one of the two"
    if has_features or any(table.harmonics or table.snippet for table in sharing.values()):
        return "it cannot go with features, harmonics or a snippet; remove one of the two"
    return None
