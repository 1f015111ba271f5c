"""What callers see of an executor that pays for its jobs."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from typing import TYPE_CHECKING

from effgates.errors import EffgatesError, ExecutorError
from effgates.protocols import Metered, optional

if TYPE_CHECKING:  # The command line imports this module before it needs Qiskit.
    from qiskit import QuantumCircuit

    from effgates.device import GateRecord
    from effgates.executor import Counts, Executor

SHOTS_PER_SECOND = 4000
"""IBM's default repetition rate, by which shots are turned into QPU time."""


class JobCounts(dict[str, int]):
    """Counts, with the job that gave them and the vendor's calibration time when it ran.

    Args:
        counts: By bit string.
        job_id: The job's id, or several joined by commas if the shots were split.
        calibrated_at: When the vendor had last updated any property of the device.
        resumed_from: When an earlier, unfinished run submitted the job, and so how old the counts
            may be. It is ``None`` for fresh counts.
        gate_records: The vendor's own records of the gates that the job used, when it ran. A gate
            has two if it was retuned between jobs that shared the shots.
    """

    def __init__(
        self,
        counts: Mapping[str, int],
        job_id: str,
        calibrated_at: datetime | None,
        resumed_from: datetime | None = None,
        gate_records: Sequence[GateRecord] = (),
    ) -> None:
        super().__init__(counts)
        self.job_id = job_id
        self.calibrated_at = calibrated_at
        self.resumed_from = resumed_from
        self.gate_records = tuple(gate_records)


class DryRun(EffgatesError):
    """A dry run stopped where it would have submitted. The numbers are kept as attributes.

    Args:
        message: The estimate, in words.
        seconds: The QPU time that the work would take.
        paid: Beside that, the seconds that an unfinished run has already paid for it.
    """

    def __init__(self, message: str, seconds: float = 0.0, paid: float = 0.0) -> None:
        super().__init__(message)
        self.seconds = seconds
        self.paid = paid


class BudgetError(ExecutorError):
    """The work would take more QPU time than is left of the budget. Nothing was submitted."""


class JobsFailedError(ExecutorError):
    """Some jobs failed.

    Args:
        message: Which, and why.
        counts: Each circuit's counts, or ``None`` where they are lost. It is kept as an attribute.
    """

    def __init__(self, message: str, counts: Sequence[Counts | None] = ()) -> None:
        super().__init__(message)
        self.counts = list(counts)


def check_cost(
    executor: Executor, circuits: Sequence[QuantumCircuit], shots: int, *, calls: int = 1
) -> None:
    """Show an executor all of a task that will reach it in ``calls`` calls of ``run``.

    A dry run then reports the whole cost, and a task over budget stops before it starts.

    Args:
        executor: Any executor. One that does not pay is not asked.
        circuits: All of the task's, or stand-ins of the same length.
        shots: For each circuit.
        calls: Each costs the overhead of a job.

    Raises:
        DryRun: This is a dry run.
        BudgetError: The task would take more than is left.
    """
    if check := optional(executor, Metered.check_cost):
        check(circuits, shots, calls=calls)


def check_total(executor: Executor, parts: Mapping[str, Callable[[], object]]) -> None:
    """Price a task's named parts together, so that none is paid for unless all fit the budget.

    Args:
        executor: Any executor. One that does not pay is not asked.
        parts: The executor may call each, and stops it at its first ``check_cost`` or ``run``.

    Raises:
        DryRun: This is a dry run.
        BudgetError: Together they would take more than is left.
    """
    if check := optional(executor, Metered.check_total):
        check(parts)


def receipt(executor: Executor) -> Callable[[], None]:
    """A function to call once the counts that arrive from now on are saved on disk.

    A resumed task does not ask for saved counts again. Their jobs would stay in the executor's
    journal after it, and be taken for those of a later task.

    Args:
        executor: Any executor.

    Returns:
        The function, which does nothing for an executor without a journal.
    """
    issue = optional(executor, Metered.receipt)
    return issue() if issue else lambda: None


def finish(executor: Executor) -> None:
    """Tell an executor that its results so far are safe, so that it stops keeping their jobs.

    Args:
        executor: Any executor. One that does not pay is not told.
    """
    if declare_safe := optional(executor, Metered.finish):
        declare_safe()
