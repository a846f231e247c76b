"""A program's statements as logic. Both sides of a branch are built, and its condition chooses."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value

from alssm.compiler.machines.expressions import Expression, Variable
from alssm.compiler.machines.machine import Array
from alssm.compiler.machines.program import Assign, Branch, Emit, Statement, Write, has_effect
from alssm_hdl.lib.pipeline import UNNAMED, Timeline, named, registered
from alssm_hdl.machines.operators import fitted, operated
from alssm_hdl.machines.rams import ArrayRam


class Timed(NamedTuple):
    """A value, and the cycles from the step's inputs until it is ready. A setting has none."""

    value: Value
    cycle: int | None = None


class _Guard:
    """The condition under which a block runs. It becomes a wire when something needs it."""

    def __init__(self, m: Module, condition: Value, outer: "_Guard | None") -> None:
        self._m = m
        self._condition = condition
        self._outer = outer
        self._wire: Value | None = None

    @property
    def wire(self) -> Value:
        if self._outer is None:
            return self._condition
        if self._wire is None:
            self._wire = named(self._m, self._outer.wire & self._condition, UNNAMED)
        return self._wire


class Evaluation:
    """Builds the logic of steps that follow each other within the `cycle` in which `step` is set.

    It keeps each variable's latest value in `known`, and aligns values that are ready in different
    cycles, unless the inputs stay until the next step.
    """

    def __init__(
        self,
        m: Module,
        cycle: int,
        step: Value,
        registers: Mapping[Variable, Signal],
        rams: Mapping[Array, ArrayRam],
        known: dict[Variable, Timed],
        *,
        inputs_stay: bool,
    ) -> None:
        self._inputs_stay = inputs_stay
        self._m = m
        self._cycle = cycle
        self._step = _Guard(m, step, None)
        self._registers = registers
        self._rams = rams
        self._known = known
        self._timelines: dict[int, tuple[Value, Timeline]] = {}
        self._stores: list[tuple[_Guard, Variable, Value]] = []
        self._read_places: dict[Variable, ArrayRam] = {}
        self._emitted: dict[str, Value] = {}
        self._effects: list[_Guard] = []
        self._steps_left: list[Value] = []

    def stirs_within(self, steps: int) -> Value:
        """Returns whether the step that was built has an effect, or one of the next few may."""
        runs_out = ((left >= 0) & (left < steps) for left in self._steps_left)
        effects = (guard.wire for guard in dict.fromkeys(self._effects))
        return Cat(*effects, *runs_out).any()

    def emitted_by(self, body: Sequence[Statement], in_lane: Timed | None) -> dict[str, Value]:
        """Builds one step, and returns `found` and the fields of what it emits."""
        self._emitted = {}
        self._stores = []
        if in_lane is None:
            self._block(body, self._step)
        else:
            self._choice(in_lane, body, (), self._step)
        for guard, stores in groupby(self._stores, lambda store: store[0]):
            with self._m.If(guard.wire):
                for _, variable, value in stores:
                    self._m.d.sync += self._registers[variable].eq(value)
                    if variable in self._read_places:
                        self._m.d.comb += self._read_places[variable].moves.eq(1)
        return self._emitted

    def _block(self, statements: Sequence[Statement], guard: _Guard) -> None:
        for statement in statements:
            if has_effect(statement):
                self._effects.append(guard)
            match statement:
                case Assign(variable, value):
                    self._assign(variable, self._timed(value), guard)
                case Write(array, place, values):
                    record = {name: self._now(value) for name, value in values.items()}
                    self._rams[array].write(guard.wire, self._now(place), record)
                case Emit(values):
                    self._emit({name: self._now(value) for name, value in values.items()}, guard)
                case Branch(condition, if_true, if_false):
                    self._choice(self._timed(condition), if_true, if_false, guard)

    def _assign(self, variable: Variable, timed: Timed, guard: _Guard) -> None:
        m = self._m
        value, cycle = timed
        if variable.owner == "steady":
            self._stores.append((self._step, variable, self._at(timed, self._cycle)))
        elif variable.owner == "state":
            value = self._at(timed, self._cycle)
            self._stores.append((guard, variable, value))
            self._known[variable] = Timed(fitted(value, variable.field), self._cycle)
        elif variable.owner == "piped" and cycle is not None:
            self._known[variable] = Timed(registered(m, value, variable.name), cycle + 1)
        else:
            is_named = isinstance(value, Signal | Const)
            self._known[variable] = (
                timed if is_named else Timed(named(m, value, variable.name), cycle)
            )

    def _emit(self, fields: Mapping[str, Value], guard: _Guard) -> None:
        earlier = self._emitted
        self._emitted = {"found": guard.wire, **fields}
        if earlier:
            for name, value in self._emitted.items():
                self._emitted[name] = Mux(guard.wire, value, earlier[name])

    def _choice(
        self,
        condition: Timed,
        if_true: Sequence[Statement],
        if_false: Sequence[Statement],
        guard: _Guard,
    ) -> None:
        holds = self._at(condition, self._cycle)
        before = dict(self._known)
        self._block(if_true, _Guard(self._m, holds, guard))
        after_true = dict(self._known)
        self._known.update(before)
        self._block(if_false, _Guard(self._m, ~holds, guard))
        for variable, first in after_true.items():
            second = self._known[variable]
            if first is not second:
                self._known[variable] = self._applied(Mux, [condition, first, second])

    def _now(self, value: Any) -> Value:
        return self._at(self._timed(value), self._cycle)

    def _timed(self, value: Any) -> Timed:
        if not isinstance(value, Expression):
            return Timed(Const(int(value)))
        if isinstance(value, Variable):
            return self._known[value]
        if value.symbol == "element":
            array, name, place = value.operands
            ram = self._rams[array]
            if place not in self._read_places:
                self._read_places[place] = ram
                self._m.d.comb += ram.read_place.eq(self._now(place))
            return Timed(fitted(ram.record[name], value.field), self._cycle)
        operands = [self._timed(o) for o in value.operands if isinstance(o, Expression | int)]
        if value.symbol == "has_run_out":
            self._steps_left.append(self._at(operands[0], self._cycle))
        return self._applied(
            lambda *each: fitted(operated(self._m, value, each), value.field), operands
        )

    def _applied(self, operation: Any, operands: Sequence[Timed]) -> Timed:
        cycle = max((each.cycle for each in operands if each.cycle is not None), default=None)
        return Timed(operation(*(self._at(each, cycle or 0) for each in operands)), cycle)

    def _at(self, timed: Timed, cycle: int) -> Value:
        value, ready = timed
        if ready is None or ready == cycle or self._inputs_stay:
            return value
        if id(value) not in self._timelines:
            # The value is kept too, so that no other gets its id.
            self._timelines[id(value)] = value, Timeline(self._m, value, ready)
        return self._timelines[id(value)][1].at(cycle)
