"""Moments and spans of time, as users write and read them."""

import re
from datetime import UTC, datetime

from effgates.errors import InputError

_UNITS = {"d": 86400, "h": 3600, "min": 60, "m": 60, "s": 1}
_SPAN = re.compile(rf"(\d+\.?\d*|\.\d+) ?({'|'.join(_UNITS)})")


def moment(name: str, value: object) -> datetime:
    """``value``, a time with a zone or its ISO 8601 text, in UTC."""
    try:
        time = datetime.fromisoformat(value.strip()) if isinstance(value, str) else value
        if isinstance(time, datetime) and time.utcoffset() is not None:
            return time.astimezone(UTC)
    except (ValueError, OverflowError):
        pass
    raise InputError(
        f"{name} must be a time with a zone, such as 2026-01-02T12:00:00Z, got {value!r:.60}"
    )


def stamp(time: datetime) -> str:
    """ISO 8601 text of one width, so that its order is that of the times."""
    return time.astimezone(UTC).isoformat(timespec="microseconds").replace("+00:00", "Z")


def parse_span(name: str, text: str) -> float:
    """The seconds in ``90min``, ``6h`` or ``2d``."""
    if not (match := _SPAN.fullmatch(text.strip().lower())):
        raise InputError(f"{name} needs a number and a unit, as in 90min, 6h or 2d, got {text!r}")
    return float(match[1]) * _UNITS[match[2]]


def show_span(seconds: float) -> str:
    """A span in the largest unit of which it has two."""
    unit = next((unit for unit, size in _UNITS.items() if seconds >= 2 * size), "s")
    return f"{round(seconds / _UNITS[unit], 1):g} {unit}"
