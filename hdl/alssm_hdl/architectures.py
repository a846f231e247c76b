"""The two ways to build a plan. Both give the same bits."""

from alssm.errors import InputError, unknown
from alssm.plan.plan import Plan

PIPELINED, FOLDED = ARCHITECTURES = "pipelined", "folded"


def is_folded(architecture: str) -> bool:
    if architecture not in ARCHITECTURES:
        raise InputError(unknown("architecture", architecture, ARCHITECTURES))
    return architecture == FOLDED


def architectures_for(plan: Plan) -> tuple[str, ...]:
    return (PIPELINED,) if plan.streams > 1 else ARCHITECTURES
