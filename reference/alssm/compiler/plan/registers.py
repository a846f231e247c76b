"""Where a core's settings lie on its bus, and the writes that load a plan."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

from alssm.compiler.plan.plan import Plan
from alssm.compiler.plan.run_time_settings import (
    coefficient_settings,
    detector_settings,
    lattice_settings,
    window_settings,
)
from alssm.compiler.rules.timing import Timetable
from alssm.compiler.stages.stage import Setting
from alssm.system.errors import InputError

BUS_BITS = 32
ADDRESS_BITS = 16
BYTES_IN_A_WORD = BUS_BITS // 8
# The core's hash, its low half first. The settings follow.
HASH_ADDRESSES = range(2)
# The coefficients of each stream, if it has its own.
STREAM_ADDRESSES = range(0x4000, 0xE000)
# In a bitstream, the description of an adjustable core.
DESCRIPTION_ADDRESSES = range(STREAM_ADDRESSES.stop, 1 << ADDRESS_BITS)
DATAPATH = "datapath"


@dataclass(frozen=True)
class Register:
    """One setting, at some addresses.

    Attributes:
        owner: The name of its detector, or "lattice" or "datapath".
        label: An identifier, in which a detector goes by its number.
        stream: The one that it is for, if each has its own.
    """

    owner: str
    label: str
    setting: Setting
    addresses: range
    stream: int | None = None

    def words(self, code: int) -> dict[int, int]:
        """What the bus reads at each of its addresses while it holds a code."""
        bits = code % (1 << self.setting.width)
        return {
            a: (bits >> (BUS_BITS * n)) & ((1 << BUS_BITS) - 1)
            for n, a in enumerate(self.addresses)
        }


class LoadAddresses(NamedTuple):
    """The registers by which an adjustable core is loaded. They follow the settings."""

    commit: int
    samples_before_load: int

    @classmethod
    def of(cls, plan: Plan) -> "LoadAddresses":
        shared = (each.addresses.stop for each in register_map(plan) if each.stream is None)
        first = max([HASH_ADDRESSES.stop, *shared])
        return cls(first, first + 1)


def first_free_address(plan: Plan) -> int:
    addresses = LoadAddresses.of(plan)
    return max(addresses) + 1 if plan.adjustable else min(addresses)


def has_stream_coefficients(plan: Plan) -> bool:
    return "input.streams" in plan.adjustable


def register_map(plan: Plan) -> list[Register]:
    """Returns the registers of the plan's core, with the plan's codes.

    A length that sizes the core, such as the distance of an anchor, has none.
    """
    registers = [*_shared_registers(plan.built), *_stream_registers(plan)]
    if plan.core is None:
        return registers
    codes = {each.label: each.setting.code for each in _shared_registers(plan)}
    return [
        with_code(register, codes[register.label]) if register.stream is None else register
        for register in registers
    ]


def with_code(register: Register, code: int) -> Register:
    field = register.setting.field
    if not field.lowest <= code <= field.highest:
        raise InputError(
            f"{register.owner}.{register.setting.name}: the core's register holds at most "
            f"{field.highest:,}; build the spec with the new value"
        )
    return replace(register, setting=register.setting._replace(code=code))


def setting_words(plan: Plan) -> dict[int, int]:
    """Returns what each address of a setting holds once a plan is loaded."""
    return dict(chain(*(each.words(each.setting.code).items() for each in register_map(plan))))


def load_writes(plan: Plan) -> list[tuple[int, int]]:
    """Returns the offset in bytes and the value of each write that loads a plan into its core.

    The last one is the commit.
    """
    if not plan.adjustable:
        raise InputError("this plan has its constants built in; plan the spec with a Family")
    words = setting_words(plan) | {LoadAddresses.of(plan).commit: 1}
    return [(BYTES_IN_A_WORD * address, word) for address, word in words.items()]


def stream_address_bits(plan: Plan) -> int:
    """Returns how many of an address's low bits select among the words of one stream."""
    return (sum(map(_words, coefficient_settings(plan))) - 1).bit_length()


def _words(setting: Setting) -> int:
    return -(-setting.width // BUS_BITS)


def _shared_registers(plan: Plan) -> Iterator[Register]:
    timetable = Timetable(plan)
    settings = [("lattice", "lattice", setting) for setting in lattice_settings(plan)]
    for number, rule in enumerate(plan.detectors):
        for setting in detector_settings(plan, rule):
            if setting.name not in timetable.fixed_settings(rule):
                settings.append((rule.name, f"detector_{number}", setting))
    of_datapath = [*window_settings(plan)]
    if plan.adjustable and not has_stream_coefficients(plan):
        of_datapath += coefficient_settings(plan)
    settings += ((DATAPATH, DATAPATH, setting) for setting in of_datapath)
    address = HASH_ADDRESSES.stop
    for owner, prefix, setting in settings:
        addresses = range(address, address + _words(setting))
        yield Register(owner, f"{prefix}_{setting.name}", setting, addresses)
        address = addresses.stop
    if address + 64 > STREAM_ADDRESSES.start:
        raise InputError(
            "--adjustable: the bus has too few addresses for so many settings; name fewer with "
            "--adjust"
        )


def _stream_registers(plan: Plan) -> Iterator[Register]:
    if not has_stream_coefficients(plan):
        return
    bits = stream_address_bits(plan)
    if plan.streams << bits > len(STREAM_ADDRESSES):
        raise InputError(
            f"--adjust streams: the bus has {len(STREAM_ADDRESSES):,} words for them, and "
            f"each takes {1 << bits:,}; name less that is adjustable, or leave out streams"
        )
    for stream in range(plan.streams):
        address = STREAM_ADDRESSES.start + (stream << bits)
        for setting in coefficient_settings(plan, stream):
            addresses = range(address, address + _words(setting))
            yield Register(DATAPATH, f"{DATAPATH}_{setting.name}", setting, addresses, stream)
            address = addresses.stop
