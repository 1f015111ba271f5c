"""Get each planned job run exactly once, within a budget, whatever interrupts the process."""

import hashlib
import logging
import math
import secrets
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np

from effgates.errors import ExecutorError
from effgates.jobs import BudgetError, DryRun
from effgates.progress import task
from effgates_hardware.journal import JobRecord, Journal
from effgates_hardware.planning import JOB_OVERHEAD, PlannedJob
from effgates_hardware.runtime import Runtime

_log = logging.getLogger(__name__)


@dataclass
class Entry:
    """A planned job on its way. It has no record until it is submitted."""

    job: PlannedJob
    key: str
    record: JobRecord | None
    problem: str | None = None


class Ledger:
    """The jobs of one run, which lasts until :meth:`finish` and may span several processes.

    A job's key is its content and the number of times that this run has had the same content. So
    a process that starts over finds its jobs, while asking twice on purpose gives fresh shots.
    """

    def __init__(
        self,
        runtime: Runtime,
        journal: Journal,
        *,
        backend: str,
        seed: int | None,
        budget: float,
        dry_run: bool,
    ) -> None:
        self.budget = budget
        self.spent = 0.0
        self._runtime = runtime
        self._journal = journal
        self._backend = backend
        self._seed = seed
        self._dry_run = dry_run
        self._entropy = secrets.randbits(64) if seed is None else seed
        self._finished_runs = 0
        self._delivered: Counter[str] = Counter()
        self._keys: list[str] = []
        self._own_tags: set[str] = set()

    def check(self, jobs: Sequence[PlannedJob], *, calls: int = 1) -> list[Entry]:
        """Match jobs with the journal, and stop in a dry run or if the rest cost too much."""
        repeats = self._delivered.copy()
        entries = []
        for job in jobs:
            identity = f"{self._backend} {self._seed} {job.digest} {repeats[job.digest]}"
            repeats[job.digest] += 1
            key = hashlib.sha256(identity.encode()).hexdigest()[:32]
            entries.append(Entry(job, key, self._standing_record(key)))
        unpaid = [entry.job for entry in entries if entry.record is None]
        number = max(len(unpaid), calls) if unpaid else 0
        seconds = sum(job.seconds for job in unpaid) + (number - len(unpaid)) * JOB_OVERHEAD
        executions = sum(len(job.circuits) * job.shots for job in unpaid)
        cost = (
            f"{executions:,} shots in {number} job{'s' * (number != 1)} would take about "
            f"{seconds:.1f} s of QPU time on {self._backend}"
        )
        if math.isfinite(self.budget):
            cost += f"; {max(self.budget - self.spent, 0):.1f} s of {self.budget:g} s are left"
        if self._dry_run:
            raise DryRun(f"dry run, nothing submitted: {cost}")
        if unpaid and self.spent + seconds > self.budget:
            raise BudgetError(
                f"over budget, so not submitted: {cost}. Raise it to at least "
                f"{math.ceil(self.spent + seconds)} with --budget (--qpu-budget in pytest, "
                "budget= in Python)"
            )
        return entries

    def settle(self, jobs: Sequence[PlannedJob]) -> list[Entry]:
        """Submit what is missing and collect it all. Each entry ends with counts or a problem."""
        entries = self.check(jobs)
        earlier = [e.record for e in entries if e.record and e.record.tag not in self._own_tags]
        if earlier:
            _log.warning(
                "using %d job(s) that an unfinished run submitted from %s on, as listed in %s",
                len(earlier),
                f"{min(record.submitted_at for record in earlier):%Y-%m-%d %H:%M} UTC",
                self._journal.folder,
            )
        self._submit([entry for entry in entries if entry.record is None])
        with task(f"Jobs on {self._backend}", len(entries)) as advance:
            for entry in entries:
                self._collect(entry)
                advance(1)
        if not any(entry.problem for entry in entries):
            self._delivered.update(job.digest for job in jobs)
            keys = [entry.key for entry in entries]
            if self._journal.folder is None:  # Nobody can ask for them again.
                self._journal.retire(keys)
            else:
                self._keys += keys
        return entries

    def finish(self) -> None:
        """Retire the jobs whose counts were handed over."""
        self._journal.retire(self._keys)
        self._keys.clear()
        self._delivered.clear()
        self._finished_runs += 1

    def _standing_record(self, key: str) -> JobRecord | None:
        record = self._journal.get(key)
        if record is None or record.failure is not None:
            return None
        if record.counts is not None:
            return record
        job_id = self._runtime.locate(record)
        return None if job_id is None else replace(record, job_id=job_id)

    def _submit(self, entries: Sequence[Entry]) -> None:
        if not entries:
            return
        with self._runtime.batch() as batch:
            for position, entry in enumerate(entries):
                job = entry.job
                tag = f"effgates-{secrets.token_hex(12)}"
                now = datetime.now(UTC)
                record = JobRecord(
                    tag, self._backend, len(job.circuits), job.shots, job.seconds, now
                )
                self._journal.retire([entry.key])
                self._journal.put(entry.key, record)
                self._own_tags.add(tag)
                # Local shots depend on the job alone, not on what ran or was resumed before it.
                rng = np.random.default_rng(
                    [self._entropy, self._finished_runs, int(entry.key, 16)]
                )
                seed = int(rng.integers(1, 2**31))
                try:
                    job_id = self._runtime.submit(batch, job.circuits, record, seed)
                except ExecutorError as error:
                    for unsubmitted in entries[position:]:
                        unsubmitted.problem = str(error)
                    return
                self.spent += job.seconds
                entry.record = replace(record, job_id=job_id)
                self._journal.put(entry.key, entry.record)

    def _collect(self, entry: Entry) -> None:
        if entry.record is None or entry.record.counts is not None:
            return
        try:
            record = entry.record = self._runtime.collect(entry.record, entry.job.circuits)
        except ExecutorError as error:
            entry.problem = str(error)
            return
        self._journal.put(entry.key, record)
        if record.usage is not None and record.tag in self._own_tags:
            self.spent += record.usage - record.estimate
        if record.failure is not None:
            entry.problem = f"job {record.job_id} {record.failure}"
