"""Triple modular redundancy: registers that outvote a single-event upset."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from alssm_hdl.lib.crossing import FOREIGN, SYNCHRONISER
from alssm_hdl.lib.pipeline import LASTING

# Synthesis merges equal registers. These keep them apart in Yosys, Vivado, Quartus and Synplify.
_KEEP = '(* keep, dont_touch = "true", dont_merge, syn_preserve = 1 *)'
_COPIES = "first", "second", "third"


def voting_registers(fragment: Any, *, with_lasting: bool) -> Iterator[Any]:
    """The registers that have a reset, and perhaps the lasting ones, but none of a crossing."""
    for domain, statements in fragment.statements.items():
        if domain != "comb" and not domain.startswith(FOREIGN):
            for signal in statements._lhs_signals():
                matters = not signal.reset_less or (with_lasting and LASTING in signal.attrs)
                if matters and SYNCHRONISER not in signal.attrs:
                    yield signal
    for inner, *_ in fragment.subfragments:
        yield from voting_registers(inner, with_lasting=with_lasting)


@dataclass(frozen=True)
class Voter:
    """The module for the registers whose lowest nets are `registers`."""

    module: str
    registers: frozenset[Any]
    has_async_reset: bool

    def verilog(self, *, for_asic: bool) -> str:
        edges = "posedge clk"
        reset = ""
        if self.has_async_reset:
            edges = f"{edges} or posedge rst"
            reset = "if (rst) {0} <= AT_RESET; else "
        lines = [
            "// Three copies and their majority. All are written anew in every cycle.",
            f"module {self.module} #(parameter BITS = 1, parameter [BITS-1:0] AT_RESET = 0) (",
            "    input wire clk,",
            *(["    input wire rst,"] if self.has_async_reset else []),
            "    input wire [BITS-1:0] next,",
            "    output wire [BITS-1:0] majority",
            ");",
            *(f"    {_KEEP} reg [BITS-1:0] {c};" for c in _COPIES),
            *(f"    initial {c} = AT_RESET;" for c in _COPIES if not for_asic),
            *(f"    (* keep *) always @({edges}) {reset.format(c)}{c} <= next;" for c in _COPIES),
            "    assign majority = (first & second) | (first & third) | (second & third);",
            "endmodule",
        ]
        return "".join(f"{line}\n" for line in lines)
