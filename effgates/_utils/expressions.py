"""Angles that may hold unbound parameters."""

import re
from typing import TypeAlias

from qiskit.circuit import Parameter, ParameterExpression

Angle: TypeAlias = float | ParameterExpression

_NOT_LINEAR = re.compile(r"\w\(|\*\*")


def slopes_of(expression: ParameterExpression) -> dict[Parameter, float] | None:
    """The coefficient of each parameter, if the expression is linear."""
    # A function or a power can have a constant derivative and still jump, as atan(tan(t)) does.
    if _NOT_LINEAR.search(str(expression)):
        return None
    try:
        return {key: float(expression.gradient(key)) for key in expression.parameters}
    except (TypeError, RuntimeError):
        return None
