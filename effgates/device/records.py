"""What a device remembers about its gates: rejections, confirmations and the vendor's records."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal, NamedTuple, get_args

from effgates._utils.checks import expect
from effgates.device.pairs import Pair, checked_pair
from effgates.errors import InputError

RejectionKind = Literal[
    "dead",
    "no_pulse",
    "unplayable",
    "misfit",
    "leakage",
    "frames",
    "bit_order",
    "undetermined",
    "noisy",
    "not_entangling",
    "insignificant",
    "saturated",
    "moved",
    "recalibrated",
    "validation",
    "unknown",
]


@dataclass(frozen=True)
class Rejection:
    """Why a pulse did not become a native gate of a pair.

    Args:
        pair: As (control, target).
        pulse: The pulse's name, or ``any`` if the pair has none to measure.
        reason: In words, for people. The wording may change.
        kind: For programs. It is ``unknown`` in a device file of version 1, and takes no part in
            comparisons, so such a file still equals a new fit of its counts.
    """

    pair: Pair
    pulse: str
    reason: str
    kind: RejectionKind = field(default="unknown", compare=False)

    def __post_init__(self) -> None:
        if self.kind not in (kinds := get_args(RejectionKind)):
            raise InputError(f"kind must be one of {', '.join(kinds)}, got {self.kind!r:.60}")
        object.__setattr__(self, "pair", checked_pair(self.pair))


class Fault(NamedTuple):
    """A :class:`Rejection` that does not yet know its pair and its pulse.

    Attributes:
        kind: The kind of rejection, such as ``"misfit"`` or ``"leakage"``.
        reason: The cause, in words.
    """

    kind: RejectionKind
    reason: str

    def of(self, pair: Pair, pulse: str) -> Rejection:
        """Complete the rejection.

        Args:
            pair: (control, target).
            pulse: The pulse's name.

        Returns:
            The rejection of that pulse for this fault.
        """
        return Rejection(pair, pulse, self.reason, self.kind)


@dataclass(frozen=True)
class Confirmation:
    """When a monitor last found a gate's definition to hold, on a pair or (``rx``) on one qubit.

    Attributes:
        qubits: The pair, or ``(qubit,)``.
        gate: The definition's name.
        time: Of the check that it passed.
    """

    qubits: tuple[int, ...]
    gate: str
    time: datetime


@dataclass(frozen=True)
class GateRecord:
    """A vendor's own entry for one gate. It changes only when that gate is tuned again.

    Args:
        gate: The instruction's name.
        qubits: Those that it acts on.
        calibrated_at: When it was last tuned.
        error: Its average gate infidelity, if reported.
        duration: In seconds, if reported.
    """

    gate: str
    qubits: tuple[int, ...]
    calibrated_at: datetime
    error: float | None = None
    duration: float | None = None

    def __post_init__(self) -> None:
        expect("calibrated_at", self.calibrated_at, datetime)
        object.__setattr__(self, "qubits", tuple(expect("qubits", self.qubits, Iterable)))
