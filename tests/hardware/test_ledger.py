"""QPU time is spent within the budget, and never twice."""

import json
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import pytest
from qiskit.circuit.classical import expr
from qiskit_ibm_runtime import QiskitRuntimeService

from effgates.errors import BusyError, InputError
from effgates.jobs import BudgetError, DryRun, JobsFailedError, check_cost, check_total, receipt
from effgates_hardware import IBMExecutor
from effgates_hardware.planning import JobLimits
from tests.support.ibm import SILENCE, Killed, flip

pytestmark = pytest.mark.usefixtures("small_jobs")

CIRCUITS = [flip(), flip(0), flip(1), flip(0, 1), flip(1, 0, 1)]
COUNTS = [{"00": 10}, {"01": 10}, {"10": 10}, {"11": 10}, {"01": 10}]


def records(folder):
    return [json.loads(path.read_text()) for path in folder.glob("*.json")]


def test_work_is_split_by_the_limits_and_joined_again(live, service):
    results = live().run(CIRCUITS[:3], shots=28)
    assert results == [{"00": 28}, {"01": 28}, {"10": 28}]
    sizes = [(len(job.circuits), job.shots) for job in service.submitted]
    assert sizes == [(1, 20), (1, 20), (1, 20), (2, 8), (1, 8)]
    assert len(service.batches) == 1
    assert results[1].job_id == "job-2,job-4"


def test_jobs_that_were_split_by_the_stated_limits_are_still_found(live, service, monkeypatch):
    service.machines["ibm_fractional"].configuration["max_experiments"] = 1
    with monkeypatch.context() as earlier:
        earlier.setattr(JobLimits, "of", lambda backend: JobLimits(circuits=1))
        live().run(CIRCUITS[:2], shots=10)
    assert live().run(CIRCUITS[:2], shots=10) == COUNTS[:2]
    assert len(service.submitted) == 2


def test_one_bad_circuit_keeps_all_from_being_submitted(live, service):
    bad = flip()
    bad.h(0)
    with pytest.raises(InputError, match=r"circuit 5 .*no 'h'"):
        live().run([*CIRCUITS, bad], shots=10)
    assert not service.batches


def test_a_dry_run_prices_the_work_and_leaves_no_trace(live, service, journal):
    with pytest.raises(DryRun, match=r"50 shots in 3 jobs would take about 6\.0 s"):
        live(dry_run=True).run(CIRCUITS, shots=10)
    with pytest.raises(DryRun, match=r"50 shots in 5 jobs would take about 10\.0 s"):
        check_cost(live(dry_run=True), CIRCUITS, 10, calls=5)
    assert not service.batches
    assert not journal.exists()


def test_the_default_budget_holds_until_it_is_raised(live, service):
    many = [flip()] * 60
    with pytest.raises(BudgetError, match=r"60\.0 s of 60 s are left.*at least 61 with --budget"):
        live().run(many, shots=10)
    with pytest.raises(BudgetError):
        check_cost(live(), many, 10)
    assert not service.batches
    check_cost(live(budget=61), many, 10)


def test_the_budget_covers_all_calls_at_the_billed_time(live, service):
    executor = live(budget=10)
    executor.run([flip()], shots=10)
    assert executor.spent == service.billed
    service.billed = 7
    executor.run([flip(0)], shots=10)
    assert executor.spent == pytest.approx(9, abs=0.01)
    with pytest.raises(BudgetError):
        executor.run([flip(1)], shots=10)
    assert len(service.submitted) == 2


def test_starting_again_does_not_renew_the_budget(live, service):
    for executor in (live(budget=3), live(budget=3)):
        executor.run([flip()], shots=10)
        with pytest.raises(BudgetError, match="at least 5 "):
            executor.run([flip(0)], shots=10)
    live(budget=3).run(CIRCUITS[:2], shots=10)
    with pytest.raises(BudgetError, match="at least 5 "):
        live(budget=3).run(CIRCUITS[:3], shots=10)
    assert len(service.submitted) == 2


def test_parts_that_fit_alone_are_refused_together(live, service):
    executor = live(budget=5)
    parts = {name: lambda: executor.run([flip()], shots=10) for name in "abc"}
    with pytest.raises(BudgetError, match=r"(?s)\nc: 10 shots.*In all: about 6\.0 s.*at least 7 "):
        check_total(executor, parts)
    del parts["c"]
    check_total(executor, parts)
    assert not service.batches
    assert parts["a"]() == [{"00": 10}]


def test_a_receipt_retires_only_the_jobs_after_it(live, service, journal):
    executor = live()
    executor.run([flip()], shots=10)
    saved = receipt(executor)
    executor.run([flip(0)], shots=10)
    saved()
    assert [record["job_id"] for record in records(journal)] == ["job-1"]


def test_resumed_counts_tell_their_age(live, service, journal):
    assert live().run([flip()], shots=10)[0].resumed_from is None
    (counts,), (record,) = live().run([flip()], shots=10), records(journal)
    assert counts.resumed_from == datetime.fromisoformat(record["submitted_at"])


def test_a_dynamic_circuit_is_known_again_when_it_is_built_again(live):
    def digest(angle):
        circuit = flip()
        seen = circuit.add_var("seen", expr.lift(circuit.clbits[0]))
        with circuit.if_test(seen):
            circuit.rzz(angle, 0, 1)
        return live()._plan([circuit], 10)[0].digest

    assert digest(0.5) == digest(0.5) != digest(0.5 + 1e-12)


def test_ids_are_on_disk_before_any_waiting(live, service, journal):
    seen = []
    service.faults["poll"] = [lambda: seen.extend(records(journal))]
    live().run(CIRCUITS, shots=10)
    assert sorted(record["job_id"] for record in seen) == ["job-1", "job-2", "job-3"]


@pytest.mark.parametrize("step", ["request", "answer", "poll", "results", "metrics"])
@pytest.mark.parametrize("job", ["job-1", "job-3"])
def test_a_run_killed_at_any_step_pays_once(live, service, step, job):
    service.faults[step, job] = [Killed()]
    with pytest.raises(Killed):
        live().run(CIRCUITS, shots=10)
    assert live().run(CIRCUITS, shots=10) == COUNTS
    assert len(service.submitted) == 3


def test_an_equal_process_is_refused_until_the_first_is_killed(
    live, service, journal, pytestconfig
):
    script = f"""
from tests.support.ibm import flip
from tests.support.ibm.fence import fence
from effgates_hardware import IBMExecutor
fence({service.server.port})
IBMExecutor("ibm_fractional", journal={str(journal)!r}).run([flip(1)], shots=10)
"""
    polling = threading.Event()
    service.faults["poll"] = [lambda: polling.set() or SILENCE]
    with subprocess.Popen([sys.executable, "-c", script], cwd=pytestconfig.rootpath) as first:
        try:
            assert polling.wait(120)
            with pytest.raises(BusyError, match="another effgates command is running the same"):
                live().run([flip(1)], shots=10)
            assert live().run([flip(0)], shots=10) == [{"01": 10}]
        finally:
            first.kill()
    assert live(budget=0).run([flip(1)], shots=10) == [{"10": 10}]
    assert len(service.submitted) == 2


def test_an_equal_run_is_refused_even_after_the_first_jobs_are_retired(live, service):
    first, second = live(), live()
    saved = receipt(first)
    for circuit in CIRCUITS[:3]:
        first.run([circuit], shots=10)
    saved()
    with ThreadPoolExecutor(1) as other:
        with pytest.raises(BusyError):
            other.submit(second.run, CIRCUITS[:1], 10).result()
        first.finish()
        assert other.submit(second.run, CIRCUITS[:1], 10).result()[0].job_id == "job-4"


def test_one_calibration_does_not_get_anothers_counts(service):
    account, names = QiskitRuntimeService(), (None, "monday", "tuesday", "monday")
    backends = [account.backend("ibm_fixed", calibration_id=name) for name in names]
    ids = [IBMExecutor(backend).run([flip()], shots=10)[0].job_id for backend in backends]
    assert ids == ["job-1", "job-2", "job-3", "job-2"]
    assert [job.posted.get("calibration_id") for job in service.submitted] == list(names[:3])


def test_asking_twice_measures_twice_and_both_resume(live, service, caplog):
    for executor in (live(), live()):
        ids = [executor.run([flip()], shots=10)[0].job_id for _ in range(2)]
        assert ids == ["job-1", "job-2"]
    assert caplog.text.count("that an unfinished run submitted") == 2


def test_a_finished_run_is_archived_and_not_reused(live, service, journal):
    with live() as executor:
        executor.run([flip()], shots=10)
    with pytest.raises(Killed), live() as executor:  # noqa: PT012
        assert executor.run([flip()], shots=10)[0].job_id == "job-2"
        raise Killed
    assert [record["job_id"] for record in records(journal / "finished")] == ["job-1"]
    assert [record["job_id"] for record in records(journal)] == ["job-2"]


@pytest.mark.parametrize(
    "change", [{"shots": 11}, {"name": "ibm_fixed"}, {"seed": 2}, {"circuit": flip(0)}]
)
def test_other_work_is_not_taken_for_the_same(live, service, change):
    def run(name="ibm_fractional", seed=1, circuit=CIRCUITS[0], shots=10):
        live(name, seed=seed).run([circuit], shots=shots)

    run()
    run(**change)
    assert len(service.submitted) == 2


def test_failed_and_cancelled_jobs_are_reported_and_the_rest_kept(live, service):
    service.outcomes = {"job-1": ("Failed", "Error code 1517"), "job-3": ("Cancelled",)}
    with pytest.raises(JobsFailedError) as caught:
        live().run(CIRCUITS, shots=10)
    assert "job job-1 failed: Error code 1517; job job-3 was cancelled" in str(caught.value)
    assert caught.value.counts == [None, None, *COUNTS[2:4], None]
    results = live().run(CIRCUITS, shots=10)
    assert results == COUNTS
    assert [counts.job_id for counts in results[::2]] == ["job-4", "job-2", "job-5"]


def test_a_refused_submission_keeps_the_jobs_before_it(live, service):
    service.faults["request"] = [None, (400, "no time left on the plan")]
    with pytest.raises(JobsFailedError, match=r"2 of 3 jobs.*no time left on the plan") as caught:
        live().run(CIRCUITS, shots=10)
    assert caught.value.counts == [*COUNTS[:2], None, None, None]
    assert service.waits == []


def test_a_job_that_the_service_forgot_is_reported_before_it_is_paid_again(live, service):
    service.faults["poll"] = [Killed()]
    with pytest.raises(Killed):
        live().run([flip()], shots=10)
    service.submitted.clear()
    with pytest.raises(JobsFailedError, match="job-1 is unknown to the service"):
        live().run([flip()], shots=10)
    assert live().run([flip()], shots=10) == [{"00": 10}]


def test_each_result_has_the_calibration_time_of_its_own_job(live, service):
    machine = service.machines["ibm_fractional"]
    first = datetime.fromisoformat(machine.properties()["last_update_date"])
    service.faults["results", "job-1"] = [lambda: machine.update_t1(4)]
    for executor in (live(), live()):
        times = [counts.calibrated_at for counts in executor.run(CIRCUITS[:3], shots=10)]
        second = datetime.fromisoformat(machine.properties()["last_update_date"])
        assert times == [first, first, second]


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text[:40], "json"),
        (lambda text: json.dumps(json.loads(text) | {"version": 3}), "version 3"),
        (lambda text: json.dumps(json.loads(text) | {"counts": [{"00": 3}]}), "10 shots"),
    ],
)
def test_a_damaged_record_stops_the_run_and_is_not_paid_again(
    live, service, journal, damage, cause
):
    live().run([flip()], shots=10)
    (path,) = journal.glob("*.json")
    path.write_text(damage(path.read_text()))
    with pytest.raises(InputError, match=cause):
        live().run([flip()], shots=10)
    assert len(service.submitted) == 1


def test_nothing_is_submitted_that_cannot_be_recorded(live, service, journal):
    journal.write_text("a file where the folder should be")
    with pytest.raises(InputError, match="cannot keep the job journal"):
        live().run([flip()], shots=10)
    assert not service.submitted
