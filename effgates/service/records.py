"""What goes into a store and what comes out. Times are on the executor's clock."""

import math
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

import numpy as np

from effgates._utils.checks import integer, number
from effgates.device import Device
from effgates.errors import InputError


@dataclass(frozen=True)
class Check:
    """One test of a definition, on a pair or on ``(qubit,)``. Passing resets its age.

    Args:
        qubits: A (control, target) pair or ``(qubit,)``.
        gate: The definition's name.
        passed: Whether it still holds.
        infidelity: The estimated infidelity between it and what the device now does.
        stderr: Of ``infidelity``.
        p_value: The chance of such counts, had nothing moved.
        details: Further figures by name.

    Raises:
        InputError: A field has the wrong type, or is not finite.
    """

    qubits: tuple[int, ...]
    gate: str
    passed: bool
    infidelity: float | None = None
    stderr: float | None = None
    p_value: float | None = None
    details: dict[str, float] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        if not isinstance(self.gate, str) or not isinstance(self.passed, bool | np.bool_):
            raise InputError(
                f"a check needs a gate's name and True or False, got {self.gate!r}, {self.passed!r}"
            )
        vars(self).update(
            qubits=checked_qubits(self.qubits),
            passed=bool(self.passed),
            details={str(k): number(k, v, least=-math.inf) for k, v in self.details.items()},
        )
        for name in ("infidelity", "stderr", "p_value"):
            if (value := getattr(self, name)) is not None:
                vars(self)[name] = number(name, value, least=-math.inf)


@dataclass(frozen=True)
class Change:
    """A definition that was published or withdrawn. A published gate has its main figures."""

    qubits: tuple[int, ...]
    gate: str
    event: Literal["published", "withdrawn"]
    reason: str = ""
    duration: float | None = None
    error: float | None = None
    angle: float | None = None
    """The Weyl coordinate c1."""
    angle_stderr: float | None = None


@dataclass(frozen=True)
class Round:
    """One publication. Each device's rounds count from 1."""

    round: int
    time: datetime
    shots: int
    calibrated_at: datetime | None


@dataclass(frozen=True)
class Publication:
    """A round's device, with the state that its monitor left."""

    round: int
    time: datetime
    device: Device
    state: str | None


@dataclass(frozen=True)
class History:
    """Changes and checks, each with its round, oldest first."""

    changes: tuple[tuple[Round, Change], ...]
    checks: tuple[tuple[Round, Check], ...]


def checked_qubits(qubits: object) -> tuple[int, ...]:
    """``qubits`` as a pair or as one qubit in a tuple."""
    if not isinstance(qubits, tuple | list) or len(qubits) not in (1, 2):
        raise InputError(f"qubits must be (control, target) or (qubit,), got {qubits!r:.60}")
    return tuple(integer("a qubit", qubit) for qubit in qubits)
