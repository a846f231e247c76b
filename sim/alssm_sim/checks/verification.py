"""Holding the RTL against the golden model, unit by unit and as a whole."""

import json
import logging
import math
import os
import shutil
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from importlib import metadata
from itertools import chain
from pathlib import Path
from typing import Any

import find_libpython
import numpy as np
from numpy.typing import ArrayLike

from alssm.compiler.plan.plan import Plan, with_coefficients
from alssm.compiler.plan.registers import register_map
from alssm.compiler.rules.lattice import LatticeRule
from alssm.engines.runtime.checks import checked_recording
from alssm.engines.vectors.core import core_vectors
from alssm.engines.vectors.transfers import Vectors
from alssm.engines.vectors.units import unit_vectors
from alssm.system.cache import cached
from alssm.system.errors import FlowError
from alssm.system.files import staged_file
from alssm_hdl.core.architectures import Asked, architecture_of, graph_of
from alssm_hdl.lib.pipeline import field_names
from alssm_hdl.ports.lane_transfers import vectors_in_lanes
from alssm_hdl.ports.layouts import port_fields
from alssm_hdl.verilog.design import to_verilog
from alssm_sim.checks.rig import UNTRACED, Rig
from alssm_sim.checks.stimulus import lane_recordings, queue_fillers, standard_recordings
from alssm_sim.verilated.compiler import Program, compile_design, is_short_run

_log = logging.getLogger(__name__)
_TOP = "rig"


def verify(
    plan: Plan,
    samples: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    *,
    architecture: Asked = None,
    seed: int = 0,
    waveform: str | Path | None = None,
) -> dict[str, int]:
    """Run the cocotb benches on Verilator, and return how many samples each one sent.

    `samples`, with its `weights`, is a recording for the core, on top of the standard ones. On a
    mismatch, a `FlowError` names the first sample and signal, and the failing run is saved as
    `waveform` (by default `NAME-mismatch.vcd`).
    """
    recordings = standard_recordings(plan, seed)
    given = (
        {}
        if samples is None
        else {"the given recording": checked_recording(plan, samples, weights)}
    )
    if not os.environ.get("LIBPYTHON_LOC") and find_libpython.find_libpython() is None:
        raise FlowError(
            "cocotb needs Python's shared library; install it (Debian, Ubuntu: apt install "
            "libpython3-dev), or set LIBPYTHON_LOC"
        )
    _log.info("Writing the test vectors and the Verilog")
    chosen = architecture_of(plan, architecture)
    rig = Rig(plan, chosen)
    core = rig.parts["core"]
    for_core = queue_fillers(plan, core.steps_in_flight) | recordings | given
    for_core |= lane_recordings(plan, chosen, seed)
    at_ports = core_vectors(plan, for_core)
    benches = unit_vectors(plan, graph_of(plan, chosen), recordings, seed)
    benches["core"] = vectors_in_lanes(plan, at_ports, core.lanes)
    benches[UNTRACED] = benches["core"]
    is_gated = chosen.saves_energy
    verilog = to_verilog(rig, _TOP, voting=not is_gated, gates_clocks=is_gated).text
    # Every bench runs the whole rig, and sends most of its transfers about three times.
    transfers = sum(len(benches[n].port("i").places) for n in rig.parts if "i" in benches[n].ports)
    cycles = transfers + len(at_ports.port("s_axis").places) * core.cycles_per_sample
    is_optimised = not is_short_run(verilog, 3 * cycles)
    simulator = _simulator(verilog, waves=False, is_optimised=is_optimised)

    sent = {}
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(os.cpu_count()) as pool:
        jobs = [_Job.write(Path(scratch, n), n, benches[n], plan, rig, seed) for n in rig.parts]
        if plan.lattice:
            other = _with_random_coefficients(plan, plan.lattice, seed)
            folder = Path(scratch, "loaded coefficients")
            vectors = core_vectors(other, recordings)
            jobs.insert(-1, _Job.write(folder, "core", vectors, other, rig, seed))
        # The core's bench is the longest, so it starts first; it is judged last, because a unit
        # names a fault more closely.
        runs = {job: pool.submit(job.run, simulator) for job in (jobs[-1], *jobs[:-1])}
        try:
            for job in jobs:
                if mismatch := runs[job].result():
                    saved = Path(waveform or f"{plan.name}-mismatch.vcd")
                    job.record(_simulator(verilog, waves=True, is_optimised=is_optimised), saved)
                    raise FlowError(f"mismatch in {mismatch}; the waveform is in {saved}")
                _log.info(
                    "Bench %s: %s transfers, all equal", job.folder.name, f"{job.transfers:,}"
                )
                sent[job.folder.name] = job.transfers
        finally:
            pool.shutdown(cancel_futures=True)
    return sent | {"core": len(at_ports.port("s_axis").places)}


@dataclass(frozen=True)
class _Job:
    """One bench, with all that it reads and writes in one folder."""

    folder: Path
    module: str
    transfers: int

    @classmethod
    def write(
        cls, folder: Path, name: str, vectors: Vectors, plan: Plan, rig: Rig, seed: int
    ) -> "_Job":
        """A core with registers gets those settings of the plan that differ from its own."""
        folder.mkdir()
        part = rig.parts[name]
        is_core = name in ("core", UNTRACED)
        lanes = part.lanes if is_core else 1
        fields = (
            port_fields(plan, trace=name != UNTRACED, lanes=lanes)
            if is_core
            else _output_fields(part)
        )
        # A detector settles an event in at most every second step, and one leaves in each cycle.
        flood = sum(lanes / max(2, rule.distance if lanes > 1 else 0) for rule in plan.comparing)
        is_paced = lanes > 1 and lanes * part.cycles_per_sample > 1
        job = {
            "part": name,
            "latency": part.latency,
            "fields": fields,
            # Only sums, a flood of events, or a tracker behind lanes may slow the input.
            "keeps_up": flood <= 1 and not (plan.correlations or is_paced),
            "interrupt_within": 2 * plan.window_length + 20 * part.latency + 1000,
            "seed": seed,
        }
        if is_core:
            job |= {
                "interval": math.ceil(part.cycles_per_sample),
                "padding": part.cycles_per_recording,
            }
            job["patience"] = part.patience
            if "s_apb_psel" in part.signature.members:
                changed = (r for r in register_map(plan) if r not in rig.registers)
                job["writes"] = [*chain(*(r.words(r.setting.code).items() for r in changed))]
            in_flight = int(part.latency // part.cycles_per_sample)
            job["interrupt_within"] = (
                plan.window_length + 40 * in_flight + 100 + 3 * plan.correlation_reach
            )
        (folder / "job.json").write_text(json.dumps(job), encoding="utf-8")
        vectors.write(folder / "vectors.json")
        transfers = len(vectors.port("s_axis" if is_core else "i").places)
        return cls(folder, f"alssm_benches.{'core' if is_core else 'unit'}", transfers)

    def run(self, simulator: Path, *, waves: bool = False) -> str | None:
        """The first mismatch, or None if the bench ran to its end."""
        from cocotb_tools.check_results import get_results
        from cocotb_tools.runner import get_runner

        results = self.folder / "results.xml"
        log = self.folder / "bench.log"
        runner = get_runner("verilator")
        runner.log.disabled = True
        # The runner leaves by exit or exception when a bench fails; the results say why.
        with suppress(SystemExit, RuntimeError):
            runner.test(
                self.module,
                _TOP,
                hdl_toplevel_lang="verilog",
                build_dir=simulator.parent,
                test_dir=self.folder,
                results_xml=str(results),
                log_file=log,
                waves=waves,
                extra_env={"COCOTB_REWRITE_ASSERTION_FILES": ""},  # it costs seconds at each start
            )
        if (mismatch := self.folder / "mismatch.txt").exists():
            return mismatch.read_text(encoding="utf-8")
        if results.exists() and get_results(results) == (1, 0):
            return None
        ending = "\n".join(log.read_text(errors="replace").splitlines()[-30:])
        raise FlowError(f"the {self.folder.name} bench broke off; its log ends:\n{ending}")

    def record(self, simulator: Path, waveform: Path) -> None:
        """Run again with tracing. The bench is seeded, so it stops at the same mismatch."""
        self.run(simulator, waves=True)
        with staged_file(waveform) as path:
            shutil.copyfile(self.folder / "dump.vcd", path)


def _with_random_coefficients(plan: Plan, rule: LatticeRule, seed: int) -> Plan:
    largest = rule.largest_coefficient
    coefficients = np.random.default_rng(seed).uniform(-largest, largest, len(rule.coefficients))
    return with_coefficients(plan, (*coefficients.tolist(),))


def _output_fields(unit: Any) -> dict[str, dict[str, int]]:
    shapes = {name: getattr(unit.o, name).shape() for name in field_names(unit.o)}
    return {name: {"width": shape.width, "signed": shape.signed} for name, shape in shapes.items()}


def _simulator(verilog: str, *, waves: bool, is_optimised: bool) -> Path:
    try:
        from cocotb_tools import config
    except ImportError:
        raise FlowError(
            "cocotb is missing, as it has no wheel for this machine; with a C++ compiler, install "
            "it with: pip install 'cocotb>=2.1,<3'"
        ) from None

    libraries = config.libs_dir
    program = Program(
        config.share_dir / "lib" / "verilator" / "verilator.cpp",
        verilator_flags=(
            "--vpi",
            "--output-split-cfuncs",
            "2000",
            *(["--trace", "--trace-max-width", "0"] if waves else []),
        ),
        compiler_flags=("-O1", f"-DVM_TRACE={waves:d}"),
        linker_flags=(f"-L{libraries}", f"-Wl,-rpath,{libraries}", "-lcocotbvpi_verilator"),
        configuration=f'public_flat_rw -module "{_TOP}" -var "*"',
        is_optimised=is_optimised,
    )

    def make(product: Path) -> None:
        _log.info("Compiling the benches with Verilator%s", ", for a waveform" if waves else "")
        compile_design(verilog, _TOP, program, product)

    return cached(_TOP, [verilog, metadata.version("cocotb"), *program.ingredients()], make)
