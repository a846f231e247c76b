"""Running an export's own bench on its own Verilog, under Verilator."""

import logging
import os
import re
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

from alssm.system.cache import cached
from alssm.system.errors import FlowError
from alssm.system.files import read_text
from alssm.system.tools import run_tool
from alssm_hdl.exporting.reopening import exported_name
from alssm_sim.exported.faults import Fault, chosen_faults, with_faults
from alssm_sim.verilated.compiler import Program, compile_design

_log = logging.getLogger(__name__)

_MOST_MEGABYTES = 200
_PROGRAM = Program(
    Path(__file__).with_name("bench.cpp"),
    verilator_flags=("--timing", "--x-assign", "unique", "--x-initial", "unique"),
    compiler_flags=("-O1",),
    standard="c++20",
)
_COVERING = replace(
    _PROGRAM,
    verilator_flags=(*_PROGRAM.verilator_flags, "--assert", "--coverage-line", "--coverage-toggle"),
    compiler_flags=("-O1", "-DVM_COVERAGE=1"),
)
_KINDS = {"v_line": "lines", "v_branch": "lines", "v_toggle": "toggles"}


@dataclass(frozen=True)
class ExportCheck:
    """What a bench that has passed covers.

    Attributes:
        points: How many "lines", with their branches, and how many "toggles" of bits the core has.
        covered: How many of each the bench has reached.
        survivors: Those of the planted `faults` with which it still passes.
    """

    name: str
    samples: int
    points: Counter[str]
    covered: Counter[str]
    faults: list[Fault]
    survivors: list[Fault]


def check_export(folder: Path, *, faults: int = 0, seed: int = 0) -> ExportCheck:
    """Raises a `FlowError` if the bench or an assertion fails.

    The `seed` is for the power-up values and for the choice of the faults.
    """
    name = exported_name(folder)
    core = read_text(folder / f"{name}.v", most_megabytes=_MOST_MEGABYTES)
    bench = read_text(folder / f"{name}_tb.v", most_megabytes=_MOST_MEGABYTES)
    rules = folder / f"{name}_assertions.sv"
    assertions = read_text(rules, most_megabytes=_MOST_MEGABYTES) if rules.exists() else ""

    def run(simulator: Path, *arguments: str) -> list[str]:
        """Returns the lines up to the verdict."""
        command: list[str | Path] = [simulator, f"+verilator+seed+{1 + seed % 2**30}", *arguments]
        lines = run_tool("the bench", command, folder).splitlines()
        return [line for line in lines if not line.startswith("- ")] or ["no verdict"]

    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "coverage.dat")
        lines = run(_simulator(name, core, bench + assertions, _COVERING), f"+coverage={file}")
        if not (passed := re.fullmatch(r"PASS: .* on (\d+) samples", lines[-1])):
            raise FlowError(f"the bench in {folder} fails: {'; '.join(lines[-2:])}")
        points, covered = _coverage(file.read_text("utf-8"), core.count("\n"))
    planted = chosen_faults(core, faults, seed)
    survivors = []
    if planted:
        simulator = _simulator(name, with_faults(core, planted), bench, _PROGRAM)
        _log.info("Running the bench with each of %d faults", len(planted))

        def survives(number: int) -> bool:
            return run(simulator, f"+fault={number}")[-1].startswith("PASS")

        with ThreadPoolExecutor(os.cpu_count()) as pool:
            without, *verdicts = pool.map(survives, range(-1, len(planted)))
        if not without:
            raise FlowError(f"{name}.v cannot take faults, as it has been edited; export it again")
        survivors = [fault for fault, lives in zip(planted, verdicts, strict=True) if lives]
    return ExportCheck(name, int(passed[1]), points, covered, planted, survivors)


def _simulator(name: str, core: str, bench: str, program: Program) -> Path:
    verilog = f"{core}\n{bench}"

    def make(product: Path) -> None:
        _log.info("Compiling %s.v and its bench with Verilator", name)
        compile_design(verilog, f"{name}_tb", program, product)

    return cached("bench", [verilog, *program.ingredients()], make)


def _coverage(text: str, core_lines: int) -> tuple[Counter[str], Counter[str]]:
    """Counts the points of Verilator's file that lie in the core, and those that were reached."""
    points = Counter[str]()
    covered = Counter[str]()
    for keys, count in re.findall(r"^C '(.*)' (\d+)$", text, re.MULTILINE):
        point = dict(pair.split("\x02", 1) for pair in keys.split("\x01") if pair)
        kind = _KINDS.get(point["page"].partition("/")[0])
        if kind and int(point["l"]) <= core_lines:
            points[kind] += 1
            covered[kind] += int(count) > 0
    return points, covered
