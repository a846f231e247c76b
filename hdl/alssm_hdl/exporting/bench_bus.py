"""The part of an exported bench that reads and writes every register."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from alssm.compiler.plan.registers import BUS_BITS, HASH_ADDRESSES, register_map
from alssm.compiler.plan.untuned import core_hash
from alssm.system.templates import filled
from alssm_hdl.exporting.design import Design

_WORD = (1 << BUS_BITS) - 1


class Access(NamedTuple):
    """A write of a `word`, or a read that must give it. A write of a part of it must fail."""

    address: int
    word: int
    is_write: bool = False
    is_partial: bool = False

    @property
    def line(self) -> str:
        return f"{(self.is_partial << 1) | self.is_write:x}_{self.address:04x}_{self.word:08x}\n"


def bus_master(design: Design) -> tuple[str, dict[str, str]]:
    """Returns the Verilog that sets `is_set_up` once it has tried the bus, and its files."""
    if not design.registers:
        return "    wire is_set_up = 1, is_accessing = 0;", {}
    accesses = [*_accesses(design)]
    file = f"{design.name}_tb_bus.hex"
    folder = Path(__file__).with_name("bus_masters")
    task = filled(folder / f"{design.bus or 'apb'}.v.in").rstrip()
    text = filled(folder / "accesses.v.in", file=file, count=len(accesses), task=task)
    return text.rstrip(), {file: "".join(access.line for access in accesses)}


def _accesses(design: Design) -> Iterator[Access]:
    """Every bit of every setting is read, turned, read again and put back."""
    plan = design.plan
    for number, address in enumerate(HASH_ADDRESSES):
        yield Access(address, (core_hash(plan) >> (BUS_BITS * number)) & _WORD)
    registers = [each for each in register_map(plan) if each.stream is None]

    def every(is_turned: bool, is_write: bool = False) -> Iterator[Access]:
        for register in registers:
            code = ~register.setting.code if is_turned else register.setting.code
            yield from (Access(*pair, is_write) for pair in register.words(code).items())

    yield from every(is_turned=False)
    # A write to an adjustable core shows only after a commit.
    if not plan.adjustable:
        yield from every(is_turned=True, is_write=True)
        yield from every(is_turned=True)
        yield from every(is_turned=False, is_write=True)
    yield from (each._replace(is_partial=True) for each in every(is_turned=True, is_write=True))
    yield from every(is_turned=False)
