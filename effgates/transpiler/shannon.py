"""Unitaries on three or more qubits, exactly.

The construction is from Shende, Bullock and Markov, "Synthesis of quantum logic circuits".
"""

import numpy as np
import scipy.linalg
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import random_statevector

from effgates.errors import NotUnitaryError
from effgates.transpiler.blocks import Matrix
from effgates.weyl import UNITARY_TOLERANCE

_EXACT = 1e-12
"""How far a circuit may move a random state from where the matrix takes it."""


def unitary_circuit(matrix: Matrix) -> QuantumCircuit:
    """Qiskit's circuit for ``matrix``, which is shorter, unless it has rounded something away."""
    left, values, right = np.linalg.svd(matrix)
    if (distance := np.abs(values - 1).max()) > UNITARY_TOLERANCE:
        raise NotUnitaryError(f"a gate of size {len(matrix)} is {distance:.2g} from unitary")
    if distance > _EXACT:
        matrix = left @ right
    state = random_statevector(len(matrix), seed=0)
    try:
        circuit = UnitaryGate(matrix, check_input=False).definition
        if np.linalg.norm(state.evolve(circuit).data - matrix @ state.data) < _EXACT:
            return circuit
    except QiskitError:
        pass
    circuit = QuantumCircuit(len(matrix).bit_length() - 1)
    _append_unitary(circuit, matrix)
    return circuit


def _append_unitary(circuit: QuantumCircuit, matrix: Matrix) -> None:
    """Append a unitary on the lowest qubits."""
    if len(matrix) == 4:
        circuit.append(UnitaryGate(matrix, check_input=False), (0, 1))
        return
    half = len(matrix) // 2
    last, angles, first = scipy.linalg.cossin(matrix, half, half, separate=True)
    _append_selection(circuit, *first)
    _append_rotations(circuit, "ry", 2 * angles)
    _append_selection(circuit, *last)


def _append_selection(circuit: QuantumCircuit, if_zero: Matrix, if_one: Matrix) -> None:
    """Append one of two unitaries, as the next qubit selects: V D W or V D* W."""
    triangle, vectors = scipy.linalg.schur(if_zero @ if_one.conj().T, output="complex")
    angles = np.angle(np.diag(triangle))
    _append_unitary(circuit, np.exp(0.5j * angles)[:, None] * (vectors.conj().T @ if_one))
    _append_rotations(circuit, "rz", -angles)
    _append_unitary(circuit, vectors)


def _append_rotations(circuit: QuantumCircuit, name: str, angles: np.ndarray) -> None:
    """Rotate the next qubit by ``angles[k]`` when the lower ones read ``k``, along a Gray code."""
    count = len(angles)
    codes = [step ^ (step >> 1) for step in range(count)]
    weights = scipy.linalg.hadamard(count) @ angles / count
    for code, following in zip(codes, [*codes[1:], 0], strict=True):
        getattr(circuit, name)(weights[code], count.bit_length() - 1)
        circuit.cx((code ^ following).bit_length() - 1, count.bit_length() - 1)
