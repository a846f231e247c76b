"""What other tools need beside the Verilog: a FuseSoC core, constraints and a flow."""

import json
import math
from collections.abc import Iterable, Mapping

from alssm_hdl.exporting.design import Design
from alssm_hdl.ports.spi import SpiSlave
from alssm_hdl.silicon.library import Library
from alssm_hdl.silicon.processes import process_of

_USUAL_PERIOD_NS = 10.0
_GATED_CLOCKS = """\
# Every gated clock is clk with some pulses left out. So clk runs on through the gates, and their
# registers belong to its tree and need no clock of their own. Each enable is checked against it.
set_clock_gating_check -setup 0.1 -hold 0.0 [get_clocks clk]
"""
_SPI_CLOCK = """\
# SPI has a clock of its own, whose period is a start too. Only a handshake passes between the two.
create_clock -name sclk -period 200 [get_ports {{{sclk}}}]
set_clock_groups -asynchronous -group [get_clocks clk] -group [get_clocks sclk]
set_input_delay -clock sclk -clock_fall 20 [get_ports {{{mosi} {cs_n}}}]
set_output_delay -clock sclk 20 [get_ports {{{miso}}}]
"""
_AROUND_LIBRELANES_OWN = """\
# LibreLane's own constraints, which have the process's margins and loads, know only one clock.
source $::env(SCRIPTS_DIR)/base.sdc
{spi}\
set_clock_uncertainty $::env(CLOCK_UNCERTAINTY_CONSTRAINT) [get_clocks sclk]
set_clock_transition $::env(CLOCK_TRANSITION_CONSTRAINT) [get_clocks sclk]
if {{![info exists ::env(OPENLANE_SDC_IDEAL_CLOCKS)] || !$::env(OPENLANE_SDC_IDEAL_CLOCKS)}} {{
    set_propagated_clock [get_clocks sclk]
}}
"""
_SPI_PORTS = {pin: f"{SpiSlave.prefix}_{pin}" for pin in SpiSlave.pins}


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
    text = f"""# The core's clock, in ns. {origin}
set period {_period_ns(design, rate)}
create_clock -name clk -period $period [get_ports clk]
# The ports' share of the period is a guess.
set_input_delay -clock clk [expr {{0.2 * $period}}] [get_ports {{{inputs}}}]
set_output_delay -clock clk [expr {{0.2 * $period}}] [all_outputs]
"""
    text += _SPI_CLOCK.format_map(_SPI_PORTS) if design.has_spi else ""
    return text + (_GATED_CLOCKS if design.gates_clocks else "")


def librelane(design: Design, rate: float | None, library: Library | None) -> dict[str, str]:
    """The files for its Classic flow. With a `library`, it takes the mapped Verilog.

    The flow's own SDC file applies, with the process's margins and loads.
    """
    name = design.name
    process = process_of(library.cells) if library else None
    configuration = {
        **({"PDK": process.kit, "STD_CELL_LIBRARY": process.library} if process else {}),
        "DESIGN_NAME": name,
        "VERILOG_FILES": [f"dir::{name}{'_mapped' if library else ''}.v"],
        **librelane_clocks(design, rate, f"{name}_librelane.sdc"),
        **(
            {"EXTRA_EXCLUDED_CELLS": library.also_barred} if library and library.also_barred else {}
        ),
    }
    files = {f"{name}_librelane.json": json.dumps(configuration, indent=2) + "\n"}
    if design.has_spi:
        files[f"{name}_librelane.sdc"] = librelane_constraints(_SPI_PORTS)
    return files


def librelane_clocks(design: Design, rate: float | None, sdc_file: str) -> dict[str, object]:
    """The keys of a configuration that concern the clocks. Only SPI needs the SDC file."""
    keys: dict[str, object] = {"CLOCK_PORT": "clk", "CLOCK_PERIOD": _period_ns(design, rate)}
    keys["LINTER_ERROR_ON_LATCH"] = not design.gates_clocks
    if design.has_spi:
        keys |= dict.fromkeys(("PNR_SDC_FILE", "SIGNOFF_SDC_FILE"), f"dir::{sdc_file}")
    return keys


def librelane_constraints(spi_ports: Mapping[str, str]) -> str:
    """Returns the SDC file for a core with SPI, given the port of each of its pins."""
    return _AROUND_LIBRELANES_OWN.format(spi=_SPI_CLOCK.format_map(spi_ports))


def _period_ns(design: Design, rate: float | None) -> float:
    if rate and design.target == "asic":
        return math.floor(1e12 / design.clock_hz(rate)) / 1000
    return _USUAL_PERIOD_NS


def _inputs(design: Design) -> list[str]:
    ports = design.ports.items()
    names = (name for name, is_input in ports if is_input and name not in _SPI_PORTS.values())
    return [name + ("[*]" if design.width(name) > 1 else "") for name in names]
