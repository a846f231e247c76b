"""The RTL as an engine: the exported Verilog, Verilated and driven from compiled code."""

from alssm.compiler.plan.plan import Plan
from alssm.compiler.plan.registers import load_writes
from alssm.engines.runtime.block import Block
from alssm.system.tools import cpp_compiler
from alssm_hdl.core.architectures import Asked, architecture_of
from alssm_hdl.ports.host import CoreEngine
from alssm_sim.verilated.harness import Harness, HarnessSource
from alssm_sim.verilated.installation import find_verilator


class RtlEngine(CoreEngine):
    """A plan's core under Verilator. Its first run compiles it, and the result is cached.

    As long as it is given only short recordings, each in one piece, it is not optimised. A plan
    of a family is loaded into that family's core, over its bus.
    """

    def __init__(self, plan: Plan, *, architecture: Asked = None) -> None:
        chosen = architecture_of(plan.built, architecture)
        super().__init__(plan, chosen.lanes)
        # A missing tool is named at once.
        find_verilator()
        cpp_compiler()
        self._source = HarnessSource(plan.built, chosen)
        self._harness: Harness | None = None
        self._samples = 0

    def _exchange(self, chunk: Block, last: bool) -> list[bytes]:
        self._samples += len(chunk)
        if not (self._harness and self._harness.is_optimised):
            # An unoptimised core has only ever had whole recordings, so this one starts here.
            is_optimised = not (last and self._source.is_short_run(self._samples))
            if is_optimised or not self._harness:
                self._harness = Harness(self._source, is_optimised=is_optimised)
                if self._plan.adjustable:
                    self._harness.write(load_writes(self._plan))
        return self._harness.exchange(chunk, last)
