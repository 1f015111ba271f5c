import subprocess
import sys

import pytest
from qiskit_ibm_runtime import QiskitRuntimeService

from effgates.errors import ExecutorError, InputError
from effgates_hardware import IBMExecutor
from tests.support.ibm import DROP


def stop_message(live, name):
    with pytest.raises(ExecutorError) as caught:
        live(name)
    message = str(caught.value)
    assert "fake_brisbane" in message
    assert "--executor=sim" in message
    assert "\n" not in message
    assert len(message) < 350
    return message


def test_a_retired_backend_is_asked_for_and_explained(live, service):
    message = stop_message(live, "ibm_brisbane")
    assert "backends" in service.steps
    assert "does not list it" in message
    assert "retired ibm_brisbane on 2025-11-03" in message
    assert "ibm_fixed, ibm_fractional" in message


def test_an_unknown_backend_is_not_called_retired(live):
    assert "retired" not in stop_message(live, "ibm_nowhere")


def test_a_missing_account_is_named(live, monkeypatch):
    monkeypatch.delenv("QISKIT_IBM_TOKEN")
    assert "no IBM Quantum account" in stop_message(live, "ibm_fez")


def test_signing_in_is_retried_but_a_refusal_is_not(live, service):
    service.faults["search"] = [DROP, 403]
    assert "could not sign in to IBM Quantum" in stop_message(live, "ibm_fixed")
    assert service.waits == [1]


@pytest.mark.parametrize("instance", ["saved", "chosen by Runtime"])
@pytest.mark.parametrize(
    ("step", "faults"), [("backends", [429]), ("backends", [None, 429]), ("configuration", [429])]
)
def test_a_busy_service_is_not_taken_to_lack_the_backend(
    live, service, monkeypatch, instance, step, faults
):
    if instance != "saved":
        monkeypatch.delenv("QISKIT_IBM_INSTANCE")
    service.faults[step] = list(faults)
    assert live().device.name == "ibm_fractional"


@pytest.mark.parametrize("status", [429, 403])
def test_a_look_up_that_keeps_failing_is_reported_as_such(live, service, status):
    service.faults["backends"] = [None] + [status] * 9
    assert f"could not ask for the backend: HTTP {status}" in stop_message(live, "ibm_fixed")


@pytest.mark.parametrize(("name", "fractional"), [("ibm_fractional", True), ("ibm_fixed", False)])
def test_a_listed_backend_is_live(live, name, fractional):
    executor = live(name)
    assert executor.capabilities.fractional == fractional
    assert not executor.capabilities.simulated
    assert not executor.device.simulated
    assert bool(executor.pulses((0, 1), [0.5])) == fractional


def test_a_given_service_replaces_the_saved_account(service, monkeypatch):
    account = QiskitRuntimeService()
    monkeypatch.delenv("QISKIT_IBM_TOKEN")
    assert IBMExecutor("ibm_fixed", service=account).device.name == "ibm_fixed"


def test_no_backend_is_chosen_silently():
    with pytest.raises(InputError, match="needs --backend"):
        IBMExecutor()
    with pytest.raises(InputError, match=r"no fake backend 'fake_sherbroke'.*fake_sherbrooke"):
        IBMExecutor("fake_sherbroke")


def test_pytest_stops_with_one_line_without_an_account(
    service, monkeypatch, tmp_path, pytestconfig
):
    monkeypatch.delenv("QISKIT_IBM_TOKEN")
    monkeypatch.setenv("PYTHONPATH", str(pytestconfig.rootpath))
    fenced = f"from tests.support.ibm.fence import fence\nfence({service.server.port})"
    (tmp_path / "conftest.py").write_text(fenced)
    (tmp_path / "test_nothing.py").write_text("def test_nothing(): pass")
    options = ["-p", "effgates.testing", "--executor=ibm", "--backend", "ibm_brisbane"]
    result = subprocess.run(
        [sys.executable, "-m", "pytest", *options], cwd=tmp_path, capture_output=True, text=True
    )
    assert result.returncode == pytest.ExitCode.USAGE_ERROR
    (line,) = result.stderr.strip().splitlines()
    assert "no IBM Quantum account" in line
    assert "retired" in line
    assert "passed" not in result.stdout
