"""Angles as OpenQASM text."""

import ast
import math
import re
from collections.abc import Mapping
from typing import Any

from qiskit.circuit import Parameter, ParameterExpression

from effgates.errors import InputError

SIGN_FLOOR = 1e-300
"""OpenQASM has no sign(x). x / sqrt(x**2 + this) is the same, also at zero."""

_FUNCTIONS = {"asin": "arcsin", "acos": "arccos", "atan": "arctan"} | {
    name: name for name in ("sin", "cos", "tan", "exp", "log")
}
_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*+(?:\[\d+\])?+(?!\()")
_SIGNS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}


class UnwritableError(InputError):
    """A format has no way to say something that the circuit holds."""


def angle_terms(value: Any, names: Mapping[Parameter, str], *, phase: bool = False) -> list[str]:
    """The terms whose sum is ``value``, with every digit, and ``names`` for its parameters.

    A ``phase`` counts modulo 2 pi. It may be very long, so it is split into the smallest terms.
    """
    if not isinstance(value, ParameterExpression) or not value.parameters:
        return [_number(value)]
    if isinstance(value, Parameter):
        return [names[value]]
    text, symbols = _anonymous(value, names)
    terms, start, depth = [], 0, 0
    for match in re.finditer(r"[()]| [+-] |$", text):
        depth += (match[0] == "(") - (match[0] == ")")
        if depth == 0 and match[0] != ")":
            term = text[start : match.start()].strip().removeprefix("+ ")
            terms.append(ast.parse(term, mode="eval").body)
            start = match.start()
    if phase:
        terms = [part for term in terms for part in _summands(term, 1.0)]
    return [_formula(term, symbols) for term in terms]


def _summands(node: ast.expr, scale: float) -> list[ast.expr]:
    """Terms whose sum is ``scale * node`` modulo 2 pi."""
    match node:
        case ast.BinOp(left, ast.Add() | ast.Sub() as sign, right):
            second = scale if isinstance(sign, ast.Add) else -scale
            return _summands(left, scale) + _summands(right, second)
        case ast.UnaryOp(ast.USub(), operand):
            return _summands(operand, -scale)
        case ast.BinOp(ast.Constant(int() | float() as factor), ast.Mult(), right):
            return _summands(right, scale * factor)
        case ast.BinOp(left, ast.Div(), ast.Constant(int() | float() as divisor)):
            return _summands(left, scale / divisor)
        case ast.Call(ast.Name("atan"), [ast.Call(ast.Name("tan"), [angle])]) if scale % 2 == 0:
            return _summands(angle, scale)
    return [node if scale == 1 else ast.BinOp(ast.Constant(scale), ast.Mult(), node)]


def _anonymous(
    value: ParameterExpression, names: Mapping[Parameter, str]
) -> tuple[str, dict[str, str]]:
    """The expression's text with ``_0``, ``_1``, ... for users' names, and what each stands for."""
    parameters = list(value.parameters)
    stand_ins = {item.name: f"_{index}" for index, item in enumerate(parameters)}
    symbols = {stand_ins[item.name]: names[item] for item in parameters}
    if all(_NAME.fullmatch(name) for name in stand_ins):
        return _NAME.sub(lambda match: stand_ins.get(match[0], match[0]), str(value)), symbols
    # Substituting takes any name, but simplifies the expression anew, which is slow.
    return str(value.subs({item: Parameter(stand_ins[item.name]) for item in parameters})), symbols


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
        case ast.Call(func=ast.Name(id="sign"), args=[argument]):
            return f"({inner(argument)}/sqrt({inner(argument)}**2.0 + {_number(SIGN_FLOOR)}))"
        case ast.Call(func=ast.Name(id=name), args=[argument]) if name in _FUNCTIONS:
            return f"{_FUNCTIONS[name]}({_formula(argument, symbols)})"
    raise UnwritableError(f"the expression {ast.unparse(node):.60}")


def _number(value: Any) -> str:
    number = float(value)
    if not math.isfinite(number):
        raise UnwritableError(f"the angle {number}")
    # OpenQASM 2 wants a point in every real number, and OpenQASM 3 rounds a quotient without one.
    return repr(number) if "." in repr(number) else repr(number).replace("e", ".0e")
