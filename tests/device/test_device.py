import copy
import dataclasses
import pickle

import numpy as np
import pytest
from qiskit.transpiler import CouplingMap

from effgates import Device, GateFamily, GateSet, InputError, Qubit
from effgates.device import Rejection
from tests.support.lab_device import ECR, lab_device, measured

GATES = GateSet([ECR])
TWO = (Qubit(), Qubit())


def test_uniform_shares_one_gate_set_among_directed_edges():
    device = Device.uniform(CouplingMap.from_line(3), [ECR])
    assert device.pairs == [(0, 1), (1, 0), (1, 2), (2, 1)]
    assert device[0, 1] is device[2, 1]
    assert Device.uniform(np.array([[4, 2]]), GATES).num_qubits == 5


def test_a_device_is_a_value():
    device = lab_device()
    reordered = dataclasses.replace(device, gate_sets=dict(reversed(device.gate_sets.items())))
    for twin in (
        lab_device(),
        reordered,
        copy.deepcopy(device),
        pickle.loads(pickle.dumps(device)),
    ):
        assert twin == device
        assert hash(twin) == hash(device)
        assert twin.pairs == device.pairs
    assert device != device.with_gate_sets({(1, 0): GateSet([ECR, measured(7)], 120e-9)})


def test_a_device_cannot_be_changed():
    gate_sets = {(0, 1): GATES}
    device = Device(gate_sets, TWO)
    gate_sets.clear()
    assert device.pairs == [(0, 1)]
    with pytest.raises(TypeError):
        device.gate_sets[1, 0] = GATES
    with pytest.raises(dataclasses.FrozenInstanceError):
        device.name = "other"


def test_the_target_lists_each_pairs_gates_and_survives_pickling():
    device = lab_device()
    assert device.target.num_qubits == 3
    assert device.target["ecr"][1, 0].duration == 660e-9
    assert pickle.loads(pickle.dumps(device)).target.num_qubits == 3


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Device({(0, 2): GATES}, TWO), r"pair \(0, 2\) must be two of the 2 qubits"),
        (lambda: Device({(1, 1): GATES}, TWO), "two different qubits"),
        (lambda: Device({(0, -1): GATES}, TWO), "whole number"),
        (lambda: Device({(0, 1, 2): GATES}, TWO), "must be two numbers"),
        (lambda: Device({(0, 1): [ECR]}, TWO), "must be of type GateSet"),
        (lambda: Device({}, 2), "qubits must be of type Iterable"),
        (lambda: Device({}, ()), "number of qubits"),
        (lambda: Device({}, TWO, calibrated_at="today"), "calibrated_at must be"),
        (lambda: Device({}, TWO, rejections=[Rejection((0, 5), "cr", "")]), r"pair \(0, 5\)"),
        (lambda: Device.uniform([], GATES), "at least one pair"),
        (lambda: Device.uniform(5, GATES), "coupling_map"),
        (lambda: Device.uniform([(0, 10**12)], GATES), "whole number from 0 to 9999"),
        (lambda: Qubit(t1=float("nan")), "t1 must be a finite number"),
        (lambda: Qubit(sx_error=2), "sx_error must be a finite number from 0 to 1"),
        (lambda: Qubit(readout_errors=0.1), "readout_errors must be two numbers"),
        (lambda: lab_device()[0, 1], r"no \(control, target\) pair \(0, 1\); it has \(1, 0\)"),
        (lambda: lab_device()[0], "a pair must be two numbers"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_printing_lists_learned_and_rejected_pulses():
    lines = [" ".join(line.split()) for line in str(lab_device()).splitlines()]
    assert lines[0] == "Zürich lab (simulated): 3 qubits, 2 pairs, calibrated 2026-01-02 12:00 UTC"
    assert "ecr 2 660 ns 8.0e-03" in lines
    assert "(1, 0) cr 0.8354 0.0000 0.0000 320 ns 4.0e-03 controlled" in lines
    assert "(1, 0) cr2 leaks 2e-2" in lines


def test_printing_a_family_and_a_name_with_terminal_commands():
    device = Device.uniform([(0, 1)], [GateFamily("rzz", (0, 1), ((0, 1e-7), (1, 3e-7)))])
    text = str(dataclasses.replace(device, name="\x1b[2J"))
    assert text.startswith(r"\x1b[2J: 2 qubits")
    assert text.split()[-5:] == ["rzz", "1", "300", "ns", "unknown"]
