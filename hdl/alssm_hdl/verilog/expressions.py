"""Verilog expressions for the nets and the combinational cells of one module.

Every operand is written out at its operator's width, so nothing is left to Verilog's own rules.
"""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

from amaranth.hdl import _nir as nir

from alssm_hdl.verilog.cells import Nets, rivals, tested

_REDUCTIONS = {"b": "|", "r|": "|", "r&": "&", "r^": "^"}
_ORDERS = {"<": int.__lt__, "<=": int.__le__, ">": int.__gt__, ">=": int.__ge__}
TRUE = "1'b1"
FALSE = "1'b0"


def constant(value: int, width: int) -> str:
    return f"1'b{value}" if width == 1 else f"{width}'h{value % (1 << width):x}"


def part(name: str, width: int, low: int, count: int) -> str:
    if count == width:
        return name
    return f"{name}[{low}]" if count == 1 else f"{name}[{low + count - 1}:{low}]"


def operand(text: str) -> str:
    """In brackets, unless it is a name, a constant or a concatenation."""
    return (
        text
        if re.fullmatch(r"~?[\w'\[\]:]+|\{[^{}]*\}|\{\{\d+\{[^{}]*\}\}[^{}]*\}", text)
        else f"({text})"
    )


def all_of(conditions: Iterable[str]) -> str:
    needed = [condition for condition in conditions if condition != TRUE]
    if FALSE in needed:
        return FALSE
    return needed[0] if len(needed) == 1 else " & ".join(map(operand, needed)) or TRUE


def negated(condition: str) -> str:
    return {TRUE: FALSE, FALSE: TRUE}.get(condition, _unary("~", condition))


def _unary(symbol: str, text: str) -> str:
    # Two signs in a row would be another operator.
    return symbol + (f"({text})" if text.startswith("~") else operand(text))


class Expressions:
    """How one module writes its nets.

    Attributes:
        places: For each net with a name: the name, that signal's width, and the net's bit in it.
        inlined: The outputs that have no name. Their cell is written where they are read.
        read: The nets that some expression has read by name.
    """

    def __init__(self, cells: Sequence[Any]) -> None:
        self._cells = cells
        self.places: dict[int, tuple[str, int, int]] = {}
        self.inlined: set[Nets] = set()
        self.read: set[Any] = set()

    def declare(self, name: str, nets: Sequence[Any]) -> None:
        self.places |= {net: (name, len(nets), bit) for bit, net in enumerate(nets)}

    def target(self, nets: Sequence[Any]) -> str:
        """Returns some neighbouring bits of one signal, as they stand where they are driven."""
        name, width, bit = self.places[nets[0]]
        return part(name, width, bit, len(nets))

    def of(self, nets: Sequence[Any]) -> str:
        nets = tuple(nets)
        if nets in self.inlined:
            return self.driver_of(nets)
        pieces = []
        low = 0
        while low < len(nets):
            text, count = self._piece(nets, low)
            pieces.append(text)
            low += count
        return pieces[0] if len(pieces) == 1 else "{" + ", ".join(reversed(pieces)) + "}"

    def driver_of(self, output: Nets) -> str:
        cell = self._cells[output[0].cell]
        if isinstance(cell, nir.PriorityMatch):
            earlier = (negated(self.of([net])) for net in rivals(self._cells, cell, output[0].bit))
            return all_of([self.of([cell.en]), *earlier, self.of([cell.inputs[output[0].bit]])])
        if isinstance(cell, nir.Matches):
            choices = [self._matches(cell.value, pattern) for pattern in cell.patterns]
            return choices[0] if len(choices) == 1 else " | ".join(map(operand, choices)) or FALSE
        operator = cell.operator
        inputs = cell.inputs
        if operator == "*":
            return " * ".join(f"$signed({self.of(_shortest(nets))})" for nets in inputs)
        texts = [operand(self.of(nets)) for nets in inputs]
        if operator in _REDUCTIONS and not inputs[0]:
            return TRUE if operator == "r&" else FALSE
        if operator in _REDUCTIONS:
            return (
                self.of(inputs[0])
                if len(inputs[0]) == 1
                else _unary(_REDUCTIONS[operator], self.of(inputs[0]))
            )
        if len(inputs) == 1:
            return _unary(operator, self.of(inputs[0]))
        if operator == "m":
            return "{} ? {} : {}".format(*texts)
        if operator == "s>>":
            return "$unsigned($signed({}) >>> {})".format(*texts)
        if operator[0] == "s":
            return f"$signed({self.of(inputs[0])}) {operator[1:]} $signed({self.of(inputs[1])})"
        symbol = operator.removeprefix("u")
        result = foregone(symbol, *inputs)
        return f" {symbol} ".join(texts) if result is None else constant(int(result), 1)

    def _piece(self, nets: tuple[Any, ...], low: int) -> tuple[str, int]:
        """The longest constant, run of bits or repeated bit from `low` up, and its length."""

        def run(belongs: Any) -> int:
            return next(
                (n for n, net in enumerate(nets[low:]) if not belongs(n, net)), len(nets) - low
            )

        first = nets[low]
        if first.is_const:
            count = run(lambda _, net: net.is_const)
            return constant(
                sum(net.const << n for n, net in enumerate(nets[low:][:count])), count
            ), count
        if (count := run(lambda _, net: net == first)) > 1:
            return f"{{{count}{{{self.of([first])}}}}}", count
        if (first,) in self.inlined:
            return operand(self.driver_of((first,))), 1
        name, width, bit = self.places[first]
        count = run(lambda n, net: self.places.get(net) == (name, width, bit + n))
        self.read.update(nets[low : low + count])
        return part(name, width, bit, count), count

    def _matches(self, nets: Sequence[Any], pattern: str) -> str:
        cared = tested(nets, pattern)
        if not cared:
            return TRUE
        text = self.of([net for net, _ in cared])
        code = int("".join(bit for _, bit in cared)[::-1], 2)
        if len(cared) == 1:
            return text if code else negated(text)
        return f"{operand(text)} == {constant(code, len(cared))}"


def _shortest(nets: Sequence[Any]) -> Sequence[Any]:
    """The same signed number."""
    return nets[: max((n for n, (a, b) in enumerate(pairwise(nets), 2) if a != b), default=1)]


def foregone(symbol: str, *inputs: Sequence[Any]) -> bool | None:
    """The result of an unsigned comparison that its constant bits settle, which linters mind."""
    if symbol not in _ORDERS:
        return None
    (a, b), (c, d) = (
        [
            sum((net.const if net.is_const else guess) << n for n, net in enumerate(nets))
            for guess in (0, 1)
        ]
        for nets in inputs
    )
    results = {_ORDERS[symbol](a, d), _ORDERS[symbol](b, c)}
    return results.pop() if len(results) == 1 else None
