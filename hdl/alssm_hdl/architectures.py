"""The two ways to build a plan. Both give the same bits."""

from alssm.errors import InputError, unknown

PIPELINED, FOLDED = ARCHITECTURES = "pipelined", "folded"


def is_folded(architecture: str) -> bool:
    if architecture not in ARCHITECTURES:
        raise InputError(unknown("architecture", architecture, ARCHITECTURES))
    return architecture == FOLDED
