"""Channels as superoperators on transmons with a given number of levels.

A density matrix is flattened by rows. A pair's index is (control's row, control's column, target's
row, target's column), so a channel of one transmon is a Kronecker factor.
"""

from dataclasses import replace
from functools import lru_cache, reduce

import numpy as np
from scipy.linalg import expm

from effgates._utils.paulis import PAULI_PAIRS, PAULIS
from effgates_sim.model import Array, QubitModel
from effgates_sim.single_qubit import Drive, drive_kraus
from effgates_sim.traces import PULSE_SHARES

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


def fold_leakage(kraus: Array, kept: int = 2) -> Array:
    """A pair's Kraus operators on ``kept`` levels. A transmon that leaves them ends in the highest.

    The part that stays is exact. The part that leaves loses its coherence with the rest, and is put
    where a readout would find it.
    """
    levels = round(kraus.shape[-1] ** 0.5)
    folds = np.zeros((levels - kept + 1, kept, levels))
    folds[0] = np.eye(kept, levels)
    folds[np.arange(1, len(folds)), -1, np.arange(kept, levels)] = 1
    both = np.einsum("aij,bkl->abikjl", folds, folds).reshape(-1, kept**2, levels**2)
    return (both @ (kraus @ both[0].T)[:, None]).reshape(-1, kept**2, kept**2)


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


def rotation(qubit: QubitModel, name: str) -> Array:
    """The unitary of ``sx`` or ``x``, as an instant at the middle of a Gaussian pulse.

    The detuning's phases over the two halves are taken out, since the timeline applies them.
    """
    angle, turn = ROTATIONS[name] * qubit.drive_ratio, qubit.detuning * qubit.sx_duration
    shares = PULSE_SHARES if turn else np.ones(1)
    generators = angle * shares[:, None, None] * PAULIS[1] - turn / len(shares) * PAULIS[3]
    free = np.exp(-0.25j * turn * np.array([1, -1]))
    return free[:, None] * reduce(np.matmul, expm(-0.5j * generators)) * free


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
    operators = np.tile(np.eye(levels, dtype=complex), (4, 1, 1))
    operators[:, :2, :2] = PAULIS @ rotation(qubit, name)
    share = qubit.depolarizing / 4
    return superoperator(np.sqrt([1 - 3 * share, share, share, share])[:, None, None] * operators)


@lru_cache(maxsize=8192)
def _driven(qubit: QubitModel, levels: int, drive: Drive) -> Array:
    """An integrated pulse. However short, it depolarizes as much as ``sx`` does."""
    depolarizing = _rotation(replace(qubit, drive_ratio=0.0, detuning=0.0), levels, "x")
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
