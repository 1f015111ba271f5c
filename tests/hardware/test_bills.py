"""The budget holds by what IBM bills, however late, and IBM is asked to enforce it."""

import json

import pytest

from effgates.jobs import BudgetError, JobsFailedError
from effgates_hardware import IBMExecutor
from tests.support.ibm import Killed, flip


@pytest.mark.parametrize("pending_readings", [0, 3, 12])
def test_a_pending_bill_is_read_until_it_is_final(live, service, journal, pending_readings):
    service.billed, service.pending_readings = 9, pending_readings
    executor = live(budget=10)
    executor.run([flip()], shots=10)
    with pytest.raises(BudgetError, match=r"1\.0 s of 10 s are left"):
        executor.run([flip(0)], shots=10)
    assert (executor.spent, len(service.submitted)) == (9, 1)
    assert [json.loads(path.read_text())["usage"] for path in journal.glob("*.json")] == [9]


def test_nothing_more_is_submitted_while_a_bill_stays_pending(live, service):
    def both(executor):
        return [executor.run([flip(qubit)], shots=10) for qubit in (0, 1)]

    service.pending_readings = 1000
    with pytest.raises(BudgetError, match="bill for job job-1 is still pending"):
        both(live())
    assert len(service.submitted) == 1
    service.pending_readings = 0
    both(executor := live())
    assert (executor.spent, len(service.submitted)) == (2 * service.billed, 2)


def test_ibm_stops_a_job_at_the_budget(live, service):
    service.billed, executor = 40, live(budget=10)
    with pytest.raises(JobsFailedError, match="stopped at its 10 s of the budget: RAN TOO LONG"):
        executor.run([flip()], shots=10)
    with pytest.raises(BudgetError):
        executor.run([flip()], shots=10)
    assert executor.spent == sum(job.seconds for job in service.submitted) == 10


def test_jobs_that_run_together_share_what_is_left(live, service, small_jobs):
    service.billed, executor = 7, live(budget=38)
    executor.run([flip()], shots=10)
    executor.run([flip(0)] * 6, shots=10)
    assert [job.posted["cost"] for job in service.submitted] == [38, 10, 10, 10]


def test_a_resumed_run_leaves_running_jobs_their_share(live, service, small_jobs):
    service.faults["request", "job-2"] = [Killed()]
    with pytest.raises(Killed):
        live(budget=21).run([flip(0)] * 4, shots=10)
    live(budget=21).run([flip(0)] * 4, shots=10)
    assert [job.posted["cost"] for job in service.submitted] == [10, 11]


def test_no_limit_is_above_the_services_own(service):
    IBMExecutor("ibm_fixed", budget=1e6).run([flip()], shots=10)
    assert service.submitted[0].posted["cost"] == 3 * 3600
