"""The estimates that a spec's detectors trigger on, or carry in their events."""

from collections.abc import Mapping, Sequence
from itertools import chain

from alssm.compiler.lengths import in_whole_samples
from alssm.compiler.limits import MOST_WINDOW
from alssm.compiler.rules.detector import DetectorRule
from alssm.compiler.rules.measurements import Measurement, is_field_name
from alssm.compiler.spec.detectors import columns_named
from alssm.compiler.spec.prefilters import prefilter_names
from alssm.compiler.spec.schema import Detector, Spec
from alssm.compiler.stages.pile_up import PileUpRule
from alssm.system.errors import InputError, require_known


def estimate_of(column: str) -> str:
    """Returns the name of the estimate, or of the features, that a column belongs to."""
    return column.partition(".")[0]


def measured_estimates(detector: Detector) -> list[str]:
    return [estimate_of(table.estimate) for table in detector.measurements.values()]


def hidden_estimates(spec: Spec) -> set[str]:
    """Returns those that are no output at every sample."""
    taken: set[str] = set()
    for detector in spec.detectors.values():
        taken.update(map(estimate_of, detector.estimate), measured_estimates(detector))
    asked = {name: table.every_sample for name, table in spec.estimates.items()}
    return {name for name in asked if asked[name] is False or (not asked[name] and name in taken)}


def with_costs_of_estimates(spec: Spec) -> Spec:
    """Returns a spec in which each detector that has estimates names their cost."""
    sources = prefilter_names(spec)
    detectors = dict(spec.detectors)
    for name, detector in spec.detectors.items():
        key = f"detectors.{name}"
        triggering = [*map(estimate_of, detector.estimate)]
        require_known("estimate", triggering, spec.estimates, f"{key}.estimate")
        for field, estimate in zip(
            detector.measurements, measured_estimates(detector), strict=True
        ):
            require_known("estimate", [estimate], spec.estimates, f"{key}.measurements.{field}")
        for source in {*triggering, *measured_estimates(detector)} & {*sources}:
            raise InputError(
                f"{key}: the estimate {source!r} is a source, and so no output; give a copy of it "
                "another name"
            )
        if not triggering:
            continue
        costs = {spec.estimates[each].cost for each in triggering}
        if len(costs | {detector.cost or next(iter(costs))}) > 1:
            raise InputError(
                f"{key}.estimate: they and the detector need one cost; move them to one"
            )
        detectors[name] = detector.model_copy(update={"cost": costs.pop()})
    return spec.model_copy(update={"detectors": detectors})


def measurements_of(
    spec: Spec, name: str, columns_of: Mapping[str, Sequence[str]]
) -> tuple[Measurement, ...]:
    """An estimate with several channels gives the fields `NAME_0`, `NAME_1` and so on."""
    measurements: dict[str, Measurement] = {}
    for field, table in spec.detectors[name].measurements.items():
        key = f"detectors.{name}.measurements.{field}"
        offset = in_whole_samples(table.at, spec.input.scaled_rate, f"{key}.at", most=MOST_WINDOW)
        columns = columns_named(table.estimate, columns_of, f"{key}.estimate")
        for channel, column in enumerate(columns):
            numbered = f"{field}_{channel}" if len(columns) > 1 else field
            if numbered in measurements or not is_field_name(numbered):
                raise InputError(f"{key}: its field {numbered!r} is taken or too long; rename it")
            measurements[numbered] = Measurement(numbered, column, offset)
    return tuple(measurements.values())


def pile_up_rule(
    rule: DetectorRule, detected: range, measured: Sequence[range], hop: int
) -> PileUpRule:
    """Another event spoils a measurement if its own window reaches into the measured one."""
    ends = [*chain(*((window[0], window[-1]) for window in measured))]
    before = max(0, detected[-1] - min(ends)) // hop
    after = max(0, max(ends) - detected[0]) // hop
    earlier = (stage.longest_wait for stage in rule.stages if stage.order < PileUpRule.order)
    return PileUpRule(before, after, sum(earlier) + (rule.search.length if rule.search else 0))
