"""The boundary with Runtime: submit a job to the Sampler in a Batch, find it again, read it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit_ibm_runtime import Batch, QiskitRuntimeService, Sampler
from qiskit_ibm_runtime.exceptions import RuntimeJobNotFound, RuntimeJobTimeoutError

from effgates.device.vendor import calibration_time
from effgates.errors import ExecutorError
from effgates.executor import Counts
from effgates_hardware.journal import JobRecord
from effgates_hardware.retrying import brief, retrying

_POLL_INTERVAL = 2.0
_WATCH = 60.0
"""Seconds of one wait. Retries are counted for each, so hours in a queue do not use them up."""


class Runtime:
    """Jobs on ``backend``: through ``service``, or in local mode when that is ``None``."""

    def __init__(self, backend: BackendV2, service: QiskitRuntimeService | None) -> None:
        self._backend = backend
        self._service = service
        self._jobs: dict[str, Any] = {}

    @contextmanager
    def batch(self) -> Iterator[Batch]:
        """A Batch that is closed to new jobs on leaving. Those in it go on running."""
        batch = retrying("open a batch", lambda: Batch(backend=self._backend))
        try:
            yield batch
        finally:
            with suppress(ExecutorError):  # An open batch expires, and costs nothing meanwhile.
                retrying("close the batch", batch.close)

    def submit(
        self, batch: Batch, circuits: Sequence[QuantumCircuit], record: JobRecord, seed: int
    ) -> str:
        """Submit the circuits once, however many attempts that takes, and return the job's id."""
        options = {
            # Twirling would average away the coherent errors that are measured and corrected.
            "twirling": {"enable_gates": False, "enable_measure": False},
            "dynamical_decoupling": {"enable": False},
            "environment": {"job_tags": ["effgates", record.tag]},
            **({"simulator": {"seed_simulator": seed}} if self._service is None else {}),
        }
        attempted = False

        def attempt() -> Any:
            nonlocal attempted
            # The last attempt may have reached the service, and only its answer been lost.
            job = self._tagged(record.tag) if attempted else None
            attempted = True
            return job or Sampler(mode=batch, options=options).run(circuits, shots=record.shots)

        job = self._jobs[record.tag] = retrying("submit a job", attempt)
        return job.job_id()

    def locate(self, record: JobRecord) -> str | None:
        """The id of the record's job, or ``None`` if there is no job to wait for."""
        if record.tag in self._jobs:
            return self._jobs[record.tag].job_id()
        if self._service is not None and record.job_id is not None:
            return record.job_id
        job = retrying("look for an earlier job", lambda: self._tagged(record.tag))
        return None if job is None else job.job_id()

    def collect(self, record: JobRecord, circuits: Sequence[QuantumCircuit]) -> JobRecord:
        """Wait for the job, and return its record with the counts or the failure."""
        action = f"collect job {record.job_id}"
        job = self._jobs.get(record.tag) or retrying(action, lambda: self._job(record.job_id))
        if job is None:
            return replace(record, failure="is unknown to the service")
        while not retrying(action, lambda: _has_ended(job)):
            pass
        self._jobs.pop(record.tag, None)
        status = retrying(action, job.status)
        if status == "DONE":
            counts = retrying(action, lambda: tuple(map(_counts, job.result(), circuits)))
            if [sum(entry.values()) for entry in counts] == [record.shots] * len(circuits):
                record = replace(record, counts=counts)
            else:
                record = replace(record, failure="returned too few circuits or shots")
        elif status == "CANCELLED":
            record = replace(record, failure="was cancelled")
        else:
            record = replace(record, failure=f"failed: {_reason(job)}")
        # Counts are worth keeping without these two.
        with suppress(ExecutorError):
            properties = retrying("read the calibration time", job.properties)
            record = replace(record, calibrated_at=calibration_time(properties))
        with suppress(ExecutorError):
            record = replace(
                record, usage=float(retrying("read the usage", job.usage) or 0) or None
            )
        return record

    def _tagged(self, tag: str) -> Any:
        jobs = [] if self._service is None else self._service.jobs(job_tags=[tag], limit=1)
        return jobs[0] if jobs else None

    def _job(self, job_id: str | None) -> Any:
        try:
            return None if self._service is None else self._service.job(job_id)
        except RuntimeJobNotFound:
            return None


def _has_ended(job: Any) -> bool:
    try:
        job.wait_for_final_state(timeout=_WATCH, poll_interval=_POLL_INTERVAL)
    except RuntimeJobTimeoutError:
        return False
    return True


def _reason(job: Any) -> str:
    try:
        if message := job.error_message():
            return brief(message)
        job.result()  # A local job gives its reason only by raising it.
    except Exception as error:
        return brief(error)
    return "no reason was given"


def _counts(result: Any, circuit: QuantumCircuit) -> Counts:
    """Join the registers into strings of all the circuit's bits, with bit 0 last."""
    arrays = [result.data[register.name] for register in circuit.cregs]
    digits = np.empty((arrays[0].num_shots, circuit.num_clbits), dtype=np.uint8)
    for register, array in zip(circuit.cregs, arrays, strict=True):
        columns = [-1 - circuit.find_bit(bit).index for bit in register]
        digits[:, columns] = array.to_bool_array(order="little")
    digits += ord("0")
    strings, numbers = np.unique(digits.view(f"S{circuit.num_clbits}"), return_counts=True)
    return {string.decode(): int(number) for string, number in zip(strings, numbers, strict=True)}
