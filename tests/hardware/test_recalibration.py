"""A gate's own record, not the date of the last property, says that it was retuned."""

import pytest

from tests.support.ibm import flip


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
