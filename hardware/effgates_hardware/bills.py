"""Count each job against the budget: by its estimate, and then by its final bill."""

import logging
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from effgates.errors import ExecutorError
from effgates.jobs import BudgetError
from effgates_hardware.budget import Budget
from effgates_hardware.journal import JobRecord, Journal
from effgates_hardware.planning import MAX_JOB_SECONDS
from effgates_hardware.remote import RemoteJobs
from effgates_hardware.retrying import BACKOFF, RefusedError, pause

_PATIENCE = (*BACKOFF, *[60] * 9)
"""Seconds between readings of a pending bill that holds up more work: ten minutes in all."""

_log = logging.getLogger(__name__)


class Bills:
    """The cost of the jobs that a run has submitted or adopted. Local jobs have no bills."""

    def __init__(self, budget: Budget, journal: Journal, remote: RemoteJobs | None) -> None:
        self._budget = budget
        self._journal = journal
        self._remote = remote
        self._charges: dict[str, float] = {}
        self._open: dict[str, tuple[str, JobRecord]] = {}
        """The journal's key and record for each tag whose bill is not final."""

    def uncounted(self, records: Iterable[JobRecord]) -> float:
        """The seconds that these jobs would add to what is spent."""
        return sum(record.cost for record in records if record.tag not in self._charges)

    def enter(self, key: str, record: JobRecord) -> None:
        """Count a job once, by the latest that is known of it."""
        self._charges[record.tag] = record.cost
        self._budget.spent = math.fsum(self._charges.values())
        if record.usage is None and self._remote is not None:
            self._open[record.tag] = key, record
        else:
            self._open.pop(record.tag, None)

    def read(self, waits: Sequence[float] = BACKOFF) -> list[JobRecord]:
        """Read the bills of ended jobs until they are final, and return those still pending."""
        remaining = iter(waits)
        while True:
            ended = [(key, record) for key, record in self._open.values() if record.ended]
            pending = [record for key, record in ended if not self._read(key, record)]
            if not pending or (wait := next(remaining, None)) is None:
                return pending
            pause(wait)

    def require_final(self) -> None:
        """Under a budget nothing more is submitted while the cost of an ended job is unknown."""
        if math.isfinite(self._budget.limit) and (pending := self.read(_PATIENCE)):
            raise BudgetError(
                f"not submitted: IBM's bill for job {pending[0].job_id} is still pending, so what "
                "is left of the budget is unknown. Run the same again later"
            )

    def time_limits(self, estimates: Sequence[float]) -> list[int | None]:
        """Share what is left of the budget among new jobs, in whole seconds, by their estimates."""
        if math.isinf(self._budget.limit):
            return [None] * len(estimates)
        running = [record for _, record in self._open.values()]
        promised = sum(max((job.max_execution_time or 0) - job.cost, 0) for job in running)
        left, total = self._budget.limit - self._budget.spent - promised, sum(estimates)
        shares = (max(int(round(left * own / total, 6)), math.ceil(own)) for own in estimates)
        return [min(share, MAX_JOB_SECONDS) for share in shares]

    def _read(self, key: str, record: JobRecord) -> bool:
        assert self._remote is not None
        try:
            usage = self._remote.usage(record)
        except RefusedError as error:
            _log.warning("%s; it counts by its estimate", error)
            del self._open[record.tag]
            return True
        except ExecutorError:
            return False
        if usage is not None:
            self.enter(key, billed := replace(record, usage=usage))
            self._journal.amend(key, billed)
        return usage is not None
