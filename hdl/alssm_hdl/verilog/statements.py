"""Registers, selections and instances. Logic is assigned continuously, so nothing can race."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

from amaranth.hdl import _nir as nir

from alssm_hdl.verilog.cells import Nets
from alssm_hdl.verilog.clock_gates import implied_condition
from alssm_hdl.verilog.expressions import FALSE, TRUE, Expressions, constant, operand, part
from alssm_hdl.verilog.names import bit_range
from alssm_hdl.verilog.triple_redundancy import Voter

_HIGH = nir.Net.from_const(1)
_PRODUCT_WARNINGS = "arith-op-mismatch", "sign-conversion"


def selection(text: Expressions, nets: Nets, cell: Any) -> Iterator[str]:
    """Conditional assignments, of which the last wins, as a chain for each run of bits."""
    spans = [(a, range(a.start, min(len(nets), a.start + len(a.value)))) for a in cell.assignments]
    edges = {0, len(nets)}.union(*((span.start, span.stop) for _, span in spans if span))
    for low, high in pairwise(sorted(edges)):
        choices = []
        otherwise = cell.default[low:high]
        for assignment, span in reversed(spans):
            if low in span:
                value = assignment.value[low - span.start : high - span.start]
                if assignment.cond == _HIGH:
                    otherwise = value
                    break
                choices.append((assignment.cond, value))
        while choices and choices[-1][1] == otherwise:
            choices.pop()
        chain = "".join(
            f"{operand(text.of([condition]))} ? {operand(text.of(value))} : "
            for condition, value in choices
        )
        yield f"assign {text.target(nets[low:high])} = {chain}{text.of(otherwise)};"


def operation(text: Expressions, nets: Nets, cell: Any) -> Iterator[str]:
    """A product keeps its factors narrow, so that a tool sees the size of the multiplier."""
    assignment = f"assign {text.target(nets)} = {text.driver_of(nets)};"
    if cell.operator != "*":
        yield assignment
        return
    yield " ".join(f"/* slang lint_off {warning} */" for warning in _PRODUCT_WARNINGS)
    yield assignment
    yield " ".join(f"/* slang lint_on {warning} */" for warning in _PRODUCT_WARNINGS)


def table(
    text: Expressions,
    nets: Nets,
    function: str,
    default: Nets,
    index: Nets,
    entries: Mapping[int, Nets],
) -> Iterator[str]:
    """As a function, since a chain this long would overflow a parser."""
    yield f"function {bit_range(len(nets))}{function}(input {bit_range(len(index))}position);"
    yield "    case (position)"
    for position, entry in entries.items():
        yield f"        {constant(position, len(index))}: {function} = {text.of(entry)};"
    yield from (f"        default: {function} = {text.of(default)};", "    endcase", "endfunction")
    yield f"assign {text.target(nets)} = {function}({text.of(index)});"


def register(
    text: Expressions,
    nets: Nets,
    cell: Any,
    assignments: Any | None,
    gated_clock: str | None = None,
    *,
    shares_its_gate: bool = False,
) -> Iterator[str]:
    """A flip-flop, with the list of assignments that feeds it alone, if there is one."""
    has_its_own_gate = gated_clock and not shares_its_gate
    implied = implied_condition(assignments) if has_its_own_gate and assignments else None
    name = text.target(nets)
    width = len(nets)
    default = assignments.default if assignments else cell.data
    steps = [f"{name} <= {text.of(default)};"] if tuple(default) != nets else []
    for assignment in assignments.assignments if assignments else ():
        value = assignment.value[: width - assignment.start]
        condition = TRUE if assignment.cond == implied else text.of([assignment.cond])
        if condition != FALSE:
            step = f"{part(name, width, assignment.start, len(value))} <= {text.of(value)};"
            steps.append(step if condition == TRUE else f"if ({condition}) {step}")
    opening = f"always @({cell.clk_edge}edge {gated_clock or text.of([cell.clk])})"
    if not cell.arst.is_const:
        yield f"{opening[:-1]} or posedge {text.of([cell.arst])})"
        opening = f"if ({text.of([cell.arst])}) {name} <= {constant(cell.init, width)}; else"
    if len(steps) == 1:
        yield f"{opening} {steps[0]}"
    else:
        yield from (f"{opening} begin", *(f"    {step}" for step in steps), "end")


def voted_register(
    text: Expressions, nets: Nets, cell: Any, voter: Voter, name: str
) -> Iterator[str]:
    reset = {"rst": [cell.arst]} if voter.has_async_reset else {}
    pins = {"clk": [cell.clk], **reset, "next": cell.data}
    parameters = f".BITS({len(nets)}), .AT_RESET({constant(cell.init, len(nets))})"
    wires = ", ".join(f".{port}({text.of(wired)})" for port, wired in pins.items())
    yield f"{voter.module} #({parameters}) {name} ({wires}, .majority({text.target(nets)}));"


def instance(
    text: Expressions, module: str, name: str, pins: Mapping[str, Sequence[Any]]
) -> Iterator[str]:
    """Each pin has its nets, or their text."""
    yield f"{module} {name} ("
    for number, (port, nets) in enumerate(pins.items(), 1):
        comma = "," if number < len(pins) else ""
        yield f"    .{port}({nets if isinstance(nets, str) else text.of(nets)}){comma}"
    yield ");"


def unused_bits(text: Expressions, name: str) -> Iterator[str]:
    """One wire lists the bits that the module drops, so that a linter reports any others."""
    if unread := [net for net in text.places if net not in text.read]:
        yield f"(* unused *) wire {name};"
        yield f"assign {name} = &{operand(text.of(unread))};"
