"""Size and clock, from Yosys and nextpnr. Builds run side by side, one on each core."""

import json
import statistics
import tempfile
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

from amaranth.lib import wiring

from alssm import FlowError, Spec, make_plan
from alssm_boards import Report, build
from alssm_boards.board import find_board
from alssm_boards.families.family import SOURCE
from alssm_boards.fit import estimate
from alssm_boards.tops import BareCoreTop, top_verilog
from alssm_hdl.arithmetic.adder_graph import shallowest_graph
from alssm_hdl.estimate.fabric import Resources
from alssm_hdl.estimate.pipelined import pipelined_needs
from benchmarks.performance import direct_form
from benchmarks.performance.case import notch
from benchmarks.performance.lone_loop import LoneLoop
from benchmarks.performance.tables import Table, at_least, at_most

_BOARD = find_board("ulx3s")
_SEEDS = 1, 2, 3
_AIM_MHZ = 125
_SIZES = "LUTs", "Flip-flops", "Multipliers", "Block RAMs"


def pipelined() -> Table:
    options = {"architecture": "pipelined", "core_only": True, "clock_mhz": _AIM_MHZ}
    built = partial(_built, "ulx3s", **options)
    with ProcessPoolExecutor() as pool:
        many = pool.submit(built, notch(streams=64))
        jobs = [
            [pool.submit(built, spec, seed=seed) for seed in _SEEDS]
            for spec in (notch(), notch(has_coarse_poles=True))
        ]
        loops = [pool.submit(_lone_loop_mhz, seed) for seed in _SEEDS]
    one, coarse = ([job.result() for job in seeds] for seeds in jobs)
    clocks = [job.result() for job in loops]
    rows = [
        _row("One stream", one, mhz=_AIM_MHZ, luts=6000),
        _row("64 streams", [many.result()], mhz=100),
        ("One loop alone", f"{statistics.median(clocks):.1f}", _listed(clocks), *[""] * 4),
        _row("One stream, coarse poles", coarse),
    ]
    return Table(("On the `ulx3s`", "MHz", "With each seed", *_SIZES), rows)


def _row(
    name: str, seeds: Sequence[Report], mhz: int | None = None, luts: int | None = None
) -> tuple[object, ...]:
    """`mhz` and `luts` are the aims, if it has any."""
    clocks = [report.fmax_mhz or 0 for report in seeds]
    size = seeds[0]
    median = statistics.median(clocks)
    return (
        name,
        at_least(median, mhz, ".1f"),
        _listed(clocks),
        at_most(size.luts, luts),
        size.flip_flops,
        at_most(size.multipliers, 14),
        size.block_rams,
    )


def parts() -> Table:
    plan = make_plan(notch())
    whole = estimate(plan, _BOARD, "pipelined").core.luts
    luts = {f"`{name}`": pipelined_needs(unit).logic for name, unit in plan.graph.units.items()}
    rows = [*luts.items(), ("Detector, queue and ports", whole - sum(luts.values()))]
    return Table(("Unit", "LUTs, estimated"), [*rows, ("All", whole)])


def folded() -> Table:
    boards = "icebreaker", "tang_nano_9k", "ulx3s"
    options = {"architecture": "folded", "rate": 50_000}
    with ProcessPoolExecutor() as pool:
        jobs = {
            (board, is_bare): pool.submit(_built, board, notch(), core_only=is_bare, **options)
            for board in boards
            for is_bare in (True, False)
        }
    rows = []
    for (board, is_bare), job in jobs.items():
        report = job.result()
        meets_timing = report.error is None
        rate = round(report.clock_mhz * 1e6 / report.cycles_per_sample) * meets_timing
        has_aims = board == "icebreaker"
        rows.append(
            (
                f"`{board}`, {'bare core' if is_bare else 'bitstream'}",
                at_most(report.luts, 1200 if has_aims and is_bare else None),
                report.multipliers,
                report.block_rams,
                f"{report.clock_mhz:g} of {report.fmax_mhz or 0:.0f}",
                report.cycles_per_sample,
                at_least(rate, 50_000 if has_aims else None),
            )
        )
    headings = "", "LUTs", *_SIZES[2:], "MHz, of the most", "Cycles a sample", "Samples a second"
    return Table(headings, rows)


def windows() -> Table:
    aims = {1: None, 10: 1.3, 100: 1.7}
    with ProcessPoolExecutor() as pool:
        sizes = [*pool.map(_synthesised_core, aims)]
    rows = [
        (
            130 * window + 1,
            *vars(size).values(),
            at_most(size.luts / sizes[0].luts, aim, ".2f") if aim else "1",
        )
        for (window, aim), size in zip(aims.items(), sizes, strict=True)
    ]
    return Table(("Samples in the window", *_SIZES, "LUTs, relative"), rows)


def beside_the_direct_form() -> Table:
    with ProcessPoolExecutor() as pool:
        jobs = pool.submit(_synthesised_direct_form), pool.submit(_synthesised_core, 1)
    direct, recursive = (job.result() for job in jobs)
    rows = [
        ("Direct form", *vars(direct).values(), "1"),
        ("Recursive", *vars(recursive).values(), at_most(recursive.luts / direct.luts, 0.2, ".2f")),
    ]
    return Table(("", *_SIZES, "LUTs, relative"), rows)


def _listed(clocks: Sequence[float]) -> str:
    return ", ".join(f"{mhz:.1f}" for mhz in clocks)


def _built(board: str, spec: Spec, **options: Any) -> Report:
    """The report, also of a design that misses its clock."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "report.json")
        try:
            return build(make_plan(spec), board, folder, **options)
        except FlowError:
            if not path.exists():
                raise
            return Report(**json.loads(path.read_bytes()))


def _synthesised(top: wiring.Component, folder: str) -> Resources:
    Path(folder, SOURCE).write_text(top_verilog(top), encoding="utf-8")
    return _BOARD.family.synthesise(Path(folder))


def _synthesised_core(window: int) -> Resources:
    with tempfile.TemporaryDirectory() as folder:
        return _synthesised(
            BareCoreTop(make_plan(notch(window=window)), _BOARD, "pipelined"), folder
        )


def _synthesised_direct_form() -> Resources:
    parts = partial(direct_form.parts, notch(), make_plan(notch()))
    with patch("alssm_hdl.core.core.pipelined_parts", parts):
        return _synthesised_core(1)


def _lone_loop_mhz(seed: int) -> float:
    updates = [section.update for r in make_plan(notch()).recursions for section in r.sections]
    largest = max(updates, key=lambda update: shallowest_graph(update).luts)
    options = [*_BOARD.family.placer_options(is_hurried=False), *_BOARD.chip_options]
    options += ["--seed", str(seed), "--freq", str(_AIM_MHZ), "--lpf-allow-unconstrained"]
    with tempfile.TemporaryDirectory() as folder:
        size = _synthesised(LoneLoop(largest), folder)
        return _BOARD.family.place_and_route(Path(folder), size, {}, options)[1]
