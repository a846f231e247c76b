"""Test vectors for the units from the comparators on."""

from collections.abc import Mapping, Sequence

import numpy as np

from alssm.compiler.graph.codes import Codes
from alssm.compiler.graph.graph import numbered
from alssm.compiler.machines.machine import Fields
from alssm.compiler.machines.target import Target
from alssm.compiler.plan.comparators import comparator_program
from alssm.compiler.plan.plan import Plan
from alssm.compiler.rules.chain import candidate_fields, links_of, winner_fields
from alssm.compiler.rules.detector import DetectorRule
from alssm.engines.detection.finder import EventFinder, EventLogic, Findings
from alssm.engines.detection.winners import Report, Signals, Winners
from alssm.engines.golden.model import readouts_of
from alssm.engines.vectors.transfers import Column, Vectors, codes_of


class DetectorVectors:
    """Writes the vectors of each comparator, picker and stage of a plan.

    Attributes:
        stream: The stream that the next recordings belong to.
    """

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.stream = 0
        self._logic = EventLogic(plan)
        self._links = [links_of(plan, rule, Target.FAST_CLOCK) for rule in plan.detectors]
        self._comparators = [comparator_program(plan, r, Target.FAST_CLOCK) for r in plan.comparing]

    def add(
        self,
        units: Mapping[str, Vectors],
        recording: str,
        indices: range,
        inputs: Sequence[Mapping[str, Codes]],
    ) -> None:
        """Appends a recording, given as the inputs of each detector's comparator."""
        plan = self.plan
        signals = Signals({}, {})
        # Detectors that judge one readout must all get the same made-up values of it.
        shared: dict[str, Codes] = {}
        for rule, ports in zip(plan.comparing, inputs, strict=True):
            shared |= {port: ports[port] for port in plan.judged_readouts(rule)}
        signals.readouts.update(readouts_of(plan, shared))
        for rule, ports in zip(plan.comparing, inputs, strict=True):
            for number, (column, test) in enumerate(zip(rule.columns, rule.tests, strict=True)):
                if rule.takes_estimates:
                    signals.lcrs[column] = signals.readouts[test]
                else:
                    codes = ports["against"] - ports[f"test_{number}"]
                    signals.lcrs[column] = np.ldexp(codes, -plan.lcr_word.fraction)
        findings = EventFinder(self._logic, self.stream).push(indices.start, signals, last=True)

        for rule in plan.detectors[len(plan.comparing) :]:
            self._add_stages(units, recording, indices, rule, {}, findings)
        for number, rule in enumerate(plan.comparing):
            of_stream = rule.for_stream(self.stream)
            best = Winners.of(of_stream, indices.start, signals, is_weighted=bool(plan.weight_bits))
            winner = {
                name: codes_of(best.columns[name].astype(float), field.fraction or 0)
                for name, field in winner_fields(plan, rule).items()
            }
            offered = {**inputs[number], **shared, "stream": np.full(len(indices), self.stream)}
            given = {port: offered[port] for port in self._comparators[number].inputs}
            fraction = plan.lcr_word_of(rule).fraction
            lcrs = (codes_of(signals.lcrs[column], fraction) for column in rule.columns)
            compared = winner | numbered("lcr", lcrs)
            units[f"comparator_{number}"].add(recording, indices, given, compared)
            self._add_stages(units, recording, indices, rule, winner, findings)

    def _add_stages(
        self,
        units: Mapping[str, Vectors],
        recording: str,
        indices: range,
        rule: DetectorRule,
        winner: Mapping[str, Codes],
        findings: Mapping[str, Findings],
    ) -> None:
        number = self.plan.detectors.index(rule)
        reports = findings[rule.name].reports
        if not rule.anchors:
            picked = _by_step(candidate_fields(self.plan, rule), reports[0], indices)
            units[f"picker_{number}"].add(recording, indices, {"index": indices, **winner}, picked)

        flush = self._logic.timetable.flush
        steps = range(indices.start, indices.stop + flush)
        offered: dict[str, Column] = {"now": steps, "flush": [int(k not in indices) for k in steps]}
        for name, column in winner.items():
            offered[f"past_{name}"] = [*column.tolist(), *[None] * flush]
        for link, arriving, emitted in zip(self._links[number], reports, reports[1:], strict=False):
            offered |= _by_step(link.fields, arriving, steps)
            given = {port: offered[port] for port in link.program.inputs}
            expected = _by_step(link.program.emitted, emitted, steps)
            units[link.name].add(recording, steps, given, expected)


def _by_step(fields: Fields, reports: Sequence[Report], steps: range) -> dict[str, Column]:
    """Returns `found`, and the codes of the fields where it is set."""
    rows = dict(reports)
    columns: dict[str, Column] = {"found": [int(step in rows) for step in steps]}
    for place, (name, field) in enumerate(fields.items()):
        scale = 2 ** (field.fraction or 0)
        columns[name] = [int(rows[k][place] * scale) if k in rows else None for k in steps]
    return columns
