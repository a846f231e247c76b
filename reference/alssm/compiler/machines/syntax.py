"""A function's syntax tree, in which the forms that no class can overload have become calls."""

import ast
import inspect
import textwrap
from collections.abc import Callable
from functools import cache
from types import CodeType
from typing import Any


@cache
def body_of(function: Callable[..., Any]) -> list[ast.stmt]:
    lines, first_line = inspect.getsourcelines(function)
    tree = ast.increment_lineno(ast.parse(textwrap.dedent("".join(lines))), first_line - 1)
    (definition,) = ast.fix_missing_locations(_Rewriter().visit(tree)).body
    body: list[ast.stmt] = definition.body
    return body


@cache
def code_of(node: ast.expr) -> CodeType:
    return compile(ast.Expression(node), "<machine>", "eval")


def has_return(node: ast.stmt) -> bool:
    return any(isinstance(inner, ast.Return) for inner in ast.walk(node))


def _call(name: str, *arguments: ast.expr) -> ast.Call:
    return ast.Call(ast.Name(name, ast.Load()), [*arguments], [])


def _deferred(node: ast.expr) -> ast.Lambda:
    return ast.Lambda(ast.arguments([], [], None, [], [], None, []), node)


class _Rewriter(ast.NodeTransformer):
    def generic_visit(self, node: ast.AST) -> ast.AST:
        if isinstance(node, ast.AugAssign):
            (current,) = ast.parse(ast.unparse(node.target)).body
            assert isinstance(current, ast.Expr)
            total = ast.BinOp(current.value, node.op, node.value)
            node = ast.copy_location(ast.Assign([node.target], total), node)
        match super().generic_visit(node):
            case ast.Call(function, arguments, keywords):
                return ast.Call(ast.Name("__call", ast.Load()), [function, *arguments], keywords)
            case ast.Subscript(holder, key, ast.Load()) if not isinstance(key, ast.Slice):
                return _call("__item", holder, key, ast.Constant(ast.unparse(holder)))
            case ast.UnaryOp(ast.Not(), operand):
                return _call("__not", operand)
            case ast.BoolOp(operator, operands):
                name = "__and" if isinstance(operator, ast.And) else "__or"
                return _call(name, *map(_deferred, operands))
            case ast.IfExp(test, if_true, if_false):
                return _call("__if", test, _deferred(if_true), _deferred(if_false))
        return node
