"""From a machine's Python to its program.

The translator runs the Python with expressions in place of the values that are known only at run
time. So all else, such as a rule's constants and a loop over the channels, has its usual meaning.
"""

import ast
import inspect
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial, reduce
from types import FunctionType
from typing import Any

from alssm.compiler.machines import machine as language
from alssm.compiler.machines.expressions import (
    FLAG,
    Expression,
    Field,
    Integer,
    MachineError,
    Variable,
    apply,
    chosen,
    covering,
    is_flag,
    negated,
    truth,
    variables_in,
)
from alssm.compiler.machines.machine import Array, Component, Fields, Machine, Record, Step
from alssm.compiler.machines.program import (
    Assign,
    Branch,
    Comment,
    Emit,
    Program,
    Statement,
    Write,
    flattened,
    has_effect,
)
from alssm.compiler.machines.syntax import body_of, code_of, has_return
from alssm.compiler.machines.target import Target

Scope = dict[str, Any]

# The name under which a scope holds its function's result.
_RESULT = "return"


def translated(
    machine: Machine, *, event: Fields, past: Fields, emitted: Fields, target: Target
) -> Program:
    """Returns the program of a machine that takes and emits records with these fields.

    The target decides which of `steady`, `piped` and `spread` become registers.
    """
    translator = _Translator(target)
    step: Any = Step()
    step.index = Variable("step", "now", Field.index())
    step.found = Variable("step", "found", FLAG)
    step.flush = Variable("step", "flush", FLAG)
    step.event = Record.of(event, partial(Variable, "event"))
    step.past = Record.of(past, partial(Variable, "past"))
    step.emit = partial(translator.emit, emitted)
    for component in [*_named_components(machine, "")]:
        translator.call(component.begin, step)
    translator.call(machine.step, step)
    return Program(translator.block, emitted, type(machine).__doc__).pruned()


def _named_components(part: object, path: str) -> Iterator[Component]:
    """Names each state after the attributes that lead to it, and yields the components."""
    members: Iterable[tuple[object, object]] = ()
    if isinstance(part, Variable | Array):
        part.name = part.name or path
    elif isinstance(part, Component):
        yield part
        members = vars(part).items()
    elif isinstance(part, Record):
        members = part.values.items()
    elif isinstance(part, dict):
        members = part.items()
    elif isinstance(part, list):
        members = enumerate(part)
    for key, member in members:
        yield from _named_components(member, f"{path}_{str(key).lstrip('_')}".lstrip("_"))


class _Translator:
    """Appends statements to its `block` while it runs functions."""

    def __init__(self, target: Target) -> None:
        piped = partial(self._registered, "piped")
        self.block: list[Statement] = []
        self._outermost = self.block
        self._uses = Counter[str]()
        self._unnamed: set[Variable] = set()
        self._intrinsics: dict[object, Callable[..., Any]] = {
            min: lambda *values: _reduced("min", values),
            max: lambda *values: _reduced("max", values),
            all: partial(_joined, "and"),
            any: partial(_joined, "or"),
            bool: truth,
            language.steady: partial(self._registered, "steady") if target.has_registers else _same,
            language.piped: piped if target.has_registers else _same,
            language.spread: piped if target is Target.FOLDED else _same,
            language.has_come: language.has_come,
            language.has_run_out: language.has_run_out,
            language.select: language.select,
        }
        self._helpers = {
            "__call": self.call,
            "__item": _item,
            "__not": negated,
            "__and": partial(self._short_circuit, "and"),
            "__or": partial(self._short_circuit, "or"),
            "__if": self._conditional,
        }

    def emit(self, fields: Fields, record: Record) -> None:
        self.block.append(Emit({name: record[name] for name in fields}))

    def call(self, function: Any, /, *arguments: Any, **options: Any) -> Any:
        """Inlines a function of Python's that is given anything but constants."""
        owner = getattr(function, "__self__", None)
        source = getattr(function, "__func__", function)
        if source in self._intrinsics:
            return self._intrinsics[source](*arguments, **options)
        is_inlined = isinstance(source, FunctionType) and not isinstance(owner, Record | Expression)
        if (
            not is_inlined
            or source.__name__ == "<lambda>"
            or _is_constant([owner, arguments, options])
        ):
            return function(*arguments, **options)
        if owner is not None:
            arguments = owner, *arguments
        bound = inspect.signature(source).bind(*arguments, **options)
        bound.apply_defaults()
        scope = {name: self._bound(name, value) for name, value in bound.arguments.items()}
        start = len(self.block)
        self._run(body_of(source), scope, source)
        if len(self.block) > start and source.__doc__:
            self.block.insert(start, Comment(source.__doc__.partition("\n")[0]))
        return scope.get(_RESULT)

    def _run(self, body: Sequence[ast.stmt], scope: Scope, function: Any) -> None:
        def value_of(node: ast.expr) -> Any:
            return eval(code_of(node), function.__globals__ | self._helpers | scope)

        for number, node in enumerate(body):
            match node:
                case ast.Expr(value):
                    value_of(value)
                case ast.Assign([target], value) | ast.AnnAssign(target, _, ast.expr() as value):
                    self._assign(target, value_of(value), scope, value_of)
                case ast.Return(value):
                    scope[_RESULT] = value and value_of(value)
                    return
                case ast.For(target, items, loop, []) if not has_return(node):
                    for item in value_of(items):
                        self._assign(target, item, scope, value_of)
                        self._run(loop, scope, function)
                case ast.If(test, if_true, if_false):
                    # What follows a branch that may return belongs to each of its sides.
                    rest = body[number + 1 :] if has_return(node) else []
                    sides = [*if_true, *rest], [*if_false, *rest]
                    self._branch(truth(value_of(test)), sides, scope, function)
                    if rest:
                        return
                case _:
                    place = f"{function.__qualname__}, line {node.lineno}"
                    raise MachineError(f"{place}: a machine has no such {type(node).__name__}")

    def _branch(
        self, condition: Integer, sides: Sequence[Sequence[ast.stmt]], scope: Scope, function: Any
    ) -> None:
        if isinstance(condition, int):
            self._run(sides[0] if condition else sides[1], scope, function)
            return
        outer = self.block
        blocks: list[list[Statement]] = [[], []]
        # Each side gets its own copy of any dict or list that it may change.
        scopes = [{name: _copied(value) for name, value in scope.items()} for _ in sides]
        for self.block, side, inner in zip(blocks, sides, scopes, strict=True):
            self._run(side, inner, function)
        self.block = outer
        is_only_a_choice = not any(blocks)

        def merged(name: str, first: Any, second: Any) -> Any:
            if first is second:
                return first
            if is_only_a_choice:
                return self._bound(name, chosen(condition, first, second))
            variable = Variable("local", self._unique(name), covering(first, second))
            blocks[0].append(Assign(variable, first))
            blocks[1].append(Assign(variable, second))
            return variable

        scope |= scopes[0] | scopes[1]
        for name in (name for name in scopes[0] if name in scopes[1]):
            label = function.__name__ if name == _RESULT else name
            scope[name] = _mapped(merged, label, scopes[0][name], scopes[1][name])
        self.block.append(Branch(condition, *blocks))

    def _assign(
        self, target: ast.expr, value: Any, scope: Scope, value_of: Callable[[ast.expr], Any]
    ) -> None:
        match target:
            case ast.Name(name):
                scope[name] = self._bound(name, value)
            case ast.Tuple(targets):
                if any(isinstance(part, ast.Attribute) for part in targets):
                    value = self._bound("value", value)
                for part, each in zip(targets, value, strict=True):
                    self._assign(part, each, scope, value_of)
            case ast.Subscript(holder, key) if isinstance(array := value_of(holder), Array):
                names = (name for name, field in array.fields.items() if field.needs_storage)
                self.block.append(Write(array, value_of(key), {n: value[n] for n in names}))
            case ast.Subscript(holder, key):
                value_of(holder)[value_of(key)] = self._bound(value_of(key), value)
            case ast.Attribute(holder, name):
                self._store(value_of(holder), name, value)
            case _:
                raise MachineError(f"a machine cannot assign to {ast.unparse(target)}")

    def _store(self, component: object, name: str, value: Any) -> None:
        """An attribute that is no state holds a value for the rest of the step."""
        held = getattr(component, name, None)
        if isinstance(held, Record):
            read = set[Variable]().union(*map(variables_in, value.values.values()))
            if read & {*held.values.values()}:
                value = self._bound(name, value)
            for key, variable in held.values.items():
                if isinstance(variable, Variable):
                    self.block.append(Assign(variable, value[key]))
        elif isinstance(held, Variable) and held.owner == "state":
            self.block.append(Assign(held, value))
        elif hasattr(component, name) or self.block is not self._outermost:
            raise MachineError(f"{name} is no state, so a step sets it once, outside any branch")
        else:
            setattr(component, name, self._bound(name, value))

    def _bound(self, name: str, value: Any) -> Any:
        """Returns the value with a variable for each expression that is in it."""

        def named(label: str, leaf: Any) -> Any:
            if not isinstance(leaf, Expression):
                return leaf
            if leaf in self._unnamed and isinstance(leaf, Variable):
                self._unnamed.remove(leaf)
                leaf.name = self._unique(label)
            # A state is copied, since a later statement may change it.
            if isinstance(leaf, Variable) and leaf.owner != "state":
                return leaf
            variable = Variable("local", self._unique(label), leaf.field)
            self.block.append(Assign(variable, leaf))
            return variable

        return _mapped(named, name, value)

    def _registered(self, owner: str, value: Any) -> Any:
        def register(label: str, leaf: Any) -> Any:
            if not isinstance(leaf, Expression):
                return leaf
            variable = Variable(owner, self._unique(label), leaf.field)
            self._unnamed.add(variable)
            self.block.append(Assign(variable, leaf))
            return variable

        return _mapped(register, owner, value)

    def _unique(self, wish: str) -> str:
        name = wish.lstrip("_")
        self._uses[name] += 1
        return self._unique(f"{name}_{self._uses[name]}") if self._uses[name] > 1 else name

    def _short_circuit(self, symbol: str, *operands: Callable[[], Any]) -> Integer:
        result = _as_flag(operands[0]())
        for operand in operands[1:]:
            if isinstance(result, int) and result == (symbol == "or"):
                break
            result = apply(symbol, result, _as_flag(self._without_effects(operand)))
        return result

    def _conditional(self, condition: Any, *sides: Callable[[], Any]) -> Any:
        flag = truth(condition)
        if isinstance(flag, int):
            return sides[0]() if flag else sides[1]()
        values = map(self._without_effects, sides)
        return _mapped(lambda _, first, second: chosen(flag, first, second), "", *values)

    def _without_effects(self, operand: Callable[[], Any]) -> Any:
        """Python may skip this operand, but its statements are carried out in any case."""
        start = len(self.block)
        value = operand()
        if any(map(has_effect, flattened(self.block[start:]))):
            raise MachineError("an operand of `and`, `or` or `if … else` must change no state")
        return value


def _as_flag(operand: Any) -> Integer:
    """Python's `and` and `or` give an operand itself, where a machine's give a flag."""
    if isinstance(operand, Expression) and not is_flag(operand):
        raise MachineError("`and` and `or` take flags; compare a number with 0")
    return truth(operand)


def _reduced(symbol: str, values: Sequence[Integer]) -> Integer:
    return reduce(partial(apply, symbol), values)


def _joined(symbol: str, flags: Iterable[Integer]) -> Integer:
    return _reduced(symbol, [symbol == "and", *flags])


def _same(value: Any) -> Any:
    return value


def _copied(value: Any) -> Any:
    return value.copy() if isinstance(value, dict | list) else value


def _item(holder: Any, key: Any, name: str) -> Any:
    """A tuple of numbers with an expression as its key is a table."""
    if isinstance(key, Expression) and isinstance(holder, tuple):
        if key.field.lowest < 0 or key.field.highest >= len(holder):
            raise MachineError(f"an index can lie outside the table {name}")
        return Expression("table", (name, holder, key), Field(min(holder), max(holder)))
    return holder[key]


def _is_constant(value: object) -> bool:
    if isinstance(value, Mapping):
        return _is_constant([*value.values()])
    if isinstance(value, list | tuple):
        return all(map(_is_constant, value))
    return not isinstance(value, Expression | Component | Record | Step) and not callable(value)


def _mapped(change: Callable[..., Any], name: str, *values: Any) -> Any:
    """Changes each number in some alike values, which may be records, tuples, lists or dicts."""
    first = values[0]
    if len(values) > 1 and all(value is first for value in values):
        return first
    if isinstance(first, Record):
        return Record(_mapped(change, name, *(value.values for value in values)))
    if isinstance(first, dict):
        return {key: _mapped(change, f"{name}_{key}", *(v[key] for v in values)) for key in first}
    if isinstance(first, list | tuple):
        keys = getattr(first, "_fields", range(len(first)))
        groups = zip(keys, *values, strict=True)
        parts = [_mapped(change, f"{name}_{key}", *group) for key, *group in groups]
        return getattr(type(first), "_make", type(first))(parts)
    return change(name, *values)
