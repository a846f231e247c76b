"""The files that the shuttle's flow expects, around a core with SPI.

Their names and keys are those of the shuttle's Verilog template and of its support tools.
"""

import json
import logging
import math
from collections.abc import Mapping
from itertools import islice, product
from pathlib import Path

from alssm.system.errors import InputError
from alssm.system.templates import filled
from alssm_hdl.exporting.bench import transfers_of
from alssm_hdl.exporting.bench_recordings import bench_recordings
from alssm_hdl.exporting.data_sheet.settings import event_queue
from alssm_hdl.exporting.data_sheet.spi import spi_frames
from alssm_hdl.exporting.design import SYNCHRONISED, Design
from alssm_hdl.exporting.flows import librelane_clocks, librelane_constraints
from alssm_hdl.exporting.standard_cells import CellReport
from alssm_hdl.exporting.tiny_tapeout.tiles import DENSITY_PERCENT, USUAL_LARGEST, tiles_for
from alssm_hdl.ports.event_queue import QueueAddresses
from alssm_hdl.ports.spi_frames import Command, sample_bits
from alssm_hdl.silicon.library import Library
from alssm_hdl.silicon.processes import process_of
from alssm_hdl.verilog.names import bit_range, module_name

_log = logging.getLogger(__name__)

_FOLDER = Path(__file__).parent
_CELLS = "sky130_fd_sc_hd"
# The pins that the shuttle recommends for SPI.
_SPI_PORTS = {"cs_n": "uio_in[0]", "mosi": "uio_in[1]", "miso": "uio_out[2]", "sclk": "uio_in[3]"}
_PIN_NAMES = {"uio[0]": "CS_N", "uio[1]": "MOSI", "uio[2]": "MISO", "uio[3]": "SCK", "uo[0]": "IRQ"}
_TESTED_RECORDINGS = 3
_MOST_TESTED_CYCLES = 12_000
# What the shuttle's frame and power grid ask of LibreLane.
_FLOW = {
    "PL_TARGET_DENSITY_PCT": DENSITY_PERCENT,
    "PL_RESIZER_HOLD_SLACK_MARGIN": 0.1,
    "GRT_RESIZER_HOLD_SLACK_MARGIN": 0.05,
    "FP_SIZING": "absolute",
    **dict.fromkeys(("TOP_MARGIN_MULT", "BOTTOM_MARGIN_MULT"), 1),
    **dict.fromkeys(("LEFT_MARGIN_MULT", "RIGHT_MARGIN_MULT"), 6),
    **dict.fromkeys(("FP_IO_HLENGTH", "FP_IO_VLENGTH"), 2),
    "FP_PDN_VPITCH": 38.87,
    **dict.fromkeys(("RUN_LINTER", "LINTER_INCLUDE_PDK_MODELS", "RUN_CTS"), True),
    **dict.fromkeys(("GRT_ALLOW_CONGESTION", "MAGIC_WRITE_LEF_PINONLY"), True),
    **dict.fromkeys(("RUN_KLAYOUT_XOR", "RUN_KLAYOUT_DRC", "MAGIC_DEF_LABELS"), False),
    **dict.fromkeys(("DESIGN_REPAIR_BUFFER_OUTPUT_PORTS", "FP_PDN_MULTILAYER"), False),
}


def require_to_suit_the_shuttle(
    design: Design, library: Library | None, rate: float | None
) -> None:
    if not design.has_spi or design.reset != SYNCHRONISED or design.target != "asic":
        raise InputError(
            "--tiny-tapeout: its core is an ASIC with SPI and a synchronised reset; leave out "
            "--bus, --reset and --target"
        )
    if design.output_streams != ["m_axis"] or not design.plan.detectors:
        raise InputError(
            "--tiny-tapeout: only events can leave by SPI; give a spec with detectors, and without "
            "estimates, sums or --trace-stream"
        )
    if not rate:
        raise InputError(
            "--tiny-tapeout: the clock depends on the sample rate; give it with --rate"
        )
    process = process_of(library.cells) if library else None
    if library and (not process or process.library != _CELLS):
        raise InputError(f"--tiny-tapeout: the shuttle takes {_CELLS}; give that with --liberty")


def shuttle_project(
    design: Design, rate: float, export: Mapping[str, str], cells: CellReport | None
) -> dict[str, str]:
    """Returns the texts by their paths. With `cells`, it takes the `export`'s mapped Verilog."""
    name = design.name
    if cells is None:
        _log.warning(
            "Warning: info.yaml asks for %s tiles, unchecked; --liberty finds how many are needed",
            USUAL_LARGEST,
        )
    clock_hz = math.ceil(design.clock_hz(rate))
    values = {
        "name": name,
        "summary": design.summary,
        "rate": f"{rate:,.10g}",
        "clock_hz": clock_hz,
        "tiles": tiles_for(cells.area_um2) if cells else USUAL_LARGEST,
        "pinout": "\n".join(_pinout()),
        "frames": spi_frames(design),
        "queue": event_queue(design),
        "cell_models": "$(CURDIR)/cells.v" if cells else "",
        **_instance(design),
    }
    templates = {
        "info.yaml": "info.yaml.in",
        "docs/info.md": "info.md.in",
        f"src/tt_um_{name}.v": "top.v.in",
        "test/Makefile": "Makefile.in",
        "test/tb.v": "tb.v.in",
        "test/test.py": "test.py.in",
        ".github/workflows/gds.yaml": "gds.yaml.in",
    }
    files = {path: filled(_FOLDER / template, **values) for path, template in templates.items()}
    configuration = _FLOW | librelane_clocks(design, rate, "clocks.sdc")
    files |= {
        f"src/{name}.v": export[f"{name}_mapped.v" if cells else f"{name}.v"],
        "src/config.json": json.dumps(configuration, indent=2) + "\n",
        "src/clocks.sdc": librelane_constraints(_SPI_PORTS),
        "test/requirements.txt": "cocotb>=2\npytest\n",
        "test/vectors.json": json.dumps(_vectors(design)) + "\n",
    }
    return files | ({"test/cells.v": export[f"{name}_cells.v"]} if cells else {})


def _pinout() -> list[str]:
    pins = (f"{group}[{number}]" for group, number in product(("ui", "uo", "uio"), range(8)))
    return [f'  {pin}: "{_PIN_NAMES.get(pin, "")}"' for pin in pins]


def _instance(design: Design) -> dict[str, str]:
    """The core's streams are tied off, as the chip has too few pins for them."""
    nets = {f"spi_{pin}": port for pin, port in _SPI_PORTS.items()}
    nets |= {"irq": "uo_out[0]", "m_axis_tready": "1'b1"}
    wires = []
    for port, is_input in design.ports.items():
        if port not in nets and is_input:
            nets[port] = f"{design.width(port)}'d0"
        elif port not in nets:
            nets[port] = f"unused_{port}"
            wires.append(f"    wire {bit_range(design.width(port))}unused_{port};")
    return {
        "module": module_name(design.name),
        "wires": "\n".join(wires),
        "pins": ",\n".join(f"        .{port}({net})" for port, net in nets.items()),
    }


def _vectors(design: Design) -> dict[str, object]:
    """What the test needs: the first of the bench's recordings, and the golden model's events."""
    plan = design.plan
    every = bench_recordings(plan, design.architecture).items()
    most = max(2 * plan.window_length, int(_MOST_TESTED_CYCLES / design.cycles_for_a_sample))
    recordings = {name: block[:most] for name, block in islice(every, _TESTED_RECORDINGS)}
    transfers = transfers_of(design, recordings)
    queue = QueueAddresses.of(plan)
    core = design.core

    def split(stream: str) -> list[tuple[int, int]]:
        return [divmod(word, 1 << design.bits_below_last(stream)) for word in transfers[stream]]

    return {
        "commands": {command.name: command.value for command in Command},
        "sample_bits": sample_bits(plan),
        "queue": queue._asdict() | {"event": [*queue.event]},
        "patience": 100 + core.patience + core.cycles_per_recording,
        "samples": split("s_axis"),
        "events": split("m_axis"),
    }
