"""What is left of a plan without its settings, and so decides its core."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from alssm.compiler.graph.adjustable import with_registers, without_codes
from alssm.compiler.plan.hashing import hash_of
from alssm.compiler.plan.plan import Plan, with_coefficients
from alssm.compiler.rules.timing import Timetable
from alssm.compiler.stages.stage import Stage


def core_hash(plan: Plan) -> int:
    """Returns the hash in the core's registers. All specs of a family have the same."""
    return hash_of(untuned(plan.built)) if plan.adjustable else plan.hash


def untuned(plan: Plan) -> Plan:
    """Returns a plan with every setting that has a register at zero."""
    timetable = Timetable(plan)
    rules = (
        replace(
            rule,
            threshold=0.0,
            distance=rule.distance if "distance" in timetable.fixed_settings(rule) else 0,
            min_present=0.0,
            stages=tuple(_untuned_stage(s, timetable.fixed_settings(rule)) for s in rule.stages),
            gates=tuple(
                replace(
                    g,
                    lowest=None if g.lowest is None else 0.0,
                    highest=None if g.highest is None else 0.0,
                )
                for g in rule.gates
            ),
        )
        for rule in plan.detectors
    )
    if plan.adjustable:
        plan = replace(plan, graph=without_codes(with_registers(plan.graph)), stream_graphs=())
    if plan.longest_window:
        plan = replace(plan, samples_before=0, samples_after=0)
    if plan.lattice:
        return with_coefficients(plan, (0.0,) * len(plan.lattice.coefficients))
    return replace(plan, detectors=tuple(rules))


def _untuned_stage(stage: Stage, fixed: Collection[str]) -> Stage:
    free = (setting for setting in stage.settings() if setting.name not in fixed)
    zeros: dict[str, Any] = {setting.source or setting.name: 0 for setting in free}
    return replace(stage, **zeros)
