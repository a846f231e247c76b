"""AMD's Artix-7 and Spartan-7, with Vivado."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from amaranth import Instance, Module, Signal, Value

from alssm.system.templates import filled
from alssm_boards.families.family import Chip, Pin
from alssm_boards.families.vendor import Project, VendorFamily, tcl_word
from alssm_hdl.estimate.fabric import RAM_OF_18_KBITS, Fabric, Resources

# LUTs, DSP slices and RAMs of 18 kbits, from AMD's overview DS180. Each LUT has two flip-flops.
_SIZES = {
    "a12": (8000, 40, 40),
    "a15": (10_400, 45, 50),
    "a25": (14_600, 80, 90),
    "a35": (20_800, 90, 100),
    "a50": (32_600, 120, 150),
    "a75": (47_200, 180, 210),
    "a100": (63_400, 240, 270),
    "a200": (134_600, 740, 730),
    "s25": (14_600, 80, 90),
    "s50": (32_600, 120, 150),
    "s75": (48_000, 140, 180),
    "s100": (64_000, 160, 240),
}
_CELLS: Mapping[str, Mapping[str, float]] = {
    "luts": {"LUT?": 1, "SRL*": 1, "RAM32M": 4, "RAM64M": 4, "RAM*X1S": 1, "RAM*X1D": 2},
    "flip_flops": {"FD?E": 1},
    "multipliers": {"DSP48E1": 1},
    "block_rams": {"RAMB18E1": 1, "RAMB36E1": 2},
}
# The PLL's oscillator runs from 800 to 1,600 MHz.
_OSCILLATOR_HZ = 1000e6


class Series7(VendorFamily):
    chips = "Artix-7, Spartan-7 from the 25"
    fabric = Fabric(
        luts_per_logic=0.8,
        luts_per_flip_flop=0,
        multiplier_bits=18,
        ram_shapes=RAM_OF_18_KBITS,
        luts_per_negation=0,
        signed_multiplier=(25, 18),
    )
    synthesis = "synth_xilinx -family xc7 -flatten"
    cell_models = ("xilinx/cells_sim.v",)
    cells = _CELLS
    bitstream_suffix = ".bit"
    command = "vivado", "-mode", "batch", "-source", "build.tcl"
    logs = "vivado.log", "utilization.rpt", "timing.rpt"

    def chip(self, platform: Any) -> Chip | None:
        found = re.fullmatch(r"xc7([as]\d+)t?i?", str(getattr(platform, "device", "")).lower())
        if not found or found[1] not in _SIZES:
            return None
        luts, multipliers, block_rams = _SIZES[found[1]]
        part = f"{platform.device}{platform.package}-{platform.speed}"
        return Chip(Resources(luts, 2 * luts, multipliers, block_rams), (part,))

    def constraint(self, port: str, pin: Pin) -> str:
        properties = {"PACKAGE_PIN": pin.name, **pin.attributes}
        return "\n".join(
            f"set_property {key} {tcl_word(value)} [get_ports {port}]"
            for key, value in properties.items()
        )

    def pll(
        self, pin: Value, pin_hz: float, clock: Value, clock_hz: float, locked: Value
    ) -> Module:
        """clock = pin · CLKFBOUT_MULT / CLKOUT0_DIVIDE."""
        m = Module()
        feedback = Signal()
        unbuffered = Signal()
        m.submodules.oscillator = Instance(
            "PLLE2_BASE",
            p_CLKIN1_PERIOD=1e9 / pin_hz,
            p_DIVCLK_DIVIDE=1,
            p_CLKFBOUT_MULT=round(_OSCILLATOR_HZ / pin_hz),
            p_CLKOUT0_DIVIDE=round(_OSCILLATOR_HZ / clock_hz),
            i_CLKIN1=pin,
            i_CLKFBIN=feedback,
            i_RST=0,
            i_PWRDWN=0,
            o_CLKFBOUT=feedback,
            o_CLKOUT0=unbuffered,
            o_LOCKED=locked,
        )
        m.submodules.buffer = Instance("BUFG", i_I=unbuffered, o_O=clock)
        return m

    def project_files(self, project: Project) -> dict[str, str]:
        (part,) = project.chip.options
        before = project.chip.overrides.get("script_before_bitstream", "")
        writing = f"{before}write_bitstream -force {project.bitstream}"
        script = filled(
            Path(__file__).with_name("vivado.tcl"),
            part=tcl_word(part),
            bitstream=writing if project.bitstream else "",
        )
        clock = f"create_clock -name clk -period {project.period_ns} [get_ports clk]\n"
        return {
            "build.tcl": script,
            "top.xdc": self.constraints(project.pins, project.chip) + clock,
        }
