"""Adders for a slow clock: their carries ripple, through the library's full adder if it has one.

That cell is smaller than its gates, and too slow to pass on most glitches.
"""

from alssm_hdl.silicon import special_cells
from alssm_hdl.silicon.library import Library

_RIPPLE = """
(* techmap_celltype = "$lcu" *)
module _80_ripple #(parameter WIDTH = 2) (
    input [WIDTH-1:0] P, G, input CI, output [WIDTH-1:0] CO
);
    wire [WIDTH:0] carries = {CO, CI};
    assign CO = G | P & carries[WIDTH-1:0];
endmodule
"""
_CHAIN = r"""
(* techmap_celltype = "$alu" *)
module _80_chain #(parameter A_SIGNED = 0, B_SIGNED = 0, A_WIDTH = 1, B_WIDTH = 1, Y_WIDTH = 1) (
    input [A_WIDTH-1:0] A, input [B_WIDTH-1:0] B, input CI, BI, output [Y_WIDTH-1:0] X, Y, CO
);
    wire [Y_WIDTH-1:0] a, b;
    if (A_SIGNED) assign a = $signed(A); else assign a = A;
    if (B_SIGNED) assign b = $signed(B); else assign b = B;
    wire [Y_WIDTH-1:0] addend = b ^ {Y_WIDTH{BI}};
    wire [Y_WIDTH:0] carries = {CO, CI};
    \$fa #(.WIDTH(Y_WIDTH)) adders (.A(a), .B(addend), .C(carries[Y_WIDTH-1:0]), .X(CO), .Y(Y));
    assign X = a ^ addend;
    wire _TECHMAP_FAIL_ = A_WIDTH == 0 || B_WIDTH == 0;
endmodule

(* techmap_celltype = "$fa" *)
module _80_bits #(parameter WIDTH = 1) (input [WIDTH-1:0] A, B, C, output [WIDTH-1:0] X, Y);
    genvar n;
    for (n = 0; n < WIDTH; n = n + 1)
        \$fa #(.WIDTH(1)) adder (.A(A[n]), .B(B[n]), .C(C[n]), .X(X[n]), .Y(Y[n]));
    wire _TECHMAP_FAIL_ = WIDTH == 1;
endmodule
"""
_NEEDLESS = """
(* techmap_celltype = "$fa" *)
module _80_needless #(parameter WIDTH = 1) (input A, B, C, output X, Y);
    parameter _TECHMAP_CONSTMSK_A_ = 0, _TECHMAP_CONSTMSK_B_ = 0, _TECHMAP_CONSTMSK_C_ = 0;
    parameter _TECHMAP_CONNMAP_A_ = 1, _TECHMAP_CONNMAP_B_ = 2, _TECHMAP_CONNMAP_C_ = 3;
    wire _TECHMAP_FAIL_ = !(_TECHMAP_CONSTMSK_A_ || _TECHMAP_CONSTMSK_B_ || _TECHMAP_CONSTMSK_C_
        || _TECHMAP_CONNMAP_A_ == _TECHMAP_CONNMAP_B_ || _TECHMAP_CONNMAP_A_ == _TECHMAP_CONNMAP_C_
        || _TECHMAP_CONNMAP_B_ == _TECHMAP_CONNMAP_C_);
    assign Y = A ^ B ^ C;
    assign X = A & B | C & (A | B);
endmodule
"""
_CELL = """
(* techmap_celltype = "$fa" *)
module _80_cell #(parameter WIDTH = 1) (input A, B, C, output X, Y);
    {}
endmodule
"""
_GATES = "techmap t:$pos t:$not t:$mux t:$and t:$or t:$xor"
_TIDYING = "opt -fast -full"
# Each adder that turns out to have a constant input may give the next one a constant.
_ROUNDS = 4


def files(library: Library) -> dict[str, str]:
    """Returns the rules that the steps read, by their files' names."""
    rules = {"ripple.v": _RIPPLE, "chain.v": _CHAIN, "needless.v": _NEEDLESS}
    if found := special_cells.full_adder(library):
        cell, total, carry = found
        pins = dict(zip(cell.inputs, "ABC", strict=True)) | {total: "Y", carry: "X"}
        rules["cell.v"] = _CELL.format(special_cells.instance(cell, "adder", pins))
    return rules


def rippling_steps(top: str, library: Library) -> list[str]:
    """Returns the steps of Yosys that turn a design into gates."""
    synth = f"synth -noabc -top {top}"
    if not special_cells.full_adder(library):
        return [f"{synth} -extra-map ripple.v"]
    return [
        f"hierarchy -top {top}",
        "proc",
        "opt -nodffe -nosdff",
        "wreduce",
        # A comparison needs only the carries.
        "techmap -map +/techmap.v -map ripple.v t:$lt t:$le t:$gt t:$ge",
        f"{synth} -run coarse:fine",
        _TIDYING,
        "maccmap",
        "techmap -map chain.v",
        *[_GATES, _TIDYING, "techmap -map needless.v"] * _ROUNDS,
        "techmap -map cell.v",
        f"{synth} -run fine: -extra-map ripple.v",
    ]
