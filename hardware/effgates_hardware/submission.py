"""Submit jobs to Runtime's Sampler: each exactly once, and all in one batch while it lasts."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit_ibm_runtime import Batch, Sampler

from effgates.errors import ExecutorError
from effgates_hardware.journal import JobRecord
from effgates_hardware.remote import RemoteJobs
from effgates_hardware.retrying import RefusedError, pause, retrying
from effgates_hardware.transport import TransientFailure

_LISTING_LAG = (2, 4, 8)
"""Seconds between looks for a job whose answer was lost, before it is taken for lost itself."""

_log = logging.getLogger(__name__)


class Submitter:
    """Submits to ``backend``, which is simulated locally if there are no ``remote`` jobs."""

    def __init__(self, backend: BackendV2, remote: RemoteJobs | None) -> None:
        self._backend = backend
        self._remote = remote
        self._batch: Batch | None = None
        self._in_doubt: set[str] = set()
        """The tags of posts that may have reached the service, though no answer came."""

    def submit(self, circuits: Sequence[QuantumCircuit], record: JobRecord, seed: int) -> Any:
        """Runtime's job for the circuits. A batch that has expired is replaced."""
        try:
            return retrying("submit a job", lambda: self._attempt(circuits, record, seed))
        except RefusedError:
            if not self._has_expired():
                raise
        _log.warning("the batch has expired; going on in a new one")
        self._batch = None
        return retrying("submit a job", lambda: self._attempt(circuits, record, seed))

    def close(self) -> None:
        """Close the batch to new jobs. Those in it go on running, and the next opens another."""
        batch, self._batch = self._batch, None
        if batch is not None:
            with suppress(ExecutorError):  # An open batch expires, and costs nothing meanwhile.
                retrying("close the batch", batch.close)

    def _attempt(self, circuits: Sequence[QuantumCircuit], record: JobRecord, seed: int) -> Any:
        if record.tag in self._in_doubt and (job := self._arrived(record.tag)) is not None:
            return job
        self._in_doubt.discard(record.tag)
        self._batch = self._batch or Batch(backend=self._backend)
        options = {
            # Twirling would average away the coherent errors that are measured and corrected.
            "twirling": {"enable_gates": False, "enable_measure": False},
            "dynamical_decoupling": {"enable": False},
            "environment": {"job_tags": ["effgates", record.tag]},
            "max_execution_time": record.max_execution_time,
            **({"simulator": {"seed_simulator": seed}} if self._remote is None else {}),
        }
        try:
            return Sampler(mode=self._batch, options=options).run(circuits, shots=record.shots)
        except TransientFailure as failure:
            if failure.in_doubt:
                self._in_doubt.add(record.tag)
            raise

    def _arrived(self, tag: str) -> Any:
        assert self._remote is not None
        waits = iter(_LISTING_LAG)
        while not (found := self._remote.tagged(tag)) and (wait := next(waits, None)):
            pause(wait)
        return self._backend.service.job(next(iter(found))) if found else None

    def _has_expired(self) -> bool:
        if self._batch is None or self._remote is None:
            return False
        try:
            details = retrying("ask about the batch", self._batch.details) or {}
        except RefusedError:
            return True
        return details.get("state") == "closed" or not details.get("accepting_jobs")
