"""Our own models of cells for which Yosys has none: RAMs, multipliers and PLLs.

They cover the modes that Yosys infers: one clock, and no registers inside a multiplier or after a
RAM. They follow Yosys's own description of each cell, so they cannot find a mistake in that.
"""

from itertools import chain, product
from pathlib import Path

STAND_IN_RAMS = "".join(
    Path(__file__).with_name(name).read_text(encoding="utf-8")
    for name in ("stand_in_ram.v", "stand_in_ramb.v")
)
_ROWS = range(64)
_AMD_SETTINGS = "READ_WIDTH", "WRITE_WIDTH", "WRITE_MODE", "INIT", "SRVAL"


def _pins(name: str, count: int) -> str:
    """The ECP5's cells have a pin for each bit. These are a bus's, the highest first."""
    return ", ".join(f"{name}{bit}" for bit in reversed(range(count)))


def _joined(name: str, count: int, stride: int, width: int, pad: str = "") -> str:
    """The `count` fields in each of a RAM's parameters of contents, as one vector."""
    places = product(reversed(_ROWS), reversed(range(count)))
    fields = (f"{pad}{name}_{row:02X}[{stride * n}+:{width}]" for row, n in places)
    return "{" + ",\n".join(fields) + "}"


def _contents(name: str, width: int) -> str:
    return f"parameter [{width - 1}:0] " + ", ".join(f"{name}_{row:02X} = 0" for row in _ROWS) + ";"


def _product(bits: int, first: str, second: str, signs: tuple[str, str]) -> str:
    factors = (
        f"$signed({{{{{bits}{{{sign} & {bus}[{bits - 1}]}}}}, {bus}}})"
        for bus, sign in zip((first, second), signs, strict=True)
    )
    return " * ".join(factors)


def _ecp5_ram() -> str:
    inputs = ", ".join(
        f"{_pins(f'DI{p}', 18)}, {_pins(f'AD{p}', 14)}, {_pins(f'CS{p}', 3)}, "
        f"CE{p}, OCE{p}, CLK{p}, WE{p}, RST{p}"
        for p in "AB"
    )
    modes = ", ".join(
        f'.MODE_{p}(WRITEMODE_{p} == "NORMAL" ? 0 : WRITEMODE_{p} == "WRITETHROUGH" ? 1 : 2)'
        for p in "AB"
    )
    return f"""
module DP16KD (input {inputs}, output {_pins("DOA", 18)}, {_pins("DOB", 18)});
    parameter DATA_WIDTH_A = 18, DATA_WIDTH_B = 18, WRITEMODE_A = "NORMAL", WRITEMODE_B = "NORMAL";
    parameter REGMODE_A = 0, REGMODE_B = 0, RESETMODE = 0, ASYNC_RESET_RELEASE = 0, GSR = 0;
    parameter CSDECODE_A = 0, CSDECODE_B = 0, CLKAMUX = 0, CLKBMUX = 0;
    {_contents("INITVAL", 320)}
    wire [35:0] a, b;
    // A port of 36 bits borrows the other port's data pins.
    assign {{{_pins("DOB", 18)}, {_pins("DOA", 18)}}} =
        DATA_WIDTH_B == 36 ? b : {{b[17:0], a[17:0]}};
    stand_in_ram #(
        .WIDTH_A(DATA_WIDTH_A), .WIDTH_B(DATA_WIDTH_B), {modes},
        .INIT({_joined("INITVAL", 16, 20, 18)})
    ) ram (
        CLKA | CLKB, CEA, WEA, RSTA, CEB, WEB, RSTB, {{{_pins("ADA", 14)}}}, {{{_pins("ADB", 14)}}},
        {{{_pins("DIB", 18)}, {_pins("DIA", 18)}}}, {{18'b0, {_pins("DIB", 18)}}}, a, b
    );
endmodule
"""


def _ecp5_multiplier() -> str:
    return f"""
module MULT18X18D (
    input {_pins("A", 18)}, {_pins("B", 18)}, {_pins("C", 18)}, SIGNEDA, SIGNEDB, SOURCEA, SOURCEB,
    output {_pins("P", 36)}
);
    wire [17:0] a = {{{_pins("A", 18)}}}, b = {{{_pins("B", 18)}}};
    assign {{{_pins("P", 36)}}} = {_product(18, "a", "b", ("SIGNEDA", "SIGNEDB"))};
endmodule
"""


def _gowin_multiplier(bits: int) -> str:
    return f"""
module MULT{bits}X{bits} (
    input [{bits - 1}:0] A, B, SIA, SIB, input ASIGN, BSIGN, ASEL, BSEL, CE, CLK, RESET,
    output [{2 * bits - 1}:0] DOUT
);
    assign DOUT = {_product(bits, "A", "B", ("ASIGN", "BSIGN"))};
endmodule
"""


# For each kind of Gowin RAM: its ports, its parameters, and their places on the stand-in.
_GOWIN_RAMS = {
    "SP{}": (
        "input CLK, CE, OCE, WRE, RESET, input [2:0] BLKSEL, input [13:0] AD, input [35:0] DI, "
        "output [35:0] DO",
        "BIT_WIDTH = 9, WRITE_MODE = 0, READ_MODE = 0, BLK_SEL = 0",
        ".WIDTH_A(BIT_WIDTH), .MODE_A(WRITE_MODE)",
        "CLK, CE, WRE, RESET, 0, 0, 0, AD, 0, DI, 0, DO, ",
    ),
    "DP{}B": (
        "input CLKA, CEA, OCEA, WREA, RESETA, CLKB, CEB, OCEB, WREB, RESETB, "
        "input [2:0] BLKSELA, BLKSELB, input [13:0] ADA, ADB, input [17:0] DIA, DIB, "
        "output [17:0] DOA, DOB",
        "BIT_WIDTH_0 = 9, BIT_WIDTH_1 = 9, WRITE_MODE0 = 0, WRITE_MODE1 = 0, "
        "READ_MODE0 = 0, READ_MODE1 = 0, BLK_SEL_0 = 0, BLK_SEL_1 = 0",
        ".WIDTH_A(BIT_WIDTH_0), .WIDTH_B(BIT_WIDTH_1), .MODE_A(WRITE_MODE0), .MODE_B(WRITE_MODE1)",
        "CLKA | CLKB, CEA, WREA, RESETA, CEB, WREB, RESETB, ADA, ADB, DIA, DIB, DOA, DOB",
    ),
    "SDP{}B": (
        "input CLKA, CEA, RESETA, CLKB, CEB, OCE, RESETB, input [2:0] BLKSELA, BLKSELB, "
        "input [13:0] ADA, ADB, input [35:0] DI, output [35:0] DO",
        "BIT_WIDTH_0 = 9, BIT_WIDTH_1 = 9, READ_MODE = 0, BLK_SEL_0 = 0, BLK_SEL_1 = 0",
        ".WIDTH_A(BIT_WIDTH_0), .WIDTH_B(BIT_WIDTH_1)",
        "CLKA | CLKB, CEA, 1, 0, CEB, 0, RESETB, ADA, ADB, DI, 0, , DO",
    ),
}


def _gowin_ram(kind: str, byte: int) -> tuple[str, str]:
    """Yosys takes the cell with bytes of 8 bits only for ports narrower than a byte."""
    ports, parameters, settings, connections = _GOWIN_RAMS[kind]
    name = kind.format("X9" if byte == 9 else "")
    pad = "1'b0, " if byte == 8 else ""
    contents = _joined("INIT_RAM", 32, byte, byte, pad)
    model = f"""
module {name} ({ports});
    parameter {parameters}, RESET_MODE = 0;
    {_contents("INIT_RAM", 32 * byte)}
    stand_in_ram #({settings}, .INIT({contents})) ram ({connections});
endmodule
"""
    return name, model


def _amd_ram(kilobits: int) -> tuple[str, str]:
    """A port has two bytes in the small one, and four in the large one."""
    name = f"RAMB{kilobits}E1"
    size = kilobits // 9
    rows = {"INIT": range(32 * size), "INITP": range(4 * size)}
    names = {kind: [f"{kind}_{row:02X}" for row in reversed(rows[kind])] for kind in rows}
    settings = [f"{setting}_{port}" for setting, port in product(_AMD_SETTINGS, "AB")]
    passed = ", ".join(f".{setting}({setting})" for setting in settings)
    model = f"""
module {name} (
    input CLKARDCLK, CLKBWRCLK, ENARDEN, ENBWREN, REGCEAREGCE, REGCEB,
    input RSTRAMARSTRAM, RSTRAMB, RSTREGARSTREG, RSTREGB, input [15:0] ADDRARDADDR, ADDRBWRADDR,
    input [{8 * size - 1}:0] DIADI, DIBDI, input [{size - 1}:0] DIPADIP, DIPBDIP, WEA,
    input [{2 * size - 1}:0] WEBWE,
    output [{8 * size - 1}:0] DOADO, DOBDO, output [{size - 1}:0] DOPADOP, DOPBDOP
);
    parameter RAM_MODE = "TDP", DOA_REG = 0, DOB_REG = 0, RAM_EXTENSION_A = 0, RAM_EXTENSION_B = 0;
    parameter {", ".join(f"{setting} = 0" for setting in settings)};
    parameter [255:0] {", ".join(f"{each} = 0" for each in chain(*names.values()))};
    stand_in_ramb #(
        .BYTES({size}), {passed},
        .DATA({{{", ".join(names["INIT"])}}}), .PARITY({{{", ".join(names["INITP"])}}})
    ) ram (
        CLKARDCLK | CLKBWRCLK, ENARDEN, ENBWREN, RSTRAMARSTRAM, RSTRAMB, ADDRARDADDR, ADDRBWRADDR,
        WEA, WEBWE, {{DIPADIP, DIADI}}, {{DIPBDIP, DIBDI}}, {{DOPADOP, DOADO}}, {{DOPBDOP, DOBDO}}
    );
endmodule
"""
    return name, model


# Yosys has a model of this RAM, but it is not valid Verilog.
_INTEL_RAM = """
module MISTRAL_M10K #(parameter INIT = 0, CFG_ABITS = 10, CFG_DBITS = 10) (
    input CLK1, A1EN, B1EN, input [CFG_ABITS-1:0] A1ADDR, B1ADDR, input [CFG_DBITS-1:0] A1DATA,
    output reg [CFG_DBITS-1:0] B1DATA
);
    reg [CFG_DBITS * 2**CFG_ABITS - 1:0] words = INIT;
    always @(posedge CLK1) begin
        if (A1EN == (CFG_DBITS == 40)) words[CFG_DBITS * A1ADDR +: CFG_DBITS] <= A1DATA;
        if (B1EN) B1DATA <= words[CFG_DBITS * B1ADDR +: CFG_DBITS];
    end
endmodule
"""

# They pass the pin's clock on, so a bench has to drive that as fast as the PLL would run.
STAND_IN_PLLS = {
    "SB_PLL40_PAD": """
module SB_PLL40_PAD (input PACKAGEPIN, RESETB, BYPASS, output PLLOUTGLOBAL, output reg LOCK = 0);
    parameter FEEDBACK_PATH = "", DIVR = 0, DIVF = 0, DIVQ = 0, FILTER_RANGE = 0;
    assign PLLOUTGLOBAL = PACKAGEPIN;
    always @(posedge PACKAGEPIN) LOCK <= RESETB && !BYPASS;
endmodule
""",
    "PLLE2_BASE": """
module PLLE2_BASE (input CLKIN1, CLKFBIN, RST, PWRDWN, output CLKOUT0, CLKFBOUT, output reg LOCKED);
    parameter CLKIN1_PERIOD = 0.0, CLKFBOUT_MULT = 0, CLKOUT0_DIVIDE = 0, DIVCLK_DIVIDE = 0;
    assign {CLKOUT0, CLKFBOUT} = {CLKIN1, 1'b1};
    initial LOCKED = 0;
    always @(posedge CLKIN1) LOCKED <= CLKFBIN && !RST && !PWRDWN;
endmodule
""",
    "BUFG": "module BUFG (input I, output O); assign O = I; endmodule\n",
    "altera_pll": """
module altera_pll (input refclk, rst, fbclk, output outclk, output reg locked = 0);
    parameter reference_clock_frequency = "", output_clock_frequency0 = "";
    parameter operation_mode = "", number_of_clocks = 1;
    assign outclk = refclk;
    always @(posedge refclk) locked <= !rst;
endmodule
""",
}

STAND_INS = {
    **STAND_IN_PLLS,
    "MISTRAL_M10K": _INTEL_RAM,
    **dict(map(_amd_ram, (18, 36))),
    "DP16KD": _ecp5_ram(),
    "MULT18X18D": _ecp5_multiplier(),
    **{f"MULT{bits}X{bits}": _gowin_multiplier(bits) for bits in (9, 18, 36)},
    **dict(_gowin_ram(kind, byte) for kind, byte in product(_GOWIN_RAMS, (8, 9))),
}
