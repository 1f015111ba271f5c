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
from effgates_hardware.bills import Bills
from effgates_hardware.budget import Budget
from effgates_hardware.journal import JobRecord, Journal
from effgates_hardware.planning import JOB_OVERHEAD, PlannedJob
from effgates_hardware.runtime import BATCH_EXPIRED, NO_RESULTS, Runtime

_BATCHES_WITHOUT_PROGRESS = 3
"""Jobs that their batch dropped go into a new one, until this many in a row have run none."""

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
        self,
        runtime: Runtime,
        journal: Journal,
        budget: Budget,
        *,
        seed: int | None,
        calibration_id: str | None,
    ) -> None:
        self._budget = budget
        self._bills = Bills(budget, journal, runtime.remote)
        self._runtime = runtime
        self._journal = journal
        self._backend = budget.backend
        calibration = "" if calibration_id is None else f"@{calibration_id!r}"
        self._origin = f"{self._backend}{calibration} {seed}"
        self._entropy = secrets.randbits(64) if seed is None else seed
        self._finished_runs = 0
        self._delivered: Counter[str] = Counter()
        self._keys: list[str] = []
        self._own_tags: set[str] = set()

    def knows(self, jobs: Sequence[PlannedJob]) -> bool:
        """Whether the journal has any of these jobs."""
        return any(key in self._journal for key in self._keys_of(jobs))

    def check(self, jobs: Sequence[PlannedJob], *, calls: int = 1) -> list[Entry]:
        """Match jobs with the journal, and stop in a dry run or if the rest cost too much."""
        entries = []
        for job, key in zip(jobs, self._keys_of(jobs), strict=True):
            record = self._standing_record(key)
            resumed = record is not None and record.tag not in self._own_tags
            entries.append(Entry(job, key, record, resumed=resumed))
        self._check_budget(entries, calls)
        return entries

    def settle(self, jobs: Sequence[PlannedJob]) -> list[Entry]:
        """Submit what is missing and collect it all. Each entry ends with counts or a problem."""
        if not self._budget.only_prices:
            self._journal.claim(self._keys_of(jobs))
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
                self._bills.enter(entry.key, entry.record)
        self._run(entries)
        self._bills.read()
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
        """Retire the jobs whose counts were handed over, and end the run."""
        self._bills.read(waits=())
        self._journal.retire(self._keys)
        self._keys = []
        self._delivered.clear()
        self._finished_runs += 1
        self.leave()

    def leave(self) -> None:
        """Close the batch, and let another process take over the jobs that are not retired."""
        self._runtime.close_batch()
        self._journal.release()

    def _keys_of(self, jobs: Sequence[PlannedJob]) -> list[str]:
        repeats, keys = self._delivered.copy(), []
        for job in jobs:
            identity = f"{self._origin} {job.digest} {repeats[job.digest]}"
            repeats[job.digest] += 1
            keys.append(hashlib.sha256(identity.encode()).hexdigest()[:32])
        return keys

    def _check_budget(self, entries: Sequence[Entry], calls: int = 1) -> None:
        unpaid = [entry.job for entry in entries if entry.record is None]
        number = len(unpaid) + max(calls - len(entries), 0) if unpaid else 0
        seconds = sum(job.seconds for job in unpaid) + (number - len(unpaid)) * JOB_OVERHEAD
        executions = sum(len(job.circuits) * job.shots for job in unpaid)
        self._budget.check(
            f"{executions:,} shots in {number} job{'s' * (number != 1)}",
            seconds,
            paid=self._bills.uncounted(entry.record for entry in entries if entry.record),
        )

    def _standing_record(self, key: str) -> JobRecord | None:
        record = self._journal.get(key)
        if record and record.failure == NO_RESULTS and self._runtime.has_results(record):
            return replace(record, failure=None)
        if record is None or record.failure is not None:
            return None
        if record.counts is not None:
            return record
        job_id = self._runtime.locate(record)
        return None if job_id is None else replace(record, job_id=job_id)

    def _run(self, entries: Sequence[Entry]) -> None:
        fruitless = 0
        while True:
            self._submit([entry for entry in entries if entry.record is None])
            # A characterization makes many calls of one job, whose bars would fill the screen.
            bars = quietly() if len(entries) == 1 else nullcontext()
            with bars, task(f"Jobs on {self._backend}", len(entries)) as advance:
                for entry in entries:
                    self._collect(entry)
                    advance(1)
            dropped = [entry for entry in entries if BATCH_EXPIRED in (entry.problem or "")]
            fruitless = fruitless + 1 if len(dropped) == len(entries) else 0
            if not dropped or fruitless == _BATCHES_WITHOUT_PROGRESS:
                return
            _log.warning("%s; submitting %d job(s) in a new one", dropped[0].problem, len(dropped))
            self._runtime.close_batch()
            for entry in (entries := dropped):
                entry.record, entry.problem, entry.resumed = None, None, False

    def _submit(self, entries: Sequence[Entry]) -> None:
        if not entries:
            return
        self._bills.require_final()
        self._check_budget(entries)
        limits = self._bills.time_limits([entry.job.seconds for entry in entries])
        for position, (entry, limit) in enumerate(zip(entries, limits, strict=True)):
            record = self._announce(entry, limit)
            # Local shots depend on the job alone, not on what ran or was resumed before it.
            rng = np.random.default_rng([self._entropy, self._finished_runs, int(entry.key, 16)])
            try:
                job_id = self._runtime.submit(
                    entry.job.circuits, record, int(rng.integers(1, 2**31))
                )
            except ExecutorError as error:
                for unsubmitted in entries[position:]:
                    unsubmitted.problem = str(error)
                return
            self._keep(entry, record := replace(record, job_id=job_id))
            if (single := self._runtime.without_twins(record)) != record:
                self._keep(entry, single)

    def _announce(self, entry: Entry, limit: int | None) -> JobRecord:
        """Write a job down before it is submitted."""
        job, earlier = entry.job, self._journal.get(entry.key)
        # A post that never got its answer may still become a job, which this tag then finds.
        unanswered = earlier.tag if earlier and earlier.job_id is None else None
        tag, now = unanswered or f"effgates-{secrets.token_hex(12)}", datetime.now(UTC)
        size = len(job.circuits), job.shots, job.seconds
        record = JobRecord(tag, self._backend, *size, now, max_execution_time=limit)
        self._journal.retire([entry.key])
        self._journal.put(entry.key, record)
        self._own_tags.add(tag)
        return record

    def _collect(self, entry: Entry) -> None:
        if entry.record is None or entry.record.counts is not None:
            return
        try:
            record = self._runtime.collect(entry.record, entry.job.circuits)
        except ExecutorError as error:
            entry.problem = str(error)
            return
        self._keep(entry, record)
        if record.failure is not None:
            entry.problem = f"job {record.job_id} {record.failure}"

    def _keep(self, entry: Entry, record: JobRecord) -> None:
        entry.record = record
        self._journal.put(entry.key, record)
        self._bills.enter(entry.key, record)
