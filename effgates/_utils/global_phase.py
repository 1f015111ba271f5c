"""Add up a global phase that may have thousands of symbolic terms.

Qiskit simplifies an expression whenever it binds a parameter, and takes minutes over a sum of sums
with a few dozen terms. It is quick on a chain to which single terms were added one at a time.
"""

import math
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable

from qiskit.circuit import Parameter, ParameterExpression

from effgates._utils.expressions import Angle, slopes_of

_MANY_TERMS = 500
"""Binding a chain of this length takes Qiskit about a second, and grows at least as its square."""


def total_phase(start: Angle, angles: Iterable[Angle]) -> Angle:
    """``start`` plus the sum of ``angles``, modulo 2 pi."""
    numbers: list[float] = []
    symbolic: Counter[ParameterExpression] = Counter()
    for angle in angles:
        if isinstance(angle, ParameterExpression) and angle.parameters:
            symbolic[angle] += 1
        else:
            numbers.append(float(angle))
    linear: dict[Parameter, float] = defaultdict(float)
    others = []
    for angle, count in symbolic.items():
        slopes = slopes_of(angle)
        if slopes is None:
            others.append(_single_term(count * angle))
            continue
        numbers.append(count * float(angle.bind(dict.fromkeys(slopes, 0))))
        for parameter, slope in slopes.items():
            linear[parameter] += count * slope
    if len(others) > _MANY_TERMS:
        warnings.warn(
            f"the global phase has {len(others)} symbolic terms, which makes binding slow; state "
            "parameter_ranges, or set global_phase = 0 on the result if it does not matter",
            stacklevel=2,
        )
    terms = [linear[key] * key for key in sorted(linear, key=_order) if linear[key]] + others
    return sum(terms, start) + math.fsum(numbers)


def _single_term(angle: ParameterExpression) -> ParameterExpression:
    """The same angle modulo 2 pi, in a form that the simplifier does not take apart."""
    return 2 * (angle / 2).tan().arctan()


def _order(parameter: Parameter) -> tuple[str, int]:
    """Qiskit's order of parameters, into which it would otherwise sort the chain."""
    vector = getattr(parameter, "vector", None)
    return (parameter.name, 0) if vector is None else (vector.name, parameter.index)
