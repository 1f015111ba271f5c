"""The values that unbound parameters may take."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from qiskit.circuit import Parameter, ParameterExpression, ParameterVector

from effgates._utils.checks import number
from effgates._utils.expressions import slopes_of
from effgates.errors import InputError

Interval = tuple[float, float]
Ranges = Mapping[Any, Interval]
"""``(low, high)`` by ``Parameter``, by ``ParameterVector``, or by the name of either."""


class ParameterRanges:
    """Checked ranges, by name."""

    def __init__(self, ranges: Ranges | None) -> None:
        if ranges is not None and not isinstance(ranges, Mapping):
            raise InputError(
                f"parameter_ranges must map parameters to (low, high), got {ranges!r:.80}"
            )
        self._ranges = {
            _name(key): _interval(_name(key), value) for key, value in (ranges or {}).items()
        }

    def check_names(self, parameters: Iterable[Parameter]) -> None:
        """Refuse a range that belongs to none of ``parameters``, which is likely a misspelling."""
        known = {name for parameter in parameters for name in _names(parameter)}
        if unknown := sorted(self._ranges.keys() - known):
            raise InputError(
                f"parameter_ranges names {', '.join(unknown)}, but the circuit's parameters are: "
                f"{', '.join(sorted(known)[:10]) or 'none'}{', ...' if len(known) > 10 else ''}"
            )

    def interval(self, expression: ParameterExpression) -> Interval | None:
        """The least and greatest value of an expression, if it is linear in ranged parameters."""
        slopes = slopes_of(expression) if self._ranges else None
        if slopes is None:
            return None
        least, greatest = {}, {}
        for parameter, slope in slopes.items():
            stated = [self._ranges[name] for name in _names(parameter) if name in self._ranges]
            if not stated:
                return None
            least[parameter], greatest[parameter] = stated[0] if slope >= 0 else stated[0][::-1]
        return float(expression.bind(least)), float(expression.bind(greatest))


def _names(parameter: Parameter) -> list[str]:
    vector = getattr(parameter, "vector", None)
    return [parameter.name] if vector is None else [parameter.name, vector.name]


def _name(key: object) -> str:
    if isinstance(key, Parameter | ParameterVector):
        return key.name
    if not isinstance(key, str):
        raise InputError(
            f"a key of parameter_ranges must be a parameter or a name, got {key!r:.80}"
        )
    return key


def _interval(name: str, value: Any) -> Interval:
    try:
        low, high = value
    except (TypeError, ValueError):
        raise InputError(f"the range of {name} must be (low, high), got {value!r:.80}") from None
    low = number(f"the low end of the range of {name}", low, least=-math.inf)
    return low, number(f"the high end of the range of {name}", high, least=low)
