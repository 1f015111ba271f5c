"""Split work into jobs within the service's limits, and estimate their QPU time.

seconds = overhead + shots * sum over circuits of (repetition delay + reset + duration)
"""

import hashlib
import io
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from qiskit import QuantumCircuit, qasm3, qpy
from qiskit.providers import BackendV2

from effgates.errors import InputError
from effgates_hardware.instructions import in_standard_instructions
from effgates_hardware.lowering import Lowered

MAX_EXECUTIONS = 10_000_000
"""The most circuits times shots that the service takes in one job."""

MAX_INSTRUCTIONS = 26_800_000
"""The most instructions of the control system, on any one qubit, in one job."""

MAX_JOB_SECONDS = 3 * 3600
"""The QPU time after which the service cancels a job."""

JOB_OVERHEAD = 2.0
"""Seconds allowed for loading a job into the control system, which is billed."""


@dataclass(frozen=True)
class JobLimits:
    """What one job may hold, and the seconds that pass between shots."""

    executions: int = MAX_EXECUTIONS
    instructions: int = MAX_INSTRUCTIONS
    shots: float = math.inf
    circuits: float = math.inf
    shot_overhead: float = 250e-6

    @classmethod
    def of(cls, backend: BackendV2) -> "JobLimits":
        """The limits that the service enforces, with the backend's own pace."""
        resets = backend.target["reset"].values() if "reset" in backend.target else ()
        reset = max((getattr(entry, "duration", None) or 0.0 for entry in resets), default=0.0)
        delay = _stated(backend, "default_rep_delay") or cls.shot_overhead
        return cls(MAX_EXECUTIONS, MAX_INSTRUCTIONS, shot_overhead=delay + reset)

    def as_stated_by(self, backend: BackendV2) -> "JobLimits":
        """With the limits that a backend states, and that nothing enforces.

        Version 1 of the journal split its jobs by these.
        """
        shots, circuits = _stated(backend, "max_shots"), _stated(backend, "max_experiments")
        return replace(self, shots=shots or 100_000, circuits=circuits or 300)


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
    slowest = max((item.duration for item in lowered), default=0.0) + limits.shot_overhead
    in_time = max((MAX_JOB_SECONDS - JOB_OVERHEAD) // slowest, 1)
    most = int(min(limits.shots, limits.executions, in_time))
    jobs = []
    for done in range(0, shots, most):
        share = min(most, shots - done)
        for start, stop in _groups(lowered, share, limits):
            group = lowered[start:stop]
            circuits = [item.circuit for item in group]
            seconds = JOB_OVERHEAD + share * sum(i.duration + limits.shot_overhead for i in group)
            jobs.append(PlannedJob(start, circuits, share, seconds, _digest(circuits, share)))
    return jobs


def _groups(lowered: Sequence[Lowered], shots: int, limits: JobLimits) -> Iterator[tuple[int, int]]:
    """The bounds of the longest runs of circuits that fit in a job."""
    size = min(limits.circuits, limits.executions // shots)
    start, seconds, load = 0, JOB_OVERHEAD, Counter[int]()
    for position, item in enumerate(lowered):
        for qubit, number in item.instructions.items():
            if number > limits.instructions:
                raise InputError(
                    f"circuit {position} takes {number:,} instructions of the control system on "
                    f"qubit {qubit}, and IBM allows {limits.instructions:,} in a job"
                )
        own = shots * (item.duration + limits.shot_overhead)
        full = any(load[q] + n > limits.instructions for q, n in item.instructions.items())
        if position > start and (
            full or position - start >= size or seconds + own > MAX_JOB_SECONDS
        ):
            yield start, position
            start, seconds, load = position, JOB_OVERHEAD, Counter()
        seconds += own
        load.update(item.instructions)
    if lowered:
        yield start, len(lowered)


def _stated(backend: BackendV2, name: str) -> float | None:
    configuration = backend.configuration() if hasattr(backend, "configuration") else None
    return getattr(configuration, name, None)


def _digest(circuits: list[QuantumCircuit], shots: int) -> str:
    digest = hashlib.sha256(str(shots).encode())
    for circuit in circuits:
        # QPY gives each of the vendor's own instructions a random name.
        standard, replaced = in_standard_instructions(circuit)
        digest.update(_content(standard) + " ".join(replaced).encode())
    return digest.hexdigest()


def _content(circuit: QuantumCircuit) -> bytes:
    # QPY holds the random identities of variables and loop indices, which differ in each process.
    if circuit.has_control_flow_op() or circuit.num_vars:
        with suppress(qasm3.QASM3ExporterError):
            return qasm3.dumps(circuit, disable_constants=True).encode()
    buffer = io.BytesIO()
    qpy.dump(circuit, buffer)
    return buffer.getvalue()
