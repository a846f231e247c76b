"""Identifiers."""

import re
from itertools import count
from string import ascii_lowercase

# Those of SystemVerilog too, since many tools read every file as that.
_KEYWORDS = frozenset(
    """
    accept_on alias always always_comb always_ff always_latch and assert assign assume automatic
    before begin bind bins binsof bit bool break buf bufif0 bufif1 byte case casex casez cell
    chandle checker class clocking cmos config const constraint context continue cover covergroup
    coverpoint cross deassign default defparam design disable dist do edge else end endcase
    endchecker endclass
    endclocking endconfig endfunction endgenerate endgroup endinterface endmodule endpackage
    endprimitive endprogram endproperty endsequence endspecify endtable endtask enum event
    eventually expect export extends extern final first_match for force foreach forever fork
    forkjoin function generate genvar global highz0 highz1 if iff ifnone ignore_bins illegal_bins
    implements implies import incdir include initial inout input inside instance int integer
    interconnect interface intersect join join_any join_none large let liblist library local
    localparam logic longint macromodule mailbox matches medium modport module nand negedge nettype
    new nexttime nmos nor noshowcancelled not notif0 notif1 null or output package packed parameter
    pmos posedge primitive priority process program property protected pull0 pull1 pulldown pullup
    pulsestyle_ondetect pulsestyle_onevent pure rand randc randcase randsequence rcmos real realtime
    ref reg reject_on release repeat restrict return rnmos rpmos rtran rtranif0 rtranif1 s_always
    s_eventually s_nexttime s_until s_until_with scalared semaphore sequence shortint shortreal
    showcancelled signed small soft solve specify specparam static string strong strong0 strong1
    struct super supply0 supply1 sync_accept_on sync_reject_on table tagged task this throughout
    time timeprecision timeunit tran tranif0 tranif1 tri tri0 tri1 triand trior trireg type typedef
    union unique unique0 unsigned until until_with untyped use uwire var vectored virtual void wait
    wait_order wand weak weak0 weak1 while wildcard wire with within wor wreal xnor xor
    """.split()  # noqa: SIM905
)


def module_name(name: str) -> str:
    """A user's name stays as it is, so a keyword is escaped."""
    return f"\\{name} " if name in _KEYWORDS else name


def plain(name: str) -> str:
    """One of Amaranth's names, without its marks."""
    return re.sub(r"\W+|__", "_", re.sub(r"\$\d+", "", name)).strip("_")


def bit_range(width: int) -> str:
    return f"[{width - 1}:0] " if width > 1 else ""


class Scope:
    """The identifiers of one module."""

    def __init__(self) -> None:
        self._taken = set(_KEYWORDS)
        self._numbers: dict[str, count[int]] = {}

    def new(self, wish: str) -> str:
        name = wish
        while name in self._taken:
            number = next(self._numbers.setdefault(wish, count(1)))
            # A second number would read as part of the first.
            name = f"{wish}_{_letters(number) if wish[-1].isdigit() else number}"
        self._taken.add(name)
        return name


def _letters(number: int) -> str:
    """Returns b for 1, c for 2, and ba for 26."""
    higher, digit = divmod(number, len(ascii_lowercase))
    return (_letters(higher) if higher else "") + ascii_lowercase[digit]
