"""A detector's comparator as a machine on the ports of a plan's graph."""

from functools import partial
from typing import Any

from alssm.compiler.graph.graph import numbered
from alssm.compiler.machines.expressions import Field
from alssm.compiler.machines.machine import Machine, Record, Step, piped
from alssm.compiler.machines.program import Program
from alssm.compiler.machines.target import Target
from alssm.compiler.machines.translator import translated
from alssm.compiler.plan.plan import Plan
from alssm.compiler.plan.run_time_settings import detector_settings, threshold_margins
from alssm.compiler.rules.chain import as_variables, winner_fields
from alssm.compiler.rules.comparator import Readouts, compared
from alssm.compiler.rules.detector import DetectorRule


def comparator_ports(plan: Plan, rule: DetectorRule) -> dict[str, str]:
    """Returns the graph's port behind each of the comparator's inputs."""
    readouts = {port: port for port in plan.judged_readouts(rule)}
    if rule.takes_estimates:
        return readouts
    against, *tests = plan.lcr_ports(rule)
    return {"against": against} | numbered("test", tests) | readouts


def comparator_program(
    plan: Plan, rule: DetectorRule, target: Target, only: str | None = None
) -> Program:
    """A program that emits the winner's fields, and in hardware each test's LCR as `lcr_n`.

    If it is to emit `only` one field, it reads no more than that needs.
    """
    lcr = Field.of_word(plan.lcr_word_of(rule))
    inputs = dict.fromkeys(comparator_ports(plan, rule), Field(0, lcr.highest, lcr.fraction))
    inputs |= {port: Field.of_word(word) for port, word in plan.judged_readouts(rule).items()}
    emitted = winner_fields(plan, rule)
    # Software has settings for each stream, and hardware one register and a table.
    margins = () if target is Target.SOFTWARE else threshold_margins(plan, rule)
    if target is not Target.SOFTWARE:
        inputs["stream"] = Field(0, plan.streams - 1)
        emitted |= numbered("lcr", (lcr for _ in rule.tests))
    if only:
        emitted = {only: emitted[only]}
    machine = _Comparator(plan, rule, margins)
    return translated(machine, event=inputs, past={}, emitted=emitted, target=target)


class _Comparator(Machine):
    def __init__(self, plan: Plan, rule: DetectorRule, margins: tuple[int, ...]) -> None:
        self._margins = margins
        self._plan = plan
        self._rule = rule
        self._settings = as_variables(detector_settings(plan, rule))

    def step(self, step: Step) -> None:
        plan = self._plan
        rule = self._rule
        ports = step.event
        fraction = plan.lcr_word_of(rule).fraction
        if rule.takes_estimates:
            lcr = [_aligned(plan, ports, name, fraction) for name in rule.tests]
        else:
            lcr = piped([ports.against - ports[f"test_{n}"] for n in range(len(rule.tests))])
        readouts = Readouts(
            partial(_aligned, plan, ports),
            partial(_aligned, plan, ports),
            bool(plan.weight_bits),
            plan.amplitude_word.fraction,
            plan.feature_word.fraction,
            plan.common_word(rule.closeness).fraction,
            fraction,
            {each.name: plan.measurement_word(each.name).fraction for each in rule.measurements},
        )
        settings = self._settings
        if self._margins:
            margins = self._margins
            threshold = piped(settings.threshold + piped(margins[ports.stream]))
            settings = settings.changed(threshold=threshold)
        fields = compared(rule, lcr, readouts, settings)
        step.emit(Record(fields | {f"lcr_{number}": each for number, each in enumerate(lcr)}))


def _aligned(plan: Plan, ports: Record, name: str, fraction: int | None) -> Any:
    code = ports[plan.readout_port(name)]
    finer_by = 0 if fraction is None else fraction - plan.readout_words[name].fraction
    return code << finer_by if finer_by >= 0 else code >> -finer_by
