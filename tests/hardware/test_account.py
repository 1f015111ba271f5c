import os
import subprocess
import sys

import pytest
from qiskit_ibm_runtime.accounts import AccountNotFoundError

from effgates.errors import ExecutorError, InputError
from effgates_hardware import IBMExecutor
from tests.support.runtime import http_error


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
    asked = []
    service.faults["backend"] = [lambda: asked.append(True)]
    message = stop_message(live, "ibm_brisbane")
    assert asked
    assert "does not list it" in message
    assert "retired ibm_brisbane on 2025-11-03" in message
    assert "ibm_fixed, ibm_fractional" in message


def test_an_unknown_backend_is_not_called_retired(live):
    assert "retired" not in stop_message(live, "ibm_nowhere")


def test_a_missing_account_is_named(live, service):
    service.faults["sign in"] = [AccountNotFoundError("Unable to find account.")]
    assert "no IBM Quantum account" in stop_message(live, "ibm_fez")


def test_signing_in_is_retried_but_a_refusal_is_not(live, service):
    service.faults["sign in"] = [ConnectionError("reset"), http_error(403, "forbidden")]
    assert "could not sign in to IBM Quantum" in stop_message(live, "ibm_fixed")
    assert service.waits == [1]


@pytest.mark.parametrize(("name", "fractional"), [("ibm_fractional", True), ("ibm_fixed", False)])
def test_a_listed_backend_is_live(live, name, fractional):
    executor = live(name)
    assert executor.capabilities.fractional == fractional
    assert not executor.capabilities.simulated
    assert not executor.device.simulated
    assert bool(executor.pulses((0, 1), [0.5])) == fractional


def test_a_given_service_replaces_the_saved_account(service):
    service.faults["sign in"] = [AccountNotFoundError("Unable to find account.")]
    assert IBMExecutor("ibm_fixed", service=service).device.name == "ibm_fixed"


def test_no_backend_is_chosen_silently():
    with pytest.raises(InputError, match="needs --backend"):
        IBMExecutor()
    with pytest.raises(InputError, match=r"no fake backend 'fake_sherbroke'.*fake_sherbrooke"):
        IBMExecutor("fake_sherbroke")


def test_pytest_stops_with_one_line_without_an_account(tmp_path):
    """With an empty home and environment, Runtime gives up before it makes any request."""
    (tmp_path / "test_nothing.py").write_text("def test_nothing(): pass")
    kept = {name: os.environ[name] for name in ("SYSTEMROOT",) if name in os.environ}
    options = ["-p", "effgates.testing", "--executor=ibm", "--backend", "ibm_brisbane"]
    result = subprocess.run(
        [sys.executable, "-m", "pytest", *options],
        cwd=tmp_path,
        env={**kept, "HOME": str(tmp_path), "USERPROFILE": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert result.returncode == pytest.ExitCode.USAGE_ERROR
    (line,) = result.stderr.strip().splitlines()
    assert "no IBM Quantum account" in line
    assert "retired" in line
    assert "passed" not in result.stdout
