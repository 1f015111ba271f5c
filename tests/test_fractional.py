import math

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import Operator

from effgates import Device, GateFamily, InputError, NativeGate, Pulse
from effgates.fractional import correct_rzz


def really(angle):
    """What the coupler (0, 1) makes when it is asked for this angle."""
    circuit = QuantumCircuit(2, global_phase=3.1)
    circuit.rzz(0.96 * angle + 0.03, 0, 1)
    circuit.rz(0.05 * angle, 0)
    circuit.rz(-0.08, 1)
    return Operator(circuit)


def measured(name, angle):
    pulse = Pulse(name, 68e-9, instruction="rzz", params=(angle,))
    return NativeGate(name, really(angle).data, 68e-9, pulse=pulse)


FAMILY = GateFamily("rzz", (0, math.pi / 2), 68e-9)
DEVICE = Device.uniform([(0, 1)], [FAMILY, measured("zz", 1.5), measured("zz2", 0.2)])


def rzz(angle, pair=(0, 1)):
    circuit = QuantumCircuit(2)
    circuit.rzz(angle, *pair)
    return circuit


@pytest.mark.parametrize("pair", [(0, 1), (1, 0)])
@pytest.mark.parametrize("angle", [0.25, 0.9, 1.45])
def test_errors_linear_in_the_angle_vanish_between_the_measured_angles(angle, pair):
    played = QuantumCircuit(2)
    for item in correct_rzz(rzz(angle, pair), DEVICE).data:
        if item.name == "rzz":
            played.unitary(really(item.params[0]), [0, 1])
        else:
            played.append(item)
    assert not really(angle).equiv(Operator(rzz(angle)), atol=1e-2)
    assert Operator(played).equiv(Operator(rzz(angle)), atol=1e-12, rtol=0)


@pytest.mark.parametrize("angle", [0.0, 0.01, math.pi / 2])
def test_an_angle_that_cannot_be_corrected_within_the_range_stays(angle):
    assert correct_rzz(rzz(angle), DEVICE).data[0].params == [angle]


def test_nothing_changes_without_measurements():
    assert correct_rzz(rzz(0.5), Device.uniform([(0, 1)], [FAMILY])) == rzz(0.5)


def test_blocks_are_corrected_on_their_physical_qubits():
    circuit = QuantumCircuit(2, 1)
    circuit.for_loop(range(2), None, rzz(0.5), [1, 0], [])
    (block,) = correct_rzz(circuit, DEVICE).data[0].operation.blocks
    turns = {block.find_bit(item.qubits[0]).index: item.params[0] for item in block.data[1:]}
    assert turns[0] == pytest.approx(0.08)


@pytest.mark.parametrize("angle", [0.1, 0.25, 0.9, 1.45, math.pi / 2])
def test_binding_after_the_correction_is_binding_before_it(angle):
    late = correct_rzz(rzz(Parameter("t")), DEVICE).assign_parameters([angle])
    assert Operator(late).equiv(Operator(correct_rzz(rzz(angle), DEVICE)), atol=1e-8, rtol=0)
    assert 0 < late.data[0].params[0] <= math.pi / 2


def test_bad_input_is_named():
    with pytest.raises(InputError, match="device must be a Device"):
        correct_rzz(rzz(0.5), None)
