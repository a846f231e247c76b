"""`NAME.h`: the registers' offsets and formats, and a small driver, for C."""

from collections.abc import Iterator
from pathlib import Path

from alssm.compiler.plan.registers import HASH_ADDRESSES, LoadAddresses, register_map
from alssm.compiler.plan.untuned import core_hash
from alssm.system.templates import filled
from alssm_hdl.exporting.design import Design
from alssm_hdl.ports.event_queue import END_BIT, QueueAddresses
from alssm_hdl.ports.spi_frames import HEAD_BITS, Command, longest_field_bits, sample_bits

_FOLDER = Path(__file__).parent
# Those of C, and those that the usual libraries' headers include or that firmware often does.
_SYSTEM_HEADERS = """
alloca assert complex ctype dirent dlfcn endian errno fcntl features fenv float inttypes iso646
limits locale malloc math memory newlib paths poll pthread reent regex sched search semaphore
setjmp signal stdalign stdarg stdatomic stdbit stdbool stdckdint stddef stdint stdio stdlib
stdnoreturn string strings svdpi syscall termios tgmath threads time uchar unistd verilated wait
wchar wctype
"""


def header_file(design: Design) -> str:
    """With the folder on the include path, `NAME.h` would hide a system header of that name."""
    is_taken = design.name.lower() in _SYSTEM_HEADERS.split()
    return f"{design.name}_registers.h" if is_taken else f"{design.name}.h"


def c_header(design: Design) -> str:
    names = {"name": design.name, "NAME": design.name.upper()}
    names |= {"reader": "const volatile uint32_t", "writer": "volatile uint32_t"}
    port = filled(_FOLDER / "driver_memory.h.in", **names)
    if design.has_spi:
        names |= dict.fromkeys(("reader", "writer"), f"{design.name}_spi")
        bits = sample_bits(design.plan)
        longest = longest_field_bits(bits)
        sizes = {"sample_bytes": bits // 8, "frame_bytes": (HEAD_BITS + longest) // 8}
        commands = {command.name: command.value for command in Command}
        port = filled(_FOLDER / "driver_spi.h.in", **sizes, **commands, **names)
    events = ""
    if design.bus:
        formats = {"lcr_fraction": design.plan.lcr_port.fraction, "end_bit": END_BIT}
        words = len(QueueAddresses.of(design.plan).event)
        events = filled(_FOLDER / "driver_events.h.in", words=words, **formats, **names)
    if design.plan.adjustable:
        events += filled(_FOLDER / "driver_loads.h.in", **names)
    macros = "\n".join(_macros(design))
    return filled(
        _FOLDER / "driver.h.in", macros=macros, port=port.rstrip(), events=events.rstrip(), **names
    )


def _macros(design: Design) -> Iterator[str]:
    """Detectors go by their numbers, as their names need not be identifiers."""
    prefix = design.name.upper()
    plan = design.plan
    yield f"#define {prefix}_HASH_OFFSET {4 * HASH_ADDRESSES.start:#x}u"
    yield f"#define {prefix}_HASH {core_hash(plan):#018x}ull"
    for register in (each for each in register_map(plan) if not each.stream):
        macro = f"{prefix}_{register.label.upper()}"
        kind = "signed" if register.setting.is_signed else "unsigned"
        yield f"\n/* {register.owner}: {register.setting.name}, {kind} */"
        yield f"#define {macro}_OFFSET {4 * register.addresses.start:#x}u"
        yield f"#define {macro}_BITS {register.setting.width}"
        yield f"#define {macro}_FRACTION ({register.setting.fraction})"
        yield f"#define {macro}_RESET ({register.setting.code}ll)"
    if plan.adjustable:
        yield "\n/* Loads */"
        for name, address in LoadAddresses.of(plan)._asdict().items():
            yield f"#define {prefix}_{name.upper()}_OFFSET {4 * address:#x}u"
    if design.bus:
        yield "\n/* The queue of events */"
        for name, offset in QueueAddresses.of(plan).offsets.items():
            yield f"#define {prefix}_QUEUE_{name.upper()}_OFFSET {offset:#x}u"
