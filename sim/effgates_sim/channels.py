"""Channels as superoperators on transmons with a given number of levels.

A density matrix is flattened by rows. A pair's index is (control's row, control's column, target's
row, target's column), so a channel of one transmon is a Kronecker factor.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.linalg import expm

from effgates._utils.paulis import PAULI_PAIRS, PAULIS
from effgates_sim.model import Array, QubitModel
from effgates_sim.single_qubit import Drive, drive_kraus

ROTATIONS = {"sx": np.pi / 2, "x": np.pi}


def superoperator(kraus: Array) -> Array:
    """rho -> sum K rho K^dagger, for Kraus operators (K, d, d)."""
    size = kraus.shape[-1] ** 2
    return np.einsum("kab,kcd->acbd", kraus, kraus.conj()).reshape(size, size)


def pair_superoperator(kraus: Array, levels: int) -> Array:
    """The same for a pair, from Kraus operators in Qiskit's order."""
    tensor = superoperator(kraus).reshape((levels,) * 8)
    return tensor.transpose(1, 3, 0, 2, 5, 7, 4, 6).reshape(levels**4, levels**4)


def depolarized(unitary: Array, probability: float) -> Array:
    """Kraus operators of a gate on one or two qubits, and then rho -> (1 - p) rho + p I/d."""
    paulis = PAULIS if len(unitary) == 2 else PAULI_PAIRS
    weights = np.full(len(paulis), probability / len(paulis))
    weights[0] += 1 - probability
    return np.sqrt(weights)[:, None, None] * paulis @ unitary


def fold_leakage(kraus: Array) -> Array:
    """Kraus operators on two qubits, in which a transmon that leaks ends in |1>.

    The part that stays in the qubits' levels is exact. The part that leaves loses its coherence
    with the rest, and is put where a readout would find it.
    """
    levels = round(kraus.shape[-1] ** 0.5)
    folds = np.zeros((levels - 1, 2, levels))
    folds[0] = np.eye(2, levels)
    folds[np.arange(1, levels - 1), 1, np.arange(2, levels)] = 1
    entry = np.kron(folds[0], folds[0]).T
    return np.array([np.kron(a, b) @ k @ entry for k in kraus for a in folds for b in folds])


@lru_cache(maxsize=8192)
def idle(qubit: QubitModel, levels: int, seconds: float, free: float) -> Array:
    """Decay for ``seconds``, and the phases of ``free`` seconds outside any two-qubit pulse."""
    n = np.arange(levels)
    energy = qubit.detuning * n + qubit.anharmonicity * n * (n - 1) / 2
    phases = np.exp(-1j * free * np.subtract.outer(energy, energy)).ravel()
    lowering = np.diag(np.sqrt(n[1:]), 1)
    jumps = np.kron(lowering, lowering) - np.diag(np.add.outer(n, n).ravel() / 2)
    generator = qubit.relaxation * jumps - qubit.dephasing * np.diag(_charge(levels) ** 2)
    return phases[:, None] * expm(generator * seconds)


def phase(angle: float, levels: int) -> Array:
    """The diagonal of a virtual ``rz``, a change of frame that turns level n by n angles."""
    return np.exp(1j * angle * _charge(levels))


@lru_cache(maxsize=4096)
def zz_phase(angle: float, levels: int) -> Array:
    """The diagonal of exp(-i angle n n), as an array (L*L, L*L) over the two transmons."""
    row, column = np.divmod(np.arange(levels**2), levels)
    return np.exp(-1j * angle * (np.outer(row, row) - np.outer(column, column)))


@lru_cache(maxsize=8192)
def gates(qubit: QubitModel, levels: int, run: tuple[str | Drive | float, ...]) -> Array:
    """A run of "sx", "x", drives and angles of ``rz``, in time order."""
    result = np.eye(levels**2, dtype=complex)
    for gate in run:
        if isinstance(gate, str):
            result = _rotation(qubit, levels, gate) @ result
        elif isinstance(gate, tuple):
            result = _driven(qubit, levels, gate) @ result
        else:
            result *= phase(gate, levels)[:, None]
    return result


@lru_cache(maxsize=2048)
def _rotation(qubit: QubitModel, levels: int, name: str) -> Array:
    """``sx`` or ``x`` with its error. It leaves higher levels alone."""
    half = ROTATIONS[name] * qubit.drive_ratio / 2
    operators = np.tile(np.eye(levels, dtype=complex), (4, 1, 1))
    operators[:, :2, :2] = PAULIS @ (np.cos(half) * PAULIS[0] - 1j * np.sin(half) * PAULIS[1])
    share = qubit.depolarizing / 4
    return superoperator(np.sqrt([1 - 3 * share, share, share, share])[:, None, None] * operators)


@lru_cache(maxsize=8192)
def _driven(qubit: QubitModel, levels: int, drive: Drive) -> Array:
    """An integrated pulse. However short, it depolarizes as much as ``sx`` does."""
    depolarizing = _rotation(replace(qubit, drive_ratio=0.0), levels, "x")
    return depolarizing @ superoperator(drive_kraus(qubit, levels, drive))


def reset(levels: int) -> Array:
    """Every state to |0>."""
    return np.outer(np.eye(levels**2)[0], np.eye(levels).ravel()).astype(complex)


def confusion(qubit: QubitModel, levels: int) -> Array:
    """P(bit | level), (2, L). A discriminator trained on |0> and |1> takes higher levels for 1."""
    up, down = qubit.readout
    one = np.r_[up, np.full(levels - 1, 1 - down)]
    return np.array([1 - one, one])


@lru_cache
def _charge(levels: int) -> Array:
    return np.subtract.outer(np.arange(levels), np.arange(levels)).ravel()
