"""The components that a netlist's modules were made from."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from amaranth import Value
from amaranth.lib import data, wiring

from alssm_hdl.verilog.cells import Nets
from alssm_hdl.verilog.names import plain


class Member(NamedTuple):
    """A port of a component, or one field of a port, with its signal."""

    name: str
    nets: Nets
    is_input: bool
    signal: Any


class Source(NamedTuple):
    """The objects that a module was elaborated from, the outermost first, and their ports."""

    origins: tuple[Any, ...]
    members: list[Member]


def sources_of(design: Any, netlist: Any) -> dict[tuple[str, ...], Source]:
    """Returns each module's, by its path."""
    sources = {}
    for fragment, place in design.fragments.items():
        origins = getattr(fragment, "origins", None) or ()
        components = [each for each in origins if isinstance(each, wiring.Component)]
        members = [*_members(components[0], netlist)] if components else []
        sources[place.name] = Source(origins, members)
    return sources


def _members(component: wiring.Component, netlist: Any) -> Iterator[Member]:
    for _, member, value in component.signature.flatten(component):
        signal = Value.cast(value)
        if nets := tuple(netlist.signals.get(signal, ()) if hasattr(signal, "name") else ()):
            for name, part in _fields(plain(signal.name), member.shape, nets):
                yield Member(name, part, member.flow == wiring.In, signal)


def _fields(name: str, shape: Any, nets: Nets) -> Iterator[tuple[str, Nets]]:
    if not isinstance(shape, data.Layout):
        yield name, nets
        return
    for key, field in shape:
        part = nets[field.offset : field.offset + field.width]
        yield from _fields(plain(f"{name}_{key}"), field.shape, part)
