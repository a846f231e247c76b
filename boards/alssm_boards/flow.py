"""From a plan to a bitstream and its report."""

import json
import logging
import shlex
import shutil
import tempfile
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from alssm.compiler.family.stored import FAMILY_FILE, family_text, forget_another_family
from alssm.compiler.plan.plan import Plan
from alssm.compiler.plan.untuned import core_hash
from alssm.system.errors import FlowError, InputError
from alssm.system.files import staged_folder
from alssm.system.tools import run_tool
from alssm_boards.board import Board, find_board
from alssm_boards.families.family import SOURCE, SYNTHESIS_LOG
from alssm_boards.families.nextpnr import ROUTING_LOG, NextpnrFamily
from alssm_boards.families.vendor import Project, VendorFamily
from alssm_boards.fit import Estimate, choose, excess
from alssm_boards.link.protocol import BAUD
from alssm_boards.tops import BareCoreTop, BoardTop, top_verilog
from alssm_hdl.core.architectures import Asked
from alssm_hdl.estimate.fabric import Resources

_log = logging.getLogger(__name__)

REPORT_FORMAT = 1
# Timing-driven placement of a larger design takes many minutes more, for speed that a board's own
# clock does not need.
_MOST_LUTS_WITH_FULL_EFFORT = 25_000


@dataclass(frozen=True)
class Report:
    """What `report.json` holds. `error` says why a build failed, and is None if it did not."""

    format: int
    board: str
    architecture: str
    bitstream: str | None
    clock_mhz: float
    fmax_mhz: float | None
    cycles_per_sample: int | float
    luts: int
    flip_flops: int
    multipliers: int
    block_rams: int
    seed: int
    plan_hash: str
    error: str | None
    optimise: str | None = None
    command: str | None = None


def build(
    plan: Plan,
    board: str,
    folder: str | Path,
    *,
    architecture: Asked = None,
    rate: float | None = None,
    core_only: bool = False,
    clock_mhz: float | None = None,
    seed: int = 1,
    program: bool = False,
    baud: int = BAUD,
) -> Report:
    """Write the bitstream, `report.json` and the tools' logs, and with `program` load the board.

    With no `architecture` or `clock_mhz`, they are the least that keep up with the sample `rate`.
    With `core_only`, the bare core is placed and routed for its figures, against any clock, and
    there is no bitstream. A design that does not fit or misses timing raises a `FlowError`; if the
    tools got to judge it, its report and logs are written first. `baud` is the serial link's rate.

    For an AMD or Intel chip, the folder also gets a project for the vendor's tool. If that is not
    on the PATH, there is no bitstream, and the report's `command` makes one.
    """
    plan = plan.built
    target = find_board(board)
    _check_options(target, core_only, clock_mhz, program)
    clock_hz = clock_mhz and clock_mhz * 1e6
    chosen, reason = choose(
        plan, target, architecture, rate=rate, clock_hz=clock_hz, core_only=core_only
    )
    top = (
        BareCoreTop(plan, target, chosen.architecture)
        if core_only
        else BoardTop(plan, chosen, baud)
    )
    _log.info("Building the %s, %s", chosen.architecture, reason)
    with staged_folder(Path(folder)) as staging, tempfile.TemporaryDirectory() as scratch:
        work = Path(scratch)
        (work / SOURCE).write_text(top_verilog(top), encoding="utf-8")
        report, files = _implement(plan, chosen, work, core_only, seed)
        for name in filter(None, (report.bitstream, SYNTHESIS_LOG, *files)):
            if (work / name).exists():
                shutil.copyfile(work / name, staging / name)
        (staging / "report.json").write_text(json.dumps(asdict(report), indent=2) + "\n")
        if plan.adjustable:
            (staging / FAMILY_FILE).write_text(family_text(plan), encoding="utf-8")
    forget_another_family(Path(folder), plan)
    if report.error:
        raise FlowError(f"{report.error} (see {Path(folder, 'report.json')})")
    if program:
        _log.info("Loading the board with %s", target.programmer[0])
        command = [word.format(report.bitstream) for word in target.programmer]
        run_tool(target.programmer[0], command, Path(folder))
    return report


def _check_options(board: Board, core_only: bool, clock_mhz: float | None, program: bool) -> None:
    if clock_mhz is not None and not core_only and clock_mhz * 1e6 not in board.clocks_hz:
        clocks = " or ".join(f"{hz / 1e6:g}" for hz in board.clocks_hz)
        raise InputError(
            f"a bitstream for the {board.name} runs at {clocks} MHz; "
            "use another --clock only with --core-only"
        )
    if program and core_only:
        raise InputError("--core-only makes no bitstream to load; leave it out, or --program")
    if program and not board.programmer:
        raise InputError(f"--program: no programmer is known for {board.name}; load it yourself")
    if program and isinstance(board.family, VendorFamily) and not board.family.is_installed():
        raise FlowError(
            f"{board.family.command[0]}, which makes the {board.name}'s bitstream, is missing; put "
            "it on the PATH, or leave out --program"
        )
    if program and not shutil.which(board.programmer[0]):
        raise FlowError(
            f"{board.programmer[0]}, which loads the {board.name}, is missing; install it, "
            "or leave out --program"
        )


def _implement(
    plan: Plan, chosen: Estimate, work: Path, core_only: bool, seed: int
) -> tuple[Report, list[str]]:
    """With the names of the files that belong beside the bitstream."""
    board = chosen.board
    family = board.family
    size = family.synthesise(work)
    pins = {**board.pins}
    if not core_only and chosen.clock_hz != board.clock_hz:
        pins["clk"] = replace(pins["clk"], hz=board.clock_hz)
    bitstream = None if core_only else plan.name + family.bitstream_suffix
    fmax_mhz = command = None
    files = [ROUTING_LOG]
    error = excess(plan, chosen, size, is_estimate=False)
    if error is None and isinstance(family, VendorFamily):
        files = family.write_project(
            work, Project(board.chip, pins, chosen.clock_hz, bitstream, seed)
        )
        command = shlex.join(family.command)
        if family.is_installed():
            fmax_mhz, error = family.run(work, chosen.clock_hz)
    elif error is None and isinstance(family, NextpnrFamily):
        options = _nextpnr_options(plan, chosen, family, size, seed)
        size, fmax_mhz = family.place_and_route(
            work, size, family.constraints(pins, board.chip), options
        )
    clock_mhz = chosen.clock_hz / 1e6
    if fmax_mhz is not None and fmax_mhz < clock_mhz:
        error = (
            f"the design misses timing: it reaches {fmax_mhz:.1f} MHz of {clock_mhz:g} MHz; "
            "raise accuracy.window or accuracy.lcr, or try another --seed"
        )
    bitstream = None if error or fmax_mhz is None else bitstream
    if bitstream and isinstance(family, NextpnrFamily):
        family.pack(work, bitstream, board.chip.pack_options)
    report = Report(
        format=REPORT_FORMAT,
        board=board.name,
        architecture=str(chosen.architecture.name),
        bitstream=bitstream,
        clock_mhz=clock_mhz,
        fmax_mhz=fmax_mhz,
        cycles_per_sample=chosen.cycles_per_sample,
        **asdict(size),
        seed=seed,
        plan_hash=f"{core_hash(plan):016x}",
        error=error,
        optimise=chosen.architecture.optimise,
        command=command,
    )
    return report, files


def _nextpnr_options(
    plan: Plan, chosen: Estimate, family: NextpnrFamily, size: Resources, seed: int
) -> list[str]:
    is_large = size.luts > _MOST_LUTS_WITH_FULL_EFFORT
    options = family.placer_options(is_large and chosen.clock_hz <= chosen.board.clock_hz)
    has_fast_solver = plan.has_dividers and chosen.architecture.optimise
    options += family.crowded_options if is_large and has_fast_solver else ()
    clock = "--freq", str(chosen.clock_hz / 1e6)
    return [*options, *chosen.board.chip.options, "--seed", str(seed), *clock]
