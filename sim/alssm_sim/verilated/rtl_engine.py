"""The RTL as an engine: the exported Verilog, Verilated and driven from compiled code."""

from alssm.compiler.plan.plan import Plan
from alssm.engines.runtime.block import Block
from alssm_hdl.core.architectures import Asked, architecture_of
from alssm_hdl.ports.host import CoreEngine
from alssm_sim.verilated.harness import Harness


class RtlEngine(CoreEngine):
    """A plan's core under Verilator. The first use of a plan compiles it; later ones are cached."""

    def __init__(self, plan: Plan, *, architecture: Asked = None) -> None:
        chosen = architecture_of(plan, architecture)
        super().__init__(plan, chosen.lanes)
        self._harness = Harness(plan, chosen)

    def _exchange(self, chunk: Block, last: bool) -> list[bytes]:
        return self._harness.exchange(chunk, last)
