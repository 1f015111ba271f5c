"""Checks of scalar arguments, shared by the public entry points."""

import math
from numbers import Integral, Real
from typing import Any

from effgates.errors import InputError


def number(name: str, value: object, *, least: float = 0.0, most: float = math.inf) -> float:
    """Return ``value`` as a finite float in [least, most], or raise an error that names it."""
    if isinstance(value, Real) and not isinstance(value, bool):
        result = float(value)
        if math.isfinite(result) and least <= result <= most:
            return result
    raise InputError(f"{name} must be a finite number{_bounds(least, most)}, got {value!r}")


def integer(name: str, value: object, *, least: int = 0, most: float = math.inf) -> int:
    """Return ``value`` as an int in [least, most], or raise an error that names it."""
    if isinstance(value, Integral) and not isinstance(value, bool) and least <= int(value) <= most:
        return int(value)
    raise InputError(f"{name} must be a whole number{_bounds(least, most)}, got {value!r}")


def _bounds(least: float, most: float) -> str:
    if math.isfinite(most):
        return f" from {least:g} to {most:g}"
    return f" of at least {least:g}" if math.isfinite(least) else ""


def two(name: str, value: Any) -> tuple[Any, Any]:
    """The two items of ``value``."""
    try:
        first, second = value
    except (TypeError, ValueError):
        raise InputError(f"{name} must be two numbers, got {value!r:.80}") from None
    return first, second


def expect(name: str, value: Any, kind: type) -> Any:
    """``value``, if it is a ``kind``."""
    if not isinstance(value, kind):
        raise InputError(f"{name} must be of type {kind.__name__}, got {value!r:.80}")
    return value
