"""A gate's own record, not the date of the last property, says that it was retuned."""

import numpy as np
import pytest
from qiskit.circuit.library import RZGate, RZZGate

import effgates as eg
from effgates.characterization import Experiment
from effgates.errors import RecalibrationWarning
from effgates.service import Monitor
from effgates.weyl import process_infidelity
from tests.support.ibm import Killed, flip

ONE_PULSE = {"angles": [0.8], "calibrated": False}
TURN = np.kron(np.eye(2), RZGate(0.5).to_matrix())
"""What a retune adds to rzz: a process infidelity of 0.06, where a fit is good to 2e-4."""


@pytest.fixture
def machine(service):
    return service.machines["ibm_fractional"]


def entangling():
    circuit = flip()
    circuit.cx(0, 1)
    circuit.measure(1, 1)
    return circuit


def test_a_retune_within_a_call_is_told_and_each_count_has_its_records(
    live, service, machine, small_jobs, caplog
):
    service.faults["poll", "job-2"] = [lambda: machine.retune("cx", (0, 1))]
    (counts,) = live().run([entangling()], shots=60)
    before, after = counts.gate_records
    assert (before.gate, before.qubits) == (after.gate, after.qubits) == ("cx", (0, 1))
    assert after.error == pytest.approx(0.9 * before.error)
    assert caplog.text.count("retuned") == caplog.text.count("retuned cx on (0, 1): job job-2") == 1


def test_changes_elsewhere_and_those_that_were_read_give_no_warning(live, machine, caplog):
    executor = live()
    machine.update_t1(0)
    machine.retune("cx", (3, 4))
    (counts,) = executor.run([entangling()], shots=10)
    assert counts.calibrated_at > executor.device.calibrated_at
    machine.retune("cx", (0, 1))
    executor.refresh()
    executor.run([entangling()], shots=10)
    assert "retuned" not in caplog.text


def test_paid_counts_from_before_a_retune_are_kept_with_a_warning(live, service, machine, caplog):
    live().run([entangling()], shots=10)
    machine.update_t1(4)
    live().run([entangling()], shots=10)
    assert "retuned" not in caplog.text
    machine.retune("cx", (0, 1))
    live().run([entangling()], shots=10)
    assert "to measure anew" in caplog.text
    assert len(service.submitted) == 1


def shots(service):
    return sum(len(job.circuits) * job.shots for job in service.submitted)


def is_turned(device):
    return process_infidelity(TURN @ RZZGate(0.8).to_matrix(), device[0, 1]["zz"].unitary) < 5e-3


@pytest.mark.slow
@pytest.mark.statistical
def test_a_characterization_resumes_in_spite_of_a_new_t1(live, service, machine, tmp_path):
    def characterize():
        with live() as executor:
            return eg.characterize(executor, [(0, 1)], directory=tmp_path / "run", **ONE_PULSE)

    machine.retune("rzz", (0, 1), TURN)
    service.faults["poll", "job-2"] = [Killed()]
    with pytest.raises(Killed):
        characterize()
    machine.update_t1(4)
    assert is_turned(characterize())
    assert shots(service) == Experiment.load(tmp_path / "run").total_shots


@pytest.mark.statistical
def test_a_gate_that_is_retuned_between_rounds_is_measured_again(live, service, machine):
    service.faults["poll", "job-2"] = [lambda: machine.retune("rzz", (0, 1), TURN)]
    with pytest.warns(RecalibrationWarning):
        device = eg.characterize(live(), [(0, 1)], **ONE_PULSE)
    assert is_turned(device)
    assert len(service.batches) == 1


@pytest.mark.slow
@pytest.mark.statistical
def test_the_monitor_only_checks_after_a_new_t1_and_measures_after_a_retune(live, machine):
    machine.retune("cx", (0, 1), TURN)  # No fitted gate would pass validation against an ideal one.
    monitor = Monitor(live(), pairs=[(0, 1)], interval=0, angles=[0.8], false_alarms=1e-6)
    assert "characterization" in monitor.step().shots
    machine.update_t1(4)
    report = monitor.step()
    assert (report.recalibrated, list(report.shots)) == (False, ["check"])
    machine.retune("rzz", (0, 1), TURN)
    assert monitor.step().recalibrated
    assert is_turned(monitor.device)
