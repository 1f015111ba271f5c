import math

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator

import effgates as eg
from effgates.decoupling import decouple
from effgates.errors import InputError
from effgates.files.openpulse import to_openpulse
from effgates.methods.squeeze import with_rx
from effgates.pulses import Drag, RxLaw, RxPulse
from effgates.scheduling import circuit_duration
from tests.support.compiling import distance, line, synthesized

LAW = RxLaw(Drag(24, 0.8, 6.0, 0.76), 0.5e-9, offset=0.01)
SLOW = RxLaw(Drag(40, 0.5, 10.0, 0.76), 0.5e-9)
DEVICE = with_rx(line(3), {0: LAW, 1: SLOW})


def laws(circuit):
    return {
        (circuit.find_bit(step.qubits[0]).index, getattr(step.operation, "law", None))
        for step in circuit
        if step.name == "rx"
    }


def test_amplitude_follows_the_angle_the_short_way_round():
    assert LAW.envelope(math.pi).amplitude == 0.8
    assert LAW.envelope(0.01).amplitude == 0
    assert SLOW.envelope(math.pi / 2).amplitude == pytest.approx(0.25)
    assert SLOW.envelope(3 * math.pi / 2).amplitude == pytest.approx(-0.25)


@pytest.mark.parametrize("bad", [(None, 1e-9), (LAW.x, 0), (LAW.x, 1e-9, math.nan)])
def test_bad_laws_are_refused(bad):
    with pytest.raises(InputError):
        RxLaw(*bad)


def test_compiled_circuits_are_exact_and_carry_each_qubits_law():
    circuit = random_circuit(3, 6, max_operands=2, seed=1)
    compiled = eg.compile(circuit, DEVICE, seed=1)
    assert distance(compiled, circuit) < 1e-12
    assert laws(compiled) == {(0, LAW), (1, SLOW)}
    assert distance(synthesized(compiled, line(3)), QuantumCircuit(3).compose(compiled)) < 1e-12


def test_any_single_qubit_gate_takes_one_pulse():
    circuit = QuantumCircuit(3)
    circuit.u(0.3, 1.1, 2.0, 0)
    assert circuit_duration(synthesized(circuit, DEVICE), DEVICE) == pytest.approx(12e-9)
    assert DEVICE[1, 0].local_duration == pytest.approx(20e-9)
    assert DEVICE[1, 2].local_duration == pytest.approx(120e-9)
    assert with_rx(DEVICE, {0: None, 1: None}) == line(3)


def test_a_law_survives_binding_and_control_flow():
    angle = Parameter("a")
    circuit = QuantumCircuit(3, 1)
    circuit.rx(angle, 0)
    bound = synthesized(circuit, DEVICE, parameter_ranges={"a": (0, 3)}).assign_parameters([0.7])
    assert [step.operation for step in bound if step.name == "rx"] == [RxPulse(0.7, LAW)]
    with circuit.if_test((0, 1)):
        circuit.h(1)
    (branch,) = (step for step in synthesized(circuit, DEVICE) if step.name == "if_else")
    assert laws(branch.operation.blocks[0]) == {(0, SLOW)}


def test_decoupling_keeps_the_pulses_and_their_timing():
    circuit = QuantumCircuit(3)
    circuit.h([0, 1])
    circuit.barrier()
    circuit.cx(1, 2)
    circuit.barrier()
    compiled = synthesized(circuit, DEVICE)
    echoed = decouple(compiled, DEVICE)
    assert echoed.count_ops()["x"] >= 2
    assert laws(echoed) == laws(compiled)
    assert circuit_duration(echoed, DEVICE) == pytest.approx(circuit_duration(compiled, DEVICE))


@pytest.mark.parametrize("format_", ["qasm2", "qasm3", "qpy"])
def test_files_keep_the_device_and_restore_the_pulses(tmp_path, format_):
    DEVICE.save(tmp_path / "device.json")
    device = eg.Device.load(tmp_path / "device.json")
    assert device == DEVICE
    circuit = QuantumCircuit(3)
    circuit.ry(0.4, [0, 1])
    circuit.cx(0, 1)
    compiled = synthesized(circuit, device)
    eg.write_circuit(compiled, tmp_path / "circuit", format=format_)
    restored = eg.restore_native_gates(eg.read_circuit(tmp_path / "circuit"), device)
    assert laws(restored) == {(0, LAW), (1, SLOW)}
    assert Operator(restored).equiv(circuit)


def test_openpulse_holds_the_samples_of_each_angle():
    pytest.importorskip("oqpy")
    device = eg.Device(DEVICE.gate_sets, (eg.Qubit(frequency=5e9),) * 3)
    circuit = QuantumCircuit(3)
    for angle in (0.5, 1.5, 0.5):
        circuit.append(RxPulse(angle, LAW), [1])
    text = to_openpulse(circuit, device)
    assert text.count("defcal rx_pulse") == 2
    assert text.count("\nrx_pulse $1;") == 2
    assert f"{np.real(LAW.envelope(1.5).waveform()[5]):.15f}"[:12] in text
