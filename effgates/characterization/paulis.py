"""Two-qubit Pauli operators. Labels put the control first; matrices are in Qiskit's order."""

import numpy as np
from numpy.typing import NDArray

from effgates._utils import paulis
from effgates.gates.fit import CONTROLLED

Matrices = NDArray[np.complex128]
Floats = NDArray[np.floating]

SINGLE = dict(zip("IXYZ", paulis.PAULIS, strict=True))

LABELS = (*CONTROLLED, "XI", "XX", "XY", "XZ", "YI", "YX", "YY", "YZ")
"""A model with k coefficients has the first k of these."""

BASIS = (*LABELS, "II")


def pauli(label: str) -> Matrices:
    """The matrix of a label such as ``ZX``: Z on the control, X on the target."""
    return np.kron(SINGLE[label[1]], SINGLE[label[0]])


BASIS_MATRICES = np.array([pauli(label) for label in BASIS])
FLIP = pauli("XI")

_FLAT = BASIS_MATRICES.reshape(16, 16)


def adjoint(matrices: Matrices) -> Matrices:
    """The conjugate transpose of each matrix."""
    return matrices.conj().swapaxes(-1, -2)


def evolution(coefficients: Floats) -> Matrices:
    """exp(-i/2 sum_P nu_P P), for coefficients of shape (..., k) on the first k labels."""
    flat = coefficients @ _FLAT[: coefficients.shape[-1]]
    values, vectors = np.linalg.eigh(flat.reshape(*coefficients.shape[:-1], 4, 4))
    return (vectors * np.exp(-0.5j * values)[..., None, :]) @ adjoint(vectors)


def components(matrices: Matrices) -> Floats:
    """The 15 coefficients of Hermitian matrices on ``LABELS``."""
    return (matrices.reshape(*matrices.shape[:-2], 16) @ _FLAT[:15].conj().T).real / 4


def transfer_matrices(unitaries: Matrices) -> Floats:
    """R_ij = tr(P_i U P_j U^dagger) / 4 on ``BASIS``, for unitaries of shape (S, 4, 4)."""
    doubled = unitaries[:, :, None, :, None] * unitaries.conj()[:, None, :, None, :]
    return (_FLAT.conj() @ doubled.reshape(-1, 16, 16) @ _FLAT.T).real / 4


def random_unitaries(rng: np.random.Generator, shape: tuple[int, ...], size: int) -> Matrices:
    """Haar-random matrices, of shape (*shape, size, size)."""
    real, imaginary = rng.normal(size=(2, *shape, size, size))
    orthogonal, triangular = np.linalg.qr(real + 1j * imaginary)
    diagonal = np.diagonal(triangular, axis1=-2, axis2=-1)
    return orthogonal * (diagonal / np.abs(diagonal))[..., None, :]


def blocks_of(unitary: Matrices) -> Matrices:
    """What acts on the target while the control stays in 0, and in 1: shape (2, 2, 2)."""
    return np.array([unitary[0::2, 0::2], unitary[1::2, 1::2]])


def from_blocks(blocks: Matrices) -> Matrices:
    """The controlled unitaries with blocks of shape (..., 2, 2, 2)."""
    unitaries = np.zeros((*blocks.shape[:-3], 4, 4), dtype=complex)
    unitaries[..., 0::2, 0::2] = blocks[..., 0, :, :]
    unitaries[..., 1::2, 1::2] = blocks[..., 1, :, :]
    return unitaries


def flips_control(unitary: Matrices) -> bool:
    """Whether the control nearly always changes its value, as under an echoed gate."""
    return bool(np.sum(np.abs(blocks_of(unitary)) ** 2) < 0.4)


def nearest_controlled(unitary: Matrices) -> Matrices:
    """The nearest controlled unitary, followed by X on the control if ``unitary`` flips it."""
    frame = FLIP if flips_control(unitary) else np.eye(4)
    left, _, right = np.linalg.svd(blocks_of(frame @ unitary))
    return frame @ from_blocks(left @ right)
