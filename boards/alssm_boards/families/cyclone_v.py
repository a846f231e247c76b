"""Intel's Cyclone V, with Quartus Prime Lite or Standard."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from amaranth import Instance, Value

from alssm.system.templates import filled
from alssm_boards.families.family import SOURCE, TOP, Chip, Pin
from alssm_boards.families.vendor import Project, VendorFamily, tcl_word
from alssm_hdl.estimate.fabric import Fabric, Resources

# ALMs, DSP blocks and M10K blocks, from Intel's overview of the family. An ALM has two LUTs and
# four flip-flops, and a DSP block two multipliers of 18 × 18 bits.
_SIZES = {
    "5CEBA2": (9430, 25, 176),
    "5CEBA4": (18_480, 66, 308),
    "5CEBA5": (29_080, 150, 446),
    "5CSEMA4": (15_880, 84, 270),
    "5CSEMA5": (32_070, 87, 397),
    "5CSEBA6": (41_910, 112, 553),
}
_CELLS: Mapping[str, Mapping[str, float]] = {
    "luts": {"MISTRAL_ALUT[2-5_]*": 1, "MISTRAL_ALUT6": 2, "MISTRAL_MLAB": 1},
    "flip_flops": {"MISTRAL_FF": 1},
    "multipliers": {"MISTRAL_MUL9X9": 2 / 3, "MISTRAL_MUL18X18": 1, "MISTRAL_MUL27X27": 2},
    "block_rams": {"MISTRAL_M10K": 1},
}


class CycloneV(VendorFamily):
    chips = f"Cyclone V ({', '.join(_SIZES)})"
    fabric = Fabric(
        luts_per_logic=1,
        luts_per_flip_flop=0,
        multiplier_bits=18,
        ram_shapes=((1, 8192), (2, 4096), (5, 2048), (10, 1024), (20, 512), (40, 256)),
    )
    synthesis = "synth_intel_alm -family cyclonev"
    cell_models = tuple(
        f"intel_alm/common/{kind}_sim.v" for kind in ("alm", "dff", "dsp", "mem", "misc")
    )
    cells = _CELLS
    constraints_override = "add_settings"
    bitstream_suffix = ".sof"
    command = "quartus_sh", "-t", "build.tcl"
    logs = "top.fit.summary", "top.sta.summary", "top.flow.rpt"

    def chip(self, platform: Any) -> Chip | None:
        if (device := getattr(platform, "device", "")) not in _SIZES:
            return None
        alms, blocks, block_rams = _SIZES[device]
        part = f"{device}{platform.package}{platform.speed}{platform.suffix}"
        return Chip(Resources(2 * alms, 4 * alms, 2 * blocks, block_rams), (part,))

    def constraint(self, port: str, pin: Pin) -> str:
        lines = [f"set_location_assignment PIN_{pin.name} -to {port}"]
        for key, value in pin.attributes.items():
            lines.append(
                f"set_instance_assignment -name {key.upper()} {tcl_word(value)} -to {port}"
            )
        return "\n".join(lines)

    def pll(
        self, pin: Value, pin_hz: float, clock: Value, clock_hz: float, locked: Value
    ) -> Instance:
        """Quartus works out the dividers."""
        return Instance(
            "altera_pll",
            p_reference_clock_frequency=f"{pin_hz / 1e6:.1f} MHz",
            p_output_clock_frequency0=f"{clock_hz / 1e6:.6f} MHz",
            p_operation_mode="direct",
            p_number_of_clocks=1,
            i_refclk=pin,
            i_rst=0,
            i_fbclk=0,
            o_outclk=clock,
            o_locked=locked,
        )

    def project_files(self, project: Project) -> dict[str, str]:
        settings = {
            "FAMILY": "Cyclone V",
            "DEVICE": project.chip.options[0],
            "TOP_LEVEL_ENTITY": TOP,
            "VERILOG_FILE": SOURCE,
            "SDC_FILE": "top.sdc",
            "SEED": project.seed,
            "RESERVE_ALL_UNUSED_PINS_WEAK_PULLUP": "AS INPUT TRI-STATED WITH WEAK PULL-UP",
        }
        lines = (f"set_global_assignment -name {k} {tcl_word(v)}\n" for k, v in settings.items())
        ending = f"file copy -force top.sof {project.bitstream}"
        ending = "file delete top.sof" if not project.bitstream else ending
        return {
            "build.tcl": filled(
                Path(__file__).with_name("quartus.tcl"),
                bitstream=ending if project.bitstream != "top.sof" else "",
            ),
            "top.qpf": 'PROJECT_REVISION = "top"\n',
            "top.qsf": "".join(lines) + self.constraints(project.pins, project.chip),
            "top.sdc": f"create_clock -name clk -period {project.period_ns} [get_ports clk]\n"
            "derive_pll_clocks\nderive_clock_uncertainty\n"
            + project.chip.overrides.get("add_constraints", ""),
        }
