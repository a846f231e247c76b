"""The two ways to build a plan. Both give the same bits."""

from alssm.plan.plan import Plan
from alssm.system.errors import InputError, unknown
from alssm_hdl.pipelined.circuits import CIRCUITS

PIPELINED, FOLDED = ARCHITECTURES = "pipelined", "folded"


def is_folded(architecture: str) -> bool:
    if architecture not in ARCHITECTURES:
        raise InputError(unknown("architecture", architecture, ARCHITECTURES))
    return architecture == FOLDED


def architectures_for(plan: Plan) -> tuple[str, ...]:
    """The architectures that can build a plan's graph."""
    if any(type(node.operation) not in CIRCUITS for node in plan.graph.nodes):
        return (FOLDED,)
    return (PIPELINED,) if plan.streams > 1 else ARCHITECTURES


def architecture_of(plan: Plan, asked: str | None) -> str:
    """The one that is asked for, if it suits the plan, or else the first that does."""
    suitable = architectures_for(plan)
    if asked is None or asked in suitable:
        return asked or suitable[0]
    if is_folded(asked):
        raise InputError(
            "input.streams: a folded core takes one; use --architecture pipelined, or remove the "
            "key and build a folded core for each stream"
        )
    raise InputError("lattice: it has no pipeline; use --architecture folded")
