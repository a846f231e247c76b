"""A hypothesis with dilations, written out as a bank of hypotheses."""

from collections.abc import Mapping
from itertools import chain
from typing import Any

from alssm.compiler.limits import MOST_CHOICES
from alssm.compiler.spec.schema import Detector, Hypothesis, Polynomial, Spec
from alssm.system.errors import InputError, require_known

Shape = Mapping[str, tuple[Any, ...]]


def without_dilations(spec: Spec) -> Spec:
    """Each bank's members are named after their η in per cent, and are tested in its place."""
    banks = {
        name: _members(spec, name) for name, written in spec.hypotheses.items() if written.dilations
    }
    if not banks:
        return spec
    for key, name in _single_uses(spec).items():
        if name in banks:
            raise InputError(
                f"{key}: {name!r} is a bank of dilations; name one of {', '.join(banks[name])}"
            )
    hypotheses = {name: written for name, written in spec.hypotheses.items() if name not in banks}
    for name, members in banks.items():
        if taken := members.keys() & hypotheses.keys():
            raise InputError(f"hypotheses.{name}.dilations: {taken.pop()!r} is taken; rename that")
        hypotheses |= members

    def with_members(name: str, detector: Detector) -> Detector:
        tests = [*chain(*(banks.get(test, [test]) for test in detector.test))]
        if len(tests) > MOST_CHOICES:
            raise InputError(
                f"detectors.{name}.test: its {len(tests)} dilations and hypotheses are past the "
                f"limit of {MOST_CHOICES}; thin the grid"
            )
        return detector.model_copy(update={"test": (*tests,)})

    detectors = {name: with_members(name, written) for name, written in spec.detectors.items()}
    return spec.model_copy(update={"hypotheses": hypotheses, "detectors": detectors})


def _single_uses(spec: Spec) -> dict[str, str | None]:
    uses: dict[str, str | None] = {
        f"detectors.{n}.against": t.against for n, t in spec.detectors.items()
    }
    uses |= {f"estimates.{n}.hypothesis": t.hypothesis for n, t in spec.estimates.items()}
    uses |= {f"features.{n}.hypothesis": t.hypothesis for n, t in spec.features.items()}
    return uses | {f"features.{n}.beyond": t.beyond for n, t in spec.features.items()}


def _members(spec: Spec, name: str) -> dict[str, Hypothesis]:
    bank = spec.hypotheses[name]
    key = f"hypotheses.{name}.dilations"
    models = [*chain(*bank.shapes), *bank.fixed]
    if not models:
        raise InputError(f"{key}: there is no shape to dilate; add 'shapes' or 'fixed'")
    require_known("model", models, spec.models, f"hypotheses.{name}")
    for model in models:
        if not isinstance(spec.models[model], Polynomial):
            raise InputError(f"{key}: {model!r} is no polynomial; draw the shape with one")
    members = {
        f"{name}_{round(100 * factor)}": bank.model_copy(
            update={
                "dilations": (),
                "shapes": tuple(_dilated(shape, factor) for shape in bank.shapes),
                "fixed": _dilated(bank.fixed, factor),
            }
        )
        for factor in bank.dilations
    }
    if len(members) < len(bank.dilations):
        raise InputError(f"{key}: two are the same to a hundredth; remove one")
    return members


def _dilated(shape: Shape, factor: float) -> Shape:
    def row(values: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(
            row(value) if isinstance(value, tuple) else value * factor**power
            for power, value in enumerate(values)
        )

    return {model: row(values) for model, values in shape.items()}
