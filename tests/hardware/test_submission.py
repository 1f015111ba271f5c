"""One submission makes one job, and a task stays in one batch."""

import pytest
from qiskit_ibm_runtime import QiskitRuntimeService

from effgates.jobs import JobsFailedError
from effgates.pulses import PulseGate
from effgates_hardware import IBMExecutor
from tests.support.ibm import DROP, flip

NOT_LISTED = (200, {"jobs": [], "count": 0})


def statuses(service):
    return [job.state["status"] for job in service.submitted]


def test_a_job_is_untwirled_tagged_and_in_a_batch(live, service, journal):
    with live() as executor:
        circuit = flip()
        circuit.append(PulseGate(executor.pulses((0, 1), [0.4])[0]), [0, 1])
        executor.run([circuit], shots=10)
    ((job,), batch) = service.submitted, service.batches["batch-1"]
    assert (batch["mode"], batch["accepting_jobs"]) == ("batch", False)
    assert job.posted["tags"][1] in next(journal.rglob("*.json")).read_text()
    assert (job.shots, job.circuits[0].get_instructions("rzz")[0].params) == (10, [0.4])
    twirling = job.program.passthrough_data["post_processor"]["options"]["twirling"]
    assert (twirling["enable_gates"], twirling["enable_measure"]) == (False, False)


@pytest.mark.parametrize("fault", [500, 503, 504, 524, DROP])
def test_a_job_whose_answer_is_lost_is_not_posted_again(live, service, fault):
    service.faults["answer"] = [fault] * 6
    assert live().run([flip(0)], shots=10) == [{"01": 10}]
    assert service.steps.count("request") == len(service.submitted) == 1


@pytest.mark.parametrize(("fault", "waits"), [(502, [1, 2, 4, 8]), (429, [1])])
def test_a_post_that_made_no_job_is_repeated(live, service, fault, waits):
    service.faults["request"] = [fault]
    assert live().run([flip(0)], shots=10) == [{"01": 10}]
    assert (len(service.submitted), service.waits) == (1, waits)


def test_a_listing_that_lags_is_waited_for(live, service):
    service.faults.update(answer=[504], jobs=[NOT_LISTED] * 3)
    live().run([flip(0)], shots=10)
    assert len(service.submitted) == 1


def test_nothing_is_resubmitted_while_the_first_attempt_is_in_doubt(live, service):
    service.faults.update(answer=[504], jobs=[503] * 6)
    with pytest.raises(JobsFailedError, match="could not submit"):
        live().run([flip(0)], shots=10)
    assert service.waits == [1, 2, 4, 8, 16, 32]
    assert live().run([flip(0)], shots=10) == [{"01": 10}]
    assert len(service.submitted) == 1


def test_a_twin_is_cancelled_and_reported(live, service, caplog):
    service.faults["answer"] = [service.duplicate]
    executor = live()
    assert executor.run([flip(0)], shots=10)[0].job_id == "job-1"
    assert statuses(service) == ["Completed", "Cancelled"]
    assert caplog.text.count("its twin job-2, which is now cancelled") == 1
    assert executor.spent == service.billed


def test_of_two_twins_the_one_that_has_run_is_kept(live, service):
    late = [NOT_LISTED] * 4 + [lambda: service.run(service.job("job-1"))]
    service.faults.update(answer=[504], jobs=late)
    assert live().run([flip(0)], shots=10)[0].job_id == "job-1"
    assert statuses(service) == ["Completed", "Cancelled"]


def test_a_twin_that_ran_unseen_is_reported_and_counted(live, service, caplog):
    service.faults["poll"] = [lambda: service.duplicate() or service.run(service.job("job-2"))]
    executor = live()
    executor.run([flip(0)], shots=10)
    assert "twin job-2, which has ended already" in caplog.text
    assert executor.spent == 2 * service.billed


def test_a_twin_from_an_earlier_process_is_found_too(live, service):
    service.faults.update(answer=[504], jobs=[503] * 6 + [NOT_LISTED])
    with pytest.raises(JobsFailedError):
        live().run([flip(0)], shots=10)
    live().run([flip(0)], shots=10)
    assert statuses(service) == ["Cancelled", "Completed"]


def test_a_programs_own_calls_keep_runtimes_retries(service):
    account = QiskitRuntimeService()
    executor = IBMExecutor(account.backend("ibm_fixed"))
    service.faults["allowance"] = [502]
    assert account.usage() == {}
    service.faults["answer"] = [502]
    executor.run([flip()], shots=10)
    assert len(service.submitted) == 1


def test_all_calls_share_a_batch_until_the_run_is_finished(live, service):
    executor = live()
    for qubit in (0, 1):
        executor.run([flip(qubit)], shots=10)
    executor.finish()
    executor.run([flip()], shots=10)
    assert [job.posted["session_id"][-1] for job in service.submitted] == ["1", "1", "2"]
    assert [batch["accepting_jobs"] for batch in service.batches.values()] == [False, True]


def test_a_batch_that_expired_between_calls_is_replaced(live, service):
    executor = live()
    executor.run([flip(0)], shots=10)
    service.expire_batches()
    assert executor.run([flip(1)], shots=10) == [{"10": 10}]
    assert (statuses(service), len(service.batches)) == (["Completed"] * 2, 2)


def test_jobs_that_an_expiring_batch_drops_run_in_the_next(live, service, small_jobs):
    service.faults["poll", "job-2"] = [service.expire_batches]
    executor = live()
    assert executor.run([flip(), flip(0), flip(1)], shots=10)[2] == {"10": 10}
    assert statuses(service) == ["Completed", "Failed", "Completed"]
    assert executor.spent == 2 * service.billed


def test_batches_that_never_run_a_job_are_given_up(live, service):
    service.faults["answer"] = [service.expire_batches] * 9
    with pytest.raises(JobsFailedError, match="batch expired: Session has been closed"):
        live().run([flip()], shots=10)
    assert len(service.batches) == 3


def test_a_refused_token_is_not_retried(live, service):
    service.faults["request"] = [401]
    with pytest.raises(JobsFailedError, match="401"):
        live().run([flip()], shots=10)
    assert (service.waits, service.steps.count("request")) == ([], 1)
