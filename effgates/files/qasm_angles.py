"""Angles as OpenQASM text."""

import ast
import math
import re
from collections.abc import Mapping
from typing import Any

from qiskit.circuit import Parameter, ParameterExpression

from effgates.errors import InputError

_FUNCTIONS = {"asin": "arcsin", "acos": "arccos", "atan": "arctan"} | {
    name: name for name in ("sin", "cos", "tan", "exp", "log")
}
_SIGNS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}


class UnwritableError(InputError):
    """A format has no way to say something that the circuit holds."""


def angle_terms(value: Any, names: Mapping[Parameter, str]) -> list[str]:
    """The terms whose sum is ``value``, with every digit, and ``names`` for its parameters."""
    if not isinstance(value, ParameterExpression) or not value.parameters:
        return [_number(value)]
    if isinstance(value, Parameter):
        return [names[value]]
    # Users' names are swapped out first, so that the text to be parsed is Qiskit's alone.
    stand_ins = {old: Parameter(f"_{index}") for index, old in enumerate(value.parameters)}
    symbols = {new.name: names[old] for old, new in stand_ins.items()}
    text = str(value.subs(stand_ins))
    terms, start, depth = [], 0, 0
    for match in re.finditer(r"[()]| [+-] |$", text):
        depth += (match[0] == "(") - (match[0] == ")")
        if depth == 0 and match[0] != ")":
            term = text[start : match.start()].strip().removeprefix("+ ")
            terms.append(_formula(ast.parse(term, mode="eval").body, symbols))
            start = match.start()
    return terms


def _formula(node: ast.expr, symbols: Mapping[str, str]) -> str:
    def inner(part: ast.expr) -> str:
        text = _formula(part, symbols)
        return f"({text})" if isinstance(part, ast.BinOp | ast.UnaryOp) else text

    match node:
        case ast.Constant(value=int() | float() as value):
            return _number(value)
        case ast.Name(id=name) if name in symbols:
            return symbols[name]
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return f"-{inner(operand)}"
        case ast.BinOp(left=left, op=ast.Add() | ast.Sub() as sign, right=right):
            return f"{_formula(left, symbols)} {_SIGNS[type(sign)]} {inner(right)}"
        case ast.BinOp(left=left, op=sign, right=right) if type(sign) in _SIGNS:
            return f"{inner(left)}{_SIGNS[type(sign)]}{inner(right)}"
        case ast.Call(func=ast.Name(id="abs"), args=[argument]):
            return f"sqrt({inner(argument)}**2.0)"
        case ast.Call(func=ast.Name(id=name), args=[argument]) if name in _FUNCTIONS:
            return f"{_FUNCTIONS[name]}({_formula(argument, symbols)})"
    raise UnwritableError(f"the expression {ast.unparse(node):.60}")


def _number(value: Any) -> str:
    number = float(value)
    if not math.isfinite(number):
        raise UnwritableError(f"the angle {number}")
    # OpenQASM 2 wants a point in every real number, and OpenQASM 3 rounds a quotient without one.
    return repr(number) if "." in repr(number) else repr(number).replace("e", ".0e")
