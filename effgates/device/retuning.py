"""Whether a vendor has retuned a gate, by that gate's own record.

A backend's date of calibration moves whenever any one property does, so it cannot say.
"""

from collections.abc import Sequence
from datetime import datetime
from typing import Literal

from effgates.device.parts import DeviceParts
from effgates.device.records import GateRecord

Tuning = Literal["same", "retuned", "unknown"]
"""``unknown`` means that only a measurement can tell."""


def records_of(
    device: DeviceParts, qubits: Sequence[int], gate: str | None = None
) -> set[GateRecord]:
    """The records of ``gate``, or of every gate, on exactly these qubits in either order."""
    own = set(qubits)
    return {r for r in device.gate_records if gate in (None, r.gate) and own == set(r.qubits)}


def tuning_of(
    before: DeviceParts, after: DeviceParts, qubits: Sequence[int], gate: str | None = None
) -> Tuning:
    """What became of a gate between two views of a device that differ.

    Args:
        before: The earlier view.
        after: The later view.
        qubits: A pair, or ``(qubit,)``.
        gate: The vendor's instruction. A pulse that is none derives from all those on ``qubits``.

    Returns:
        ``retuned`` if its own record changed. ``unknown`` if it has none, or if only the records of
        a pair's single-qubit gates changed, which may have moved its frames. Otherwise ``same``.
    """
    if not (own := records_of(before, qubits, gate)) or not after.gate_records:
        return "unknown"
    if own != records_of(after, qubits, gate):
        return "retuned"
    frames = all(records_of(before, [qubit]) == records_of(after, [qubit]) for qubit in qubits)
    return "same" if frames else "unknown"


def last_tuned(
    device: DeviceParts, qubits: Sequence[int], gate: str | None = None
) -> datetime | None:
    """The latest date among :func:`records_of`."""
    return max((record.calibrated_at for record in records_of(device, qubits, gate)), default=None)
