import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import CXGate, RZZGate
from qiskit.quantum_info import Operator
from scipy.linalg import polar

from effgates import EffgatesError
from effgates.weyl import nearest_unitary
from tests.support.geometry import haar
from tests.support.hard_unitaries import ACCEPTED, STRETCHED, THREE_DIGITS


def test_rounded_input_is_projected_once_and_left_unchanged():
    typed = ACCEPTED["eight_digits"].copy()
    projected = nearest_unitary(typed)
    assert np.abs(projected - polar(typed)[0]).max() < 1e-14
    assert np.array_equal(nearest_unitary(projected), projected)
    assert np.array_equal(typed, ACCEPTED["eight_digits"])


def test_the_tolerance_is_a_distance():
    unitary = haar(1)[0]
    assert np.abs(nearest_unitary(unitary * (1 + 0.9e-6)) - unitary).max() < 1e-14
    with pytest.raises(ValueError, match=r"1\.10e-06.*tolerance=1e-06"):
        nearest_unitary(unitary * (1 + 1.1e-6))
    assert np.abs(nearest_unitary(THREE_DIGITS, tolerance=1e-3) - THREE_DIGITS).max() < 1e-4


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        (STRETCHED, r"6\.00e-01.*larger tolerance"),
        (THREE_DIGITS, r"9\.65e-05"),
        ([np.eye(4), STRETCHED], r"unitary\[1\]"),
        (np.zeros((4, 4)), r"1\.00e\+00"),
        (np.full((4, 4), 1e200), "distance"),
        (np.full((4, 4), np.nan), "NaN"),
        (np.diag([1, 1, 1, np.inf]), "infinite"),
        (np.eye(2), r"\(2, 2\)"),
        (np.ones(16), r"\(16,\)"),
        ([[1, 0], [0]], "matrix of numbers"),
        ("cx", "matrix of numbers"),
        (None, "shape"),
        (QuantumCircuit(40), "40 qubits"),
        (RZZGate(Parameter("t")), "matrix of numbers"),
    ],
)
def test_bad_input_is_refused_with_the_cause(matrix, cause):
    with pytest.raises(ValueError, match=cause) as caught:
        nearest_unitary(matrix)
    assert isinstance(caught.value, EffgatesError)


def test_qiskit_objects_and_any_memory_layout():
    circuit = QuantumCircuit(2)
    circuit.cx(0, 1)
    matrix = CXGate().to_matrix()
    forms = [circuit, CXGate(), Operator(circuit), matrix.real.astype(int).tolist()]
    assert np.array_equal(nearest_unitary(forms), [matrix] * 4)
    assert nearest_unitary(np.asfortranarray(haar(3))).flags.c_contiguous
