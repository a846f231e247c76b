"""Static timing with OpenSTA: a netlist's fastest clock, and its hold times."""

import logging
import math
import os
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from alssm.system.errors import FlowError
from alssm.system.tools import run_tool
from alssm_hdl.silicon import special_cells
from alssm_hdl.silicon.buffers import drive
from alssm_hdl.silicon.electrical import Electrical
from alssm_hdl.silicon.library import Library
from alssm_hdl.silicon.netlist import Netlist, Sink

_log = logging.getLogger(__name__)

# How often each net changes in a cycle, where no recording is simulated. It is a guess.
GUESSED_ACTIVITY = 0.1
HOLD_BUFFERS = "hold buffers"
_MOST_HOLD_ROUNDS = 10

# Inputs come late enough for any hold time, as they do on a slow clock.
_CLOCK = """
proc clock_at {period} {
    create_clock -name clk -period $period [get_ports clk]
    set inputs [delete_from_list [all_inputs] [get_ports clk]]
    set_input_delay -clock clk -max 0 $inputs
    set_input_delay -clock clk -min [expr {0.2 * $period}] $inputs
    set_output_delay -clock clk 0 [all_outputs]
    if {$::has_clock_tree} {set_propagated_clock [get_clocks clk]}
}
"""
# Latches and clock gates have paths of half a cycle, so the shortest period is found by bisection.
_SHORTEST_PERIOD = """
set short 0.1
set long 10000.0
for {set step 0} {$step < 13} {incr step} {
    set period [expr {sqrt($short * $long)}]
    clock_at $period
    if {[sta::worst_slack -max] < 0} {set short $period} else {set long $period}
}
puts "figure period $long"
"""
_HOLD_SLACKS = """
clock_at 1000
foreach path [find_timing_paths -path_delay min -group_count 1000000 -endpoint_count 1] {
    puts "figure [get_full_name [[$path vertex] pin]] [expr {1e9 * [$path slack]}]"
}
"""


class RoutedTiming(NamedTuple):
    fmax_mhz: float
    hold_slack_ns: float


def opensta() -> str | None:
    return os.environ.get("STA") or shutil.which("sta")


def timed(netlist: Netlist, library: Library) -> tuple[float | None, float | None]:
    """The fastest clock in MHz, and the power in mW at 1 MHz, for an ideal clock."""
    if not opensta():
        return None, None
    _log.info("Timing it with OpenSTA")
    power = f"set_power_activity -global -activity {GUESSED_ACTIVITY}", "report_power -digits 4"
    try:
        printed = _analysed(netlist, library, [_SHORTEST_PERIOD, "clock_at 1000", *power])
        period = _figures(printed)["period"]
        watts = float(printed.split("\nTotal")[-1].split()[3])
    except (FlowError, ValueError, LookupError):
        _log.warning("Note: OpenSTA gave no figures for this library")
        return None, None
    return round(1000 / period, 1), float(f"{1000 * watts:.3g}")


def timed_with_wires(
    netlist: Netlist, library: Library, wires: Mapping[int, float]
) -> RoutedTiming:
    """Through the clock tree, and with each net's wire capacitance in pF."""
    loads = [f"set_load -wire_load {load} [get_nets n{net}]" for net, load in wires.items()]
    script = [*loads, _SHORTEST_PERIOD, _HOLD_SLACKS]
    figures = _figures(_analysed(netlist, library, script, has_clock_tree=True))
    period = figures.pop("period")
    return RoutedTiming(round(1000 / period, 1), round(min(figures.values()), 3))


def mend_hold_times(netlist: Netlist, library: Library, margin_ns: float) -> None:
    """Delays the data of every register whose clock comes too late for it."""
    buffer = special_cells.gate(library, "a", "buffer")
    delay = margin_ns  # until a buffer has been timed
    for _ in range(_MOST_HOLD_ROUNDS):
        slacks = _figures(_analysed(netlist, library, [_HOLD_SLACKS], has_clock_tree=True))
        early = {pin: slack for pin, slack in slacks.items() if slack < margin_ns and "/" in pin}
        if not early:
            return
        for name, slack in early.items():
            number, pin = name.removeprefix("u").split("/")
            instance = netlist.instances[int(number)]
            for _ in range(math.ceil((margin_ns - slack) / delay)):
                added = drive(
                    netlist, buffer, instance.pins[pin], [Sink(instance, pin, 0)], HOLD_BUFFERS
                )
        delay = Electrical(netlist, library).delays[added.nets(buffer.outputs)[0]]
    raise FlowError("buffers do not mend the hold times; export without --optimise energy")


def _figures(printed: str) -> dict[str, float]:
    """The figures in the lines `figure NAME VALUE`."""
    rows = (line.split() for line in printed.splitlines() if line.startswith("figure "))
    if not (figures := {name: float(value) for _, name, value in rows}):
        raise FlowError(f"OpenSTA gave no figures; it ended with: {printed.strip()[-200:]}")
    return figures


def _analysed(
    netlist: Netlist, library: Library, commands: Sequence[str], *, has_clock_tree: bool = False
) -> str:
    """What OpenSTA prints."""
    texts = *library.standard_texts, *library.macro_texts
    files = {f"cells_{number}.lib": text for number, text in enumerate(texts)}
    script = [f"read_liberty {name}" for name in files]
    script += ["read_verilog timed.v", "link_design timed_core"]
    script += ["set_cmd_units -time ns -capacitance pF", f"set has_clock_tree {has_clock_tree:d}"]
    files["timed.v"] = netlist.verilog(name="timed_core", with_names=False)
    files["timing.tcl"] = "\n".join([*script, _CLOCK, *commands, "exit\n"])
    with tempfile.TemporaryDirectory() as scratch:
        for name, text in files.items():
            Path(scratch, name).write_text(text, encoding="utf-8")
        return run_tool("OpenSTA", [opensta() or "sta", "-exit", "timing.tcl"], Path(scratch))
