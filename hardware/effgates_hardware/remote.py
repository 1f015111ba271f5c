"""What IBM's service knows of a job: its state, its twins and its bill.

Runtime's job objects drop the reason for a cancellation and give a pending bill as 0, so these are
read from the service's own answers, through Runtime's client.
"""

import logging
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from qiskit_ibm_runtime import IBMBackend

from effgates.errors import ExecutorError
from effgates_hardware.journal import JobRecord
from effgates_hardware.retrying import brief, retrying

_PROGRESS = {"COMPLETED": 3, "RUNNING": 2, "FAILED": 0, "CANCELLED": 0}
"""Of two equal jobs, the one that is further is kept. Any other status counts as 1."""

_MOST_TWINS = 50
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class JobState:
    """A status in capitals, with the service's reason for it."""

    status: str
    reason: str
    code: int | None

    @classmethod
    def of(cls, job: dict[str, Any]) -> "JobState":
        """Read the service's description of a job."""
        state = job["state"]
        status = state["status"].upper().partition(" ")[0]
        code = state.get("reason_code") or state.get("reasonCode")
        return cls(status, brief(state["reason"]) if state.get("reason") else "", code)

    @property
    def ended(self) -> bool:
        return self.status in ("COMPLETED", "FAILED", "CANCELLED")


class RemoteJobs:
    """The jobs of the instance through which ``backend`` was found."""

    def __init__(self, backend: IBMBackend) -> None:
        self._client = backend._api_client
        self._mocks = backend.is_mock

    def tagged(self, tag: str) -> dict[str, JobState]:
        """The jobs that carry ``tag``, by id and oldest first. It asks only once."""
        found = self._client.jobs_get(
            job_tags=[tag], limit=_MOST_TWINS, descending=False, include_mocks=self._mocks
        )
        return {job["id"]: JobState.of(job) for job in found["jobs"]}

    def without_twins(self, record: JobRecord) -> JobRecord:
        """Keep one of the jobs that a submission made, and cancel and report the others."""
        try:
            jobs = retrying("look for twins of a job", lambda: self.tagged(record.tag))
        except ExecutorError as error:
            _log.warning("%s", error)
            return record
        new = {name: state for name, state in jobs.items() if name not in record.twins}
        new = {str(record.job_id): JobState("QUEUED", "", None)} | new
        kept = max(new, key=lambda name: _PROGRESS.get(new[name].status, 1))
        del new[kept]
        for name, state in new.items():
            _log.warning(
                "one submission made both job %s and its twin %s, which %s. Whatever the twin "
                "costs counts against the budget",
                kept,
                name,
                "has ended already" if state.ended else self._cancel(name),
            )
        return replace(record, job_id=kept, twins=(*record.twins, *new))

    def usage(self, record: JobRecord) -> float | None:
        """The seconds billed for a job and its twins, or ``None`` while a bill is pending."""
        bills = [self._metrics(name).get("usage") or {} for name in (record.job_id, *record.twins)]
        if any(bill.get("status", "pending") == "pending" for bill in bills):
            return None
        return float(sum(bill.get("qpu_charge_time_seconds") or 0 for bill in bills))

    def started_at(self, record: JobRecord) -> datetime:
        """When a job began to run, or else when it was submitted."""
        time = (self._metrics(record.job_id).get("timestamps") or {}).get("running")
        return datetime.fromisoformat(time) if time else record.submitted_at

    def _metrics(self, job_id: str | None) -> dict[str, Any]:
        action = f"read the usage of job {job_id}"
        return retrying(action, lambda: self._client.job_metadata(job_id))

    def _cancel(self, job_id: str) -> str:
        try:
            retrying("cancel it", lambda: self._client.job_cancel(job_id))
        except ExecutorError as error:
            return f"you should cancel at IBM ({error})"
        return "is now cancelled"
