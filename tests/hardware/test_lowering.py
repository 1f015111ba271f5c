import math

import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Clbit, Delay, Gate, Parameter
from qiskit.circuit.library import CZGate, ECRGate, HGate, RZGate, RZZGate

from effgates.errors import InputError
from effgates.gates import NativeGate
from effgates.pulses import GaussianSquare, Play, Pulse, PulseGate, Schedule
from effgates_hardware.lowering import lower

SCHEDULE = Schedule((Play(0, 0, 1, GaussianSquare(64, 0.1, 8, 32)),), 0.5e-9)


def measured(operation, qubits):
    circuit = QuantumCircuit(max(qubits) + 1, 1)
    circuit.append(operation, qubits)
    circuit.measure(qubits[0], 0)
    return circuit


@pytest.mark.parametrize(
    ("name", "operation", "qubits", "cause"),
    [
        ("brisbane", HGate(), [0], "no 'h'; compile the circuit into .*ecr"),
        ("brisbane", ECRGate(), [12, 13], r"no ecr on qubits \(12, 13\), only on \(13, 12\)"),
        ("brisbane", ECRGate(), [0, 5], r"no ecr on qubits \(0, 5\)$"),
        ("brisbane", RZZGate(0.3), [13, 12], "no 'rzz'"),
        ("brisbane", RZGate(0.3), [127], "128 qubits, the backend 127"),
        ("brisbane", PulseGate(Pulse("cr", 32e-9, SCHEDULE)), [13, 12], "takes none"),
        ("brisbane", PulseGate(Pulse("cr", 32e-9)), [13, 12], "no two-qubit gate 'cr'"),
        ("heron", RZZGate(-0.1), [0, 1], "angle -0.1, outside 0 to pi/2"),
        ("heron", RZZGate(math.pi / 2 + 1e-8), [0, 1], "outside 0 to pi/2"),
        ("heron", PulseGate(Pulse("zz", 0, None, "rzz", (2,))), [0, 1], "outside 0 to pi/2"),
        ("heron", PulseGate(Pulse("zz", 0, None, "rzz")), [0, 1], "with 0 parameters"),
        ("heron", RZGate(math.nan), [0], "angle nan"),
        ("heron", RZZGate(Parameter("t")), [0, 1], "parameter t has no value"),
        ("heron", Gate("cz", 2, []), [0, 1], "custom gate"),
    ],
)
def test_what_the_target_lacks_is_refused(request, name, operation, qubits, cause):
    with pytest.raises(InputError, match=cause):
        lower(measured(operation, qubits), request.getfixturevalue(name).backend.target)


def test_blocks_are_checked_on_their_physical_qubits(brisbane):
    body = QuantumCircuit(2, 1)
    body.ecr(0, 1)
    circuit = QuantumCircuit(14, 1)
    circuit.measure(0, 0)
    circuit.if_test((0, 1), body, [13, 12], [0])
    lower(circuit, brisbane.backend.target)
    circuit.if_test((0, 1), body, [12, 13], [0])
    with pytest.raises(InputError, match="only on"):
        lower(circuit, brisbane.backend.target)


def test_a_circuit_without_measurements_is_refused(heron):
    with pytest.raises(InputError, match="measures nothing"):
        lower(QuantumCircuit(1, 1), heron.backend.target)


def test_a_measured_gate_runs_as_the_vendors_instruction(heron):
    pulse = Pulse("cz_measured", 68e-9, instruction="cz")
    gate = NativeGate("cz_measured", RZZGate(1.5).to_matrix(), 68e-9, pulse=pulse)
    lowered = lower(measured(gate.instruction, [1, 0]), heron.backend.target)
    assert lowered.circuit == measured(CZGate(), [1, 0])


@pytest.mark.parametrize(
    ("angle", "sent"), [(0, []), (-1e-13, []), (1e-9, [1e-9]), (math.pi / 2 + 1e-13, [math.pi / 2])]
)
def test_rzz_is_sent_strictly_within_its_range(heron, angle, sent):
    lowered = lower(measured(RZZGate(angle), [0, 1]), heron.backend.target)
    assert [item.params[0] for item in lowered.circuit.get_instructions("rzz")] == sent


@pytest.mark.parametrize(("delay", "samples"), [(Delay(101, "ns"), 200), (Delay(13), 16)])
def test_delays_are_put_on_the_grid(brisbane, delay, samples):
    lowered = lower(measured(delay, [0]), brisbane.backend.target)
    assert lowered.circuit.data[0].operation == Delay(samples)


def test_the_duration_is_qiskits(brisbane):
    circuit = QuantumCircuit(14, 2)
    circuit.sx([13, 13, 12, 3])
    circuit.ecr(13, 12)
    circuit.barrier()
    circuit.delay(800, 3)
    circuit.measure([3, 12], [0, 1])
    target = brisbane.backend.target
    assert lower(circuit, target).duration == pytest.approx(circuit.estimate_duration(target))


@pytest.mark.parametrize("dynamic", [False, True])
def test_loose_bits_and_any_register_are_read(heron, dynamic):
    name = "flags" if dynamic else "shape"
    circuit = QuantumCircuit(QuantumRegister(2), [Clbit()], ClassicalRegister(2, name), [Clbit()])
    circuit.x(0)
    circuit.measure(0, 0)
    if dynamic:
        with circuit.if_test((0, 1)):
            circuit.x(1)
    else:
        circuit.x(1)
    circuit.measure(1, 2)
    assert heron.run([circuit], shots=100)[0]["0101"] > 85
