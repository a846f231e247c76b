"""Clock gating: a register that keeps its value in most cycles gets no clock in them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

from amaranth.hdl import _nir as nir

from alssm_hdl.lib.clock_gate import CLOCK_GATE
from alssm_hdl.verilog.cells import outputs

# A gate is as large as the selectors of two bits, and takes as much energy as one flip-flop.
_FEWEST_GATED_BITS = 3
FEWEST_GATES_FOR_A_GATE = 4


class Enable(NamedTuple):
    """A clock, and the conditions under any of which some registers take a new value.

    If it `is_shared`, each of those registers has only some of the conditions.
    """

    clock: Any
    conditions: tuple[Any, ...]
    is_shared: bool = False


def gate_module(design: str) -> str:
    return f"{design}__{CLOCK_GATE}"


def gate_verilog(design: str, body: Sequence[str] = ()) -> str:
    """The module behind every gated clock: a latch and an AND gate, or else the given body."""
    latched = [
        "reg is_open;",
        "// verilator lint_off LATCH",
        "always @* if (!clk) is_open = enable | test_enable;",
        "// verilator lint_on LATCH",
        "assign gated_clk = clk & is_open;",
    ]
    return (
        "// 'gated_clk' has the pulses of 'clk' before which 'enable' or 'test_enable' is set.\n"
        "// Your library's clock-gating cell can take the place of this module's body.\n"
        f"module {gate_module(design)} (\n"
        "    input wire clk,\n    input wire enable,\n    input wire test_enable,\n"
        "    output wire gated_clk\n);\n"
        + "".join(f"    {line}\n" for line in body or latched)
        + "endmodule\n"
    )


def enables_of(cells: Sequence[Any], registers: Mapping[int, Any]) -> dict[int, Enable]:
    """The enables of the registers that are worth a gate, by their numbers."""
    groups = defaultdict[Enable, list[int]](list)
    for number, register in registers.items():
        source = cells[register.data[0].cell] if register.data[0].is_cell else None
        if not isinstance(source, nir.AssignmentList):
            continue
        conditions = tuple(dict.fromkeys(assignment.cond for assignment in source.assignments))
        keeps_its_value = tuple(source.default) == outputs(number, register)
        is_gateable = keeps_its_value and register.clk_edge == "pos"
        if is_gateable and conditions and not any(net.is_const for net in conditions):
            groups[Enable(register.clk, conditions)].append(number)

    def are_worth_it(numbers: Iterable[int]) -> bool:
        return sum(len(registers[number].data) for number in numbers) >= _FEWEST_GATED_BITS

    enables: dict[int, Enable] = {}
    too_small = defaultdict[Any, dict[int, Enable]](dict)
    for enable, numbers in groups.items():
        chosen = enables if are_worth_it(numbers) else too_small[enable.clock]
        chosen |= dict.fromkeys(numbers, enable)
    for clock, rest in too_small.items():
        if are_worth_it(rest):
            union = dict.fromkeys(chain(*(each.conditions for each in rest.values())))
            enables |= dict.fromkeys(rest, Enable(clock, (*union,), is_shared=True))
    return enables


def implied_condition(assignments: Any) -> Any | None:
    """The first condition, if a gated clock makes it needless: each of them writes every bit."""
    written = defaultdict[Any, set[int]](set)
    for assignment in assignments.assignments:
        bits = range(len(assignments.default))[assignment.start :][: len(assignment.value)]
        written[assignment.cond].update(bits)
    order = [assignment.cond for assignment in assignments.assignments]
    comes_first = order[: order.count(order[0])] == [order[0]] * order.count(order[0])
    is_whole = all(len(bits) == len(assignments.default) for bits in written.values())
    return order[0] if is_whole and comes_first else None
