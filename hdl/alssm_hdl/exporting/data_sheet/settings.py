"""A core's settings, and the registers that hold them."""

from alssm.compiler.plan.registers import (
    STREAM_ADDRESSES,
    LoadAddresses,
    has_stream_coefficients,
    register_map,
    stream_address_bits,
)
from alssm.compiler.stages.stage import Setting
from alssm_hdl.exporting.data_sheet.markdown import duration, table, yes
from alssm_hdl.exporting.design import Design
from alssm_hdl.exporting.driver import header_file
from alssm_hdl.ports.event_queue import QUEUE_MEANINGS, QueueAddresses
from alssm_hdl.ports.slaves import SLAVES


def settings(design: Design, rate: float | None) -> str:
    """Returns their values, which the section on the registers gives as codes."""
    rows = []
    for register in (each for each in register_map(design.plan) if not each.stream):
        setting = register.setting
        value = _value(setting, setting.code)
        if rate and setting.unit == "samples":
            value += f" ({duration(setting.code / rate)})"
        lowest, highest = (
            _value(setting, end) for end in (setting.field.lowest, setting.field.highest)
        )
        name = f"`{register.owner}` {setting.name}"
        rows.append((name, setting.meaning, setting.unit, value, f"{lowest} to {highest}"))
    if not rows:
        return ""
    use = (
        "Each has a register, which holds the range below."
        if design.registers
        else "These are built in. With `--registers`, each can be set within the range below."
    )
    return f"{use}\n\n" + table(("Setting", "Meaning", "Unit", "Value", "Range"), rows)


def _value(setting: Setting, code: int) -> str:
    return f"{code * 2.0**-setting.fraction:.6g}" if setting.fraction else f"{code:,}"


def registers(design: Design) -> str:
    rows = (
        (
            f"{4 * r.addresses.start:#x}",
            f"`{r.owner}` {r.setting.name}",
            r.setting.width,
            yes(r.setting.is_signed),
            r.setting.fraction,
            r.setting.code,
        )
        for r in register_map(design.plan)
        if not r.stream
    )
    headings = ("Offset", "Register", "Bits", "Signed", "Fraction bits", "At reset")
    partial = "has no effect" if design.has_spi else "is an error"
    return (
        f"The bus is {SLAVES[design.bus or 'apb'].summary}. A write of part of a word {partial}. "
        "The hash is at 0x0, and a register of more than 32 bits takes two words, the lower first. "
        f"`{header_file(design)}` has these offsets, and a driver.\n\n" + table(headings, rows)
    ) + (f"\n{_loading(design)}" if design.plan.adjustable else "")


def _loading(design: Design) -> str:
    plan = design.plan
    commit, samples_before = (4 * address for address in LoadAddresses.of(plan))
    keys = ", ".join(f"`{key}`" for key in plan.adjustable)
    text = (
        f"This core loads specs that differ in {keys}. `alssm settings SPEC --core DIR` prints "
        "the writes. They go to shadow registers, and a read gives what is in force. A write to "
        f"{commit:#x} commits them, and that word reads 1 until they are in force. If a recording "
        "is open, the next sample becomes its last, and the word at "
        f"{samples_before:#x} then has its length. Indices start again from 0. A write to a "
        "setting takes back a commit that still waits.\n"
    )
    if has_stream_coefficients(plan):
        text += (
            f"\nThe offsets from {4 * STREAM_ADDRESSES.start:#x} on are those of stream 0. Each "
            f"further stream's lie {4 << stream_address_bits(plan):#x} higher. After a reset, they "
            f"can be written once the word at {commit:#x} reads 0. They are in RAM, where a "
            "flipped bit lasts until the next commit.\n"
        )
    return text


def event_queue(design: Design) -> str:
    offsets = QueueAddresses.of(design.plan).offsets
    rows = ((f"{offset:#x}", name, QUEUE_MEANINGS[name]) for name, offset in offsets.items())
    return (
        f"It holds {design.queue_depth:,}. If nothing else takes the events, tie `m_axis_tready` "
        "high.\n\n" + table(("Offset", "Register", "Meaning"), rows)
    )
