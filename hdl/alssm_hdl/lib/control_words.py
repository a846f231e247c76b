"""The words of a ROM that steers a machine."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import or_

from amaranth import signed
from amaranth.lib import data


@dataclass(frozen=True)
class ControlWords:
    """Words as the `fields` that each one sets. A field is as wide as its values need.

    Attributes:
        signed_fields: The widths of those that have a sign.
    """

    words: Sequence[Mapping[str, int]]
    fields: Sequence[str]
    signed_fields: Mapping[str, int]

    @cached_property
    def layout(self) -> data.StructLayout:
        shapes = {
            name: max(1, *(word.get(name, 0) for word in self.words)).bit_length()
            for name in self.fields
        }
        return data.StructLayout(shapes | {n: signed(w) for n, w in self.signed_fields.items()})

    @cached_property
    def bits(self) -> list[int]:
        """The bits of each word."""
        places = {name: (field.offset, 1 << field.width) for name, field in self.layout}
        return [
            sum((value % places[name][1]) << places[name][0] for name, value in word.items())
            for word in self.words
        ]

    @property
    def used_bits(self) -> int:
        """How many are ever set. Synthesis drops the others."""
        return reduce(or_, self.bits).bit_count()
