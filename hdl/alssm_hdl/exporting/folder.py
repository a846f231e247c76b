"""All files of an export."""

import json
import logging
from collections.abc import Callable, Collection, Sequence
from dataclasses import asdict, replace
from pathlib import Path

from numpy.typing import ArrayLike

from alssm.compiler.family.family import planned
from alssm.compiler.family.stored import FAMILY_FILE, family_text, forget_another_family
from alssm.compiler.rules.detector import DetectorRule
from alssm.compiler.spec.schema import Spec
from alssm.engines.c_model.model import CModel
from alssm.engines.runtime.checks import checked_recording
from alssm.system.errors import InputError
from alssm.system.files import staged_folder
from alssm_hdl.core.architectures import Asked, architecture_of, as_architecture
from alssm_hdl.core.free_running import MOST_TIMESTAMP_BITS
from alssm_hdl.exporting.assertions import assertions
from alssm_hdl.exporting.bench import bench_files
from alssm_hdl.exporting.data_sheet.sheet import data_sheet
from alssm_hdl.exporting.design import SYNCHRONISED, TIME_SCALE, Design
from alssm_hdl.exporting.dpi_bench import dpi_files
from alssm_hdl.exporting.driver import c_header, header_file
from alssm_hdl.exporting.flows import constraints, fusesoc_core, librelane
from alssm_hdl.exporting.mapping import MappedDesign
from alssm_hdl.exporting.standard_cells import CellReport, cell_report, with_power
from alssm_hdl.exporting.tiny_tapeout.project import require_to_suit_the_shuttle, shuttle_project
from alssm_hdl.exporting.vhdl import vhdl_package
from alssm_hdl.ports.slaves import SPI
from alssm_hdl.silicon.models import cell_models
from alssm_hdl.silicon.reading import read_library
from alssm_hdl.silicon.special_cells import leaks_little

_log = logging.getLogger(__name__)

DESCRIPTION_FORMAT = 1


def export(
    spec: Spec,
    folder: str | Path,
    *,
    architecture: Asked = None,
    target: str | None = None,
    reset: str | None = None,
    trace: bool = False,
    registers: bool = False,
    bus: str | None = None,
    voting: bool | None = None,
    liberty: str | Path | Sequence[str | Path] | None = None,
    activity: ArrayLike | None = None,
    activity_weights: ArrayLike | None = None,
    progress: Callable[[float], object] = lambda done: None,
    free_running: bool = False,
    timestamp_bits: int | None = None,
    adjustable: bool | Collection[str] = False,
    barred: Collection[str] = (),
    queue_depth: int | None = None,
    scan: bool = False,
    tiny_tapeout: bool = False,
) -> list[Path]:
    """Write `NAME.v` and what goes with it, and return the paths.

    Args:
        target: "fpga" or "asic". It is "asic" by default with `liberty`, and for the least energy.
        reset: "sync", "async-low" or "synchronised". By default it is "sync", or with SPI the last.
        registers: Whether the settings get an APB port. A lattice always has one.
        bus: "apb", "axi4-lite", "wishbone" or "spi", for the settings and a queue of events.
        voting: Whether flags and counters are kept three times. By default they are, unless the
            architecture is for the least energy and without healing.
        liberty: The files of standard cells to map the design to, and any of SRAM macros.
        activity: The samples of a recording, on which the netlist's power is measured at the
            spec's rate. `progress` is told how much of it is done.
        free_running: Whether the core drops whole events if its reader stalls, and no sample.
        timestamp_bits: The width of a free-running core's timestamp. By default it is 64.
        adjustable: Whether the core can load other specs, or the kinds and keys of a `Family`.
        barred: Cells to leave out, beside those that a known process bars. * stands for any text.
        queue_depth: How many events the queue of a `bus` holds. By default they are 32.
        scan: Whether the input `test_enable` opens every clock gate, and no memory is of latches.
        tiny_tapeout: Whether the folder is also a project for that shuttle, which implies SPI.

    Raises:
        InputError: For options that do not go together, and for a library that cannot be read.
        FlowError: If a tool fails, or the netlist differs from the golden model.
    """
    libraries = [liberty] if isinstance(liberty, str | Path) else liberty or []
    rate = spec.input.rate
    barred = [barred] if barred and isinstance(barred, str) else barred
    _check_options(bool(libraries), target, activity is not None, rate, bars_cells=bool(barred))
    bus = bus or (SPI if tiny_tapeout else None)
    if queue_depth is not None and not bus:
        raise InputError("--queue-depth: only a core on a bus has that queue; add --bus")
    asked = as_architecture(architecture)
    is_for_a_chip = libraries or asked.saves_energy or scan or tiny_tapeout
    target = target or ("asic" if is_for_a_chip else "fpga")
    reset = reset or (SYNCHRONISED if bus == SPI else "sync")
    if voting is None:
        voting = asked.healing or not asked.saves_energy
    plan = planned(spec, adjustable)
    recording = None if activity is None else checked_recording(plan, activity, activity_weights)
    registers = registers or bus is not None or spec.lattice is not None or bool(adjustable)
    library = read_library(map(Path, libraries), barred) if libraries else None
    cells_leak_little = bool(library and asked.saves_energy and leaks_little(library))
    chosen = architecture_of(plan, architecture, leaks_little=cells_leak_little)
    if target == "asic" and chosen.spare_multipliers is None:
        chosen = replace(chosen, spare_multipliers=0)  # silicon has no idle multipliers
    if timestamp_bits is not None and not free_running:
        raise InputError("--timestamp-bits: only a free-running core has one; add --free-running")
    if free_running and timestamp_bits is None:
        timestamp_bits = MOST_TIMESTAMP_BITS
    design = Design(
        plan, chosen, target, reset, trace, registers, voting, bus, timestamp_bits, scan=scan
    )
    if queue_depth is not None:
        design = replace(design, queue_depth=queue_depth)
    if tiny_tapeout:
        require_to_suit_the_shuttle(design, library, rate)
    name = design.name
    with staged_folder(Path(folder)) as staging:
        cells = None
        in_cells = {}
        if library:
            mapped = MappedDesign(design, library)
            netlist = mapped.netlist()
            models = cell_models(each.cell for each in netlist.instances)
            in_cells = {
                f"{name}_mapped.v": mapped.verilog,
                f"{name}_gates.v": TIME_SCALE + netlist.verilog(),
                f"{name}_cells.v": TIME_SCALE + models,
            }
            cells = cell_report(mapped, netlist)
            if recording is not None and rate:
                cells = with_power(cells, mapped, netlist, recording, rate, progress)
        bench = bench_files(design)
        files = {
            f"{name}.v": design.verilog.text,
            f"{name}.json": _description(spec, design, cells),
            f"{name}.md": data_sheet(design, spec, cells),
            f"{name}.core": fusesoc_core(design, (file for file in bench if file.endswith(".hex"))),
            f"{name}_assertions.sv": assertions(design),
            f"{name}_pkg.vhd": vhdl_package(design),
            f"{name}.sdc": constraints(design, rate),
            **({header_file(design): c_header(design)} if registers else {}),
            **({FAMILY_FILE: family_text(plan)} if adjustable else {}),
            **in_cells,
            **bench,
            **_c_files(design, rate),
        }
        if target == "asic":
            files |= librelane(design, rate, library)
        if tiny_tapeout and rate:
            files |= shuttle_project(design, rate, files, cells)
        for file, text in files.items():
            (staging / file).parent.mkdir(parents=True, exist_ok=True)
            (staging / file).write_text(text, encoding="utf-8", newline="\n")
    forget_another_family(Path(folder), plan)
    return [Path(folder, file) for file in files]


def _c_files(design: Design, rate: float | None) -> dict[str, str]:
    try:
        return CModel(design.plan, rate=rate).files | dpi_files(design)
    except InputError as error:
        _log.warning("Warning: the export has no C model, as %s", error)
        return {}


def _check_options(
    has_library: bool,
    target: str | None,
    has_activity: bool,
    rate: float | None,
    *,
    bars_cells: bool,
) -> None:
    if has_library and target == "fpga":
        raise InputError("standard cells have no initial values; with --liberty, use --target asic")
    if has_activity and not has_library:
        raise InputError("--activity measures the power of standard cells; add --liberty FILE")
    if has_activity and not rate:
        raise InputError("--activity: the power depends on the sample rate; give it with --rate")
    if bars_cells and not has_library:
        raise InputError("--bar names standard cells; add --liberty FILE")


def _description(spec: Spec, design: Design, cells: CellReport | None) -> str:
    plan = design.plan
    core = design.core
    description = {
        "format": DESCRIPTION_FORMAT,
        "architecture": design.architecture.name,
        "most_cycles": design.architecture.cycles,
        "lanes": design.architecture.lanes,
        "optimise": design.architecture.optimise,
        "healing": design.architecture.healing,
        "target": design.target,
        "reset": design.reset,
        "trace": design.trace,
        "registers": design.registers,
        "bus": design.bus,
        "queue_depth": design.queue_depth,
        "scan": design.scan,
        "timestamp_bits": design.timestamp_bits,
        "voting": design.voting,
        "cycles_per_sample": core.cycles_per_sample,
        "latency_cycles": core.latency,
        "healing_samples": design.healing_samples,
        "standard_cells": cells and asdict(cells),
        "fields": design.fields,
        "detectors": [*map(_detector_table, plan.detectors)],
        "sums": [*sums.names(plan.channels)] if (sums := plan.correlations) else [],
        "spec": spec.model_dump(mode="json", exclude_none=True),
        "plan": json.loads(plan.to_json()),
    }
    return json.dumps(description, indent=2) + "\n"


def _detector_table(rule: DetectorRule) -> dict[str, object]:
    table = {"name": rule.name, "hypotheses": rule.tests, "clusters": rule.clusters}
    return {**table, **rule.named_codes}
