import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit.library import (
    CZGate,
    ECRGate,
    HGate,
    RXGate,
    RYGate,
    RZGate,
    RZXGate,
    SXGate,
    XGate,
    iSwapGate,
)
from qiskit.quantum_info import Operator, random_unitary

from effgates import GateFamily, GateSet, NativeGate
from effgates.synthesis.emission import writer as emission_writer
from effgates.synthesis.emission.circuits import block_circuit


def haar(seed):
    return random_unitary(2, seed=seed).data


FRAMED = np.kron(haar(1), haar(2)) @ RZXGate(0.6).to_matrix() @ np.kron(haar(3), haar(4))
GATES = GateSet(
    [
        NativeGate("ecr", ECRGate().to_matrix(), 6e-7),
        NativeGate("cr", RZXGate(0.83).to_matrix(), 3e-7),
        NativeGate("cz", CZGate().to_matrix(), 6e-7),
        NativeGate("framed", FRAMED, 3e-7),
        NativeGate("iswap", iSwapGate().to_matrix(), 6e-7),
        *(GateFamily(name, (0, 1.5), 3e-7) for name in ("rzz", "rzx", "ryy")),
    ]
)
ECR, CR, CZ, _, _, RZZ, _, RYY = range(8)
I2, X, H, SX = np.eye(2), XGate().to_matrix(), HGate().to_matrix(), SXGate().to_matrix()


def rx(angle):
    return RXGate(angle).to_matrix()


def rz(angle):
    return RZGate(angle).to_matrix()


def emit(indices, layers):
    """The emitted circuit, checked against the same block appended gate by gate."""
    plain = QuantumCircuit(2, global_phase=0.3)
    for slot, layer in enumerate(layers):
        for qubit in (0, 1):
            plain.unitary(layer[qubit], qubit)
        if slot < len(indices):
            gate = GATES.gates[indices[slot]]
            family = isinstance(gate, GateFamily)
            plain.append(gate.instruction(0.7) if family else gate.instruction, (0, 1))
    circuit = block_circuit(
        GATES, np.array(indices, int), np.full(len(indices), 0.7), np.array(layers), 0.3
    )
    assert np.abs(Operator(circuit).data - Operator(plain).data).max() < 2e-11
    names = [step.name for step in circuit if step.name not in ("rz", "sx", "x")]
    assert names == [GATES.names[index] for index in indices]
    return circuit


def pulses(circuit):
    return sum(circuit.count_ops().get(name, 0) for name in ("sx", "x"))


angles = st.builds(
    lambda quarter, offset: quarter * np.pi / 2 + offset,
    st.integers(-4, 4),
    st.sampled_from([0, 0, 0, 1e-15, -1e-12, 1e-10, -1e-8, 1e-5, 0.4]),
)
matrices = st.builds(lambda a, b, c: rz(a) @ RYGate(b).to_matrix() @ rz(c), angles, angles, angles)
layers = st.tuples(matrices, matrices)


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.lists(st.tuples(st.integers(0, 7), layers), max_size=5), layers)
def test_blocks_are_exact_at_and_near_special_angles(steps, last):
    emit([index for index, _ in steps], [*(layer for _, layer in steps), last])


@pytest.mark.parametrize(
    ("matrix", "count"), [(I2, 0), (rz(1), 0), (X, 1), (H, 1), (SX, 1), (rx(1), 2), (rx(1e-10), 2)]
)
def test_a_lone_gate_takes_the_fewest_pulses(matrix, count):
    assert pulses(emit([], [(matrix, I2)])) == count


def test_a_tiny_rz_is_kept():
    assert emit([], [(rz(1e-11), I2)]).data[0].params == pytest.approx([1e-11], rel=1e-4)


@pytest.mark.parametrize(("index", "saved"), [(ECR, 1), (CR, 1), (CZ, 0), (RYY, 2)])
def test_each_axis_off_the_pole_saves_a_pulse_a_gate(index, saved):
    circuit = emit([index] * 4, [(haar(row), haar(10 + row)) for row in range(5)])
    assert pulses(circuit) == 20 - 4 * saved


@pytest.mark.parametrize(
    ("indices", "layers", "count"),
    [
        ([CR], [(I2, rx(0.4)), (I2, rx(-0.4))], 0),
        ([CR], [(X, rz(np.pi)), (X, rz(np.pi))], 0),
        ([CZ], [(X, I2), (X, I2)], 0),
        ([CZ, CZ], [(I2, X), (X, X), (X, I2)], 0),
        ([RZZ], [(X, X), (X, X)], 0),
        ([RZZ], [(X, I2), (X, I2)], 2),
        ([CR, CR], [(I2, rx(1) @ H), (I2, rx(0.3) @ rz(0.5) @ rx(0.2)), (I2, H)], 2),
        ([CR] * 3, [(I2, H), (I2, rx(0.7)), (I2, rx(0.3) @ rz(0.5) @ rx(0.2)), (I2, H)], 2),
    ],
)
def test_rotations_cancel_through_gates(indices, layers, count):
    assert pulses(emit(indices, layers)) == count


def test_python_writes_the_same_circuit_as_the_c_api(monkeypatch):
    block = [ECR, CR], [(haar(1), X), (H, haar(2)), (X, haar(3))]
    assert emission_writer._c_binding(False) is not None
    fast = emit(*block)
    monkeypatch.setattr(emission_writer, "_c_binding", lambda to_dag: None)
    assert emit(*block) == fast
