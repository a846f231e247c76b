"""A spec's detectors as rules: names checked, and lengths in samples."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, product

from alssm.compiler.lengths import in_whole_samples
from alssm.compiler.limits import MOST_CHOICES, MOST_DISTANCE
from alssm.compiler.rules.detector import DetectorRule, InputSource, Range
from alssm.compiler.spec import schema
from alssm.compiler.spec.conversion import noise_in_codes
from alssm.compiler.spec.harmonics import hankel_rule, snippet_rule
from alssm.compiler.spec.heights import height_of
from alssm.compiler.spec.hypotheses import Constraint
from alssm.compiler.spec.models import State
from alssm.compiler.spec.readouts import amplitudes, shape_amplitudes
from alssm.compiler.spec.segments import CostSegment
from alssm.compiler.stages.inputs import INPUT, INPUT_FRACTION
from alssm.compiler.stages.mixes import mix_of
from alssm.compiler.stages.stage import SpecContext, Stage, stage_kinds
from alssm.system.errors import InputError, require_known


def detector_rule(
    spec: schema.Spec,
    name: str,
    constraints: Mapping[str, Constraint],
    estimates: Mapping[str, Sequence[str]],
    window: tuple[Sequence[CostSegment], Sequence[State]],
) -> DetectorRule:
    detector = spec.detectors[name]
    key = f"detectors.{name}"
    if detector.estimate:
        tests = _triggering_columns(spec, detector, estimates, key)
    else:
        tests = _tested_hypotheses(spec, detector, key)
    _check_blends(detector, constraints, key)
    for test in tests:
        if tests.count(test) > 1:
            listed = "estimate" if detector.estimate else "test"
            raise InputError(f"{key}.{listed}: {test!r} is listed twice; list it once")
    rate = spec.input.scaled_rate
    distance = _distance(detector, rate, f"{key}.distance") // spec.input.hop
    if detector.min_present and not spec.input.weights:
        raise InputError(f"{key}.min_present: it needs weights; set input.weights, or remove it")

    carried: tuple[tuple[str, ...], ...] = ()
    if detector.amplitudes:
        carried = tuple(tuple(amplitudes(test, constraints[test])) for test in detector.test)
        if not any(carried):
            raise InputError(
                f"{key}.amplitudes: no tested hypothesis has shapes; add some, or remove it"
            )
    gates: tuple[Range, ...] = ()
    for (number, gate), test in product(enumerate(detector.gates), tests):
        readouts = _gated(gate, test, constraints, estimates, f"{key}.gates[{number}]")
        gates += tuple(Range(test, name, _limit(gate.min), _limit(gate.max)) for name in readouts)

    def height(amplitude: float | str, amplitude_key: str) -> float:
        ratio = spec.input.codes(amplitude, amplitude_key) / noise_in_codes(spec)
        for hypothesis in {detector.test[0], detector.against} - constraints.keys():
            raise InputError(
                f"{amplitude_key}: {hypothesis!r} is a blend of parts, which has no amplitude; "
                "remove this key, or name another hypothesis"
            )
        pair = constraints[detector.test[0]], constraints[detector.against]
        return height_of(ratio, amplitude_key, pair, *window)

    is_linear = bool(detector.estimate)
    context = SpecContext(key, rate, spec.hypotheses, spec.input.hop, height, is_linear)
    stages = [*_stages(detector, context)]
    distance = max([distance, *(stage.least_distance for stage in stages)])
    sums = None
    if detector.harmonics:
        sums = hankel_rule(detector.harmonics, spec.input, f"{key}.harmonics")
    if detector.snippet and sums:
        raise InputError(f"{key}.snippet: 'harmonics' has its port; remove one of the two")
    if detector.snippet:
        sums = snippet_rule(detector.snippet, spec.input, f"{key}.snippet")
    thresholds = _thresholds(spec.input, detector, f"{key}.threshold")
    return DetectorRule(
        name,
        tests,
        detector.against,
        thresholds[0],
        distance,
        detector.min_present,
        gates,
        carried,
        sums=sums,
        stages=tuple(stages),
        stream_thresholds=thresholds if len({*thresholds}) > 1 else (),
        sources=tuple(_traits(name, detector, context)),
    )


def _traits(name: str, detector: schema.Detector, context: SpecContext) -> Iterator[InputSource]:
    for trait, weights in detector.traits.items():
        key = f"{context.key}.traits.{trait}"
        if not (mix := mix_of(weights, context, key)):
            raise InputError(f"{key}: it is empty; give a weight on a hypothesis")
        yield InputSource(trait, (f"{name}/traits/{trait}",), INPUT_FRACTION, INPUT.width, mix)


def _tested_hypotheses(spec: schema.Spec, detector: schema.Detector, key: str) -> tuple[str, ...]:
    if not detector.test and "test" in detector.model_fields_set:
        raise InputError(f"{key}.test: has 0 entries; give at least 1")
    for name in ("test", "against"):
        if not getattr(detector, name):
            raise InputError(f"{key}.{name}: is missing; add it")
    require_known("hypothesis", detector.test, spec.hypotheses, f"{key}.test")
    require_known("hypothesis", [detector.against], spec.hypotheses, f"{key}.against")
    return detector.test


def _thresholds(taken: schema.Input, detector: schema.Detector, key: str) -> tuple[float, ...]:
    written = detector.threshold
    if not isinstance(written, tuple):
        written = (written,)
    elif len(written) != taken.streams:
        raise InputError(
            f"{key}: it has {len(written)} values, and input.streams is {taken.streams}; give one "
            "for each stream, or one number for all"
        )
    if not detector.estimate and any(isinstance(each, str) for each in written):
        raise InputError(f"{key}: an LCR has no unit; write a number without quotes")
    return tuple(taken.codes(each, key) for each in written)


def _triggering_columns(
    spec: schema.Spec, detector: schema.Detector, estimates: Mapping[str, Sequence[str]], key: str
) -> tuple[str, ...]:
    needs_hypotheses = {
        "test": detector.test,
        "against": detector.against,
        "amplitudes": detector.amplitudes,
        "gates": any(gate.amplitude is not None for gate in detector.gates),
        "tracker": detector.tracker,
        "traits": detector.traits,
        "trigger.levels": detector.trigger and detector.trigger.levels,
    }
    for name in filter(needs_hypotheses.get, needs_hypotheses):
        raise InputError(
            f"{key}.{name}: it is for a detector that compares hypotheses; remove it, or 'estimate'"
        )
    columns: list[str] = []
    for name in detector.estimate:
        columns += columns_named(name, estimates, f"{key}.estimate")
        if name in spec.estimates and spec.estimates[name].misfit:
            raise InputError(f"{key}.estimate: {name!r} is a misfit; use 'test' and 'against'")
    if len(columns) > MOST_CHOICES:
        raise InputError(f"{key}.estimate: they have over {MOST_CHOICES} columns; name fewer")
    return tuple(columns)


def columns_named(name: str, estimates: Mapping[str, Sequence[str]], key: str) -> Sequence[str]:
    """Returns one column of an estimate. An estimate's bare name stands for all its channels."""
    choices = {column: [column] for column in chain(*estimates.values())} | dict(estimates)
    require_known("estimate", [name], choices, key)
    return choices[name]


def _stages(detector: schema.Detector, context: SpecContext) -> Iterator[Stage]:
    for name, kind in stage_kinds().items():
        if table := getattr(detector, name, None):
            key = f"{context.key}.{name}"
            for other, problem in kind.excludes.items():
                if getattr(detector, other):
                    raise InputError(f"{key}: {problem}")
            yield kind.from_spec(table, context._replace(key=key))


def _check_blends(
    detector: schema.Detector, constraints: Mapping[str, Constraint], key: str
) -> None:
    """A blend has no constraint, and so no fit to read."""
    needs_fit = {
        "amplitudes": detector.test if detector.amplitudes else [],
        "gates": detector.test if any(g.amplitude is not None for g in detector.gates) else [],
    }
    for use, names in needs_fit.items():
        for name in names:
            if name not in constraints:
                raise InputError(
                    f"{key}.{use}: {name!r} is a blend of parts, and has no fit of its own; "
                    "name another hypothesis"
                )


def _limit(codes: float | str | None) -> float | None:
    return None if codes is None else float(codes)


def _gated(
    gate: schema.Gate,
    test: str,
    constraints: Mapping[str, Constraint],
    estimates: Mapping[str, Sequence[str]],
    key: str,
) -> list[str]:
    """The readouts that a gate judges."""
    if gate.amplitude is not None:
        return [*shape_amplitudes(test, constraints[test], gate.amplitude, f"{key}.amplitude")]
    return [*columns_named(str(gate.estimate), estimates, f"{key}.estimate")]


def _distance(detector: schema.Detector, rate: float | None, key: str) -> int:
    if detector.search and detector.distance is not None:
        raise InputError(f"{key}: a search gives one event for each range; remove the distance")
    if detector.search or (detector.trigger and detector.distance is None):
        return 0
    if detector.distance is None:
        raise InputError(f"{key}: is missing; add it")
    distance = in_whole_samples(detector.distance, rate, key, most=MOST_DISTANCE)
    if distance < 0:
        raise InputError(f"{key}: {detector.distance} is negative; use 0 or more")
    return distance
