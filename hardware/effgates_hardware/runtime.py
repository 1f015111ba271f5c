"""The boundary with Runtime: submit a job, find it again, wait for it and read it."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit_ibm_runtime import IBMBackend
from qiskit_ibm_runtime.exceptions import RuntimeJobNotFound

from effgates.device.vendor import calibration_time, gate_records
from effgates.errors import ExecutorError
from effgates.executor import Counts
from effgates_hardware.journal import JobRecord
from effgates_hardware.recalibration import records_used
from effgates_hardware.remote import JobState, RemoteJobs
from effgates_hardware.retrying import BACKOFF, RefusedError, brief, pause, retrying
from effgates_hardware.submission import Submitter

NO_RESULTS = "ended well, but the service has no results for it (HTTP 204)"
BATCH_EXPIRED = "was dropped when its batch expired"

_POLL_INTERVAL = 2.0
_POLLS_BETWEEN_TWIN_CHECKS = 15
_RAN_TOO_LONG = 1305
_SESSION_CLOSED = 1217
_EXPIRY = re.compile(r"(?i)\b(session|batch)\b.*\b(closed|expired|timed out)")


class Runtime:
    """Jobs on ``backend``: through IBM's service if it is live, or else in local mode."""

    def __init__(self, backend: BackendV2) -> None:
        self._backend = backend
        self.remote = RemoteJobs(backend) if isinstance(backend, IBMBackend) else None
        self._submitter = Submitter(backend, self.remote)
        self._jobs: dict[str | None, Any] = {}

    def submit(self, circuits: Sequence[QuantumCircuit], record: JobRecord, seed: int) -> str:
        """Submit the circuits once, however many attempts that takes, and return the job's id."""
        job = self._submitter.submit(circuits, record, seed)
        self._jobs[job.job_id()] = job
        return job.job_id()

    def close_batch(self) -> None:
        """End the batch that all jobs so far have shared."""
        self._submitter.close()

    def without_twins(self, record: JobRecord) -> JobRecord:
        """The record of the one job that is kept of those that its submission made."""
        return record if self.remote is None else self.remote.without_twins(record)

    def locate(self, record: JobRecord) -> str | None:
        """The id of the record's job, or ``None`` if there is no job to wait for."""
        if (remote := self.remote) is None:
            return record.job_id if record.job_id in self._jobs else None
        if record.job_id is not None:
            return record.job_id
        found = retrying("look for an earlier job", lambda: remote.tagged(record.tag))
        return next(iter(found), None)

    def has_results(self, record: JobRecord) -> bool:
        """Whether the results of a job that had none have come since."""
        job = self._job(record)
        return job is not None and retrying(_collecting(record), job.result) is not None

    def collect(self, record: JobRecord, circuits: Sequence[QuantumCircuit]) -> JobRecord:
        """Wait for the job, and return its record with the counts or the failure."""
        if self._job(record) is None:
            return replace(record, failure="is unknown to the service")
        if self.remote is not None:
            record, state = self._wait(record)
            if state.status != "COMPLETED":
                return replace(record, failure=self._failure(record, state))
        record = self._with_counts(record, circuits)
        self._jobs.pop(record.job_id, None)
        with suppress(ExecutorError):  # Counts are worth keeping without it.
            properties = retrying("read the calibration", lambda: self._properties(record))
            record = replace(record, calibrated_at=calibration_time(properties))
            if self.remote is not None:
                used = records_used(gate_records(properties), circuits)
                record = replace(record, gate_records=used)
        return record

    def _wait(self, record: JobRecord) -> tuple[JobRecord, JobState]:
        """Each poll has retries of its own, so hours in a queue do not use them up."""
        for poll in count(1):
            state, polled = self._state(record), record.job_id
            if state.ended or poll % _POLLS_BETWEEN_TWIN_CHECKS == 0:
                record = self.without_twins(record)
            if state.ended and record.job_id == polled:
                break
            pause(_POLL_INTERVAL)
        return record, state

    def _state(self, record: JobRecord) -> JobState:
        job = self._job(record)
        return retrying(
            _collecting(record), lambda: JobState.of(job._api_client.job_get(record.job_id))
        )

    def _failure(self, record: JobRecord, state: JobState) -> str:
        reason, job = state.reason, self._jobs.pop(record.job_id)
        if not reason and state.status == "FAILED":
            with suppress(ExecutorError):
                reason = brief(retrying(_collecting(record), job.error_message) or "")
        told = (f": {reason}" if reason else "") + (f" (code {state.code})" if state.code else "")
        if state.code == _RAN_TOO_LONG and record.max_execution_time:
            return f"was stopped at its {record.max_execution_time} s of the budget{told}"
        if state.code == _SESSION_CLOSED or _EXPIRY.search(reason):
            return BATCH_EXPIRED + told
        return ("failed" if state.status == "FAILED" else "was cancelled") + told

    def _with_counts(self, record: JobRecord, circuits: Sequence[QuantumCircuit]) -> JobRecord:
        job, waits, action = self._job(record), iter(BACKOFF), _collecting(record)
        try:
            while (result := retrying(action, job.result)) is None and (wait := next(waits, None)):
                pause(wait)
        except RefusedError as error:
            if self.remote is not None:
                raise
            return replace(record, failure=f"failed: {error}")  # A local job fails by raising.
        if result is None:
            return replace(record, failure=NO_RESULTS)
        counts = retrying(action, lambda: tuple(map(_counts, result, circuits)))
        if [sum(entry.values()) for entry in counts] != [record.shots] * len(circuits):
            return replace(record, failure="returned too few circuits or shots")
        return replace(record, counts=counts)

    def _properties(self, record: JobRecord) -> Any:
        """The vendor's calibration as it was when the job ran."""
        if self.remote is None:
            return self._backend.properties()
        return self._backend.properties(datetime=self.remote.started_at(record))

    def _job(self, record: JobRecord) -> Any:
        def find() -> None:
            with suppress(RuntimeJobNotFound):
                self._jobs[record.job_id] = self._backend.service.job(record.job_id)

        if record.job_id not in self._jobs and self.remote is not None:
            retrying(_collecting(record), find)
        return self._jobs.get(record.job_id)


def _collecting(record: JobRecord) -> str:
    return f"collect job {record.job_id}"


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
