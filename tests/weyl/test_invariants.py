import numpy as np
import pytest
from qiskit.circuit.library import CXGate, SwapGate
from qiskit.quantum_info import Operator, process_fidelity

from effgates.weyl import entangling_power, makhlin_invariants, process_infidelity
from tests.support.geometry import can, disguised, haar


def test_makhlin_invariants_are_the_traces_that_define_them():
    unitaries = haar(50)
    bell = np.array([[1, 0, 0, 1j], [0, 1j, 1, 0], [0, 1j, -1, 0], [1, 0, 0, -1j]]) / np.sqrt(2)
    in_bell_basis = bell.conj().T @ unitaries @ bell
    m = in_bell_basis.swapaxes(1, 2) @ in_bell_basis
    trace, determinant = np.einsum("nii->n", m), np.linalg.det(unitaries)
    g1, g2 = makhlin_invariants(unitaries)
    assert np.abs(g1 - trace**2 / (16 * determinant)).max() < 1e-13
    assert np.abs(g2 - (trace**2 - np.einsum("nij,nji->n", m, m)) / (4 * determinant)).max() < 1e-13
    assert makhlin_invariants(CXGate()) == pytest.approx((0, 1), abs=1e-14)


def test_entangling_power_is_the_mean_linear_entropy_of_product_states():
    # The six Pauli eigenstates average a second moment exactly.
    states = np.array([[1, 0], [0, 1], *(np.array([1, 1j**k]) / np.sqrt(2) for k in range(4))])
    for unitary in haar(3):
        outputs = [(unitary @ np.kron(a, b)).reshape(2, 2) for a in states for b in states]
        purity = np.mean(np.sum(np.linalg.svdvals(outputs) ** 4, axis=1))
        assert entangling_power(unitary) == pytest.approx(1 - purity, abs=1e-14)
    assert entangling_power([CXGate(), SwapGate()]) == pytest.approx([2 / 9, 0], abs=1e-14)


def test_weak_gates_keep_their_digits():
    assert entangling_power(disguised((1e-9, 0, 0))) == pytest.approx(2e-18 / 9, rel=1e-5, abs=0)
    assert process_infidelity(np.eye(4), 1j * can(1e-9)) == pytest.approx(2.5e-19, rel=1e-5, abs=0)


def test_process_infidelity_agrees_with_qiskit():
    u, v = haar(2)
    assert process_infidelity(u, v) == pytest.approx(1 - process_fidelity(Operator(u), Operator(v)))
