"""One stage by itself, on events that a test makes."""

import numpy as np

from alssm.compiler.machines.target import Target
from alssm.compiler.rules.chain import links_of
from alssm.engines.detection.stage_runner import CompiledStage, StageRunner
from alssm.engines.detection.winners import Report, Winners


def emitted_by(design, arrivals, stop, flush=10_000):
    """The indices that the first detector's first stage keeps. An arrival is a step and fields."""
    link = links_of(design, design.detectors[0], Target.SOFTWARE)[0]
    reports = [Report(at, tuple(row.get(name, 0) for name in link.fields)) for at, row in arrivals]
    steps = Winners(design.first_index, {"lcr": np.zeros(stop - design.first_index)})
    return [each.values[0] for each in StageRunner(CompiledStage(link)).push(reports, steps, flush)]
