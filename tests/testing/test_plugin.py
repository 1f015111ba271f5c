"""The plugin as a lab would use it, in a pytest of its own."""

import subprocess
import sys

import pytest

from effgates.errors import InputError
from effgates.testing import require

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


def test_options_choose_the_executor_and_tests_skip_with_reasons(tmp_path):
    (tmp_path / "test_lab.py").write_text(SUITE)
    options = [
        "-rs",
        "--executor=ibm",
        "--backend",
        "fake_manila",
        "--executor-only",
        "--qpu-dry-run",
    ]
    result = subprocess.run(
        [sys.executable, "-m", "pytest", "-p", "effgates.testing", *options],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert "1 passed, 2 skipped, 1 deselected" in result.stdout
    assert "fake_manila offers no pulses" in result.stdout
    assert "4,000 shots in 1 job would take about 3.0 s" in result.stdout


def test_a_misspelt_need_is_an_error_and_not_a_skip():
    with pytest.raises(InputError, match="one of pulses, schedules"):
        require(None, "pulse")
