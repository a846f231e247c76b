"""Size and clock, from Yosys and nextpnr."""

import math
from functools import partial
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

from alssm import load_spec, make_plan
from alssm.compiler.spec.settings import with_settings
from alssm_boards import Report
from alssm_hdl import Architecture
from alssm_hdl.core.architectures import graph_of, style_of
from alssm_hdl.estimate.fabric import Resources
from alssm_hdl.estimate.pipelined import pipelined_needs
from benchmarks.performance import direct_form
from benchmarks.performance.builds import Build, side_by_side
from benchmarks.performance.case import notch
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


def lanes(count: int, hop: int = 1) -> Build:
    return Build(notch(hop=hop), Architecture(lanes=count, optimise="speed"), 125)


def notch_rows() -> list[Row]:
    """From the fastest to the smallest."""

    def scheduled(cycles: int) -> Row:
        return Row(f"`--cycles {cycles}`", Build(notch(), Architecture(cycles=cycles), 80))

    return [
        Row("`--lanes 8 --optimise speed`, hop 8", lanes(8, hop=8)),
        Row("`--lanes 4 --optimise speed`", lanes(4)),
        Row("`--optimise speed`", Build(notch(), SPEED, 135)),
        Row("`--architecture pipelined`", Build(notch(), PLAIN, 110)),
        Row("`--optimise area`", Build(notch(), AREA, 120)),
        scheduled(16),
        scheduled(36),
        scheduled(72),
        scheduled(144),
        Row("`--architecture folded`", Build(notch(), FOLDED, 80)),
    ]


def other_rows() -> list[Row]:
    return [
        Row("With weights, `--optimise area`", Build(notch(weights=1), AREA, 100)),
        Row("64 streams, rounded recursions", Build(notch(streams=64, revision=1), PLAIN, 100)),
    ]


def small_rows() -> list[Row]:
    scheduled = partial(Build, notch(), Architecture(cycles=144), board="icebreaker", rate=180_000)
    folded = partial(Build, notch(), FOLDED, rate=50_000)
    smallest = Build(
        notch(), Architecture("folded", optimise="area"), board="icebreaker", rate=50_000
    )
    rows = [
        Row("`icebreaker`, `--cycles 144`", scheduled()),
        Row("The same as a bitstream", scheduled(core_only=False)),
        Row("`icebreaker`, folded", folded(board="icebreaker")),
        Row("The same as a bitstream", folded(board="icebreaker", core_only=False)),
        Row("`icebreaker`, folded, `--optimise area`", smallest),
    ]
    for board in ("tang_nano_9k", "ulx3s"):
        rows.append(Row(f"`{board}`, folded bitstream", folded(board=board, core_only=False)))
    return rows


def cores() -> Table:
    """It also draws the picture."""
    rows = notch_rows()
    reports = side_by_side(row.build.routed for row in rows)
    save_trade_off(
        PICTURE, {row.name.replace("`", ""): r for row, r in zip(rows, reports, strict=True)}
    )
    return _table(rows, reports)


def other_designs() -> Table:
    return _table(other_rows(), side_by_side(row.build.routed for row in other_rows()))


def adjustable_cores() -> Table:
    longest = "segments.before.from=-721", "segments.after.to=688"
    heights = with_settings(
        load_spec("pulse_height"), [*longest, "estimates.height.jump.decay=12500"]
    )
    rows = [
        Row("The benchmark design, fixed", Build(notch(), PLAIN, 110)),
        Row("`--adjustable`", Build(notch(), PLAIN, 100, adjustable=True)),
        Row("`pulse_height` for 10 µs, fixed", Build(heights, AREA, 110)),
        Row(
            "`--adjust segments,estimates`",
            Build(heights, AREA, 110, adjustable=("segments", "estimates")),
        ),
    ]
    return _table(rows, side_by_side(row.build.routed for row in rows))


def small_chips() -> Table:
    return _table(small_rows(), side_by_side(row.build.routed for row in small_rows()))


def applications() -> Table:
    """Folded bitstreams, with the serial link."""
    specs = {
        "`qrs` at 360 Hz": load_spec("qrs", rate=360),
        "`qrs_lite` at 360 Hz": load_spec("qrs_lite", rate=360),
        "`pulse` at 125 Hz": load_spec("pulse", rate=125),
        "The example `lattice`": load_spec(EXAMPLES / "lattice.toml"),
        "The example `late_fields`": load_spec(EXAMPLES / "methods/late_fields.toml"),
    }
    bitstream = partial(Build, architecture=FOLDED, core_only=False)
    rows = [
        Row(f"{name}, `icebreaker`", bitstream(spec, board="icebreaker"))
        for name, spec in specs.items()
    ]
    monitor = bitstream(load_spec("monitor", rate=360), board="tang_nano_9k")
    rows.append(Row("`monitor` at 360 Hz, `tang_nano_9k`", monitor))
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
        units = graph_of(plan, whole.architecture).units
        luts = [pipelined_needs(units[name], style).logic for name in plan.core_graph.units]
        luts.append(whole.core.luts - sum(luts))
        columns.append([round(100 * each / whole.core.luts) for each in luts])
    names = [*(f"`{name}`" for name in plan.core_graph.units), "Detector, queue and ports"]
    return Table(("% of the LUTs", "Plain", "Area", "Speed"), [*zip(names, *columns, strict=True)])


def windows() -> Table:
    factors = 1, 10, 100
    sizes = side_by_side(
        Build(notch(window=factor, revision=1), PLAIN).synthesised for factor in factors
    )
    rows = [
        (130 * factor + 1, *_relative(size, sizes[0]))
        for factor, size in zip(factors, sizes, strict=True)
    ]
    return Table(("Samples in the window", *_SIZES), rows[1:])


def beside_the_direct_form() -> Table:
    rounded = Build(notch(revision=1), AREA).synthesised
    direct, recursive = side_by_side([synthesised_direct_form, rounded])
    return Table(("", *_SIZES), [("Direct form, for area", *_relative(direct, recursive))])


def _relative(size: Resources, base: Resources) -> list[str]:
    pairs = zip(vars(size).values(), vars(base).values(), strict=True)
    return [f"{count / unit:.2f} ×" for count, unit in pairs]


def synthesised_direct_form() -> Resources:
    spec = notch(revision=1)
    parts = partial(direct_form.parts, spec, make_plan(spec))
    with patch("alssm_hdl.core.architectures.pipelined_parts", parts):
        return Build(spec, AREA).synthesised()
