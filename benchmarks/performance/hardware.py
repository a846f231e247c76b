"""Size and clock, from Yosys and nextpnr."""

import math
from functools import partial
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

from alssm import load_spec, make_plan
from alssm_boards import Report
from alssm_boards.board import find_board
from alssm_hdl import Architecture
from alssm_hdl.core.architectures import style_of
from alssm_hdl.estimate.fabric import Resources
from alssm_hdl.estimate.pipelined import pipelined_needs
from benchmarks.performance import direct_form
from benchmarks.performance.builds import Build, side_by_side
from benchmarks.performance.case import notch
from benchmarks.performance.lone_loop import lone_loop_mhz
from benchmarks.performance.tables import Table
from benchmarks.performance.trade_off import save_trade_off

EXAMPLES = Path(__file__).parents[2] / "examples"
PICTURE = EXAMPLES.with_name("docs") / "pictures" / "trade_off.png"
PLAIN = Architecture("pipelined")
SPEED = Architecture(optimise="speed", cycles=1)
AREA = Architecture(optimise="area", cycles=1)
FOLDED = Architecture("folded")
_SIZES = "LUTs", "Flip-flops", "Multipliers", "Block RAMs"


class Row(NamedTuple):
    name: str
    build: Build


def lanes(count: int, goal: str = "speed") -> Build:
    return Build(notch(), Architecture(lanes=count, optimise=goal), 100)


def notch_rows() -> list[Row]:
    """From the fastest to the smallest."""

    def scheduled(cycles: int) -> Row:
        return Row(f"`--cycles {cycles}`", Build(notch(), Architecture(cycles=cycles), 80))

    return [
        Row("`--lanes 4 --optimise speed`", lanes(4)),
        Row("`--optimise speed`", Build(notch(), SPEED, 130)),
        Row("`--architecture pipelined`", Build(notch(), PLAIN, 110)),
        Row("`--optimise area`", Build(notch(), AREA, 100)),
        scheduled(16),
        scheduled(32),
        scheduled(48),
        scheduled(72),
        scheduled(128),
        Row("`--architecture folded`", Build(notch(), FOLDED, 80)),
    ]


def other_rows() -> list[Row]:
    return [
        Row("`qrs` at 360 Hz, `--optimise area`", Build(load_spec("qrs", rate=360), AREA, 50)),
        Row("64 streams", Build(notch(streams=64), PLAIN, 100)),
    ]


def small_rows() -> list[Row]:
    scheduled = partial(Build, notch(), Architecture(cycles=128), board="icebreaker", rate=200_000)
    folded = partial(Build, notch(), FOLDED, rate=50_000)
    rows = [
        Row("`icebreaker`, `--cycles 128`", scheduled()),
        Row("The same as a bitstream", scheduled(core_only=False)),
        Row("`icebreaker`, folded", folded(board="icebreaker")),
        Row("The same as a bitstream", folded(board="icebreaker", core_only=False)),
    ]
    for board in ("tang_nano_9k", "ulx3s"):
        rows.append(Row(f"`{board}`, folded bitstream", folded(board=board, core_only=False)))
    return rows


def cores() -> Table:
    """It also draws the picture."""
    rows = notch_rows()
    reports = side_by_side(row.build.routed for row in rows)
    save_trade_off(PICTURE, {row.name.strip("`"): r for row, r in zip(rows, reports, strict=True)})
    return _table(rows, reports)


def other_designs() -> Table:
    return _table(other_rows(), side_by_side(row.build.routed for row in other_rows()))


def small_chips() -> Table:
    return _table(small_rows(), side_by_side(row.build.routed for row in small_rows()))


def applications() -> Table:
    """Folded bitstreams, with the serial link."""
    specs = {
        "`qrs` at 360 Hz": load_spec("qrs", rate=360),
        "`qrs_lite` at 360 Hz": load_spec("qrs_lite", rate=360),
        "The example `lattice`": load_spec(EXAMPLES / "lattice.toml"),
        "The example `late_fields`": load_spec(EXAMPLES / "methods/late_fields.toml"),
    }
    bitstream = partial(Build, architecture=FOLDED, core_only=False)
    rows = [
        Row(f"{name}, `icebreaker`", bitstream(spec, board="icebreaker"))
        for name, spec in specs.items()
    ]
    rows.append(Row("`delineate` at 500 Hz, `ulx3s`", bitstream(load_spec("delineate", rate=500))))
    return _table(rows, side_by_side(row.build.routed for row in rows))


def _table(rows: list[Row], reports: list[Report]) -> Table:
    headings = "", "Cycles a sample", "MHz", "Million samples a second", "LUTs", "Estimate, % off"
    return Table((*headings, *_SIZES[1:]), [*map(_cells, rows, reports)])


def _cells(row: Row, report: Report) -> tuple[object, ...]:
    mhz = report.fmax_mhz or 0
    rate = mhz / report.cycles_per_sample
    estimated = row.build.estimated()
    luts = (estimated.core if row.build.core_only else estimated.with_link).luts
    error = round(100 * (luts / report.luts - 1))
    return (
        row.name,
        f"{report.cycles_per_sample:,g}",
        f"{mhz:.1f}",
        f"{rate:.{max(0, 2 - math.floor(math.log10(rate or 1)))}f}",
        report.luts,
        f"{error:+}",
        report.flip_flops,
        report.multipliers,
        report.block_rams,
    )


def parts() -> Table:
    plan = make_plan(notch())
    columns = []
    for architecture in (PLAIN, AREA, SPEED):
        whole = Build(notch(), architecture).estimated()
        style = style_of(plan, whole.architecture)
        luts = [pipelined_needs(unit, style).logic for unit in plan.core_graph.units.values()]
        luts.append(whole.core.luts - sum(luts))
        columns.append([round(100 * each / whole.core.luts) for each in luts])
    names = [*(f"`{name}`" for name in plan.core_graph.units), "Detector, queue and ports"]
    return Table(("% of the LUTs", "Plain", "Area", "Speed"), [*zip(names, *columns, strict=True)])


def loops() -> Table:
    plan = make_plan(notch())
    clocks = side_by_side(partial(lone_loop_mhz, plan, is_fast) for is_fast in (False, True))
    names = "Three adders in series", "Carry-save, as with `--optimise speed`"
    rows = [(name, f"{mhz:.1f}") for name, mhz in zip(names, clocks, strict=True)]
    return Table(("The largest loop alone", "MHz"), rows)


def eight_lanes() -> Table:
    goals = "area", "speed"
    sizes = side_by_side(lanes(8, goal).synthesised for goal in goals)
    rows = [
        (f"`--lanes 8 --optimise {goal}`", *vars(size).values())
        for goal, size in zip(goals, sizes, strict=True)
    ]
    return Table(
        ("", *_SIZES), [*rows, ("The chip has", *vars(find_board("ulx3s").capacity).values())]
    )


def windows() -> Table:
    factors = 1, 10, 100
    sizes = side_by_side(Build(notch(window=factor), PLAIN).synthesised for factor in factors)
    rows = [
        (130 * factor + 1, *_relative(size, sizes[0]))
        for factor, size in zip(factors, sizes, strict=True)
    ]
    return Table(("Samples in the window", *_SIZES), rows[1:])


def beside_the_direct_form() -> Table:
    direct, recursive = side_by_side([synthesised_direct_form, Build(notch(), AREA).synthesised])
    return Table(("", *_SIZES), [("Direct form, for area", *_relative(direct, recursive))])


def _relative(size: Resources, base: Resources) -> list[str]:
    pairs = zip(vars(size).values(), vars(base).values(), strict=True)
    return [f"{count / unit:.2f} ×" for count, unit in pairs]


def synthesised_direct_form() -> Resources:
    parts = partial(direct_form.parts, notch(), make_plan(notch()))
    with patch("alssm_hdl.core.architectures.pipelined_parts", parts):
        return Build(notch(), AREA).synthesised()
