"""A small module for each memory, which a macro can replace."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from alssm_hdl.verilog.expressions import constant
from alssm_hdl.verilog.names import bit_range


@dataclass(frozen=True)
class Wrapper:
    """A memory with one read port, and with one write port unless it has `contents`.

    A memory with two read ports is two `instances`.
    """

    module: str
    width: int
    depth: int
    instances: int
    contents: Sequence[int] | None
    attributes: Mapping[str, object]

    def verilog(self, *, for_asic: bool) -> str:
        address = bit_range((self.depth - 1).bit_length())
        word = bit_range(self.width)
        ports = ["input wire clk"]
        if self.contents is None:
            ports += ["input wire write_enable", f"input wire {address}write_address"]
            ports += [f"input wire {word}write_data"]
        ports += ["input wire read_enable", f"input wire {address}read_address"]
        ports += [f"output reg {word}read_data"]
        hints = ", ".join(
            f"{key} = {value!r}".replace("'", '"') for key, value in self.attributes.items()
        )
        array = (
            f"(* {hints} *) " * bool(hints and not for_asic)
            + f"reg {word}words [0:{self.depth - 1}];"
        )
        body = (
            self._ram(array) if self.contents is None else self._rom(array, self.contents, for_asic)
        )
        header = ",\n".join(f"    {port}" for port in ports)
        return (
            f"module {self.module} (\n{header}\n);\n"
            + "".join(f"    {line}\n" for line in body)
            + "endmodule\n"
        )

    def _ram(self, array: str) -> list[str]:
        return [
            array,
            "// The core never uses a word that it reads while it is written.",
            "wire collides = write_enable && write_address == read_address;",
            "always @(posedge clk) begin",
            "    if (write_enable) words[write_address] <= write_data;",
            f"    if (read_enable) read_data <= collides ? {self.width}'bx : words[read_address];",
            "end",
        ]

    def _rom(self, array: str, contents: Sequence[int], for_asic: bool) -> list[str]:
        words = [constant(word, self.width) for word in contents]
        bits = (self.depth - 1).bit_length()
        if for_asic:
            return [
                "always @(posedge clk) if (read_enable) case (read_address)",
                *(f"    {constant(n, bits)}: read_data <= {word};" for n, word in enumerate(words)),
                f"    default: read_data <= {constant(0, self.width)};",
                "endcase",
            ]
        return [
            array,
            "initial begin",
            *(f"    words[{n}] = {word};" for n, word in enumerate(words)),
            "end",
            "always @(posedge clk) if (read_enable) read_data <= words[read_address];",
        ]
