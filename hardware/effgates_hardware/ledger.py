"""Get each planned job run exactly once, within a budget, whatever interrupts the process."""

import hashlib
import logging
import secrets
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np

from effgates.errors import ExecutorError
from effgates.progress import quietly, task
from effgates_hardware.budget import Budget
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
    resumed: bool = False
    """An earlier process submitted it."""

    @property
    def positions(self) -> range:
        return range(self.job.start, self.job.start + len(self.job.circuits))


class Ledger:
    """The jobs of one run, which lasts until :meth:`finish` and may span several processes.

    A job's key is its content and the number of times that this run has had the same content. So
    a process that starts over finds its jobs, while asking twice on purpose gives fresh shots.
    """

    def __init__(
        self, runtime: Runtime, journal: Journal, budget: Budget, *, seed: int | None
    ) -> None:
        self._budget = budget
        self._runtime = runtime
        self._journal = journal
        self._backend = budget.backend
        self._seed = seed
        self._entropy = secrets.randbits(64) if seed is None else seed
        self._finished_runs = 0
        self._delivered: Counter[str] = Counter()
        self._keys: list[str] = []
        self._own_tags: set[str] = set()
        self._charges: dict[str, float] = {}

    def check(self, jobs: Sequence[PlannedJob], *, calls: int = 1) -> list[Entry]:
        """Match jobs with the journal, and stop in a dry run or if the rest cost too much."""
        repeats = self._delivered.copy()
        entries = []
        for job in jobs:
            identity = f"{self._backend} {self._seed} {job.digest} {repeats[job.digest]}"
            repeats[job.digest] += 1
            key = hashlib.sha256(identity.encode()).hexdigest()[:32]
            record = self._standing_record(key)
            resumed = record is not None and record.tag not in self._own_tags
            entries.append(Entry(job, key, record, resumed=resumed))
        unpaid = [entry.job for entry in entries if entry.record is None]
        number = len(unpaid) + max(calls - len(entries), 0) if unpaid else 0
        seconds = sum(job.seconds for job in unpaid) + (number - len(unpaid)) * JOB_OVERHEAD
        executions = sum(len(job.circuits) * job.shots for job in unpaid)
        adopted = [e.record for e in entries if e.record and e.record.tag not in self._charges]
        self._budget.check(
            f"{executions:,} shots in {number} job{'s' * (number != 1)}",
            seconds,
            paid=sum(record.usage or record.estimate for record in adopted),
        )
        return entries

    def settle(self, jobs: Sequence[PlannedJob]) -> list[Entry]:
        """Submit what is missing and collect it all. Each entry ends with counts or a problem."""
        entries = self.check(jobs)
        earlier = [e.record for e in entries if e.record and e.resumed]
        if earlier:
            _log.warning(
                "using %d job(s) that an unfinished run submitted from %s on, as listed in %s",
                len(earlier),
                f"{min(record.submitted_at for record in earlier):%Y-%m-%d %H:%M} UTC",
                self._journal.folder,
            )
        for entry in entries:
            if entry.record is not None:
                self._charge(entry.record)
        self._submit([entry for entry in entries if entry.record is None])
        # A characterization makes many calls of one job, whose bars would fill the screen.
        bars = quietly() if len(entries) == 1 else nullcontext()
        with bars, task(f"Jobs on {self._backend}", len(entries)) as advance:
            for entry in entries:
                self._collect(entry)
                advance(1)
        lost = {position for entry in entries if entry.problem for position in entry.positions}
        keys = [entry.key for entry in entries if lost.isdisjoint(entry.positions)]
        if not lost:
            self._delivered.update(job.digest for job in jobs)
        if not lost and self._journal.folder is None:  # Nobody can ask for them again.
            self._journal.retire(keys)
        else:
            self._keys += keys
        return entries

    def receipt(self) -> Callable[[], None]:
        """A function that retires the jobs whose counts are handed over from now on."""
        keys, start = self._keys, len(self._keys)

        def retire() -> None:
            self._journal.retire(keys[start:])
            del keys[start:]

        return retire

    def finish(self) -> None:
        """Retire the jobs whose counts were handed over."""
        self._journal.retire(self._keys)
        self._keys = []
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
                self._charge(record)
                entry.record = replace(record, job_id=job_id)
                self._journal.put(entry.key, entry.record)

    def _charge(self, record: JobRecord) -> None:
        """Count a job once: by its estimate, and then by its usage."""
        seconds = record.usage or record.estimate
        self._budget.spent += seconds - self._charges.get(record.tag, 0.0)
        self._charges[record.tag] = seconds

    def _collect(self, entry: Entry) -> None:
        if entry.record is None or entry.record.counts is not None:
            return
        try:
            record = entry.record = self._runtime.collect(entry.record, entry.job.circuits)
        except ExecutorError as error:
            entry.problem = str(error)
            return
        self._journal.put(entry.key, record)
        self._charge(record)
        if record.failure is not None:
            entry.problem = f"job {record.job_id} {record.failure}"
