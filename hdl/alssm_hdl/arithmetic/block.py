"""What the arithmetic circuits have in common, and a way to join them that aligns itself."""

from collections.abc import Sequence

from amaranth import Module, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from alssm_hdl.pipeline import Timeline, drive


class Block(wiring.Component):
    """Signed `outputs` that follow from signed `inputs`, `latency` cycles later."""

    def __init__(self, inputs: Sequence[int], outputs: Sequence[int], latency: int) -> None:
        sinks = {f"input_{n}": In(signed(width)) for n, width in enumerate(inputs)}
        sources = {f"output_{n}": Out(signed(width)) for n, width in enumerate(outputs)}
        super().__init__(sinks | sources)
        self.inputs = [getattr(self, name) for name in sinks]
        self.outputs = [getattr(self, name) for name in sources]
        self.latency = latency


class Dataflow:
    """Blocks on a growing list of values. Each starts as soon as its inputs are ready."""

    def __init__(self, widths: Sequence[int]) -> None:
        self._widths = list(widths)
        self._ready = [0] * len(widths)
        self._blocks: list[tuple[str, Block, Sequence[int]]] = []

    def add(self, name: str, block: Block, sources: Sequence[int]) -> range:
        """Append a block's outputs to the values, and return their numbers."""
        self._blocks.append((name, block, sources))
        self._ready += [self.ready(sources) + block.latency] * len(block.outputs)
        self._widths += map(len, block.outputs)
        return range(len(self._widths) - len(block.outputs), len(self._widths))

    def widths_of(self, values: Sequence[int]) -> list[int]:
        return [self._widths[value] for value in values]

    def ready(self, values: Sequence[int]) -> int:
        """The cycle in which all of these values are ready."""
        return max((self._ready[value] for value in values), default=0)

    def build(self, m: Module, inputs: Sequence[Value], results: Sequence[int]) -> list[Value]:
        """Add the blocks to a module, and return some values, all in the cycle `ready(results)`."""
        timelines = [Timeline(m, value, 0) for value in inputs]
        for name, block, sources in self._blocks:
            m.submodules[name] = block
            start = self.ready(sources)
            drive(m, block.inputs, [timelines[source].at(start) for source in sources])
            timelines += [Timeline(m, output, start + block.latency) for output in block.outputs]
        return [timelines[result].at(self.ready(results)) for result in results]
