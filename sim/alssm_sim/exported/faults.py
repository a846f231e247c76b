"""Faults in a design's Verilog: each is one operator that is swapped for another.

All are built into one copy of the text, and a number chooses which one is active.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

_SWAPS = {"+": "-", "-": "+", "&": "|", "|": "&", "^": "|", "==": "!=", "!=": "=="}
_SWAPS |= {"<": ">=", ">=": "<", ">": "<=", "<=": ">", "<<": ">>", ">>": "<<"}
_OPERATOR = re.compile(rf"(?<=\s)({'|'.join(map(re.escape, _SWAPS))})(?=\s)")
_STATEMENT = re.compile(
    r"^ +(?:assign [^=;]+ =|(?:always @\(.*?\) )?(?:if \((?P<condition>[^;]*?)\)\s+)?"
    r"[\w\[\]:]+\s+<=)\s+(?P<value>[^;]+);",
    re.MULTILINE,
)
_MODULE = re.compile(r"^module \\?(\w+)", re.MULTILINE)
_CHOOSER = "alssm_fault"
_DECLARATION = (
    f' integer {_CHOOSER}; initial if (!$value$plusargs("fault=%d", {_CHOOSER})) {_CHOOSER} = -1;'
)


@dataclass(frozen=True)
class Fault:
    """The `operator` at the character `place`, in the expression that fills the `span`."""

    module: str
    line: int
    operator: str
    place: int
    span: tuple[int, int]

    def __str__(self) -> str:
        return f"line {self.line}, in {self.module}: {self.operator} made {_SWAPS[self.operator]}"


def chosen_faults(verilog: str, count: int, seed: int) -> list[Fault]:
    """Returns so many at random, or all if there are fewer, in the order of the text."""
    every = [*_every_fault(verilog)]
    chosen = np.random.default_rng(seed).permutation(len(every))[:count]
    return [every[number] for number in sorted(chosen)]


def _every_fault(verilog: str) -> Iterator[Fault]:
    module = ""
    line = 1
    counted = 0
    for statement in _STATEMENT.finditer(verilog):
        module = [module, *_MODULE.findall(verilog, counted, statement.start())][-1]
        for span in map(statement.span, ("condition", "value")):
            for operator in _OPERATOR.finditer(verilog, *span):
                line += verilog.count("\n", counted, operator.start())
                counted = operator.start()
                yield Fault(module, line, operator[0], operator.start(), span)


def with_faults(verilog: str, faults: Sequence[Fault]) -> str:
    """Returns a design in which the argument +fault=N makes that one of the faults active."""
    by_span = defaultdict[tuple[int, int], list[int]](list)
    for number, fault in enumerate(faults):
        by_span[fault.span].append(number)
    parts = []
    done = 0
    for (start, stop), numbers in sorted(by_span.items()):
        parts.append(verilog[done:start])
        for number in numbers:
            fault = faults[number]
            rest = verilog[fault.place + len(fault.operator) : stop]
            swapped = verilog[start : fault.place] + _SWAPS[fault.operator] + rest
            parts.append(f"{_CHOOSER} == {number} ? ({swapped}) : ")
        parts.append(f"({verilog[start:stop]})")
        done = stop
    text = "".join([*parts, verilog[done:]])
    return re.sub(r"(?ms)^module .*?\);$", lambda head: head[0] + _DECLARATION, text)
