"""Liberty's Boolean functions."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, reduce
from itertools import product
from operator import and_, or_, xor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

_OPERATORS = {"|": or_, "&": and_, "^": xor}
_SPELLINGS = {"+": "|", "*": "&"}


@dataclass(frozen=True)
class Function:
    """A name, 0 or 1 if it has no operands, and otherwise one of ~ | & ^ on them."""

    symbol: str
    operands: tuple["Function", ...] = ()

    @property
    def names(self) -> list[str]:
        if not self.operands:
            return [] if self.symbol in ("0", "1") else [self.symbol]
        return sorted(set[str]().union(*(operand.names for operand in self.operands)))

    def value(self, inputs: Mapping[str, Any]) -> Any:
        """For inputs that are 0 or 1, or arrays of those."""
        values = [operand.value(inputs) for operand in self.operands]
        if not values:
            return inputs[self.symbol] if self.names else int(self.symbol)
        return values[0] ^ 1 if self.symbol == "~" else reduce(_OPERATORS[self.symbol], values)

    def probability(self, of_ones: Mapping[str, ArrayLike]) -> NDArray[np.float64]:
        """The probability of a 1, for independent inputs. One not given is 1 half the time."""
        total = np.zeros(())
        names = self.names
        for bits in product((0, 1), repeat=len(names)):
            if self.value(dict(zip(names, bits, strict=True))):
                chance = np.ones(())
                for name, bit in zip(names, bits, strict=True):
                    of_one = np.asarray(of_ones.get(name, 0.5))
                    chance = chance * (of_one if bit else 1 - of_one)
                total = total + chance
        return total

    def verilog(self) -> str:
        if not self.operands:
            return self.symbol if self.names else f"1'b{self.symbol}"
        operands = [operand.verilog() for operand in self.operands]
        inside = f"~{operands[0]}" if self.symbol == "~" else f" {self.symbol} ".join(operands)
        return f"({inside})"


@cache
def function(text: str) -> Function:
    """The function in a text, or a `ValueError`. Operands side by side are an AND."""
    tokens = [_SPELLINGS.get(token, token) for token in re.findall(r"[\w\[\]]+|[^\s\\]", text)]
    tokens = [*tokens, ""][::-1]

    def chain(symbols: str) -> Function:
        if not symbols:
            return factor()
        operands = [chain(symbols[1:])]
        while tokens[-1] == symbols[0] or (symbols[0] == "&" and re.match(r"[\w(!]", tokens[-1])):
            if tokens[-1] == symbols[0]:
                tokens.pop()
            operands.append(chain(symbols[1:]))
        return Function(symbols[0], tuple(operands)) if len(operands) > 1 else operands[0]

    def factor() -> Function:
        token = tokens.pop()
        if token == "!":
            return Function("~", (factor(),))
        result = chain("|&^") if token == "(" else Function(token)
        if not re.match(r"[\w(]", token) or (token == "(" and tokens.pop() != ")"):
            raise ValueError(f"{text!r} is no Boolean function")
        while tokens[-1] == "'":
            tokens.pop()
            result = Function("~", (result,))
        return result

    whole = chain("|&^")
    if tokens != [""]:
        raise ValueError(f"{text!r} is no Boolean function")
    return whole
