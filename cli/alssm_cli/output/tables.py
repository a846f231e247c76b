"""Plans and build reports, as tables for a terminal."""

import textwrap
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING

from alssm.compiler.graph.nonlinear import Divide, Logarithm
from alssm.compiler.graph.windowed_recursion import WindowedRecursion
from alssm.compiler.plan.parts import Condition, Freedom, RealisedSegment
from alssm.compiler.plan.plan import Plan
from alssm.compiler.rules.detector import DetectorRule
from alssm.compiler.rules.lattice import LatticeRule
from alssm.compiler.rules.timing import Timetable
from alssm.compiler.spec.schema import Spec
from alssm.maths.fixed_point import Word
from alssm.system.errors import FlowError
from alssm_cli.output.cuts import cut_tables

if TYPE_CHECKING:
    from alssm_boards import Report
    from alssm_boards.fit import Estimate
    from alssm_hdl.core.architectures import Asked
    from alssm_hdl.estimate.fabric import Resources

Row = Sequence[object]


def printable(name: str) -> str:
    """A user's name, without control characters."""
    return "".join(filter(str.isprintable, name))


def table(rows: Sequence[Row], indent: str = "") -> str:
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip_longest(*cells, fillvalue="")]
    lines = ("  ".join(map(str.ljust, row, widths)) for row in cells)
    return "\n".join(indent + line.rstrip() for line in lines)


def explain_plan(spec: Spec, plan: Plan, board_name: str, architecture: "Asked") -> str:
    """The plan, with its size on a board and the architecture that a build would take."""
    from alssm_boards.board import find_board
    from alssm_boards.fit import choose, estimate, overflow, trade_off

    rate = spec.input.rate
    board = find_board(board_name)
    options = (
        [estimate(plan, board, architecture, rate)]
        if architecture
        else trade_off(plan, board, rate)
    )
    try:
        is_bare = options[0].architecture.lanes > 1
        chosen, reason = choose(plan, board, architecture, rate=rate, core_only=is_bare)
        build = "A build with --core-only" if is_bare else "A build"
        verdict = f"{build} takes the {chosen.architecture}, {reason}."
        if chosen.architecture.has_slow_clock:
            verdict += " It is meant for an ASIC on a slow clock, and may miss the board's."
        if warning := overflow(chosen, core_only=is_bare):
            verdict += f" Warning: {warning}."
    except FlowError as error:
        verdict = f"A build is refused: {error}."
    return _describe_plan(spec, plan, options, verdict)


def _describe_plan(spec: Spec, plan: Plan, estimates: Sequence["Estimate"], verdict: str) -> str:
    condition = plan.condition if plan.has_dividers else None
    timetable = Timetable(plan)
    reach = "the window's reach to the right" + (", and a hop" if plan.hop > 1 else "")
    inputs = "for every input in range" + (" that meets the condition" if condition else "")
    sections: dict[str, Sequence[Row]] = {
        "Lattice": _lattice_rows(plan.lattice) if plan.lattice else [],
        "Window": _window_rows([segment for segment in plan.segments if not segment.pieces]),
        "Window, as whole polynomials for exact sums": _piece_rows(plan.segments),
        "Hypotheses": [
            (h.name, _freedom(h)) for h in plan.hypotheses if _is_of_first_channel(plan, h.name)
        ],
        "Window sums": _form_rows(plan),
        "Words": [("signal", "bits", "fraction bits"), *_word_rows(plan)],
        "Condition": _condition_rows(condition) if condition else [],
        f"Bound on the LCR's error, {inputs}": _lcr_error_rows(plan),
        f"Bounds on the estimates' and amplitudes' errors, {inputs}": [
            (name, f"{error:.3g}")
            for name, error in plan.errors_by_public_name.items()
            if not plan.lattice
        ],
        "Bounds on the sources' errors, in codes; each later bound starts from its own source": [
            (each.name, f"{each.error:.3g}") for each in plan.prefilters
        ],
        "Sums": _sums_rows(plan),
        "Latency": [
            ("trace", f"{plan.result_latency} samples", reach),
            *(
                (
                    f"event {rule.name}",
                    f"{timetable.latency(rule.name)} samples",
                    _wait(rule, plan.hop),
                )
                for rule in plan.reporting
            ),
            *((e.architecture, f"{e.latency:,} cycles", "on top") for e in estimates),
        ],
        **cut_tables(spec, plan),
        f"Estimated size on the {estimates[0].board.name}": _size_rows(estimates),
    }
    parts = (f"{title}\n{table(rows, indent='  ')}" for title, rows in sections.items() if rows)
    return "\n\n".join([f"Plan for {plan.name}", *parts, textwrap.fill(verdict, 100)])


def _form_rows(plan: Plan) -> list[Row]:
    recursions = plan.graph.operations(WindowedRecursion)
    exact = sum(recursion.is_exact for recursion in recursions)
    rows: list[Row] = []
    if exact:
        rows.append((f"{exact} exact", "they need shadows only to heal, and lanes need no copies"))
    if rounded := len(recursions) - exact:
        rows.append((f"{rounded} rounded", "each has a shadow, which ends its rounding errors"))
    if taps := len(plan.fir_taps):
        rows.append((f"{taps} taps", "an FIR filter gives ξ, for a template or a short window"))
    if any(node.role == "minor" for node in plan.graph.nodes):
        rows.append(("solver", "by determinants, so the bounds are proved for all weights"))
    return rows


def _is_of_first_channel(plan: Plan, name: str) -> bool:
    """Separate channels are all alike, so one stands for them."""
    return not plan.separate or name.endswith(".0")


def _freedom(hypothesis: Freedom) -> str:
    if "/" in hypothesis.name:
        return "the energy that the test explains, for a tracker"
    reduced = f", reduced from {hypothesis.columns} dependent columns"
    return f"{hypothesis.rank} free" + (reduced if hypothesis.rank < hypothesis.columns else "")


def _wait(rule: DetectorRule, hop: int) -> str:
    if rule.episode:
        return "at most, after the event or the silence that decides"
    if rule.tracker:
        learning = rule.tracker.learning * hop
        return f"at most, while its tracker learns; {learning} fewer at other times"
    if any(stage.key == "pile_up" for stage in rule.stages):
        return "at most, with its wait, and that for pile-up"
    if rule.lead:
        return "with its wait, ahead of the longer windows"
    return "at most, with its search" if rule.search else "with its wait"


def _lattice_rows(rule: LatticeRule) -> list[Row]:
    codes = rule.codes
    return [
        ("direction", "synthesis" if rule.is_synthesis else "analysis"),
        ("order", len(codes)),
        (f"coefficients × 2^{rule.coefficient_word.fraction}", " ".join(map(str, codes))),
    ]


def _sums_rows(plan: Plan) -> list[Row]:
    from alssm_hdl.correlations.steps import correlation_cycles

    if not (rule := plan.correlations):
        return []
    if rule.is_snippet:
        return [
            ("snippet", f"the offsets {rule.first} to {rule.first + rule.length - 1}"),
            ("cycles", f"{correlation_cycles(plan, rule):,} for each event"),
        ]
    count = len([*rule.names(plan.channels)])
    width = rule.width(plan.bits, plan.channels)
    return [
        ("samples", f"{rule.length:,}" + (f", in {rule.rows} rows" if rule.is_hankel else "")),
        (
            "sums",
            f"{count:,}, exact in {width} bits",
        ),
        (
            "cycles",
            f"{correlation_cycles(plan, rule):,} for each {'event' if rule.is_hankel else 'block'}",
        ),
    ]


def _size_rows(estimates: Sequence["Estimate"]) -> list[Row]:
    def row(name: str, size: "Resources", *speed: str) -> Row:
        return name, f"{size.luts:,}", size.multipliers, size.block_rams, *speed

    rows: list[Row] = [("", "LUTs", "multipliers", "block RAMs", "cycles a sample", "samples/s")]
    for e in estimates:
        speed = (
            f"{e.cycles_per_sample:,g}",
            f"{e.samples_per_second:,.0f} at {e.clock_hz / 1e6:g} MHz",
        )
        rows += [row(str(e.architecture), e.core, *speed)]
        if e.architecture.lanes == 1:
            rows.append(row("  with the link", e.with_link))
    return [*rows, row("the chip has", estimates[0].board.capacity)]


def _lcr_error_rows(plan: Plan) -> list[Row]:
    error = plan.error
    rows: list[Row] = [
        ("costs", f"{error.costs:.3g}"),
        ("logarithm", f"{error.logarithm:.3g}"),
        ("trimmed tails", f"{error.light_ends:.3g}"),
        (
            "arithmetic, in all",
            f"{error.arithmetic:.3g}",
            f"against exact arithmetic on the realised window; {error.allowed:g} is allowed",
        ),
        ("window realisation", f"{error.window:.3g}", "from there to the spec as written"),
    ]
    if error.cut:
        rows.append(("  of that, the cuts", f"{error.cut:.3g}", "of the endless segments"))
    if error.moved_fits:
        cause = "with a hole or zeroed models; a lower accuracy.window shrinks it"
        rows.append(("  of that, the fits", f"{error.moved_fits:.3g}", cause))
    return rows if plan.logarithms else []


def _window_rows(segments: Sequence[RealisedSegment]) -> list[Row]:
    headings = "segment", "offsets", "γ asked", "γ realised", "pole 1/γ"
    return [headings, *map(_segment_row, segments)] if segments else []


def _piece_rows(segments: Sequence[RealisedSegment]) -> list[Row]:
    rows: list[Row] = []
    for segment in segments:
        for piece in segment.pieces:
            factors = "", "·n", *(f"·C(n, {order})" for order in range(2, len(piece.differences)))
            terms = (
                f"{size:+}{each}" for size, each in zip(piece.differences, factors, strict=False)
            )
            formula = " ".join(f"{term[0]} {term[1:]}" for term in terms).removeprefix("+ ")
            offsets = f"{piece.first} to {piece.last}"
            gamma = f"{segment.asked_gamma:.9g}"
            rows.append((segment.name, offsets, gamma, f"({formula}) / {segment.scale:.6g}"))
    headings = "segment", "offsets", "γ asked", "weight, n samples after the first offset"
    return [headings, *rows] if rows else []


def _segment_row(segment: RealisedSegment) -> Row:
    terms = (
        f"{'+' if sign > 0 else '-'} {f'2^{exponent}' if exponent else 1}"
        for sign, exponent in segment.pole_digits
    )
    offsets = f"{segment.first} to {segment.last}"
    pole = " ".join(terms).removeprefix("+ ")
    if segment.is_endless:
        offsets += ", cut from endless"
    return segment.name, offsets, f"{segment.asked_gamma:.9g}", f"{segment.gamma:.9g}", pole


def _condition_rows(condition: Condition) -> list[Row]:
    least, found = (
        f"1/{1 / share:,.0f}" if share > 1e-12 else "0"
        for share in (condition.least_energy, condition.least_energy_at_half)
    )
    verdict = (
        "which is enough"
        if condition.least_energy_at_half >= condition.least_energy
        else "which is not enough"
    )
    return [
        ("proved", f"the bound holds while each shape of a hypothesis keeps {least} of its energy"),
        ("measured", f"with half of the window's weight present, a search found at least {found},"),
        ("", verdict),
        ("otherwise", "no word wraps, and directions that the samples leave open are dropped"),
    ]


def _word_rows(plan: Plan) -> Iterator[Row]:
    def row(name: str, word: Word) -> Row:
        return name, word.width, word.fraction

    graph = plan.graph
    yield row("sample", Word(plan.bits, 0))
    recursions = {(node.label, node.operation): node for node in graph.nodes_of(WindowedRecursion)}
    # W comes first. Separate channels are all alike, and so are shown once.
    for node in sorted(recursions.values(), key=lambda node: node.unit != "gram"):
        recursion = node.operation
        assert isinstance(recursion, WindowedRecursion)
        label = f"{node.label}, complex" if recursion.parts > 1 else node.label
        for number, section in enumerate(recursion.sections[:: recursion.parts]):
            yield row(f"{label}, section {number}", section.update.word)
    for number, node in enumerate(node for node in graph.nodes if node.role == "square"):
        yield row(f"projection z{number}", node.operands[0].word)
    yield from (row("entries of G", node.operands[0].word) for node in graph.nodes_of(Divide)[:1])
    shown = plan.readout_errors.keys() | plan.presence_columns
    for name in (name for name in plan.readout_words if name in shown):
        yield row(", ".join(plan.public_names(name)), plan.readout_words[name])
    if costs := [node.operands[0].word for node in graph.nodes_of(Logarithm)]:
        yield row("cost", max(costs, key=lambda word: word.width))
        yield row("LCR", plan.lcr_word)


def describe_build(report: "Report", folder: Path) -> list[Row]:
    size = (
        f"{report.luts:,} LUTs, {report.flip_flops:,} flip-flops, "
        f"{report.multipliers} multipliers, {report.block_rams} block RAMs"
    )
    rate = report.clock_mhz * 1e6 / report.cycles_per_sample
    clock = f"{report.clock_mhz:g} MHz; "
    clock += (
        f"the routed design reaches {report.fmax_mhz:.1f} MHz" if report.fmax_mhz else "not timed"
    )
    to_do = f"none, as the vendor's tool is not on the PATH; in {folder}, run: {report.command}"
    return [
        ("Architecture", f"{report.architecture}, for up to {rate:,.0f} samples a second"),
        (f"Size on the {report.board}", size + (", by Yosys" if report.command else "")),
        ("Clock", clock),
        *([("Bitstream", to_do)] if report.fmax_mhz is None else []),
        *([("Bitstream", folder / report.bitstream)] if report.bitstream else []),
        ("Report", folder / "report.json"),
    ]
