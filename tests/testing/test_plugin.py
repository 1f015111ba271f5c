"""The plugin as a lab would use it, in a pytest of its own."""

import subprocess
import sys
from types import SimpleNamespace

import pytest

from effgates.errors import InputError
from effgates.testing import plugin, require

SUITE = """
import pytest
from qiskit import QuantumCircuit

def test_without_the_executor():
    raise AssertionError

def test_backend(vendor_device, best_pair):
    assert vendor_device.name == "fake_manila" and best_pair in vendor_device

@pytest.mark.needs("pulses")
def test_pulses():
    raise AssertionError

def test_running(executor):
    circuit = QuantumCircuit(1)
    circuit.measure_all()
    executor.run([circuit], shots=4000)
    raise AssertionError
"""


def run_pytest(folder, *options):
    (folder / "test_lab.py").write_text(SUITE)
    chosen = ["--executor=ibm", "--backend", "fake_manila", "--executor-only"]
    command = [sys.executable, "-m", "pytest", "-p", "effgates.testing", *chosen, *options]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


@pytest.mark.slow
def test_a_spent_budget_ends_the_session_with_its_message(tmp_path):
    result = run_pytest(tmp_path, "--qpu-budget", "1")
    assert result.returncode == pytest.ExitCode.TESTS_FAILED
    assert "Raise it to at least 4" in result.stdout
    assert "FAILURES" not in result.stdout


def test_options_choose_the_executor_and_tests_skip_with_reasons(tmp_path):
    result = run_pytest(tmp_path, "-rs", "--qpu-dry-run")
    assert "1 passed, 2 skipped, 1 deselected" in result.stdout
    assert "ran on fake_manila (simulated, 0.0 s of QPU time)" in result.stdout
    assert "fake_manila offers no pulses" in result.stdout
    assert "4,000 shots in 1 job would take about 3.0 s" in result.stdout
    assert "nothing submitted: at least 3.0 s of QPU time" in result.stdout


def test_workers_may_not_multiply_a_budget():
    options = {"executor": "ibm", "numprocesses": 2}
    config = SimpleNamespace(getoption=options.get, stash=pytest.Stash())
    config.stash[plugin._EXECUTOR] = SimpleNamespace(budget=60)
    with pytest.raises(pytest.UsageError, match="leave out -n"):
        plugin.pytest_sessionstart(SimpleNamespace(config=config))


def test_a_misspelt_need_is_an_error_and_not_a_skip():
    with pytest.raises(InputError, match="one of pulses, schedules"):
        require(None, "pulse")
