"""All files of an export."""

import json
from dataclasses import asdict, replace
from pathlib import Path

from alssm.planner.planner import make_plan
from alssm.spec.schema import Spec
from alssm.system.errors import InputError
from alssm.system.files import staged_folder
from alssm_hdl.core.architectures import Asked, architecture_of
from alssm_hdl.exporting.bench import bench_files
from alssm_hdl.exporting.data_sheet import data_sheet
from alssm_hdl.exporting.design import Design
from alssm_hdl.exporting.flows import c_header, constraints, fusesoc_core
from alssm_hdl.exporting.standard_cells import CellReport, map_to_cells

DESCRIPTION_FORMAT = 1


def export(
    spec: Spec,
    folder: str | Path,
    *,
    architecture: Asked = None,
    target: str | None = None,
    reset: str = "sync",
    trace: bool = False,
    registers: bool = False,
    voting: bool = True,
    liberty: str | Path | None = None,
) -> list[Path]:
    """Write `NAME.v` and what goes with it, and return the paths.

    With `liberty`, the design is also mapped to those cells, and the target is `asic`. A lattice
    always has its registers.
    """
    if liberty and target == "fpga":
        raise InputError("standard cells have no initial values; with --liberty, use --target asic")
    target = target or ("asic" if liberty else "fpga")
    plan = make_plan(spec)
    registers = registers or spec.lattice is not None
    chosen = architecture_of(plan, architecture)
    if target == "asic" and chosen.spare_multipliers is None:
        chosen = replace(chosen, spare_multipliers=0)  # silicon has no idle multipliers
    design = Design(plan, chosen, target, reset, trace, registers, voting)
    with staged_folder(Path(folder)) as staging:
        netlist, cells = map_to_cells(design, Path(liberty)) if liberty else (None, None)
        name = design.name
        bench = bench_files(design)
        files = {
            f"{name}.v": design.verilog.text,
            f"{name}.json": _description(spec, design, cells),
            f"{name}.md": data_sheet(design, cells),
            f"{name}.core": fusesoc_core(design, (file for file in bench if file.endswith(".hex"))),
            f"{name}.sdc": constraints(design),
            **({f"{name}.h": c_header(design)} if registers else {}),
            **({f"{name}_gates.v": netlist} if netlist else {}),
            **bench,
        }
        for file, text in files.items():
            (staging / file).write_text(text, encoding="utf-8", newline="\n")
    return [Path(folder, file) for file in files]


def _description(spec: Spec, design: Design, cells: CellReport | None) -> str:
    plan = design.plan
    core = design.core
    description = {
        "format": DESCRIPTION_FORMAT,
        "architecture": design.architecture.name,
        "lanes": design.architecture.lanes,
        "optimise": design.architecture.optimise,
        "cycles_per_sample": core.cycles_per_sample,
        "latency_cycles": core.latency,
        "healing_samples": design.healing_samples,
        "standard_cells": cells and asdict(cells),
        "fields": design.fields,
        "detectors": [
            {"name": rule.name, "hypotheses": rule.tests, "clusters": rule.clusters}
            for rule in plan.detectors
        ],
        "sums": [*sums.names(plan.channels)] if (sums := plan.correlations) else [],
        "spec": spec.model_dump(mode="json", exclude_none=True),
        "plan": json.loads(plan.to_json()),
    }
    return json.dumps(description, indent=2) + "\n"
