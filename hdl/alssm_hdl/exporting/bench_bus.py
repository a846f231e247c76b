"""The part of an exported bench that reads and writes every register, and the queue."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from alssm.compiler.plan.registers import BUS_BITS, HASH_ADDRESSES, register_map
from alssm.compiler.plan.untuned import core_hash
from alssm.system.templates import filled
from alssm_hdl.exporting.design import Design
from alssm_hdl.ports.event_queue import COLLECTS_AND_INTERRUPTS, QueueAddresses
from alssm_hdl.ports.spi_frames import Command, longest_field_bits, sample_bits

_FOLDER = Path(__file__).with_name("bus_masters")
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


def tied_off(port: str) -> int:
    """Returns the level at which an input does nothing."""
    return int(port.endswith("_n"))


def access_files(design: Design) -> dict[str, str]:
    if not design.registers:
        return {}
    return {_file(design): "".join(access.line for access in _accesses(design))}


def bus_master(design: Design, samples_by_spi: int) -> str:
    """Returns the Verilog that sets `is_set_up` before the samples, and `is_bus_done` after."""
    if not design.registers:
        return "    initial is_set_up = 1;\n    wire is_accessing = 0, is_bus_done = 1;"
    steps = ["is_set_up = 1", "is_bus_done = 1"]
    if design.bus:
        steps.insert(1, "read_the_queue")
    if design.has_spi:
        steps.insert(0, "send_samples")
    text = filled(
        _FOLDER / "accesses.v.in",
        file=_file(design),
        count=len([*_accesses(design)]),
        task=_task(design, samples_by_spi).rstrip(),
        queue=_queue_reader(design).rstrip() if design.bus else "",
        steps="\n".join(f"        {step};" for step in steps),
    )
    return text.rstrip()


def _file(design: Design) -> str:
    return f"{design.name}_tb_bus.hex"


def _task(design: Design, samples_by_spi: int) -> str:
    if not design.has_spi:
        return filled(_FOLDER / f"{design.bus or 'apb'}.v.in")
    bits = sample_bits(design.plan)
    return filled(
        _FOLDER / "spi.v.in",
        frame_top=longest_field_bits(bits) - 1,
        sample_top=bits - 1,
        last=design.bits_below_last("s_axis"),
        samples=samples_by_spi,
        **{command.name: command.value for command in Command},
    )


def _queue_reader(design: Design) -> str:
    addresses = QueueAddresses.of(design.plan)
    return filled(
        _FOLDER / "queue.v.in",
        depth=design.queue_depth,
        words=len(addresses.event),
        event_top=design.width("m_axis_tdata") - 1,
        last=design.bits_below_last("m_axis"),
        **addresses._asdict() | {"event": addresses.event.start},
    )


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
    if design.bus:
        control = QueueAddresses.of(plan).control
        yield Access(control, 0)
        yield Access(control, COLLECTS_AND_INTERRUPTS, is_write=True)
        yield Access(control, COLLECTS_AND_INTERRUPTS)
