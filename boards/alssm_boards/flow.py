"""From a plan to a bitstream and its report."""

import json
import logging
import shutil
import tempfile
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from alssm.errors import FlowError, InputError
from alssm.files import staged_folder
from alssm.plan.plan import Plan
from alssm_boards import ecp5
from alssm_boards.boards import Board, find_board
from alssm_boards.top import BoardTop
from alssm_hdl.axi import AxiCore
from alssm_hdl.resources import Resources, estimate_resources
from alssm_hdl.verilog import to_verilog

_log = logging.getLogger(__name__)

REPORT_FORMAT = 1
# Only synthesis can judge a design whose estimate is this close to fitting.
_ESTIMATE_MARGIN = 1.25
_SHRINK = "raise accuracy.lcr or input.noise, or use fewer bits, states or hypotheses"
_CURES = {
    "luts": ("LUTs", _SHRINK),
    "multipliers": ("multipliers", _SHRINK),
    "block_rams": ("block RAMs", "shorten the window or use fewer bits"),
}


@dataclass(frozen=True)
class Report:
    """What `report.json` holds. `error` says why a build failed, and is None if it did not."""

    format: int
    board: str
    architecture: str
    bitstream: str | None
    clock_mhz: float
    fmax_mhz: float | None
    cycles_per_sample: int
    luts: int
    flip_flops: int
    multipliers: int
    block_rams: int
    seed: int
    error: str | None


def build(
    plan: Plan,
    board: str,
    folder: str | Path,
    *,
    core_only: bool = False,
    clock_mhz: float | None = None,
    seed: int = 1,
) -> Report:
    """Write `NAME.bit`, `report.json` and the tools' logs.

    With `core_only`, the bare core is placed and routed for its figures, against `clock_mhz` if
    that is given, and there is no bitstream. A design that does not fit or misses timing raises a
    `FlowError`; if the tools got to judge it, its report and logs are written first.
    """
    target = find_board(board)
    if clock_mhz is not None and not core_only:
        raise InputError(
            f"a bitstream runs on the board's clock of {target.clock_mhz:g} MHz; "
            "use --clock only with --core-only"
        )
    if problem := _excess(estimate_resources(plan), target, margin=_ESTIMATE_MARGIN):
        raise FlowError(problem)
    with staged_folder(Path(folder)) as staging, tempfile.TemporaryDirectory() as scratch:
        work = Path(scratch)
        report = _implement(plan, target, work, core_only, clock_mhz or target.clock_mhz, seed)
        if not core_only and report.error is None:
            report = replace(report, bitstream=f"{plan.name}.bit")
            ecp5.pack(work, f"{plan.name}.bit")
        for name in (report.bitstream, ecp5.SYNTHESIS_LOG, ecp5.ROUTING_LOG):
            if name and (work / name).exists():
                shutil.copyfile(work / name, staging / name)
        (staging / "report.json").write_text(json.dumps(asdict(report), indent=2) + "\n")
    if report.error:
        raise FlowError(f"{report.error} (see {Path(folder, 'report.json')})")
    return report


def _implement(
    plan: Plan, board: Board, work: Path, core_only: bool, clock_mhz: float, seed: int
) -> Report:
    if core_only:
        source, pins = "top.v", None
        (work / source).write_text(to_verilog(AxiCore(plan), "top"), encoding="utf-8")
    else:
        source, pins = "top.il", "top.lpf"
        files = board.platform().prepare(BoardTop(plan), name="top", emit_src=False).files
        for name in (source, pins):
            (work / name).write_text(files[name], encoding="utf-8")

    usage = ecp5.synthesise(work, source, "top")
    error = _excess(usage.resources, board)
    if error is None:
        _log.info("Placing and routing %s LUTs with nextpnr", f"{usage.resources.luts:,}")
        usage = ecp5.place_and_route(work, board, usage.resources.luts, clock_mhz, seed, pins)
    if usage.fmax_mhz is not None and usage.fmax_mhz < clock_mhz:
        error = (
            f"the design misses timing: it reaches {usage.fmax_mhz:.1f} MHz of {clock_mhz:g} MHz; "
            "raise accuracy.window or accuracy.lcr, or try another --seed"
        )
    return Report(
        format=REPORT_FORMAT,
        board=board.name,
        architecture="pipelined",
        bitstream=None,
        clock_mhz=clock_mhz,
        fmax_mhz=usage.fmax_mhz,
        cycles_per_sample=1,
        flip_flops=usage.flip_flops,
        **asdict(usage.resources),
        seed=seed,
        error=error,
    )


def _excess(needed: Resources, board: Board, margin: float = 1) -> str | None:
    """Why a design does not fit, if it does not."""
    for kind, (label, cure) in _CURES.items():
        count, available = getattr(needed, kind), getattr(board.capacity, kind)
        if count > margin * available:
            return (
                f"the design does not fit the {board.name}: it needs {'about ' * (margin > 1)}"
                f"{count:,} {label} of {available:,}; {cure}"
            )
    return None
