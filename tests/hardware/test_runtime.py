"""Faults at the boundary with Runtime."""

from dataclasses import replace
from datetime import UTC, datetime
from unittest.mock import MagicMock

import pytest
import requests
from qiskit_ibm_runtime import IBMBackend, QiskitRuntimeService
from qiskit_ibm_runtime.api.exceptions import RequestsApiError
from qiskit_ibm_runtime.exceptions import IBMNotAuthorizedError, RuntimeJobTimeoutError
from qiskit_ibm_runtime.fake_provider import FakeFractionalBackend

from effgates.jobs import JobsFailedError
from effgates.pulses import PulseGate
from effgates_hardware import IBMExecutor
from tests.support.runtime import TOKEN, Killed, flip, http_error

TRANSIENT = [http_error(502), http_error(429), RequestsApiError("no answer"), requests.Timeout()]


@pytest.mark.parametrize("step", ["batch", "request", "answer", "close", "wait", "result"])
def test_transient_failures_are_retried_and_one_job_is_paid(live, service, step):
    service.faults[step] = TRANSIENT[:1] if step == "answer" else list(TRANSIENT)
    assert live().run([flip(0)], shots=10) == [{"01": 10}]
    assert service.waits == ([1] if step == "answer" else [1, 2, 4, 8])
    assert len(service.submitted) == 1


def test_nothing_is_resubmitted_while_the_first_attempt_is_in_doubt(live, service):
    service.faults["answer"] = [http_error(504)]
    service.faults["jobs"] = [http_error(503)] * 6
    with pytest.raises(JobsFailedError, match="could not submit"):
        live().run([flip(0)], shots=10)
    assert service.waits == [1, 2, 4, 8, 16, 32]
    assert live().run([flip(0)], shots=10) == [{"01": 10}]
    assert len(service.submitted) == 1


def test_a_job_out_of_reach_is_collected_later(live, service):
    service.faults["wait"] = [ConnectionError("network is down")] * 7
    with pytest.raises(JobsFailedError, match="could not collect job job-1: network is down"):
        live().run([flip(0)], shots=10)
    assert live().run([flip(0)], shots=10) == [{"01": 10}]
    assert len(service.submitted) == 1


def test_a_long_queue_does_not_use_up_the_retries(live, service):
    service.faults["wait"] = [ConnectionError(), RuntimeJobTimeoutError("still queued")] * 20
    assert live().run([flip(0)], shots=10) == [{"01": 10}]
    assert service.waits == [1] * 20


def test_a_refused_token_is_not_retried(live, service):
    error = IBMNotAuthorizedError("401 Unauthorized")
    error.__cause__ = requests.HTTPError()
    service.faults["request"] = [error]
    with pytest.raises(JobsFailedError, match="401"):
        live().run([flip()], shots=10)
    assert service.waits == []


def test_counts_survive_missing_metadata(live, service):
    service.faults["properties"] = [http_error(404)]
    service.faults["close"] = [http_error(404)]
    (counts,) = live().run([flip(0)], shots=10)
    assert (counts, counts.calibrated_at) == ({"01": 10}, None)


def test_a_short_result_is_a_failure(live, service):
    service.faults["result"] = [lambda: setattr(service.submitted[0], "shots", 9)]
    with pytest.raises(JobsFailedError, match="too few"):
        live().run([flip(0)], shots=10)


def test_runtimes_own_sampler_sends_an_untwirled_tagged_job_in_a_batch(journal):
    """Runtime's real backend, Batch and Sampler, over a mock of the service."""
    snapshot = FakeFractionalBackend()
    service, client = MagicMock(spec=QiskitRuntimeService, is_local=False), MagicMock()
    service.active_account.return_value = {"token": TOKEN}
    service._get_api_client.return_value = client
    service._run.side_effect = Killed
    client.backend_properties.return_value = snapshot.properties().to_dict()
    client.create_session.return_value = {"id": "batch-1"}
    backend = IBMBackend(snapshot.configuration(), service, client)
    executor = IBMExecutor(backend, seed=1)
    circuit = flip()
    circuit.append(PulseGate(executor.pulses((0, 1), [0.4])[0]), [0, 1])
    with pytest.raises(Killed):
        executor.run([circuit], shots=10)

    sent = service._run.call_args.kwargs
    assert client.create_session.call_args.args[-1] == "batch"
    assert sent["session_id"] == "batch-1"
    assert sent["options"]["job_tags"][1] in next(journal.glob("*.json")).read_text()
    program = sent["inputs"]["quantum_program"]
    assert program["shots"] == 10
    assert [item["item_type"] for item in program["items"]] == ["circuit"]
    twirling = program["passthrough_data"]["post_processor"]["options"]["twirling"]
    assert (twirling["enable_gates"], twirling["enable_measure"]) == (False, False)
    client.close_session.assert_called_once_with("batch-1")


def test_refresh_reads_the_vendors_new_calibration(live, monkeypatch):
    executor, asked = live(), []
    newer = replace(executor.device, calibrated_at=datetime(2027, 1, 1, tzinfo=UTC))
    monkeypatch.setattr(executor.backend, "refresh", lambda: asked.append(True), raising=False)
    monkeypatch.setattr("effgates_hardware.executor.device_from_backend", lambda *_, **__: newer)
    executor.refresh()
    assert (asked, executor.device) == ([True], newer)
