"""The data sheet, in Markdown."""

from collections.abc import Iterable, Iterator, Sequence

from amaranth.lib.wiring import In

from alssm.compiler.plan.plan import Plan
from alssm.compiler.plan.registers import (
    STREAM_ADDRESSES,
    LoadAddresses,
    has_stream_coefficients,
    register_map,
    stream_address_bits,
)
from alssm.compiler.plan.untuned import core_hash
from alssm.compiler.rules.lattice import LatticeRule
from alssm.compiler.rules.timing import Timetable
from alssm.compiler.stages.stage import Stage
from alssm_hdl.core.architectures import SCHEDULED
from alssm_hdl.core.free_running import QUEUE_DEPTH
from alssm_hdl.correlations.correlator import MOST_PENDING
from alssm_hdl.correlations.steps import correlation_cycles
from alssm_hdl.exporting.design import Design
from alssm_hdl.exporting.standard_cells import CellReport
from alssm_hdl.ports.buses import SLAVES
from alssm_hdl.ports.event_queue import QUEUE_MEANINGS, QueueAddresses
from alssm_hdl.verilog.clock_gates import gate_module

_RESETS = {
    "sync": "`rst` is synchronous and active high. One cycle is enough.",
    "async-low": "`rst_n` is asynchronous and active low. Release it in step with `clk`.",
}
_TARGETS = {
    "asic": "Nothing has an initial value.",
    "fpga": "Registers also have initial values, but the core does not rely on them.",
}


def data_sheet(design: Design, cells: CellReport | None) -> str:
    plan = design.plan
    core = design.core
    name = design.name
    members = core.signature.members
    timetable = Timetable(plan)
    hop = "Hop", f"{plan.hop}: every index is a multiple of it, and detectors count in hops"
    coding = f"unsigned, with its zero at {1 << (plan.bits - 1)}" if plan.unsigned else "signed"
    streams = "Streams", f"{plan.streams}, in turn; all end together"
    rhythm = "`s_axis_tready`", "high for one of those cycles, in a fixed rhythm"
    clusters = [
        (f"`{rule.name}`", ", ".join(f"`{label}`" for label in rule.clusters))
        for rule in plan.detectors
        if rule.clusters
    ]
    waivers = "one waiver, for the clock gate's latch" if design.gates_clocks else "no waiver"
    sections = {
        "Behaviour": _table(
            ("", ""),
            [
                ("Input", f"{plan.channels} × {plan.bits} bits, {coding}"),
                *([streams] if plan.streams > 1 else []),
                ("Window", f"offsets {-plan.samples_before} to {plan.samples_after}"),
                *([hop] if plan.hop > 1 else []),
                (
                    "Most cycles a sample"
                    if design.architecture.has_slow_clock
                    else "Cycles a sample",
                    f"{core.cycles_per_sample:,g}",
                ),
                *([rhythm] if design.architecture.name == SCHEDULED else []),
                ("Further cycles after a recording", f"{core.cycles_per_recording:,}"),
                ("Cycles from the sample that settles an event", f"{core.latency:,}"),
                ("Hash of the plan", f"`{core_hash(plan):016x}`"),
            ],
        ),
        "Detectors": _table(
            ("Number", "Name", "Hypotheses, from 0", "Threshold", "Most samples until an event"),
            (
                (
                    n,
                    f"`{r.name}`",
                    ", ".join(f"`{t}`" for t in r.tests),
                    "" if r.follows else "by stream" if r.stream_thresholds else r.threshold,
                    timetable.latency(r.name),
                )
                for n, r in enumerate(plan.detectors)
                if not r.is_hidden
            ),
        ),
        "Clusters": _table(("Detector", "Clusters, from 0"), clusters) if clusters else "",
        "Labels and signs": _labels(plan),
        "Lattice": _lattice(plan.lattice) if plan.lattice else "",
        "Sums": _sums(design),
        "Accuracy": "" if plan.lattice else _accuracy(design),
        "Ports": f"There is one clock, `clk`. {_RESETS[design.reset]} "
        f"{_TARGETS[design.target]}\n\n"
        "`s_axis_tlast` marks a recording's last sample. `m_axis_tlast` marks a transfer after its "
        "last event, whose data is zero. On other streams, `tlast` marks the last result.\n\n"
        + _table(
            ("Port", "Direction", "Bits"),
            (
                (f"`{port}`", "in" if members[port].flow == In else "out", design.width(port))
                for port in members
                if port not in ("clk", "rst_n")
            ),
        ),
        "Free running": _free_running(design),
        "Lanes": _lanes(design.architecture.lanes),
        "Fields": _table(("Port", "Field", "Bits", "Signed", "Fraction bits"), _fields(design)),
        "Registers": _registers(design) if design.registers else "",
        "Queue of events": _event_queue(design) if design.bus else "",
        "Clock gates": _clock_gates(design),
        "Memories": _memories(design),
        "Flipped bits": _upsets(design),
        "Standard cells": _standard_cells(cells) if cells else "",
        "Checking it": f"Verilator's default lint passes with {waivers}. From this folder:\n\n"
        f"    verilator --lint-only {name}.v\n"
        f"    iverilog -g2005 -o bench {name}.v {name}_tb.v && vvp bench\n"
        f"    verilator --binary -CFLAGS -std=c++20 --top-module {name}_dpi_tb \\\n"
        f"        {name}.v {name}_dpi_tb.sv {name}_dpi.c {name}_model.c && obj_dir/V{name}_dpi_tb\n"
        f"    fusesoc --cores-root . run --target sim alssm::{name}\n",
    }
    title = f"# {name}\n\n{design.summary}, from alssm-hdl.\n"
    return "\n".join([title, *(f"## {head}\n\n{text}" for head, text in sections.items() if text)])


def _fields(design: Design) -> Iterator[Sequence[object]]:
    for port, fields in design.fields.items():
        for name, field in fields.items():
            bits = f"{field['offset'] + field['width'] - 1}:{field['offset']}"
            yield f"`{port}`", f"`{name}`", bits, _yes(field["signed"]), field["fraction"]


def _labels(plan: Plan) -> str:
    rows = []
    for rule in plan.reporting:
        for field, names in rule.named_codes.items():
            rows.append((f"`{rule.name}`", f"`{field}`", ", ".join(f"`{each}`" for each in names)))
    if not rows:
        return ""
    return (
        "A `label` is a number from 0, and `signs` has a bit for each from bit 0. The index of an "
        "episode's start or end is dated back, so it may lie before those of earlier events, and "
        "its delay above counts from the event that decides.\n\n"
        + _table(("Detector", "Field", "Names"), rows)
    )


def _free_running(design: Design) -> str:
    if not (core := design.core.free_running):
        return ""
    plan = design.plan
    delays = ", ".join(
        f"{plan.result_latency - rule.lead * plan.hop} for `{rule.name}`" for rule in plan.comparing
    )
    pins = {
        "m_axis_tuser": "The timestamp of the event's own sample. It counts samples, from 0.",
        "timestamp_load": "The first sample after this cycle gets `timestamp_value`. Events "
        "that are still in the core count back from that.",
        "veto": "An event whose own sample came with it is left out. One that takes over "
        f"{core.veto_reach:,} samples, as with a far longer `distance`, then counts as lost.",
        "trigger": "A bit for each detector, set while its LCR is above the threshold. It rises "
        f"{core.trigger_latency} cycles after the window's last sample, which is so many samples "
        f"after the index: {delays}.",
        "lost": "How many events found the queue full. It wraps, and a reset clears it.",
        "dead_time": "How many samples came with a veto, or while the queue was full.",
        "overrun": "Set until a reset, once a sample was offered and not taken. Every later index "
        "is then wrong.",
    }
    return (
        "`s_axis_tready` is high from the first cycle after a reset, whatever the readers do. It "
        "falls only after `s_axis_tlast`, between the samples of a core with several cycles for "
        "each, or if the detectors together find more than one event a cycle for long. Each output "
        f"has a queue of at least {QUEUE_DEPTH} transfers. A full one drops whole events, results "
        f"or snippets. An event also has no snippet if {MOST_PENDING} others still wait for "
        "theirs.\n\n"
        + _table(("Port", "Meaning"), ((f"`{name}`", text) for name, text in pins.items()))
    )


def _lanes(lanes: int) -> str:
    if lanes == 1:
        return ""
    return (
        f"A transfer holds {lanes} consecutive samples or results, the earliest lowest. "
        "Events still leave one at a time. `tkeep` has a bit for each byte. `s_axis_tkeep` counts "
        "only with `s_axis_tlast`, where it marks the lanes that hold samples, from the lowest up; "
        "tied to all ones or all zeros, it takes every lane. On the other streams, a recording's "
        "first and last transfers may have lanes that are not kept, whose data is zero.\n"
    )


def _lattice(rule: LatticeRule) -> str:
    return (
        f"{'Synthesis' if rule.is_synthesis else 'Analysis'}, of the order "
        f"{len(rule.coefficients)}. Stage m of the analysis is f ← f − k·b, b ← b − k·f, with b "
        "from one sample before. Each product is rounded to nearest, and signals wrap at "
        f"{rule.word_bits} bits. A synthesis with the same coefficients undoes it exactly. Each "
        "recording starts at rest. Write coefficients while no sample is in the core.\n"
    )


def _sums(design: Design) -> str:
    if not (rule := design.plan.correlations):
        return ""
    if rule.is_snippet:
        return (
            "For each event of the detector with a `snippet`, `sums_axis` gives its index and then "
            f"each channel's signed samples at the offsets {rule.first} to "
            f"{rule.first + rule.length - 1}, the last with `tlast`. They take "
            f"{correlation_cycles(design.plan, rule):,} cycles, beside the samples."
            + ("\n" if design.free_running else " If they fall behind, `s_axis_tready` waits.\n")
        )
    occasion = "event of the detector with `harmonics`" if rule.is_hankel else "whole block"
    return (
        f"For each {occasion}, `sums_axis` gives its index and then the exact sums over "
        f"{rule.length:,} samples that `{design.name}.json` names, the last with `tlast`. They "
        f"take {correlation_cycles(design.plan, rule):,} cycles, beside the samples. If they "
        "fall behind, `s_axis_tready` waits for them.\n"
    )


def _accuracy(design: Design) -> str:
    plan = design.plan
    rows = [(f"`{name}`", f"{error:.3g}") for name, error in plan.errors_by_public_name.items()]
    if plan.logarithms:
        rows.insert(0, ("Each LCR", f"{plan.error.arithmetic:.3g}"))
    condition = (
        f", wherever each shape keeps {plan.condition.least_energy:.3g} of its energy under the "
        "weights"
        if plan.condition and plan.has_dividers
        else ""
    )
    return (
        f"These bounds hold against exact arithmetic on the realised window, for every "
        f"input{condition}.\n\n" + _table(("Value", "Largest error"), rows)
    )


def _registers(design: Design) -> str:
    rows = (
        (
            f"{4 * r.addresses.start:#x}",
            f"`{r.owner}` {r.setting.name}",
            r.setting.width,
            _yes(r.setting.is_signed),
            r.setting.fraction,
            r.setting.code,
            r.setting.meaning,
            r.setting.unit,
        )
        for r in register_map(design.plan)
        if not r.stream
    )
    headings = (
        "Offset",
        "Register",
        "Bits",
        "Signed",
        "Fraction bits",
        "At reset",
        "Meaning",
        "Unit",
    )
    return (
        f"The bus is {SLAVES[design.bus or 'apb'].summary}. A write of part of a word is an error. "
        "The hash is at 0x0, and a register of more than 32 bits takes two words, the lower first. "
        f"`{design.name}.h` has these offsets, and a driver.\n\n" + _table(headings, rows)
    ) + (f"\n{_loading(design)}" if design.plan.adjustable else "")


def _loading(design: Design) -> str:
    plan = design.plan
    commit, samples_before = (4 * address for address in LoadAddresses.of(plan))
    keys = ", ".join(f"`{key}`" for key in plan.adjustable)
    text = (
        f"This core loads specs that differ in {keys}. `alssm settings SPEC --core DIR` prints "
        "the writes. They go to shadow registers, and a read gives what is in force. A write to "
        f"{commit:#x} commits them, and that word reads 1 until they are in force. If a recording "
        "is open, the next sample becomes its last, and the word at "
        f"{samples_before:#x} then has its length. Indices start again from 0. A write to a "
        "setting takes back a commit that still waits.\n"
    )
    if has_stream_coefficients(plan):
        text += (
            f"\nThe offsets from {4 * STREAM_ADDRESSES.start:#x} on are those of stream 0. Each "
            f"further stream's lie {4 << stream_address_bits(plan):#x} higher. After a reset, they "
            f"can be written once the word at {commit:#x} reads 0. They are in RAM, where a "
            "flipped bit lasts until the next commit.\n"
        )
    return text


def _event_queue(design: Design) -> str:
    offsets = QueueAddresses.of(design.plan).offsets
    rows = ((f"{offset:#x}", name, QUEUE_MEANINGS[name]) for name, offset in offsets.items())
    return "If nothing else takes the events, tie `m_axis_tready` high.\n\n" + _table(
        ("Offset", "Register", "Meaning"), rows
    )


def _upsets(design: Design) -> str:
    control = (
        f"Flags, counters and settings are kept three times, in `{design.name}__voted`, so one "
        "flipped bit in them has no effect. Check that your synthesis keeps the copies apart."
        if design.voting
        else "Flags, counters and settings do not vote: a flip in them may last until a reset."
    )
    if design.plan.healing_samples is None:
        return (
            f"{control}\n\nAfter a flip anywhere else, nothing is promised until the recording "
            "ends, as a synthesis never forgets.\n"
        )
    if design.plan.longest_window:
        return (
            f"{control}\n\nAfter a flip anywhere else, **nothing is promised until the recording "
            "ends** or a commit ends it. Sums of adjustable length have no shadow.\n"
        )
    if design.healing_samples is None:
        return (
            f"{control}\n\nAfter a flip anywhere else, **nothing is promised until the recording "
            "ends**. The exact sums have no shadow, and keep an error. Export with `--healing`, "
            f"or without `--optimise {design.architecture.optimise}`, for a core that heals.\n"
        )
    timetable = Timetable(design.plan)
    later = [
        f"Those of `{name}` are exact {timetable.healing(name) * design.plan.hop:,} samples after "
        "its anchor's. "
        for name in timetable.searches
    ]
    for rule in design.plan.detectors:
        if rule.follows or any(stage.is_long for stage in rule.stages):
            later.append(f"`{rule.name}` may be wrong in any way until the recording ends. ")
        else:
            later += (_healing(rule.name, stage, design.plan.hop) for stage in rule.stages)
    if design.plan.correlations:
        later.append("Sums may be wrong if the flip came after the first of their samples. ")
    if design.plan.streams > 1:
        later.append(
            "With several streams, none of this is promised for events: the detectors' counters "
            "lie in RAM, where a flip may last to the end of the recording. "
        )
    return (
        f"{control}\n\nAfter a flip in any other register or in a RAM, every LCR and estimate is "
        f"exact again within **{design.plan.healing_samples:,} samples**, with no reset. A "
        "detector's events are exact from its next `distance` + 1 samples without a candidate. "
        f"{''.join(later)}"
        "Until then, values and events may be wrong, lost or extra, an output's `tlast` included, "
        "and nothing tells of it.\n\n"
        "Not covered: a ROM's contents, two copies of a bit that flip in one cycle, glitches in "
        "logic, and an FPGA's configuration.\n"
    )


def _healing(detector: str, stage: Stage, hop: int) -> str:
    pause, events = stage.healing
    pause = pause and pause * hop
    if pause == 0:
        return f"With {stage.title}, `{detector}` is exact {events} event later. " if events else ""
    return (
        f"`{detector}` has {stage.title}, which may keep or drop the wrong candidates for longer, "
        "but then invents none. It and the searches around it are exact again in the next recording"
        + (f", or after {pause:,} samples with no candidate. " if pause else ". ")
    )


def _standard_cells(cells: CellReport) -> str:
    headings, *blocks = cells.block_rows()
    return f"{_table(('', ''), cells.rows())}\n{_table(headings, blocks)}"


def _clock_gates(design: Design) -> str:
    if not design.gates_clocks:
        return ""
    return (
        f"Every gated clock comes from the module `{gate_module(design.name)}`, which holds a "
        "latch and an AND gate. Replace its body with your library's clock-gating cell. One such "
        "gate stops the whole core's clock while it has nothing to do, so a faster `clk` costs "
        "almost no power. A sample on offer wakes it within the same cycle.\n"
    )


def _memories(design: Design) -> str:
    rows = [
        (f"`{m.module}`", "RAM" if m.contents is None else "ROM", m.depth, m.width, m.instances)
        for m in design.verilog.memories
    ]
    if not rows:
        return ""
    return (
        "Each is a module that a macro can replace. A read takes one cycle, and `read_data` holds "
        "while `read_enable` is low. A RAM needs no initial contents, and may give anything for a "
        "word that is read while it is written.\n\n"
        + _table(("Module", "Kind", "Words", "Bits", "Instances"), rows)
    )


def _table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [f"| {' | '.join(map(str, row))} |\n" for row in (head, *rows)]
    return "".join([lines[0], "|---" * len(head) + "|\n", *lines[1:]]) if len(lines) > 1 else ""


def _yes(is_so: object) -> str:
    return "yes" if is_so else "no"
