"""The hypothesis whose residual a window ignores, and what that demands of the window."""

from collections.abc import Collection, Mapping, Sequence

from alssm.compiler.spec import schema
from alssm.compiler.spec.hypotheses import Constraint
from alssm.compiler.spec.segments import CostSegment
from alssm.system.errors import InputError


def fullest_hypothesis(
    spec: schema.Spec,
    segments: Sequence[CostSegment],
    constraints: Mapping[str, Constraint],
    scored: Collection[str],
) -> str | None:
    """The one with `ignore_residual`, if any has it and some detector needs a cost."""
    names = [name for name, table in spec.hypotheses.items() if table.ignore_residual]
    if not (names and scored):
        return None
    fullest, *others = names
    key = f"hypotheses.{fullest}.ignore_residual"
    if others:
        raise InputError(f"{key}: {others[0]!r} has it too; keep it on the one that fits the most")
    if spec.input.weights:
        raise InputError(f"{key}: it cannot go with input.weights; remove one of the two")
    for segment in segments:
        # Moving or cutting a window changes each cost by a factor, which bounds no difference.
        if segment.gamma != 1:
            raise InputError(
                f"{key}: the segment {segment.name!r} has a gamma, and no core could then keep a "
                "bound; set gamma = 1, or remove the key"
            )
    for name in (fullest, *scored):
        constraint = constraints[name]
        if constraint.zeroed:
            raise InputError(f"{key}: {name!r} has zeroed models; remove 'zeroed', or this key")
        if constraint.fixed or constraint.hole or constraint.fit_on != constraints[fullest].fit_on:
            raise InputError(
                f"{key}: {name!r} has a fixed part, or is fitted or scored on other segments; "
                "remove its 'fixed', 'fit_on' and 'score_on', or this key"
            )
    return fullest
