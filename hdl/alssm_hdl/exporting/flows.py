"""What other tools need beside the Verilog: a FuseSoC core, constraints and a flow."""

import json
import math
from collections.abc import Iterable

from alssm_hdl.exporting.design import Design
from alssm_hdl.silicon.library import Library
from alssm_hdl.silicon.processes import process_of

_USUAL_PERIOD_NS = 10.0
_GATED_CLOCKS = """\
# Every gated clock is clk with some pulses left out. So clk runs on through the gates, and their
# registers belong to its tree and need no clock of their own. Each enable is checked against it.
set_clock_gating_check -setup 0.1 -hold 0.0 [get_clocks clk]
"""


def fusesoc_core(design: Design, vectors: Iterable[str]) -> str:
    name = design.name
    copies = "".join(f"      - {file}: {{file_type: user, copyto: {file}}}\n" for file in vectors)
    return f"""CAPI=2:
name: alssm::{name}:0
description: {design.summary}

filesets:
  rtl:
    files: [{name}.v]
    file_type: verilogSource-2005
  bench:
    files:
      - {name}_tb.v: {{file_type: verilogSource-2005}}
{copies}
targets:
  default:
    filesets: [rtl]
    toplevel: "{name}"
  lint:
    filesets: [rtl]
    toplevel: "{name}"
    flow: lint
    flow_options: {{tool: verilator}}
  sim:
    filesets: [rtl, bench]
    toplevel: {name}_tb
    flow: sim
    flow_options: {{tool: icarus, iverilog_options: [-g2005]}}
"""


def constraints(design: Design, rate: float | None) -> str:
    inputs = " ".join([design.reset_port, *_inputs(design)])
    origin = "The period is a start: set your own."
    if rate and design.target == "asic":
        origin = f"It is the slowest that keeps up with {rate:g} samples a second."
    text = f"""# One clock, in ns. {origin}
set period {_period_ns(design, rate)}
create_clock -name clk -period $period [get_ports clk]
# The ports' share of the period is a guess.
set_input_delay -clock clk [expr {{0.2 * $period}}] [get_ports {{{inputs}}}]
set_output_delay -clock clk [expr {{0.2 * $period}}] [all_outputs]
"""
    return text + (_GATED_CLOCKS if design.gates_clocks else "")


def librelane(design: Design, rate: float | None, library: Library | None) -> str:
    """The configuration of its Classic flow. With a `library`, it takes the mapped Verilog.

    It names no SDC file, so the flow's own applies, with the process's margins and loads.
    """
    name = design.name
    process = process_of(library.cells) if library else None
    configuration = {
        **({"PDK": process.kit, "STD_CELL_LIBRARY": process.library} if process else {}),
        "DESIGN_NAME": name,
        "VERILOG_FILES": [f"dir::{name}{'_mapped' if library else ''}.v"],
        "CLOCK_PORT": "clk",
        "CLOCK_PERIOD": _period_ns(design, rate),
        "LINTER_ERROR_ON_LATCH": not design.gates_clocks,
        **(
            {"EXTRA_EXCLUDED_CELLS": library.also_barred} if library and library.also_barred else {}
        ),
    }
    return json.dumps(configuration, indent=2) + "\n"


def _period_ns(design: Design, rate: float | None) -> float:
    if rate and design.target == "asic":
        return math.floor(1e12 / design.clock_hz(rate)) / 1000
    return _USUAL_PERIOD_NS


def _inputs(design: Design) -> list[str]:
    names = (name for name, is_input in design.ports.items() if is_input)
    return [name + ("[*]" if design.width(name) > 1 else "") for name in names]
