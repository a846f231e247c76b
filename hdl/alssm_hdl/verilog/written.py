"""What other Verilog must know to look into a module."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from amaranth.hdl import _nir as nir

from alssm_hdl.verilog.module import ModuleWriter
from alssm_hdl.verilog.sources import Source

_IDENTIFIER = re.compile(r"(?<![\w'])[A-Za-z_]\w*")


class Tap(NamedTuple):
    """An expression for a port. Its bits outside the `mask` are 0, as the module has no wire."""

    text: str
    width: int
    mask: int


class Written(NamedTuple):
    """A module's component, its instances from the top down, and each port by its name."""

    component: Any
    hierarchy: tuple[str, ...]
    taps: Mapping[str, Tap]

    @classmethod
    def of(cls, writer: ModuleWriter, source: Source) -> "Written":
        taps: dict[str, Tap] = {}
        ports = [*((each.name, each.nets) for each in source.members), *writer.inputs.items()]
        for name, nets in ports:
            are_there = [net.is_const or net in writer.text.places for net in nets]
            pairs = zip(nets, are_there, strict=True)
            shown = [net if is_there else nir.Net.from_const(0) for net, is_there in pairs]
            mask = sum(is_there << bit for bit, is_there in enumerate(are_there))
            taps.setdefault(name, Tap(writer.text.of(shown), len(nets), mask))
        return cls(source.origins[0], writer.hierarchy, taps)

    def from_outside(self, port: str, top: str) -> str:
        """Returns a port's expression in a module that has the design as its instance `top`."""
        prefix = ".".join([top, *self.hierarchy])
        return _IDENTIFIER.sub(lambda name: f"{prefix}.{name[0]}", self.taps[port].text)
