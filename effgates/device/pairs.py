"""A pair of qubits, as (control, target)."""

from typing import Any

from effgates._utils.checks import integer, two
from effgates.errors import InputError

Pair = tuple[int, int]
"""Two coupled qubits, as (control, target)."""

MAX_QUBITS = 10_000
"""The router keeps a distance for every two qubits, which takes 800 MB at this width."""


def checked_pair(value: Any) -> Pair:
    """``value`` as a (control, target) pair."""
    control, target = (
        integer("a pair's qubit", qubit, most=MAX_QUBITS - 1) for qubit in two("a pair", value)
    )
    if control == target:
        raise InputError(f"pair {control, target} must be two different qubits")
    return control, target
