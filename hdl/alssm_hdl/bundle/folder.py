"""All files of an export."""

import json
from pathlib import Path

from alssm.files import staged_folder
from alssm.plan.planner import make_plan
from alssm.spec.schema import Spec
from alssm_hdl.architectures import PIPELINED
from alssm_hdl.bundle.bench import bench_files
from alssm_hdl.bundle.data_sheet import data_sheet
from alssm_hdl.bundle.design import Design
from alssm_hdl.bundle.flows import c_header, constraints, fusesoc_core

DESCRIPTION_FORMAT = 1


def export(
    spec: Spec,
    folder: str | Path,
    *,
    architecture: str = PIPELINED,
    target: str = "fpga",
    reset: str = "sync",
    trace: bool = False,
    registers: bool = False,
) -> list[Path]:
    """Write `NAME.v` and what goes with it, and return the paths."""
    design = Design(make_plan(spec), architecture, target, reset, trace, registers)
    with staged_folder(Path(folder)) as staging:
        name, bench = design.name, bench_files(design)
        files = {
            f"{name}.v": design.verilog.text,
            f"{name}.json": _description(spec, design),
            f"{name}.md": data_sheet(design),
            f"{name}.core": fusesoc_core(design, (file for file in bench if file.endswith(".hex"))),
            f"{name}.sdc": constraints(design),
            **({f"{name}.h": c_header(design)} if registers else {}),
            **bench,
        }
        for file, text in files.items():
            (staging / file).write_text(text, encoding="utf-8", newline="\n")
    return [Path(folder, file) for file in files]


def _description(spec: Spec, design: Design) -> str:
    plan, core = design.plan, design.core
    description = {
        "format": DESCRIPTION_FORMAT,
        "architecture": design.architecture,
        "cycles_per_sample": core.cycles_per_sample,
        "latency_cycles": core.latency,
        "fields": design.fields,
        "detectors": [{"name": rule.name, "hypotheses": rule.tests} for rule in plan.detectors],
        "spec": spec.model_dump(mode="json", exclude_none=True),
        "plan": json.loads(plan.to_json()),
    }
    return json.dumps(description, indent=2) + "\n"
