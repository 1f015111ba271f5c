"""Skip a test, with the reason, on an executor that cannot run it."""

import math
from collections.abc import Callable

import pytest

from effgates.errors import InputError
from effgates.executor import Executor, capabilities_of, pulses_of


def _offers_pulses(executor: Executor) -> bool:
    return any(pulses_of(executor, pair, [math.pi / 4]) for pair in executor.device.usable_pairs)


_NEEDS: dict[str, tuple[Callable[[Executor], bool], str]] = {
    "pulses": (_offers_pulses, "offers no pulses beside its calibrated gate"),
    "schedules": (lambda e: capabilities_of(e).schedules, "takes no pulse schedules"),
    "fractional": (lambda e: capabilities_of(e).fractional, "has no fractional gates"),
    "simulated": (lambda e: capabilities_of(e).simulated, "is real hardware"),
}


def require(executor: Executor, *needs: str) -> None:
    """Skip the current test or fixture unless ``executor`` meets all of ``needs``.

    They are ``"pulses"``, ``"schedules"``, ``"fractional"`` and ``"simulated"``.

    Args:
        executor: The one under test.
        *needs: Some of these names.

    Raises:
        InputError: A need is unknown.
    """
    for need in needs:
        if need not in _NEEDS:
            raise InputError(f"a test's need must be one of {', '.join(_NEEDS)}, got {need!r}")
        is_met, lack = _NEEDS[need]
        if not is_met(executor):
            pytest.skip(f"{executor.device.name} {lack}")
