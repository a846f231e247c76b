# amaranth: UnusedElaboratable=no
"""The base of every part of a core, and that of the arithmetic circuits."""

from collections.abc import Sequence
from typing import Any

from amaranth import signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out


class Component(wiring.Component):
    """A component that may be made only to be asked its latency, and never elaborated.

    Amaranth warns of that unless the file that makes it, which is this one, starts as it does.

    Attributes:
        job: What stands above its module in the Verilog, if not the start of its docstring.
        equations: Those of the graph's values that it computes, which stand there too.
    """

    job: str | None = None
    equations: Sequence[str] = ()

    def __new__(cls, *arguments: Any, **options: Any) -> Any:
        return super().__new__(cls)


class Circuit(Component):
    """Signed `outputs` that follow from signed `inputs`, `latency` cycles later."""

    def __init__(self, inputs: Sequence[int], outputs: Sequence[int], latency: int) -> None:
        sinks = {f"input_{n}": In(signed(width)) for n, width in enumerate(inputs)}
        sources = {f"output_{n}": Out(signed(width)) for n, width in enumerate(outputs)}
        super().__init__(sinks | sources)
        self.inputs = [getattr(self, name) for name in sinks]
        self.outputs = [getattr(self, name) for name in sources]
        self.latency = latency
