"""What other tools need beside the Verilog: a FuseSoC core, constraints and a C header."""

from collections.abc import Iterable

from amaranth.lib.wiring import In

from alssm_hdl.exporting.design import Design
from alssm_hdl.ports.registers import HASH_ADDRESSES, register_map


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


def constraints(design: Design) -> str:
    inputs = " ".join([design.reset_port, *_inputs(design)])
    return f"""# One clock. The period and the ports' share of it are a start: set your own.
set period 10.0
create_clock -name clk -period $period [get_ports clk]
set_input_delay -clock clk [expr {{0.2 * $period}}] [get_ports {{{inputs}}}]
set_output_delay -clock clk [expr {{0.2 * $period}}] [all_outputs]
"""


def _inputs(design: Design) -> list[str]:
    members = design.core.signature.members
    names = (n for n, member in members.items() if member.flow == In and n not in ("clk", "rst_n"))
    return [name + "[*]" * (design.width(name) > 1) for name in names]


def c_header(design: Design) -> str:
    """Detectors go by their numbers, as their names need not be identifiers."""
    prefix = design.name.upper()
    plan = design.plan
    lines = [
        f"/* The registers of {design.name}: offsets in bytes, of 32-bit words, the lowest first.",
        "   A register holds a value times 2 to the power FRACTION. */",
        f"#ifndef {prefix}_H",
        f"#define {prefix}_H",
        "",
        f"#define {prefix}_HASH_OFFSET {4 * HASH_ADDRESSES.start:#x}u",
        f"#define {prefix}_HASH {plan.hash:#018x}ull",
    ]
    for register in register_map(plan):
        macro = f"{prefix}_{register.label.upper()}"
        kind = "signed" if register.shape.signed else "unsigned"
        lines += [
            "",
            f"/* {register.owner}: {register.name}, {kind} */",
            f"#define {macro}_OFFSET {4 * register.addresses.start:#x}u",
            f"#define {macro}_BITS {register.shape.width}",
            f"#define {macro}_FRACTION ({register.fraction})",
            f"#define {macro}_RESET ({register.reset}ll)",
        ]
    return "\n".join([*lines, "", "#endif", ""])
