"""A small module for each memory, which a macro can replace."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from alssm_hdl.verilog.expressions import constant
from alssm_hdl.verilog.names import bit_range


@dataclass(frozen=True)
class Wrapper:
    """A memory with some `read_ports`, and with one write port unless it has `contents`.

    Further read ports may also be further `instances`.
    """

    module: str
    width: int
    depth: int
    instances: int
    contents: Sequence[int] | None
    attributes: Mapping[str, object]
    read_ports: int = 1

    @property
    def reads(self) -> list[str]:
        """What the names of each read port's pins start with."""
        return ["read", *(f"read_{number}" for number in range(1, self.read_ports))]

    @property
    def address_bits(self) -> int:
        return (self.depth - 1).bit_length()

    def verilog(self, *, for_asic: bool) -> str:
        hints = ", ".join(
            f"{key} = {value!r}".replace("'", '"') for key, value in self.attributes.items()
        )
        array = f"reg {bit_range(self.width)}words [0:{self.depth - 1}];"
        if hints and not for_asic:
            array = f"(* {hints} *) {array}"
        if self.contents is None:
            return self.with_body(self._ram(array))
        return self.with_body(self._rom(array, self.contents, for_asic))

    def with_body(self, body: Sequence[str], output: str = "reg") -> str:
        """The module around some lines. `output` says whether its read data is a reg or a wire."""
        address = bit_range(self.address_bits)
        word = bit_range(self.width)
        ports = ["input wire clk"]
        if self.contents is None:
            ports += ["input wire write_enable", f"input wire {address}write_address"]
            ports += [f"input wire {word}write_data"]
        for read in self.reads:
            ports += [f"input wire {read}_enable", f"input wire {address}{read}_address"]
            ports += [f"output {output} {word}{read}_data"]
        header = ",\n".join(f"    {port}" for port in ports)
        kind = "RAM" if self.contents is None else "ROM"
        return (
            f"// A {kind} of {self.depth} words: read_data <- words[read_address], in one cycle.\n"
            f"module {self.module} (\n{header}\n);\n"
            + "".join(f"    {line}\n" for line in body)
            + "endmodule\n"
        )

    def _ram(self, array: str) -> list[str]:
        collisions = []
        statements = []
        for read in self.reads:
            collides = read.replace("read", "collides")
            word = f"{collides} ? {self.width}'bx : words[{read}_address]"
            collisions.append(f"wire {collides} = write_enable && write_address == {read}_address;")
            statements.append(f"    if ({read}_enable) {read}_data <= {word};")
        return [
            array,
            "// The core never uses a word that it reads while it is written.",
            *collisions,
            "always @(posedge clk) begin",
            "    if (write_enable) words[write_address] <= write_data;",
            *statements,
            "end",
        ]

    def _rom(self, array: str, contents: Sequence[int], for_asic: bool) -> list[str]:
        words = [constant(word, self.width) for word in contents]
        bits = self.address_bits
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
