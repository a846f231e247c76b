"""The frames of a core's SPI port."""

from alssm_hdl.exporting.data_sheet.markdown import table
from alssm_hdl.exporting.design import Design
from alssm_hdl.ports.spi_frames import CYCLES_FOR_A_FRAME, Command, field_bits, sample_bits

_SAMPLE = "any `s_axis_tuser`, and then `s_axis_tdata`"
_FRAMES = {
    Command.FETCH: "Gives the word of the last read on `spi_miso`",
    Command.READ: "Reads a register: its offset divided by 4",
    Command.WRITE: "Writes a register: its offset divided by 4 in two bytes, and then the word",
    Command.SAMPLE: f"Sends a sample: {_SAMPLE}",
    Command.LAST_SAMPLE: "Sends a recording's last sample",
}


def spi_frames(design: Design) -> str:
    bits = sample_bits(design.plan)
    rows = ((each.value, field_bits(each, bits) // 8, does) for each, does in _FRAMES.items())
    return (
        "The port works in mode 0, with the highest bit first. `spi_sclk` may be faster or slower "
        "than `clk`, and may stop. A frame lasts while `spi_cs_n` is low, and starts with a "
        "command's byte. During that, `spi_miso` gives 1 if the frame is taken, or 0 if the core "
        "is still busy with the one before or in a reset. **A frame that is not taken must be sent "
        f"again.** The core serves a frame within {CYCLES_FOR_A_FRAME} cycles of `clk`, but a "
        "sample also waits as it would on `s_axis`. A frame that ends early, or that has another "
        "command, does nothing.\n\n"
        + table(("Command", "Further bytes", "Does"), rows)
        + "\n`spi_miso` is low between the frames. On a shared bus, enable its pad only while "
        "`spi_cs_n` is low. Raise `spi_cs_n` before the first frame. If no samples come on "
        "`s_axis`, tie `s_axis_tvalid` low. A flipped bit in this port may change, lose or repeat "
        "a frame.\n"
    )
