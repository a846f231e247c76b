"""A stage's program as one Python function, which takes only the steps in which something happens.

A variable with a fraction holds the real number that its code stands for. So whatever a stage only
passes on stays as it is, in the float engine too.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alssm.compiler.machines.expressions import Expression, Field, Integer, Variable
from alssm.compiler.machines.program import Assign, Branch, Emit, Statement, Write, keeps_awake
from alssm.compiler.rules.chain import Link
from alssm.engines.detection.winners import Report, Winners

_NEVER = 1 << 62
# The last of the `arrivals` has no event, and says where to stop.
_FUNCTION = """\
def run(states, wake, arrivals, flush, past, past_start, emit):
    [{states}] = states
    [{past}] = past
    for arrival, event in arrivals:
        found = False
        while not found:
            if wake < arrival:
                now = wake
                wake = {never}
            elif event is None:
                break
            else:
                found = True
                now = arrival
                wake = now + 1
                [{event}] = event
{body}
    return [{states}], wake
"""


class CompiledStage:
    """The function `run`, with its `source`."""

    def __init__(self, link: Link) -> None:
        program = link.program
        self.link = link
        self.past_fields = {each.name: each.field for each in program.variables("past")}
        self._settings = {setting.name: setting.code for setting in link.stage.settings()}
        self._temporaries = count()
        self._tables: dict[str, Any] = {}
        self._states: dict[str, int] = {_name(each): 0 for each in program.variables("state")}
        for array in program.arrays:
            self._states |= {f"{array.name}_{name}": array.places for name in array.fields}
        self.source = _FUNCTION.format(
            states=", ".join(self._states),
            past=", ".join(f"(past_{name}, codes_{name})" for name in self.past_fields),
            event=", ".join(f"event_{name}" for name in link.fields),
            never=_NEVER,
            body="\n".join(" " * 12 + line for line in self._block(program.body)),
        )
        names: dict[str, Any] = self._tables | {"Report": Report, "floor": math.floor}
        exec(compile(self.source, f"<{link.name}>", "exec"), names)
        self.run = names["run"]

    def first_states(self) -> list[Any]:
        return [[0] * places if places else 0 for places in self._states.values()]

    def _block(self, block: Sequence[Statement], *, is_awake: bool = False) -> Iterator[str]:
        if not is_awake and keeps_awake(block):
            is_awake = True
            yield "wake = now + 1"
        for statement in block:
            match statement:
                case Assign(variable, value):
                    yield f"{_name(variable)} = {self._held(value, variable.field)}"
                case Write(array, place, values):
                    for name, value in values.items():
                        element = f"{array.name}_{name}[{self._code(place)}]"
                        yield f"{element} = {self._held(value, array.fields[name])}"
                case Emit(values):
                    parts = map(self._held, values.values(), self.link.program.emitted.values())
                    yield f"emit(Report(now, ({', '.join(parts)},)))"
                case Branch(condition, if_true, if_false):
                    yield f"if {self._code(condition)}:"
                    yield from _indented([*self._block(if_true, is_awake=is_awake)] or ["pass"])
                    if if_false:
                        yield "else:"
                        yield from _indented(self._block(if_false, is_awake=is_awake))

    def _held(self, value: Integer, field: Field) -> str:
        """Returns a value as a variable of this field holds it."""
        if field.fraction is None:
            return self._code(value)
        is_copied = isinstance(value, Expression) and value.field.fraction == field.fraction
        if is_copied and (text := self._read(value)):
            return text
        return f"{self._code(value)} * {2.0**-field.fraction}"

    def _read(self, value: Any) -> str | None:
        """Returns what a variable or an element of an array holds."""
        if value.symbol == "element":
            array, name, place = value.operands
            return f"{array.name}_{name}[{self._code(place)}]"
        if not isinstance(value, Variable):
            return None
        if value.owner == "settings":
            return str(self._settings[value.name])
        return f"past_{value.name}[now - past_start]" if value.owner == "past" else _name(value)

    def _code(self, value: Any) -> str:
        if not isinstance(value, Expression):
            return str(int(value))
        if isinstance(value, Variable) and value.owner == "past":
            return f"codes_{value.name}[now - past_start]"
        if text := self._read(value):
            fraction = value.field.fraction
            return text if fraction is None else f"floor({text} * {2.0**fraction})"
        if value.symbol == "table":
            name, entries, key = value.operands
            self._tables[name] = entries
            return f"{name}[{self._code(key)}]"
        operands = [*map(self._code, value.operands)]
        first, second = (f"_{next(self._temporaries)}" for _ in range(2))
        match value.symbol:
            case "min" | "max":
                order = "<" if value.symbol == "min" else ">"
                test = f"({first} := {operands[0]}) {order} ({second} := {operands[1]})"
                return f"({first} if {test} else {second})"
            case "has_come":
                wakes = f"(wake := {first} if {first} < wake else wake) < now"
                return f"(({first} := {operands[0]}) <= now or {wakes})"
            case "select":
                return "({1} if {0} else {2})".format(*operands)
            case "not":
                return f"(not {operands[0]})"
            case "abs":
                return f"abs({operands[0]})"
            case "bit_length":
                return f"({operands[0]}).bit_length()"
        return f"({f' {value.symbol} '.join(operands)})"


class StageRunner:
    """A stage on one recording."""

    def __init__(self, stage: CompiledStage) -> None:
        self._stage = stage
        self._states = stage.first_states()
        self._wake: int | None = None
        self._recent: Winners | None = None

    def push(self, arriving: Sequence[Report], winners: Winners, flush: int | None) -> list[Report]:
        """Returns what it emits up to the newest winner. With `flush` steps, the recording ends."""
        stage = self._stage
        stop = winners.stop
        if self._wake is None:
            if winners.start == stop:
                return []
            self._wake = winners.start
        if stage.past_fields:
            winners = winners.after(self._recent)
            self._recent = winners.newest(stage.link.delay + 1)
        past = [_with_codes(winners.columns[n], field) for n, field in stage.past_fields.items()]
        reports = list[Report]()
        shared = past, winners.start + stage.link.delay, reports.append

        # The recording may yet turn out to end here, with an event in the newest step.
        until = stop - 1 if flush is None else stop
        timely = [*(each for each in arriving if each.settled_at < stop), (until, None)]
        self._states, self._wake = stage.run(self._states, self._wake, timely, False, *shared)
        if flush:
            late = [*(each for each in arriving if each.settled_at >= stop), (stop + flush, None)]
            stage.run(self._states, stop, late, True, *shared)
        return reports


def _with_codes(column: NDArray[Any], field: Field) -> tuple[memoryview, memoryview]:
    """NumPy rounds a whole column far faster than Python rounds a number in each step."""
    if field.fraction is None:
        return column.data, column.data
    return column.data, np.floor(np.ldexp(column, field.fraction)).astype(np.int64).data


def _name(variable: Variable) -> str:
    return variable.name if variable.owner == "step" else f"{variable.owner}_{variable.name}"


def _indented(lines: Iterable[str]) -> Iterator[str]:
    return (f"    {line}" for line in lines)
