"""A fast core takes each `steady` value from a register, so a chain of them takes as many steps."""

from collections import Counter

import pytest

from alssm import load_spec, make_plan
from alssm.compiler.machines.expressions import variables_in
from alssm.compiler.machines.program import Assign
from alssm.compiler.machines.target import Target
from alssm.compiler.rules.chain import links_of
from alssm.compiler.spec.settings import with_settings
from alssm.compiler.stages.tracker.constants import INTERVAL_STEP, JUDGING_STEPS

# An event may be released in the interval's step. These states then change before the verdict.
RELEASED = "rhythm_mean", "rhythm_events", "signal", "wave", "_bar", "probation", "_memory_"


def longest_chains(program):
    """The most registers between each state and any value that is computed from it."""
    chains = {}
    longest = Counter()
    for statement in (each for each in program.statements if isinstance(each, Assign)):
        lengths = Counter()
        for operand in variables_in(statement.value):
            lengths |= Counter({operand.name: 1}) if operand.owner == "state" else Counter()
            lengths |= chains.get(operand, Counter())
        if statement.variable.owner == "steady":
            lengths += Counter(lengths.keys())
        if statement.variable.owner != "state":
            chains[statement.variable] = chains.get(statement.variable, Counter()) | lengths
        longest |= lengths
    return {name: length - 1 for name, length in longest.items()}


@pytest.mark.parametrize(
    ("preset", "settings"),
    [
        ("qrs", []),
        ("qrs", ["input.channels=2", "detectors.beat.tracker.late=0.3"]),
        ("qrs_lite", []),
        ("qrs_v2", ["input.channels=2"]),
        ("pulse", []),
    ],
)
def test_a_trackers_values_have_settled_before_its_verdict(preset, settings):
    plan = make_plan(with_settings(load_spec(preset, rate=125), settings))
    (link,) = (
        e for e in links_of(plan, plan.detectors[0], Target.FAST_CLOCK) if "tracker" in e.name
    )
    chains = longest_chains(link.program)
    released = {name: n for name, n in chains.items() if any(part in name for part in RELEASED)}
    assert max(released.values()) == JUDGING_STEPS - INTERVAL_STEP - 2, released
    assert max(chains.values()) <= JUDGING_STEPS - 1, chains
