"""Split work into jobs within the service's limits, and estimate their QPU time.

seconds = overhead + shots * sum over circuits of (repetition delay + reset + duration)
"""

import hashlib
import io
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from qiskit import QuantumCircuit, qasm3, qpy
from qiskit.providers import BackendV2

from effgates_hardware.lowering import Lowered

MAX_EXECUTIONS = 10_000_000
"""The most circuits times shots that the service takes in one job."""

JOB_OVERHEAD = 2.0
"""Seconds allowed for loading a job into the control system, which is billed."""


@dataclass(frozen=True)
class JobLimits:
    """What one job may hold, and the seconds that pass between shots."""

    shots: int = 100_000
    circuits: int = 300
    shot_overhead: float = 250e-6

    @classmethod
    def of(cls, backend: BackendV2) -> "JobLimits":
        """The backend's limits, or the usual ones where it states none."""
        configuration = backend.configuration() if hasattr(backend, "configuration") else None
        resets = backend.target["reset"].values() if "reset" in backend.target else ()
        reset = max((getattr(entry, "duration", None) or 0.0 for entry in resets), default=0.0)
        return cls(
            min(getattr(configuration, "max_shots", None) or cls.shots, MAX_EXECUTIONS),
            getattr(configuration, "max_experiments", None) or cls.circuits,
            (getattr(configuration, "default_rep_delay", None) or cls.shot_overhead) + reset,
        )


@dataclass(frozen=True)
class PlannedJob:
    """Circuits that share a number of shots, from position ``start`` of the caller's list."""

    start: int
    circuits: list[QuantumCircuit]
    shots: int
    seconds: float
    digest: str
    """Equal for equal work, in any process."""


def plan_jobs(lowered: Sequence[Lowered], shots: int, limits: JobLimits) -> list[PlannedJob]:
    """Jobs that together run each circuit ``shots`` times."""
    jobs = []
    for done in range(0, shots, limits.shots):
        share = min(limits.shots, shots - done)
        size = min(limits.circuits, MAX_EXECUTIONS // share)
        for start in range(0, len(lowered), size):
            group = lowered[start : start + size]
            circuits = [item.circuit for item in group]
            seconds = JOB_OVERHEAD + share * sum(i.duration + limits.shot_overhead for i in group)
            jobs.append(PlannedJob(start, circuits, share, seconds, _digest(circuits, share)))
    return jobs


def _digest(circuits: list[QuantumCircuit], shots: int) -> str:
    digest = hashlib.sha256(str(shots).encode())
    for circuit in circuits:
        digest.update(_content(circuit))
    return digest.hexdigest()


def _content(circuit: QuantumCircuit) -> bytes:
    # QPY holds the random identities of variables and loop indices, which differ in each process.
    if circuit.has_control_flow_op() or circuit.num_vars:
        with suppress(qasm3.QASM3ExporterError):
            return qasm3.dumps(circuit, disable_constants=True).encode()
    buffer = io.BytesIO()
    qpy.dump(circuit, buffer)
    return buffer.getvalue()
