"""Waiting for jobs and reading them, through faults on the wire."""

import pytest
from qiskit import QuantumCircuit
from qiskit_ibm_runtime.circuit import MeasureReset, MidCircuitMeasure, MidCircuitReset, XSlowGate

from effgates.jobs import JobsFailedError
from effgates.scheduling import circuit_duration
from effgates_hardware import transport
from tests.support.ibm import DROP, SILENCE, flip
from tests.support.ibm.machine import EXTRA_NANOSECONDS


@pytest.mark.parametrize("step", ["batch", "status", "close", "jobs", "poll", "results", "metrics"])
def test_transient_failures_are_retried_and_one_job_is_paid(live, service, step):
    service.faults[step] = [502, 429, DROP, (503, "busy", {"Retry-After": "20"})]
    with live() as executor:
        assert executor.run([flip(0)], shots=10) == [{"01": 10}]
    assert service.waits == [1, 2, 4, 20]
    assert len(service.submitted) == 1


@pytest.mark.parametrize("step", ["backends", "poll"])
def test_a_request_that_gets_no_answer_is_made_again(live, service, monkeypatch, caplog, step):
    monkeypatch.setattr(transport, "READ_TIMEOUT", 0.5)
    service.faults[step] = [SILENCE]
    assert live().run([flip(0)], shots=10) == [{"01": 10}]
    assert "timed out" in caplog.text


def test_a_job_out_of_reach_is_collected_later(live, service):
    service.faults["poll"] = [DROP] * 7
    with pytest.raises(JobsFailedError, match="could not collect job job-1: no answer"):
        live().run([flip(0)], shots=10)
    assert live().run([flip(0)], shots=10) == [{"01": 10}]
    assert len(service.submitted) == 1


def test_a_long_queue_does_not_use_up_the_retries(live, service):
    service.queue_polls, service.faults["poll"] = 10, [DROP, None] * 10
    assert live().run([flip(0)], shots=10) == [{"01": 10}]
    assert service.waits == [1, 2] * 10


def test_counts_survive_missing_metadata(live, service):
    with live() as executor:
        service.faults.update(properties=[404], metrics=[None, 404], jobs=[403] * 2, close=[400])
        (counts,) = executor.run([flip(0)], shots=10)
    assert (counts, counts.calibrated_at) == ({"01": 10}, None)
    assert executor.spent == executor.estimate([flip(0)], shots=10)


def test_a_short_result_is_a_failure(live, service):
    service.faults["poll"] = [lambda: setattr(service.job("job-1"), "shots", 9)]
    with pytest.raises(JobsFailedError, match="too few"):
        live().run([flip(0)], shots=10)


def test_results_that_lag_are_waited_for(live, service):
    service.faults["results"] = [204] * 2
    assert live().run([flip(0)], shots=10) == [{"01": 10}]


@pytest.mark.parametrize(("empty_answers", "jobs"), [(7, 1), (8, 2)])
def test_missing_results_are_named_and_asked_for_before_paying_again(
    live, service, empty_answers, jobs
):
    service.faults["results", "job-1"] = [204] * empty_answers
    with pytest.raises(JobsFailedError, match="job-1 ended well, but the service has no results"):
        live().run([flip(0)], shots=10)
    assert live().run([flip(0)], shots=10) == [{"01": 10}]
    assert len(service.submitted) == jobs


@pytest.mark.parametrize(
    ("outcome", "words"),
    [
        (("Cancelled", "Instance limit reached", 1338), r"cancelled: Instance limit .*code 1338"),
        (("Failed", "Error in compilation", 1517), r"failed: Error in compilation \(code 1517"),
        (("Failed",), "failed: .*what the results say"),
    ],
)
def test_the_services_reason_is_passed_on(live, service, outcome, words):
    service.outcomes["job-1"] = outcome
    service.faults["results"] = [(200, "what the results say")]
    with pytest.raises(JobsFailedError, match=words):
        live().run([flip()], shots=10)


def test_refresh_reads_the_vendors_new_calibration(live, service):
    executor = live()
    before = executor.device
    service.machines["ibm_fractional"].retune("cx", (0, 1))
    executor.refresh()
    assert executor.device.calibrated_at > before.calibrated_at
    assert executor.device[0, 1]["cx"].error == pytest.approx(0.9 * before[0, 1]["cx"].error)
    assert "rzz" in executor.device[0, 1]


def with_ibms_own_instructions():
    circuit = QuantumCircuit(1, 4)
    circuit.append(XSlowGate(), [0])
    circuit.append(MidCircuitMeasure(), [0], [0])
    circuit.append(MeasureReset(), [0], [1])
    circuit.append(MidCircuitMeasure(), [0], [2])
    circuit.append(XSlowGate(), [0])
    circuit.append(MidCircuitReset(), [0])
    circuit.append(MidCircuitMeasure(), [0], [3])
    return circuit


def test_ibms_own_instructions_run_are_timed_and_are_paid_once(live, service):
    for executor in (live(), live()):
        assert executor.run([with_ibms_own_instructions()], shots=10) == [{"0011": 10}]
    ((sent,),) = (job.circuits for job in service.submitted)
    assert sent.count_ops() == {"xslow": 2, "measure_2": 3, "measure_reset": 1, "reset_2": 1}
    seconds = 1e-9 * sum(EXTRA_NANOSECONDS[step.name] for step in sent.data)
    twice = executor.estimate([sent.compose(sent)], shots=1)
    assert twice - executor.estimate([sent], shots=1) == pytest.approx(seconds)
    assert circuit_duration(sent, executor.device) == pytest.approx(seconds)


def test_local_mode_runs_a_mid_circuit_measurement(heron):
    circuit = QuantumCircuit(1, 2)
    for clbit in (0, 1):
        circuit.x(0)
        circuit.append(MidCircuitMeasure(), [0], [clbit])
    (counts,) = heron.run([circuit], shots=100)
    assert max(counts, key=counts.get) == "01"
