"""Arithmetic in OpenQASM 3, with the powers and functions that Qiskit's importer lacks."""

import math
import operator
from typing import Any

from openqasm3 import ast
from qiskit.circuit import ParameterExpression
from qiskit_qasm3_import import ConversionError, types
from qiskit_qasm3_import.expression import ValueResolver

from effgates.files.qasm.angles import SIGN_FLOOR

_FUNCTIONS = {
    "sin": math.sin,
    "cos": math.cos,
    "tan": math.tan,
    "arcsin": math.asin,
    "arccos": math.acos,
    "arctan": math.atan,
    "exp": math.exp,
    "log": math.log,
    "sqrt": math.sqrt,
}
_OPERATORS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "%": operator.mod,
    "**": operator.pow,
}
INTEGERS = (types.Int, types.Uint)
NUMBERS = (*INTEGERS, types.Float, types.Angle)


class Values(ValueResolver):
    """Resolves an expression to a value and its OpenQASM type."""

    def visit_FunctionCall(self, node: ast.FunctionCall) -> tuple[Any, Any]:
        name = node.name.name
        if name not in _FUNCTIONS or len(node.arguments) != 1:
            raise ConversionError(f"the function '{name}' is not supported", node)
        value, kind = self._number(node.arguments[0])
        if not isinstance(value, ParameterExpression):
            return _FUNCTIONS[name](value), types.Float(const=kind.const)
        return value**0.5 if name == "sqrt" else getattr(value, name)(), types.Float(const=False)

    def visit_BinaryExpression(self, node: ast.BinaryExpression) -> tuple[Any, Any]:
        sign = node.op.name
        if sign not in _OPERATORS:
            raise ConversionError(f"the operator '{sign}' is not supported here", node)
        if sign == "/" and node.rhs == _magnitude(node.lhs):
            # Qiskit's simplifier would drop the floor, and then divide by zero.
            value, kind = self._number(node.lhs)
            if isinstance(value, ParameterExpression):
                return value.sign(), kind
        (left, first), (right, second) = self._number(node.lhs), self._number(node.rhs)
        const = first.const and second.const
        if const and isinstance(first, INTEGERS) and isinstance(second, INTEGERS):
            if sign == "/":
                return left // right, types.Int(const=True)
            if sign != "**" or 0 <= right <= 64:
                value = _OPERATORS[sign](left, right)
                if abs(value) >= 2**64:
                    raise ConversionError("a whole number does not fit in 64 bits", node)
                return value, types.Int(const=True)
        if const and sign == "**":
            return math.pow(left, right), types.Float(const=True)
        return _OPERATORS[sign](left, right), types.Float(const=const)

    def _number(self, node: ast.Expression) -> tuple[Any, Any]:
        value, kind = self.visit(node)
        if not isinstance(kind, NUMBERS):
            raise ConversionError(f"expected a number, got a '{kind.pretty()}'", node)
        return value, kind


def _magnitude(node: ast.Expression) -> ast.Expression:
    square = ast.BinaryExpression(ast.BinaryOperator["**"], node, ast.FloatLiteral(2.0))
    total = ast.BinaryExpression(ast.BinaryOperator["+"], square, ast.FloatLiteral(SIGN_FLOOR))
    return ast.FunctionCall(ast.Identifier("sqrt"), [total])
