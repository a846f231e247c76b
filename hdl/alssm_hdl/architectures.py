"""The two ways to build a plan. Both give the same bits."""

from alssm.errors import InputError, unknown
from alssm.plan.plan import Plan

PIPELINED, FOLDED = ARCHITECTURES = "pipelined", "folded"


def is_folded(architecture: str) -> bool:
    if architecture not in ARCHITECTURES:
        raise InputError(unknown("architecture", architecture, ARCHITECTURES))
    return architecture == FOLDED


def architectures_for(plan: Plan) -> tuple[str, ...]:
    """A synthesis needs all its stages for each sample, so no lattice is pipelined."""
    return (FOLDED,) if plan.lattice else (PIPELINED,) if plan.streams > 1 else ARCHITECTURES


def architecture_of(plan: Plan, asked: str | None) -> str:
    """The one that is asked for, if it suits the plan, or else the first that does."""
    first, *_ = suitable = architectures_for(plan)
    if asked is None or asked in suitable:
        return asked or first
    problem = (
        "input.streams: a folded core takes one"
        if is_folded(asked)
        else "lattice: it has no pipeline"
    )
    raise InputError(f"{problem}; use --architecture {first}")
