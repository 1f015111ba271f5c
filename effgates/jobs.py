"""What callers see of an executor that pays for its jobs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import TYPE_CHECKING

from effgates.errors import EffgatesError, ExecutorError

if TYPE_CHECKING:  # The command line imports this module before it needs Qiskit.
    from qiskit import QuantumCircuit

    from effgates.executor import Counts, Executor


class JobCounts(dict[str, int]):
    """Counts, with the job that gave them and the vendor's calibration time when it ran."""

    def __init__(
        self, counts: Mapping[str, int], job_id: str, calibrated_at: datetime | None
    ) -> None:
        super().__init__(counts)
        self.job_id = job_id
        self.calibrated_at = calibrated_at


class DryRun(EffgatesError):
    """A dry run stopped where it would have submitted. The message gives the estimate."""


class BudgetError(ExecutorError):
    """The work would take more QPU time than is left of the budget. Nothing was submitted."""


class JobsFailedError(ExecutorError):
    """Some jobs failed. ``counts`` has each circuit's counts, or ``None`` where they are lost."""

    def __init__(self, message: str, counts: Sequence[Counts | None] = ()) -> None:
        super().__init__(message)
        self.counts = list(counts)


def check_cost(
    executor: Executor, circuits: Sequence[QuantumCircuit], shots: int, *, calls: int = 1
) -> None:
    """Show an executor all of a task that will reach it in ``calls`` calls of ``run``.

    A dry run then reports the whole cost, and a task over budget stops before it starts.
    """
    if hasattr(executor, "check_cost"):
        executor.check_cost(circuits, shots, calls=calls)


def finish(executor: Executor) -> None:
    """Tell an executor that its results so far are safe, so that it stops keeping their jobs."""
    if hasattr(executor, "finish"):
        executor.finish()
