"""A design in a library's cells."""

import logging
from dataclasses import dataclass, replace
from functools import cached_property

from alssm_hdl.exporting.design import Design
from alssm_hdl.silicon.library import Library
from alssm_hdl.silicon.netlist import Netlist
from alssm_hdl.silicon.special_cells import clock_gate_body
from alssm_hdl.silicon.storage import Realisation, realise
from alssm_hdl.silicon.synthesis import synthesise
from alssm_hdl.verilog.clock_gates import gate_module, gate_verilog

_log = logging.getLogger(__name__)

# Each child of these is a block of its own.
_DIVIDED = "core.datapath", "core.detectors"


@dataclass(frozen=True)
class MappedDesign:
    design: Design
    library: Library

    @cached_property
    def memories(self) -> dict[str, Realisation]:
        """By their modules."""
        gate = gate_module(self.design.name) if self.design.gates_clocks else None
        if self.design.scan:
            gate = None  # a scan chain cannot pass through a memory's latches
        return {m.module: realise(m, self.library, gate) for m in self.design.verilog.memories}

    @cached_property
    def verilog(self) -> str:
        """The design's, with the library's cells in its clock gate and in its memories."""
        design = self.design
        modules = {name: memory.verilog for name, memory in self.memories.items()}
        if design.gates_clocks:
            body = [*clock_gate_body(self.library)]
            modules[gate_module(design.name)] = gate_verilog(design.name, body)
        return replace(design.verilog, modules={**design.verilog.modules, **modules}).text

    def block_of(self, module: str) -> str:
        """The path of a module's instance."""
        return module.removeprefix(f"{self.design.name}__").replace("__", ".")

    def netlist(self) -> Netlist:
        """Each memory is a block, and so is each part of the datapath and of the detectors."""
        _log.info("Mapping to %s with Yosys", self.library.name)
        design = self.design
        paths = map(self.block_of, design.verilog.modules)
        parts = (path for path in paths if path.rpartition(".")[0] in _DIVIDED)
        blocks = [*dict.fromkeys([*map(self.block_of, self.memories), *parts])]
        is_slow = design.architecture.has_slow_clock
        return synthesise(self.verilog, design.name, self.library, blocks, is_slow=is_slow)
