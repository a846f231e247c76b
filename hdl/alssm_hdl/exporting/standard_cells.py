"""The figures of a design in a library's standard cells: its area, its clock and its power."""

import logging
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from alssm.engines.runtime.block import Block
from alssm_hdl.exporting.activity import Stimulus
from alssm_hdl.exporting.mapping import MappedDesign
from alssm_hdl.exporting.spi_activity import SpiStimulus
from alssm_hdl.silicon.buffers import buffer_clocks
from alssm_hdl.silicon.electrical import Electrical
from alssm_hdl.silicon.netlist import Netlist
from alssm_hdl.silicon.power import PowerModel
from alssm_hdl.silicon.simulator import GateSimulator
from alssm_hdl.silicon.special_cells import nand_area
from alssm_hdl.silicon.timing import GUESSED_ACTIVITY, timed

_log = logging.getLogger(__name__)

Figures = Mapping[str, float | str]


@dataclass(frozen=True)
class CellReport:
    """The table `standard_cells` of an export's JSON. `docs/asic.md` explains each key."""

    library: str
    cells: int
    area: float
    gate_equivalents: int
    ram_bits: int
    rom_bits: int
    fmax_mhz: float | None
    power_mw_per_mhz: float | None
    area_um2: float
    wire_load: str | None
    temperature_c: float | None = None
    blocks: Mapping[str, Figures] = field(default_factory=dict)
    samples: int | None = None
    rate_hz: float | None = None
    clock_hz: float | None = None
    energy_nj_per_sample: float | None = None
    glitch_nj_per_sample: float | None = None
    leakage_uw: float | None = None
    power_uw: float | None = None

    def rows(self) -> list[tuple[str, str]]:
        rows = [
            ("Library", self.library),
            ("Area", f"{self.area_um2:,.0f} µm², with the memories and a clock tree"),
            ("Without those", f"{self.cells:,} cells, {self.gate_equivalents:,} gate equivalents"),
            ("Memories", f"{self.ram_bits:,} bits of RAM, {self.rom_bits:,} of ROM"),
        ]
        if self.fmax_mhz is None:
            rows.append(("Fastest clock", "not timed; install OpenSTA (sta)"))
        else:
            rows.append(("Fastest clock", f"{self.fmax_mhz} MHz, before placement"))
        if self.samples is None:
            guess = f"{self.power_mw_per_mhz} mW a MHz, at a guessed activity of {GUESSED_ACTIVITY}"
            return rows + ([("Power", f"{guess}; --activity measures it")] if self.fmax_mhz else [])
        wires = f"wire-load model {self.wire_load}" if self.wire_load else "no wires"
        celsius = self.temperature_c
        warmth = "the library's temperature" if celsius is None else f"{celsius:g} °C"
        energy = f"{self.energy_nj_per_sample:.3g} nJ a sample"
        return [
            *rows,
            (
                "Simulated",
                f"{self.samples:,} samples on a clock of {self.clock_hz:,.0f} Hz; {wires}",
            ),
            ("Dynamic energy", f"{energy}, of which {self.glitch_nj_per_sample:.3g} in glitches"),
            ("Leakage", f"{self.leakage_uw:.3g} µW at {warmth}; it rises steeply when warmer"),
            ("Power", f"{self.power_uw:.3g} µW at {self.rate_hz:g} Hz and {warmth}"),
        ]

    def block_rows(self) -> list[tuple[str, ...]]:
        """The headings, and a row for each block."""
        columns = {"area_um2": ("Area, µm²", ",.0f")}
        if self.samples:
            columns |= {"energy_nj_per_sample": ("nJ a sample", ".4f")}
            columns |= {"leakage_uw": ("Leakage, µW", ".4f"), "power_uw": ("Power, µW", ".4f")}
        rows = [("Block", *(heading for heading, _ in columns.values()), "Made of")]
        for name, figures in self.blocks.items():
            cells = (format(figures[key], style) for key, (_, style) in columns.items())
            rows.append((name, *cells, str(figures.get("made_of", ""))))
        return rows


def cell_report(mapped: MappedDesign, netlist: Netlist) -> CellReport:
    """Without an activity. It adds a clock tree to the netlist."""
    library = mapped.library
    kinds = {mapped.block_of(module): memory.kind for module, memory in mapped.memories.items()}
    logic = [instance.cell.area for instance in netlist.instances if instance.block not in kinds]
    buffer_clocks(netlist, library)
    if unsized := Counter(each.cell.name for each in netlist.instances if not each.cell.area):
        name, count = unsized.most_common(1)[0]
        _log.warning(
            "Warning: the library gives %s no area, so %d cells count as none", name, count
        )
    areas = Counter[str]()
    for instance in netlist.instances:
        areas.update({instance.block: instance.cell.area})
    blocks: dict[str, Figures] = {}
    for block, area in areas.most_common():
        made_of = {"made_of": kinds[block]} if block in kinds else {}
        blocks[_label(block)] = {"area_um2": round(area, 1), **made_of}
    memories = mapped.design.verilog.memories
    ram_bits, rom_bits = (
        sum(m.width * m.depth * m.instances for m in memories if (m.contents is None) == is_ram)
        for is_ram in (True, False)
    )
    fmax_mhz, power_mw_per_mhz = timed(netlist, library)
    wire_load = library.wire_load(netlist.area)
    return CellReport(
        library=library.name,
        cells=len(logic),
        area=round(sum(logic), 1),
        gate_equivalents=round(sum(logic) / nand_area(library)),
        ram_bits=ram_bits,
        rom_bits=rom_bits,
        fmax_mhz=fmax_mhz,
        power_mw_per_mhz=power_mw_per_mhz,
        area_um2=round(areas.total(), 1),
        wire_load=wire_load.name if wire_load else None,
        temperature_c=library.temperature,
        blocks=blocks,
    )


def with_power(
    report: CellReport,
    mapped: MappedDesign,
    netlist: Netlist,
    recording: Block,
    rate: float,
    progress: Callable[[float], object],
) -> CellReport:
    """For the slowest clock that keeps up. With streams, a sample is one of each."""
    design = mapped.design
    samples = len(recording)
    cells = f"{len(netlist.instances):,} cells at {mapped.library.voltage():g} V"
    _log.info("Simulating %s on %s samples", cells, f"{samples:,}")
    electrical = Electrical(netlist, mapped.library)
    stimulus = SpiStimulus if design.has_spi else Stimulus
    activity = stimulus(design, GateSimulator(netlist, electrical)).activity(recording, progress)
    model = PowerModel(netlist, mapped.library, electrical, activity)

    def figures(picojoules: float, leakage: float) -> dict[str, float]:
        energy = picojoules / 1000 / samples
        values = energy, leakage, leakage + energy * rate / 1000
        keys = "energy_nj_per_sample", "leakage_uw", "power_uw"
        return {key: _rounded(value) for key, value in zip(keys, values, strict=True)}

    drawn = model.by_block(activity.transitions)
    blocks = dict(report.blocks)
    for block, part in drawn.items():
        area = blocks.get(_label(block), {"area_um2": 0.0})
        blocks[_label(block)] = {**area, **figures(part.energy, part.leakage)}
    energy = sum(part.energy for part in drawn.values())
    glitches = energy - sum(part.energy for part in model.by_block(activity.changes).values())
    total = figures(energy, sum(part.leakage for part in drawn.values()))
    clock_hz = design.clock_hz(rate)
    if report.fmax_mhz and clock_hz > 1e6 * report.fmax_mhz:
        _log.warning(
            "Warning: %g samples a second need a clock of %g MHz, and the netlist reaches %g; "
            "allow fewer --cycles",
            *(rate, clock_hz / 1e6, report.fmax_mhz),
        )
    return replace(
        report,
        blocks=blocks,
        samples=samples,
        rate_hz=rate,
        clock_hz=clock_hz,
        energy_nj_per_sample=total["energy_nj_per_sample"],
        glitch_nj_per_sample=_rounded(glitches / 1000 / samples),
        leakage_uw=total["leakage_uw"],
        power_uw=total["power_uw"],
        power_mw_per_mhz=_rounded(energy / activity.cycles / 1000),
    )


def _label(block: str) -> str:
    return block.removeprefix("core.")


def _rounded(value: float) -> float:
    return float(f"{value:.5g}")
