"""Sample a part of one or two qubits from its density matrix.

Characterizing a whole device makes tens of thousands of these, and starting Aer for one takes
far longer than multiplying its 16 x 16 matrices.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit.library import get_standard_gate_name_mapping

from effgates_hardware.local.noise import SnapshotNoise
from effgates_hardware.local.parts import Part

_GATES = get_standard_gate_name_mapping()
_SWAPPED = [0, 2, 1, 3]
_PAULIS = [_GATES[name].to_matrix() for name in ("id", "x", "y", "z")]


def sample_pair(
    part: Part, noise: SnapshotNoise, bits: NDArray[np.bool_], rng: np.random.Generator
) -> None:
    """Write the part's outcomes into its columns of ``bits``, which is (shots, clbits)."""
    state = np.zeros(16, dtype=complex)
    state[0] = 1
    measured: dict[int, int] = {}
    for name, qubits, clbits, instruction in part.steps:
        if name == "measure":
            measured[qubits[0]] = clbits[0]
        elif name == "rz":
            state *= _rz(instruction.params[0], qubits[0] == part.qubits[0])
        elif qubits[0] not in measured:
            first = qubits[0] == part.qubits[0]
            state = _channel(noise, name, qubits, tuple(instruction.params), first) @ state
    probabilities = np.maximum(state[::5].real, 0.0)
    outcomes = rng.choice(4, size=len(bits), p=probabilities / probabilities.sum())
    for qubit, clbit in measured.items():
        values = outcomes >> part.qubits.index(qubit) & 1
        bits[:, clbit] = values ^ (rng.random(len(bits)) < np.take(noise.readout(qubit), values))


@lru_cache(maxsize=4096)
def _rz(angle: float, first: bool) -> NDArray[np.complex128]:
    """The diagonal of the superoperator of a virtual, and so perfect, rotation."""
    phases = np.exp(1j * angle * np.array([0, 1, 0, 1] if first else [0, 0, 1, 1]))
    return np.outer(phases, phases.conj()).ravel()


@lru_cache(maxsize=4096)
def _channel(
    noise: SnapshotNoise, name: str, qubits: tuple[int, ...], params: tuple[float, ...], first: bool
) -> NDArray[np.complex128]:
    """A noisy instruction on the flattened state; ``first`` if its qubit 0 is the part's."""
    if name == "delay":
        return _superoperator(noise.relaxation(qubits[0], params[0]), first)
    unitary = _GATES[name].base_class(*params).to_matrix()
    error = noise.coherent(name, qubits, params)
    gate = _superoperator([unitary if error is None else error @ unitary], first)
    p = noise.depolarizing(name, qubits)
    return (1 - p) * gate + p * _erasure(len(qubits), first)


@lru_cache
def _erasure(width: int, first: bool) -> NDArray[np.complex128]:
    """The channel that leaves ``width`` qubits completely mixed."""
    paulis = _PAULIS if width == 1 else [np.kron(a, b) for a in _PAULIS for b in _PAULIS]
    return _superoperator(paulis, first) / len(paulis)


def _superoperator(kraus: list[NDArray], first: bool) -> NDArray[np.complex128]:
    wide = np.array([k if len(k) == 4 else np.kron(np.eye(2), k) for k in kraus])
    if not first:
        wide = wide[:, _SWAPPED][:, :, _SWAPPED]
    return np.einsum("kab,kcd->acbd", wide, wide.conj()).reshape(16, 16)
